import csv
import json
from pathlib import Path

import pytest

import mml_opt as mml
from mml_opt.cli import run

PRICES = {"peak": [61, 55, 70, 64, 58, 66], "base": [41, 35, 50, 44, 38, 46]}
COMMAND = (
    "backtest costs.csv --sell --format pab --steps 2 --lot 10 --history prices.csv --window 4"
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [
        f"{day:02}/03/2024;{product};{price},00"
        for product, prices in PRICES.items()
        for day, price in enumerate(prices, 11)
    ]
    lines = ["date;product;price", "17/03/2024;peak;n.a.", *reversed(rows)]
    Path("prices.csv").write_text("\n".join(lines))
    Path("costs.csv").write_text("cost,quantity\n20,40\n45,30\n")


def record(capsys, flags):
    assert run(f"{COMMAND} --json {flags}".split()) == 0
    return json.loads(capsys.readouterr().out)


def test_the_command_gives_the_numbers_of_the_function(capsys):
    problem = mml.Problem(mml.read_costs("costs.csv"), "pab", 2, lot=10, reserve=500)
    expected = mml.backtest(problem, PRICES["peak"], 4).shares
    printed = record(capsys, "--reserve 500 --history-by product --workers 2")
    scores = printed["groups"]["peak"]["strategies"]
    assert {name: score["share"] for name, score in scores.items()} == expected
    assert printed["auctions"] == 4
    assert "The history ends in 1 auction with no price yet." in printed["notes"]


def test_a_table_a_file_and_a_plot(capsys):
    assert run(f"{COMMAND} --history-by product -o rows.csv --plot profit.svg".split()) == 0
    printed = capsys.readouterr().out
    assert "too small to move the price" in printed and "by group" in printed
    rows = list(csv.DictReader(Path("rows.csv").read_text().splitlines()))
    assert sorted((row["time"], float(row["price"])) for row in rows)[0] == ("2024-03-15", 38)
    assert len(rows) == 4 and "<svg" in Path("profit.svg").read_text()


def test_the_bands_of_the_belief_can_be_changed(capsys):
    flags = "--history-where product=peak --strategies belief last-price"
    usual, narrow = (record(capsys, flags + more)["strategies"] for more in ("", " --coverage 0.1"))
    assert list(narrow) == ["belief", "last price"]
    assert narrow["belief"]["promised_regret"] < usual["belief"]["promised_regret"]


def test_an_impact_raises_the_promised_regret_with_a_problem_file_too(capsys):
    Path("offer.toml").write_text("version = 1\nformat = 'pab'\n[costs]\nfile = 'costs.csv'")
    command = f"{COMMAND.replace('costs.csv', 'offer.toml')} --history-by product --json --impact"
    promised = []
    for impact in ("0", "2"):
        assert run([*command.split(), impact]) == 0
        promised += [json.loads(capsys.readouterr().out)["strategies"]["belief"]["promised_regret"]]
    assert promised[0] < promised[1]


@pytest.mark.parametrize(
    ("costs", "by", "hindsight"),
    [
        ("product,cost,quantity\nPeak,50,10\nBase,40,10", "product", 80 + 160 + 60),
        ("day,cost,quantity\n2024-03-15,50,10\n2024-03-16,40,10", "day", 80 + 260 + 60),
    ],
)
def test_values_by_group_or_by_date(capsys, costs, by, hindsight):
    Path("costs.csv").write_text(costs)
    assert record(capsys, f"--history-by product --by {by}")["hindsight"] == hindsight


def test_an_auction_without_values_is_named(capsys):
    Path("costs.csv").write_text("day,cost,quantity\n2024-03-15,50,10")
    assert run(f"{COMMAND} --history-where product=peak --by day".split()) == 2
    assert "(2024-03-16)" in capsys.readouterr().err
