"""A trader's day on the command line, from the example to the backtest."""

import json
from pathlib import Path

import pytest

import mml_opt as mml

JOB = "desk/job.toml --lot 10 --tick 1 --steps 2"


@pytest.fixture
def desk(cli):
    cli("example desk")
    return cli


def test_the_example_bids_settles_and_backtests_in_turn(desk):
    printed = desk(f"bid {JOB} --strict").out
    assert "EUR per hour" in printed and max(map(len, printed.splitlines())) <= 100
    assert printed.count("\n", printed.index("Units:")) == 2
    assert len(desk(f"settle {JOB} --json").json["pending"]) == 12
    assert "no_price" in desk(f"settle {JOB} --strict -o settled.csv", 2).err
    assert not Path("settled.csv").exists()

    desk(f"bid {JOB} --date today")
    groups = desk(f"settle {JOB} --bids desk/bids.csv --json").json["groups"]
    replayed = desk(f"backtest {JOB} --window 41 --json").json
    assert [*replayed["strategies"]][:2] == ["job", "belief"]
    assert [own["profit"] for own in groups.values()] == replayed["rows"]["job profit"]
    assert [own["accepted"] for own in groups.values()] == replayed["rows"]["job quantity"]


def test_an_old_call_of_backtest_keeps_its_strategies(desk):
    line = f"backtest {JOB} --history desk/prices.csv --window 41 --json"
    line += " --history-where product=POS_00_04"
    assert next(iter(desk(line).json["strategies"])) == "belief"
    assert [*desk(f"{line} --strategies job last-price").json["strategies"]] == [
        "job",
        "last price",
    ]


@pytest.mark.parametrize("name", ["job.toml", "prices.csv", "bids.csv"])
def test_the_example_never_overwrites(cli, name):
    Path("desk").mkdir()
    Path("desk", name).write_text("mine")
    assert "exists already" in cli("example desk", 2).err
    assert [path.read_text() for path in Path("desk").iterdir()] == ["mine"]


def test_a_strict_run_with_a_warning_writes_nothing(desk):
    prices, job = Path("desk/prices.csv"), Path("desk/job.toml")
    prices.write_text(prices.read_text().rpartition(",")[0] + ",2000\n")
    job.write_text(job.read_text().replace("strict = false", "strict = true"))
    failed = desk(f"bid {JOB} --json --plot day.png", 2)
    assert [own["kind"] for own in failed.json["warnings"]] == ["spike"]
    assert "strict" in failed.json["errors"] and "row 505" in failed.err
    assert not Path("desk/bids.csv").exists() and not Path("day.png").exists()

    record = desk(f"bid {JOB} --json --no-strict -o bids.json").json
    assert record["warnings"] == failed.json["warnings"]
    assert len(record["notes"]) == len(record["note_kinds"]) and "assumed" in record["note_kinds"]
    assert json.loads(Path("bids.json").read_text()) == record


def test_a_warning_of_the_upload_stops_a_strict_run_too(cli):
    rows = [
        f"2024-01-{day:02} {hour:02}:00,{40 + day % 3}" for day in range(1, 9) for hour in (1, 2)
    ]
    line = "bid 20 --sizes 10 --sell --venue nord-pool --steps 1 --history prices.csv"
    line += " --date 2024-01-09 --upload orders.csv -o bids.csv --json"
    failed = cli(f"{line} --strict", 2, prices="\n".join(["time,price", *rows]))
    assert "have no product" in failed.json["warnings"][0]["text"]
    assert sorted(path.name for path in Path().iterdir()) == ["prices.csv", "values.csv"]
    assert cli(line).json["warnings"] == failed.json["warnings"]


def test_solve_and_evaluate_predict_only_when_asked(desk):
    bids = desk(f"bid {JOB} --date today --json").json["groups"]
    plain = desk(f"solve {JOB} --json")
    assert "does not predict" in plain.err and "--predict" in plain.err
    history = mml.read_history("desk/prices.csv", where={"product": "POS_00_04"})
    edges = mml.Belief.from_history(history).edges.tolist()
    assert plain.json["groups"]["POS_00_04"]["belief"]["edges"] == edges

    for command in ("solve", "evaluate --bid desk/bids.csv"):
        name, _, flags = command.partition(" ")
        result = desk(f"{name} {JOB} {flags} --predict --date today --json")
        assert "does not predict" not in result.err
        losses = [own["loss"] for own in result.json["groups"].values()]
        assert losses == pytest.approx([own["loss"] for own in bids.values()])
    assert "goes with --predict" in desk(f"solve {JOB} --date today", 2).err


@pytest.mark.parametrize("line", ["solve values.csv --format pab", f"bid {JOB}"])
def test_stages_are_shown_only_if_verbose(desk, line):
    assert " bound " not in desk(line).err
    assert " bound " in desk(f"{line} --verbose").err


def test_typed_costs_without_sell_name_the_flag(cli):
    assert "add --sell" in cli("bid 4 8 14 --format pab", 2).err
    assert "drop --sell" in cli("solve 14 8 --sell --format pab", 2).err


def test_the_help_opens_with_an_example(cli):
    assert "mml-opt example my-desk" in "".join(cli("bid --help").out.splitlines()[:6])
