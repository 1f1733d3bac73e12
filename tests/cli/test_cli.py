import os
import signal
import subprocess
import sys
import time

import pytest
from pytest import approx

import mml_opt as mml

COMMAND = [sys.executable, "-m", "mml_opt"]
BLOCKS = mml.Values([92, 88, 80], [50, 30, 20])
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux signals and limits")


@pytest.mark.parametrize(
    "source", ["values.csv", "92 88 80 --sizes 50 30 20", "--values 92,88,80 --sizes 50,30,20"]
)
def test_solve_as_json(source, cli, backend):
    rules = "--steps 2 --lot 10 --tick 0.5 --reserve 70 --max-quantity 80"
    result = cli(f"solve {source} --format frb {rules} --backend {backend} --json").json
    problem = mml.Problem(BLOCKS, "frb", 2, lot=10, tick=0.5, reserve=70, max_quantity=80)
    expected = mml.solve(problem, backend)
    assert mml.Bid(result["prices"], result["quantities"]) == expected.bid
    assert (result["loss"], result["status"]) == (expected.loss, "optimal")
    assert result["lower_bound"] == approx(result["loss"])


def test_the_table_goes_to_standard_output_and_notes_to_standard_error(cli):
    result = cli("solve values.csv --format pab --steps 2 --budget 2000")
    assert "constraint budget" in result.out and "binds" in result.out
    assert (
        result.err
        == "values.csv: 3 rows; prices from column 'value'; sizes from column 'quantity'\n"
    )


def test_a_seller_with_negative_prices(cli):
    result = cli("solve -30 -10 --sell --reserve -4 --format frb --json").json
    assert result["prices"] == [-30, -7]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("rules", ["--format pab --steps 3", "--format frb --lot 10 --tick 0.01"])
def test_a_saved_bid_evaluates_to_the_same_loss(rules, suffix, cli):
    solved = cli(f"solve values.csv {rules} --output bid.{suffix} --json").json
    assert (
        cli(f"evaluate values.csv {rules} --bid bid.{suffix} --json").json["loss"] == solved["loss"]
    )


def test_evaluate_a_typed_bid(cli):
    result = cli("evaluate values.csv --format pab --bid 85 78 --quantities 40 90.5")
    assert "Worst case: Rivals" in result.out and "divisible" in result.err
    assert cli("evaluate 1 0.2 --format frb --bid 0.9,0.8 --json").json["loss"] == approx(1.4)


def test_flags_override_a_problem_file(cli, tmp_path):
    (tmp_path / "p.toml").write_text('version = 1\nformat = "pab"\n[values]\nfile = "values.csv"\n')
    result = cli("solve p.toml --format lab --steps 2 --json").json
    assert result["loss"] == approx(mml.solve(mml.Problem(BLOCKS, "lab", 2), "recursive").loss)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_bad_group_is_reported_and_the_others_are_kept(suffix, cli, tmp_path):
    (tmp_path / "hours.csv").write_text("hour,value\n1,9\n2,5\n=3,6\n1,6\n2,oops\n=3,3\n")
    result = cli(f"solve hours.csv --format frb --by hour --json -o bids.{suffix}", status=2)
    assert {name: each["prices"] for name, each in result.json["groups"].items()} == {
        "1": [9, 3],
        "=3": [6, 1.5],
    }
    assert "group '2': hours.csv, row 6, column 'value'" in result.err
    again = (
        f"evaluate hours.csv --format frb --where hour==3 --bid bids.{suffix} --bid-where group==3"
    )
    assert cli(f"{again} --json").json["loss"] == approx(1.5)


def test_clear_auction_by_auction(cli, tmp_path):
    rows = "sale,lots,who,q,p\nA,10,x,6,5\nA,10,y,9,5\nB,10,x,5,6\nB,10,x,10,8\n"
    (tmp_path / "bids.csv").write_text(rows)
    columns = "--supply-column lots --bidder-column who --quantity-column q --value-column p"
    sales = cli(f"clear bids.csv --format frb --by sale {columns} --json").json["groups"]
    assert (sales["A"]["awards"], sales["B"]["price"]) == ([4, 6], 6)
    assert "row 4" not in cli(f"clear bids.csv --format frb --where sale=B {columns}").err


def test_the_research_commands(cli, tmp_path):
    assert cli("compare values.csv --steps 2 --points 1 inf --json").json["losses"]["pab"][
        0
    ] == approx(4420)
    assert cli("validate 1 0.8 --format lab --json").json["ok"]
    assert "NOT OPTIMAL" in cli("validate 1 0.8 --format lab --bid 0.5 0.4", status=1).out
    assert cli("infer 1 0.4 --format frb --json").json["values"] == approx([1, 0.8])
    line = "simulate --bidders 2 3 --steps 1 --auctions 100 --json"
    assert cli(line).json == cli(f"{line} --workers 2").json
    assert cli(line).json["results"][0]["revenue"] == mml.simulate(2, 1, 100).pab.revenue.mean
    cli("export values.csv --format lab --steps 2 --budget 900 -o model.lp")
    assert "budget" in (tmp_path / "model.lp").read_text()
    assert (
        "paper's rounding"
        in cli("solve values.csv --format pab --steps 2 --lot 7 --paper-rounding").out
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.csv --format pab", "Cannot read missing.csv"),
        ("solve values.csv", "give --format"),
        ("solve --format pab", "Give the values"),
        ("solve values.csv --format dutch", "invalid choice"),
        ("solve values.csv --format pab --steps 0", "steps is 0"),
        ("solve values.csv --format pab --lot nan", "lot is nan"),
        ("solve 9 x --format pab", "plain numbers"),
        ("solve 9 nan --format pab", "Value 2 is nan"),
        ("solve 1,500 1,200 --format pab", "commas"),
        ("solve 9 --sizes 1,000 --format pab", "commas"),
        ("solve 5 9 --format pab --sort", "--sort is for reading a table"),
        ("solve 5 9 --format pab --sell", "--reserve"),
        ("solve values.csv --format pab --sizes 1", "--sizes goes with typed"),
        ("solve values.csv --format pab --where hour", "COLUMN=VALUE"),
        ("solve values.csv --format pab -o values.csv", "would be lost"),
        ("solve values.csv --format pab -o no/bid.csv", "folder that exists"),
        ("solve values.csv --format pab --plot bid.bmp", ".png"),
        (
            "evaluate values.csv --format pab --bid values.csv --bid-value-column x",
            "--bid-value-column",
        ),
        ("export values.csv --format pab -o model.txt", ".lp"),
    ],
)
def test_a_users_mistake_exits_with_2(line, message, cli):
    result = cli(line, status=2)
    assert message in result.err
    assert result.out == ""


def test_text_from_a_file_cannot_steer_the_terminal(cli, tmp_path):
    (tmp_path / "bids.csv").write_text("bidder,price (\x1b[2J),size\n\x1b[31mred,5,1\n")
    result = cli("clear bids.csv --format lab --supply 1")
    assert "\x1b" not in result.out + result.err
    assert r"\x1b[31mred" in result.out


@posix_only
def test_a_huge_block_is_refused_within_a_memory_cap():
    import resource

    result = subprocess.run(
        [*COMMAND, "solve", "9", "--sizes", "5e9", "--format", "pab"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30)),
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    assert "5,000,000,000 units" in result.stderr and "--lot" in result.stderr


@posix_only
def test_ctrl_c_stops_a_long_solve_cleanly(library, tmp_path):
    # Each hour is 40,000 units, and a hundred of them outlast the wait on any machine.
    rows = (f"{hour},{value},400\n" for hour in range(100) for value in range(40_000, 0, -400))
    (tmp_path / "v.csv").write_text("hour,value,size\n" + "".join(rows))
    rules = f"--format pab --by hour --budget 1e7 --backend {library}"
    arguments = f"solve v.csv {rules} -o bid.csv".split()
    with subprocess.Popen(
        [*COMMAND, *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stderr.readline()
        time.sleep(3)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().strip().endswith("mml-opt: interrupted")
    assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["v.csv"]
