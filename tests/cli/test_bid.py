import csv
import datetime
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import mml_opt as mml

COSTS = "20 60 --sizes 30 10 --sell --format pab --steps 2 --lot 10 --tick 1"
BY_PRODUCT = "--sell --format pab --steps 2 --lot 10 --tick 1 --by product"
HISTORY = "--history prices.csv --history-by product"


def history(header="price", first=datetime.date(2024, 1, 1), forecasts=False, scale=1):
    random, lines = np.random.default_rng(0), [f"date,product,{header}" + ",forecast" * forecasts]
    for day in range(40):
        for product, level in {"night": 40, "=peak": 80}.items():
            price = scale * (level + random.normal(0, 8))
            forecast = f",{price + random.normal():.3f}" * forecasts
            lines.append(f"{first + datetime.timedelta(day)},{product},{price:.3f}{forecast}")
    return "\n".join(lines) + "\n"


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def test_each_product_gets_the_bid_for_its_predicted_belief(cli):
    record = cli(f"bid {COSTS} {HISTORY} --json -o bids.csv", prices=history()).json
    assert record["date"] == "2024-02-10"
    beliefs, rows = mml.predict(mml.read_history("prices.csv", by="product")), rows_of("bids.csv")
    assert [*record["groups"]] == [*beliefs]
    for product, belief in beliefs.items():
        problem = mml.Problem(
            mml.Costs([20, 60], [30, 10]), "pab", 2, lot=10, tick=1, belief=belief
        )
        solution, own = mml.solve(problem), record["groups"][product]
        assert (mml.Bid(own["prices"], own["quantities"]), own["loss"]) == (
            solution.bid,
            solution.loss,
        )
        saved = [row for row in rows if row["product"].lstrip("'") == product]
        assert [float(row["price"]) for row in saved] == own["prices"]
    assert {(row["date"], row["product"]) for row in rows} == {
        ("2024-02-10", "night"),
        ("2024-02-10", "'=peak"),
    }
    assert mml.read_bid("bids.csv", where={"product": "=peak"}) == solution.bid


def test_the_table_is_short_and_says_each_note_once(cli):
    result = cli(f"bid {COSTS} {HISTORY} --plot day.svg", prices=history())
    lines = [line for line in result.out.splitlines() if line]
    assert len(lines) == len(set(lines)) < 16
    assert "recent prices outside their bands" in result.out
    assert "product/s" not in result.err
    assert Path("day.svg").stat().st_size


def test_only_an_old_history_is_stale(cli):
    assert "stale" in cli(f"bid {COSTS} {HISTORY}", prices=history()).err
    assert "stale" in cli(f"bid {COSTS} {HISTORY} --date 2024-02-13").err
    assert "stale" not in cli(f"bid {COSTS} {HISTORY} --date 2024-02-01").err
    fresh = history(first=datetime.date.today() - datetime.timedelta(39))
    assert "stale" not in cli(f"bid {COSTS} {HISTORY}", prices=fresh).err


def test_values_for_each_product_with_one_that_has_nothing_to_trade(cli):
    costs = "product,cost,size\nnight,20,0\n=PEAK,20,30\n"
    result = cli(f"bid costs.csv {BY_PRODUCT} {HISTORY} --json", prices=history(), costs=costs)
    assert [own["sizes"] and own["quantities"][-1] for own in result.json["groups"].values()] == [
        [],
        30,
    ]
    assert "night: All sizes are 0" in cli(f"bid costs.csv {BY_PRODUCT} {HISTORY}").out


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "'night': It has no curves"),
        ("night,20,-5\n", "'night'"),
        ("night,20,10\nnoon,20,10\n", "'noon': The history has no such product"),
    ],
)
def test_if_one_product_fails_nothing_is_written(cli, rows, message):
    Path("bids.csv").write_text("yesterday's")
    costs = f"product,cost,size\n=peak,20,30\n{rows}"
    line = f"bid costs.csv {BY_PRODUCT} {HISTORY} -o bids.csv --plot day.png --json"
    result = cli(line, 2, prices=history(), costs=costs)
    assert message in result.err
    assert result.json["errors"]
    assert Path("bids.csv").read_text() == "yesterday's"
    assert not Path("day.png").exists()


def test_a_forecast_for_each_product_by_flag_or_in_the_history(cli):
    flags = "--forecast night=50 --forecast =peak=70"
    by_flag = cli(f"bid {COSTS} {HISTORY} {flags} --json", prices=history(forecasts=True)).json
    medians = [np.median(own["belief"]["edges"]) for own in by_flag["groups"].values()]
    assert medians == pytest.approx([50, 70], abs=3)
    coming = history(forecasts=True) + "2024-02-10,night,,50\n2024-02-10,=peak,,70\n"
    assert cli(f"bid {COSTS} {HISTORY} --json", prices=coming).json["groups"] == by_flag["groups"]


def test_yields_are_called_yields(cli):
    values, results = "yield,size\n1,30\n", history("high yield", scale=0.05)
    rules = "values.csv --sell --format lab --steps 2 --tick 0.005"
    result = cli(f"bid {rules} {HISTORY} -o bids.csv", values=values, prices=results)
    assert "size @ yield" in result.out
    assert "yield" in rows_of("bids.csv")[0]
    assert "step  yield" in cli(f"solve {rules} --between 3 5").out


def test_workers_give_the_same_bids(cli):
    alone = cli(f"bid {COSTS} {HISTORY} --json", prices=history()).json
    assert cli(f"bid {COSTS} {HISTORY} --json --workers 2").json == alone


JOB = """version = 1
format = "pab"
steps = 2
lot = 10
tick = 1

[costs]
file = "costs.csv"
by = "product"

[belief]
history = "prices.csv"
by = "product"
bands = 4

[bid]
date = 2024-02-05
output = "bids.csv"
"""


def test_a_problem_file_holds_the_whole_job(cli):
    costs = "product,cost,size\nnight,20,20\n=peak,20,30\n"
    line = f"bid costs.csv {BY_PRODUCT} {HISTORY} --bands 4 --date 2024-02-05 -o flags.csv"
    cli(line, prices=history(), costs=costs)
    Path("job.toml").write_text(JOB)
    cli("bid job.toml")
    assert rows_of("bids.csv") == rows_of("flags.csv")
    assert cli("bid job.toml --date 2024-02-06 --json").json["date"] == "2024-02-06"
    assert [*cli("solve job.toml --json").json["groups"]] == ["night", "=peak"]
    with pytest.raises(mml.InputError, match="mml-opt bid"):
        mml.read_problem("job.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bids.csv", "prices.csv", "would be lost"),
        ("bids.csv", "costs.csv", "would be lost"),
        ("output", "ouptut", "did you mean 'output'"),
        ("bands", "window", "leave out window"),
        ("output", "upload", "name the venue"),
        ('history = "prices.csv"', "", "give --history"),
    ],
)
def test_a_bad_job_is_refused_by_name(cli, old, new, message):
    Path("job.toml").write_text(JOB.replace(old, new))
    costs = "product,cost,size\nnight,20,20\n=peak,20,30\n"
    assert message in cli("bid job.toml", 2, prices=history(), costs=costs).err
    assert Path("prices.csv").read_text() == history()


def test_the_products_share_a_total(cli):
    record = cli(f"bid {COSTS} {HISTORY} --max-total 30 --json", prices=history()).json
    assert [own["quantities"][-1:] for own in record["groups"].values()] == [[], [30]]
    shared = record["portfolio"]
    assert shared["loss"] == pytest.approx(sum(own["loss"] for own in record["groups"].values()))
    assert shared["constraint_cost"] > 0 and shared["constraints"][0]["binding"]
    assert "cost of the shared limits" in cli(f"bid {COSTS} {HISTORY} --max-total 30").out


def test_the_products_share_a_budget(cli):
    line = f"bid 120 --sizes 30 --format pab --steps 2 --lot 10 --tick 1 {HISTORY} --json"
    for flags, is_within in (("", False), ("--budget 2000", True)):
        groups = cli(f"{line} {flags}", prices=history()).json["groups"].values()
        assert (sum(np.dot(own["prices"], own["sizes"]) for own in groups) <= 2000) == is_within


def test_a_job_has_shared_constraints_and_their_conflict_is_named(cli):
    costs = "product,cost,size\nnight,20,20\n=peak,20,30\n"
    Path("job.toml").write_text(JOB + '[[shared]]\nkind = "min_quantity"\nquantity = 40\n')
    error = cli("bid job.toml --max-total 30", 2, prices=history(), costs=costs).err
    assert "min_quantity" in error and "max_total" in error
    assert not Path("bids.csv").exists()
    cli("bid job.toml --max-total 40")
    assert sum(float(row["size"]) for row in rows_of("bids.csv")) == 40
    assert "mml-opt bid" in cli("solve job.toml", 2).err


@pytest.mark.parametrize("table", ["shared", "constraints"])
@pytest.mark.parametrize(
    ("line", "fault"), [("max_total = 40", "no line kind ="), ('kind = "tank"', "kind 'tank'")]
)
def test_a_constraint_of_no_known_kind_is_refused(cli, table, line, fault):
    Path("job.toml").write_text(f"{JOB}[[{table}]]\n{line}\n")
    error = cli("bid job.toml", 2, prices=history(), costs="product,cost\nnight,20\n").err
    assert f"A constraint has {fault}" in error and "max_total" in error


def test_a_stored_job_of_version_1_runs(cli):
    shutil.copy(ROOT / "tests/stored/problem_v1_job.toml", "job.toml")
    reserve = history().replace("night", "POS_00_04").replace("=peak", "NEG_00_04")
    record = cli("bid job.toml --json", reserve=reserve).json
    assert record["date"] == "2026-07-01"
    assert [report["name"] for report in record["portfolio"]["constraints"]] == ["max_total"]
    assert [len(own["belief"]["weights"]) for own in record["groups"].values()] == [5, 5]
    assert "10YDE-EXAMPLE--1" in Path("bids.json").read_text()


@pytest.mark.parametrize("limit", ["", "--max-total 30"])
def test_a_time_limit_still_gives_every_product_a_bid(cli, limit):
    line = f"bid {COSTS} {HISTORY} {limit} --json --time-limit"
    groups = cli(f"{line} 0.001", prices=history()).json["groups"]
    assert [*groups] == ["night", "=peak"]
    assert sum(sum(own["sizes"]) for own in groups.values()) <= (30 if limit else 80)
    assert "--time-limit is 0" in cli(f"{line} 0", 2).err
