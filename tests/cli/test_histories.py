"""Histories at the command line: rounds, products, forecasts and warnings."""

import pytest

SOLVE = "--format pab --steps 2 --coverage 1 --backend recursive --json --history p.csv"
BACKTEST = "--sell --format pab --strategies last-price --json --history p.csv"
QUARTERS = "time,price\n" + "".join(
    f"2025-10-{13 + day} 18:{minute:02},{120 - 10 * day}\n"
    for day in range(6)
    for minute in (0, 15, 30, 45)
)
HOURS = "time,price\n" + "".join(
    f"2025-12-0{day} {hour}:00,{10 * hour + 30 + day}\n" for day in (1, 2, 3) for hour in range(24)
)
TERMS = "Date,Term,High Yield,Price per $100,Forecast\n" + "".join(
    f"2025-12-0{day},{term},{level + day / 8},98.9,{level}\n"
    for day in (1, 2, 3)
    for term, level in [("13w", 4), ("26w", 5)]
)


def lowest_edges(result):
    return {name: own["belief"]["edges"][0] for name, own in result.json["groups"].items()}


@pytest.mark.parametrize(
    ("flags", "profit", "warns"),
    [
        ("--history-by hour", 0, False),
        ("--history-by hour --one-by-one", 10_500, False),
        ("", 10_500, True),
        ("--one-by-one", 10_500, False),
    ],
)
def test_no_bid_sees_its_own_round(flags, profit, warns, cli):
    result = cli(f"backtest 20 --sizes 10 {BACKTEST} --window 4 {flags}", p=QUARTERS)
    assert result.json["strategies"]["last price"]["profit"] == profit
    assert ("warning" in result.err and "--history-by time" in result.err) == warns


@pytest.mark.parametrize("flags", ["", "--history-by time"])
@pytest.mark.parametrize("lag", [1, 2])
def test_late_results_are_not_known(lag, flags, cli):
    rising = "time,price\n" + "".join(
        f"2025-01-{day:02} {hour}:00,{30 + day}\n" for day in range(1, 31) for hour in (7, 8)
    )
    result = cli(f"backtest 0 {BACKTEST} --window 1 --lag {lag} {flags}", p=rising).json["rows"]
    assert len(result["price"]) == 2 * (29 - lag)
    assert result["last price profit"] == [price - 1 - lag for price in result["price"]]


def test_how_hours_were_matched_is_said(cli):
    line = f"solve c.csv --sell --by Hour --history-by hour {SOLVE}"
    unsure = cli(line, p=HOURS, c="Hour,Cost,MW\n1,20,100\n2,20,100")
    assert lowest_edges(unsure) == {"1": 41, "2": 51}
    assert "warning: Hours are matched so that '1' is 01:00 to 02:00" in unsure.err
    assert lowest_edges(cli(f"{line} --hours ending")) == {"1": 31, "2": 41}
    ending = cli(line, c="Hour,Cost,MW\n1,20,100\n24,90,100")
    assert lowest_edges(ending) == {"1": 31, "24": 261}
    assert "'1' is 00:00 to 01:00" in ending.err and "warning" not in ending.err


def test_the_values_of_an_hour_serve_its_quarters(cli):
    line = f"solve c.csv --sell --by Hour --history-by time {SOLVE}"
    groups = cli(line, p=QUARTERS, c="Hour,Cost,MW\n18:00,20,100").json["groups"]
    assert list(groups) == ["18:00", "18:15", "18:30", "18:45"]


def test_a_group_with_nothing_to_trade(cli):
    solar = "Hour,Cost,MW\n" + "".join(f"{n},0,{5 * (n == 13)}\n" for n in range(1, 25))
    line = f"c.csv --sell --by Hour --history-by hour {SOLVE}"
    groups = cli(f"solve {line} -o bids.csv", p=HOURS, c=solar).json["groups"]
    assert [name for name, own in groups.items() if own["prices"]] == ["13"]
    assert "nothing to trade" in groups["1"]["notes"][0]
    result = cli(f"backtest c.csv --by Hour --history-by hour --window 1 {BACKTEST}").json
    assert result["hindsight"] == 5 * (152 + 153)
    assert "No bid is made in 46 auctions with nothing to trade." in result["notes"]


def test_an_auction_with_nothing_bid_stops_no_other(cli):
    book = "hour,price,MW\n1,5,0\n2,6,10"
    groups = cli("clear b.csv --format lab --supply 5 --by hour --json", b=book).json["groups"]
    assert [own["unsold"] for own in groups.values()] == [5, 0]


def test_a_forecast_for_each_product(cli):
    line = f"solve c.csv --sell --history-by Term {SOLVE} --forecast"
    shared = cli(f"{line} 4", p=TERMS, c="Yield,Amount\n3.9,100")
    assert "One forecast is used for all 2" in shared.err
    for flags in ("13w=4,26W=6", "13w=4 --forecast 26w=6"):
        own = cli(f"{line} {flags}")
        assert lowest_edges(own) == {"13w": 4.125, "26w": 6.125} and "warning" not in own.err
    assert "no forecast" in cli(f"{line} 13w=4", 2).json["errors"]["26w"]
    assert "'52w' has no product" in cli(f"{line} 52w=4", 2).err
    assert "PRODUCT=PRICE" in cli(f"{line} 4 --forecast 13w=5", 2).err


def test_groups_beside_a_problem_file_that_names_the_history(cli, tmp_path):
    text = 'version=1\nformat="pab"\n[costs]\nfile="c.csv"\n[belief]\nhistory="p.csv"\ncoverage=1\n'
    (tmp_path / "p.toml").write_text(text + "forecast = {13w = 4, 26w = 6}")
    line = "solve p.toml --history-by Term --steps 2 --backend recursive --json"
    result = cli(line, p=TERMS, c="Yield,Amount\n3.9,100")
    assert lowest_edges(result) == {"13w": 4.125, "26w": 6.125}
    (tmp_path / "p.toml").write_text(text.replace("=1", '="1"', 1))
    assert "in quotes" in cli(line, 2).err


def test_bands_far_from_the_values_get_a_warning(cli):
    line = f"solve 3.9 --sell {SOLVE} --history-where Term=13w --history-value-column"
    assert "lie far from all the values" in cli(f"{line} price", p=TERMS).err
    assert "warning" not in cli(f"{line} yield").err


@pytest.mark.parametrize(
    "line",
    [
        "clear b.csv --format lab --supply 100",
        f"solve 5 {SOLVE} --history-where Term=13w --history-value-column yield",
    ],
)
def test_yields_that_are_read_as_a_buyers_get_a_warning(line, cli):
    book = "Bidder,Yield,Amount\nA,4.18,100\nB,4.21,100"
    assert "give --sell" in cli(line, p=TERMS, b=book).err
    assert "warning" not in cli(f"{line} --sell").err


def test_a_column_that_keeps_changing_is_no_product(cli):
    rows = "".join(f"2024-01-{n // 2 + 1:02},{n // 4}-{n % 2},{n}\n" for n in range(40))
    assert "pooled" not in cli(f"solve 20 {SOLVE}", p="date,ref,price\n" + rows).err
