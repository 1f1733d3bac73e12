"""One job in Python: its bids, their files, their settlement and its backtest."""

import datetime
import logging
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mml_opt as mml
from mml_opt.trading.backtesting.settlement import Settlement
from mml_opt.trading.workers import worker_count

JOB = """version = 1
format = "pab"
steps = 2
lot = 10
tick = 0.5

[costs]
prices = [20, 45]
sizes = [30, 10]

[belief]
history = "prices.csv"
by = "product"
"""
SHARED = '[[shared]]\nkind = "max_total"\nquantity = 40\n'
DAYS = [datetime.date(2024, 1, 1) + datetime.timedelta(day) for day in range(31)]


def price_rows():
    random = np.random.default_rng(0)
    levels = {"night": 40, "peak": 80, "never": 5}
    return [
        [day, name, round(level * random.normal(1, 0.1), 2)]
        for day in DAYS
        for name, level in levels.items()
    ]


@pytest.fixture
def make(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def job(text=JOB, rows=None):
        lines = [",".join(map(str, row)) for row in rows or price_rows()]
        Path("prices.csv").write_text("\n".join(["date,product,price", *lines]), "utf-8")
        Path("job.toml").write_text(text)
        return mml.read_job("job.toml")

    return job


def test_a_day_has_the_bids_that_solve_gives_on_the_prediction(make):
    day = make().bid(DAYS[-1])
    beliefs = mml.predict(mml.read_history("prices.csv", by="product"), date=DAYS[-1])
    assert (day.date, day.warnings, dict(day.prediction)) == (DAYS[-1], (), dict(beliefs))
    for name, belief in beliefs.items():
        costs = mml.Costs([20, 45], [30, 10])
        solution = mml.solve(mml.Problem(costs, "pab", 2, lot=10, tick=0.5, belief=belief))
        assert (day.bids[name], day.auctions[name].loss) == (solution.bid.merged(), solution.loss)
    assert day.to_frame()["size"].sum() == sum(bid.total for bid in day.bids.values())
    assert str(pickle.loads(pickle.dumps(day))) == str(day)


@pytest.mark.parametrize("format", ["pab", "lab"])
@pytest.mark.parametrize(("side", "sign"), [("[costs]", -1), ("[values]", 1)])
def test_the_reasons_for_a_bid_follow_from_its_scenarios(make, format, side, sign):
    text = JOB.replace("pab", format).replace("[costs]", side)
    text = text.replace("[20, 45]", "[70, 80]" if sign < 0 else "[95, 80]")
    peak = make(text).bid(DAYS[-1]).auctions["peak"]
    prices, (low, high) = peak.scenarios, peak.belief.edges[[0, -1]]
    profits = [
        Settlement(peak.solution.problem, price, 1).outcome(peak.bid)[1]
        for price in prices[(low <= prices) & (prices <= high)]
    ]
    assert peak.expected_profit == pytest.approx(np.mean(profits)) and peak.expected_profit > 0
    accepted = peak.bid.quantity_at(prices)
    assert peak.chances.tolist() == [np.mean(accepted >= end) for end in peak.bid.quantities]
    assert peak.last_price == price_rows()[-5][2] and low < peak.middle_price < high


@pytest.mark.parametrize("name", ["a product with a very long name, " * 4, "東京の調整力" * 8])
def test_the_tables_fit_in_100_columns_and_show_prices_to_the_tick(make, name):
    rows = [[day, f'"{name}"' if own == "peak" else own, price] for day, own, price in price_rows()]
    job = make(JOB.replace("tick", "reserve = 99999\ntick"), rows)
    day = job.bid(DAYS[-1])
    for line in f"{day}\n{job.settle(day)}".splitlines():
        assert len(line.encode("shift_jis")) <= 100
    night = next(line for line in str(day).splitlines() if line.startswith("night"))
    assert all(cell.endswith((".0", ".5")) for cell in night.split()[1:5])


def test_a_warning_has_a_kind_and_fails_a_strict_job_even_in_a_silenced_log(make, caplog):
    rows = price_rows()
    rows[-2][2] *= 100
    caplog.set_level(logging.ERROR, "mml_opt")
    job = make(JOB + '[bid]\nstrict = true\ndate = "2024-02-01"', rows)
    with pytest.raises(mml.InputError, match=r"strict and has 1 warning \(spike\)"):
        job.bid()
    assert [note.kind for note in job.bid(strict=False).warnings] == ["spike"]
    assert job.bid(DAYS[-1]).warnings == ()


def test_a_product_that_fails_is_named(make):
    Path("costs.csv").write_text("product,cost\nnight,20\npeak,20\n")
    costs = 'file = "costs.csv"\nby = "product"'
    job = make(JOB.replace("prices = [20, 45]\nsizes = [30, 10]", costs).replace("10\n", "1\n"))
    with pytest.raises(mml.InputError, match="product 'never': It has no curves"):
        job.bid()


def test_a_workbook_has_real_dates_and_a_sheet_of_bands(make):
    rows = [[day, {"night": "00_04"}.get(own, own), price] for day, own, price in price_rows()]
    day = make(rows=rows).bid(DAYS[-1]).write("bids.xlsx")
    book = openpyxl.load_workbook("bids.xlsx")
    first = [cell.value for cell in book["result"][2]]
    midnight = datetime.datetime(2024, 1, 31)
    assert first[:4] == [midnight, "00_04", midnight, midnight.replace(hour=4)]
    assert book["result"].column_dimensions["C"].width > len(str(midnight))
    bands = pd.read_excel("bids.xlsx", "bands").set_index("product")
    assert bands["loss"]["peak"] == pytest.approx(day.auctions["peak"].loss)
    assert bands.filter(like="edge").loc["peak"].tolist() == pytest.approx(
        day.prediction["peak"].edges
    )
    assert mml.read_bid("bids.xlsx", where={"product": "peak"}, sell=True) == day.bids["peak"]


def test_all_files_are_written_or_none_and_never_an_input(make, monkeypatch):
    day = make().bid(DAYS[-1])
    for paths in (["prices.csv"], ["a.csv", "./a.csv"], ["a.csv", "a.txt"], []):
        with pytest.raises(mml.InputError):
            day.write(*paths)
    monkeypatch.setattr(mml.Day, "plot", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        day.write("a.csv", "a.png")
    assert sorted(path.name for path in Path().iterdir()) == ["job.toml", "prices.csv"]


@pytest.mark.parametrize("limits", ["", SHARED])
def test_settling_the_saved_days_gives_the_backtest(make, limits):
    job, files = make(JOB + limits), ["a.csv", "b.xlsx", "c.json"]
    days = [job.bid(date).write(file) for date, file in zip(DAYS[-3:], files, strict=True)]
    result = job.backtest(strategies=["truthful"])
    assert [*result.profits] == ["job", "truthful"]
    assert [bid.merged() for bid in result.bids["job"]] == [
        bid for day in days for bid in day.bids.values()
    ]
    for settled in (job.settle(days), job.settle(*files[::-1])):
        columns = settled.columns()
        assert columns["profit"] == result.profits["job"].tolist()
        assert columns["regret"] == result.regrets["job"].tolist()
        assert columns["promised"] == pytest.approx(result.promised["job"])
        assert columns["within_bands"] == (~result.outside["job"]).tolist()
    for bids in result.bids.values():
        assert (sum(bid.total for bid in bids[:3]) <= 40) == bool(limits)


def test_a_lag_hides_the_newest_rounds_from_the_job(make):
    replayed = make().backtest(29, "job", lag=1)
    late = make(rows=price_rows()[:-6]).bid(DAYS[-1])
    assert [bid.merged() for bid in replayed.bids["job"]] == [*late.bids.values()]


def test_a_hand_made_bid_is_settled_with_its_tie(make):
    rows = price_rows()
    rows[-2][2] = 70
    job = make(rows=rows)
    Path("bids.csv").write_text(
        "date,product,price,size\n31.1.2024,PEAK,60,30\n31.1.2024,PEAK,70,10"
    )
    for fill, accepted, profit in ((1, 40, 30 * 40 + 10 * 25), (0.5, 35, 30 * 40 + 5 * 25)):
        settled = job.settle("bids.csv", fill=fill)
        peak = settled.auctions["peak"]
        assert (peak.accepted, peak.profit, peak.regret) == (accepted, profit, 1750 - profit)
        assert "That happened in peak" in next(own for own in settled.notes if own.kind == "tie")
    assert (settled.profits["night"], settled.regrets["night"]) == pytest.approx(
        (0, 30 * (rows[-3][2] - 20))
    )


def test_a_price_that_is_not_out_is_named_and_never_0(make):
    rows = price_rows()
    rows[-2][2] = ""
    job = make(rows=rows)
    settled = job.settle(job.bid(DAYS[-1]))
    assert (settled.pending, [*settled.auctions]) == (("peak",), ["night", "never"])
    assert "peak" in next(own for own in settled.warnings if own.kind == "no_price")
    coming = job.settle(job.bid())
    assert (len(coming.pending), dict(coming.auctions)) == (3, {})


def test_json_keeps_the_bands_that_were_bid_on(make):
    day = make(JOB + "coverage = 0.5").bid(DAYS[-1]).write("bids.json")
    peak = make().settle("bids.json").auctions["peak"]
    assert [peak.low, peak.high] == day.prediction["peak"].edges[[0, -1]].tolist()
    assert peak.promised == pytest.approx(day.auctions["peak"].loss)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("b.csv", "date,product,price,size\n2024-01-31,noon,60,30", "no product 'noon'"),
        ("b.csv", "date,product,price,size\n2024-01-31,peak,60,50", "curve ends at 40"),
        ("b.csv", "date,product,price,size\n01/02/2024,peak,60,30", "day.first"),
        ("b.csv", "date,product,price,size\n2023-01-31,peak,60,30", "starts on 2024-01-01"),
        ("b.csv", "date,product,price,size\n", "no steps"),
        ("b.csv", "price,size\n60,30", "no column 'date'"),
        ("b.json", "[]", "may be an upload"),
        ("b.json", '{"prices": [60], "quantities": [30]}', "dated bids"),
        ("b.json", '{"errors": {"peak": "..."}}', "run that failed"),
    ],
)
def test_bids_that_do_not_fit_are_refused_by_name(make, name, text, message):
    Path(name).write_text(text)
    with pytest.raises(mml.InputError, match=message):
        make().settle(name)


def test_a_day_is_not_settled_twice(make):
    job = make()
    day = job.bid(DAYS[-1]).write("bids.csv")
    with pytest.raises(mml.InputError, match="have bids for 2024-01-31"):
        job.settle(day, "bids.csv")


def test_each_period_of_a_repeated_hour_gets_its_own_price(make):
    times = pd.date_range("2024-10-20", "2024-10-27 23:00", freq="h", tz="Europe/Berlin")
    times = times[times.hour.isin([1, 2, 3])]
    prices = 50.0 + np.arange(len(times))
    make()
    pd.DataFrame({"time": times, "price": prices}).to_csv("prices.csv", index=False)
    Path("job.toml").write_text(JOB.replace('by = "product"', 'timezone = "Europe/Berlin"'))
    job = mml.read_job("job.toml")
    job.bid("2024-10-27").write("bids.xlsx")
    settled = job.settle("bids.xlsx")
    assert [*settled.auctions] == ["01:00", "02:00", "02:00 (2)", "03:00"]
    assert settled.columns()["price"] == prices[-4:].tolist()
    assert settled.columns()["profit"] == job.backtest(7, "job").profits["job"].tolist()


def test_only_long_work_is_shared_out(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    assert [worker_count(None, solves, 3) for solves in (12, 10_000)] == [1, 8]
    assert worker_count(3, 12, 3) == 3
