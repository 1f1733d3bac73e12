"""Days, products, rounds and periods, in files as exchanges write them."""

import pickle
import subprocess
import sys
from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest

import mml_opt as mml
from mml_opt import read_history
from mml_opt.history import reading
from mml_opt.history.assembly import as_history
from mml_opt.history.matching import match_products


def table(header, rows):
    return "\n".join([header, *rows])


def hourly(header, label, hours=range(24)):
    rows = (f"2024-06-{day},{label(hour)},{hour}" for day in (13, 14) for hour in hours)
    return table(f"Date,{header},Price", rows)


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Hour Ending", lambda hour: f"{hour + 1:02}:00"),
        ("Hour Ending", lambda hour: hour + 1),
        ("Hour", lambda hour: hour + 1.0),
        ("Zeit", lambda hour: f"{hour + 1}:00"),
        ("HE", lambda hour: f"HE{hour + 1:02}"),
        ("Hour Beginning", lambda hour: hour),
        ("Hours", lambda hour: f"{hour:02}\xa0-\xa0{(hour + 1) % 24:02}"),
        ("Slot", lambda hour: f"{hour:02}-{hour + 1:02}"),
        ("From", lambda hour: f"{(hour - 1) % 12 + 1} {'AP'[hour // 12]}M"),
    ],
)
def test_ways_to_write_an_hour(header, label, write):
    path = write(hourly(header, label))
    history = read_history(path, by="time")
    assert history.products == tuple(f"{price:02.0f}:00" for price in history.prices)
    assert history.rounds.tolist() == [0] * 24 + [1] * 24
    assert read_history(path, where={"time": "17:00"}).prices.tolist() == [17, 17]
    if header != "Hour":
        assert read_history(path, where={"hour": 17}).prices.tolist() == [17, 17]
    assert read_history(path, where={"time": "0:00"}).products == ("00:00", "00:00")


def test_the_length_of_a_period_is_settled_day_by_day(write):
    days = {28: range(1, 25), 29: [1, 2, 4, 24], 30: range(1, 97)}
    rows = [f"2025-09-{day},{n},{day}" for day, numbers in days.items() for n in numbers]
    path = write(table("Date,Period,Price", [*rows, *(f"2025-10-01,{n},1" for n in range(1, 25))]))
    assert read_history(path, where={"hour": 3}).prices.tolist() == [28, 29, *[30] * 4, *[1] * 4]
    assert read_history(path, where={"Period": 4}).products == ("03:00", "03:00", "00:45", "00:45")


@pytest.mark.parametrize("day", ["2023-10-29", "2023-06-15"])
def test_period_50_stays_on_its_day(day, write):
    rows = [f"{np.datetime64(day) + (n > 50)},{(n - 1) % 50 + 1},{n}" for n in range(1, 99)]
    history = read_history(write(table("Date,Period,Price", rows)))
    assert history.prices.tolist() == [*range(1, 99)]
    assert history.rounds.tolist() == [0] * 50 + [1] * 48


def test_a_column_of_hours_keeps_its_labels_through_a_long_day(write):
    days = {25: 24, 26: 24, 27: 25}
    rows = [f"2024-10-{day},{n + 1},{n}" for day, count in days.items() for n in range(count)]
    history = read_history(write(table("Date,Hour,Price", rows)), by="Hour", timezone="CET")
    assert history.products[-25:] == ("1", "2", "3", *map(str, range(3, 25)))
    assert [p.product for p in history.periods(date(2025, 3, 30))] == [
        "1",
        "2",
        *history.products[3:24],
    ]


def test_an_hour_and_its_quarter(write):
    rows = [f"06/13/2024,{n // 4 + 1},{n % 4 + 1},N,HB_A,{n}" for n in range(96)]
    header = "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Point,Point Price"
    history = read_history(write(table(header, rows)))
    assert history.products == tuple(f"{n // 4:02}:{n % 4 * 15:02}" for n in range(96))


def test_japanese_half_hours(write):
    rows = [f"2024/04/01,{n},{n}000,{n}.5" for n in range(1, 49)]
    text = table("受渡日,時刻コード,約定総量(kWh),システムプライス(円/kWh)", rows)
    history = read_history(write(text.encode("cp932")), encoding="cp932", value_column=4)
    assert (history.products[37], history.prices[37]) == ("18:30", 38.5)


@pytest.mark.parametrize("label", ["{}", "H{:02}", "Hour {}", "HE {}", "{:02}:00"])
def test_hours_across_the_top(label, write):
    header = ",".join(["Date", *(label.format(hour) for hour in range(1, 25)), "Average"])
    rows = [",".join([f"2024-06-{day}", *(f"{h}.5" for h in range(25))]) for day in (13, 14, 15)]
    history = read_history(path := write(table(header, rows)))
    assert history.products == tuple(f"{hour:02}:00" for hour in range(24)) * 3
    assert history.prices.tolist() == [hour + 0.5 for hour in range(24)] * 3
    one = read_history(path, value_column=label.format(19), date_column="none")
    assert one.prices.tolist() == [18.5] * 3


def test_a_workbooks_times_made_by_adding_an_hour(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["Date", "Time", "Price"])
    for hour, share in enumerate(np.cumsum([1 / 24] * 24)):
        sheet.append([datetime(2024, 6, 13), share - 1e-8 * (hour < 23), hour])
        sheet.cell(hour + 2, 2).number_format = "h:mm"
    book.save(tmp_path / "prices.xlsx")
    history = read_history(tmp_path / "prices.xlsx")
    assert history.times == tuple(datetime(2024, 6, 13, hour) for hour in range(24))


@pytest.mark.parametrize("end", ["", "\n\n", "\nSource: the exchange", "\n,,\n", "\nMean,,6"])
@pytest.mark.parametrize("row", ["{}, {} ,{}", '"{}","{}","{}"', '{},"{}\n",{}', "{},{},{}\n"])
def test_plain_and_ragged_tables_are_read_alike(row, end, write):
    rows = [row.format(f"2024-01-1{day}", "ab"[day % 2], day or "") for day in range(6)]
    history = read_history(write(table("date,zone,price", rows) + end), where={"zone": "a"})
    assert (history.prices.tolist(), history.rows.tolist()) == ([2, 4], [1, 2])


def test_a_bad_time_of_day_is_refused_by_its_row(write):
    with pytest.raises(mml.InputError, match="row 50, column 'Hour': 'peak' is no time of day"):
        read_history(write(hourly("Hour", str) + "\n2024-06-14,peak,70"))


def test_a_zone_on_some_rows(write):
    times = [
        "26/10/2024 02:00:00 - 26/10/2024 03:00:00",
        "27/10/2024 02:00:00 (CET) - 27/10/2024 03:00:00",
        "27/10/2024 02:00:00 (CEST) - 27/10/2024 02:00:00 (CET)",
    ]
    rows = [f'"{time}","BZN|XX","{price}"' for time, price in zip(times, (1, 3, 2), strict=True)]
    for header in ("MTU (CET/CEST)", "MTU"):
        history = read_history(write(table(f"{header},Area,Day-ahead Price", rows)))
        assert (history.prices.tolist(), history.products) == ([1, 2, 3], ("02:00",) * 3)
        assert str(history.zone) == "Europe/Berlin"


def test_names_and_offsets_of_zones():
    history = as_history([2, 1], times=["2024-06-18 18:00 EDT", "2024-06-17 18:00 EDT"])
    assert (history.prices.tolist(), str(history.zone)) == ([1, 2], "America/New_York")
    first, second = as_history([1, 2], times=[f"2024-11-03 01:00-0{n}:00" for n in (4, 5)]).times
    assert second - first == timedelta(hours=1)
    china = as_history([1], times=["2024-06-18 18:00 CST"], timezone="Asia/Shanghai")
    assert china.products == ("18:00",)
    with pytest.raises(mml.InputError, match=r"unknown time zone.*--timezone"):
        as_history([1], times=["2024-06-18 18:00 IST"])
    with pytest.raises(mml.InputError, match="Unknown time zone 'Mars'"):
        as_history([1], timezone="Mars")


def test_doubtful_dates_are_refused_where_they_matter(write):
    path = write(table("Date,Price", (f"11/{day:02}/2024,{day}" for day in range(1, 13))))
    assert "--month-first" in read_history(path).doubt
    for options in ({"where": {"weekday": "Saturday"}}, {"by": "month"}):
        with pytest.raises(mml.InputError, match="--month-first"):
            read_history(path, **options)
    saturdays = read_history(path, where={"weekday": "Saturday"}, day_first=False)
    assert saturdays.prices.tolist() == [2, 9]
    for last in ("24-Feb-01", "24-Jan-31"):
        with pytest.raises(mml.InputError, match="2024-01-30 or 2030-01-24"):
            as_history([1, 2], times=["24-Jan-30", last])


@pytest.mark.parametrize(
    ("header", "measure", "column"),
    [
        ("system_energy_price_da,total_lmp_da,marginal_loss_price_da", None, 2),
        ("LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion", "price", 1),
        ("Low Yield,High Yield,Price per $100", "yield", 2),
        ("Bid to cover,High Yield,Price per $100", "price", 3),
        ("Bid to cover,High Yield,Price", None, None),
        ("Open,High Price,Marginal loss", None, None),
        ("Tendered,High Rate,Price", "yield", None),
    ],
)
def test_a_price_column_is_never_a_guess(header, measure, column, write):
    path = write(f"Date,{header}\n2025-03-13,1,2,3\n2025-03-14,1.5,2.5,3.5")
    if column:
        history = read_history(path, measure=measure)
        assert (history.prices[0], history.measure) == (column, measure or "price")
    else:
        with pytest.raises(mml.InputError, match=r"\(2 to 2.5\).*\(3 to 3.5\).*value-column"):
            read_history(path, measure=measure)


def test_a_treasury_is_ordered_by_its_auctions(write):
    rows = ["2025-03-06,2025-03-03,4.2", "2025-03-04,2025-03-04,4.1"]
    history = read_history(write(table("Issue Date,Auction Date,High Rate", rows)))
    assert (history.prices.tolist(), history.measure) == ([4.2, 4.1], "rate")


def test_coming_auctions_and_those_without_a_forecast(write):
    rows = [
        "13 00:00,1,",
        "13 01:00,,9",
        "14 00:00,2,3",
        "14 01:00,,9",
        "15 00:00,,4",
        "16 00:00,,",
    ]
    path = write(table("time,price,forecast", (f"2024-06-{row}" for row in rows)))
    assert read_history(path).prices.tolist() == [2]
    history = pickle.loads(pickle.dumps(read_history(path, need_forecasts=False))).take([0, 1])
    assert np.array_equal(history.forecasts, [np.nan, 3], equal_nan=True)
    coming = history.coming
    assert (coming.forecasts.tolist(), coming.days.tolist()) == ([4], [date(2024, 6, 15)])
    assert (history.rounds.tolist(), coming.rounds.tolist()) == ([0, 1], [2])
    assert read_history(path, one_by_one=True).coming.forecasts.tolist() == [9, 4]


@pytest.mark.parametrize("by", [(), "time", "hour"])
@pytest.mark.parametrize(("day", "twos"), [((3, 30), 0), ((7, 1), 1), ((10, 26), 2)])
def test_the_periods_of_a_day_follow_each_other(by, day, twos, write):
    path = write(hourly("From", "{}:00".format))
    periods = read_history(path, by=by, timezone="Europe/Berlin").periods(date(2025, *day))
    assert (len(periods), sum(p.product[:2] == "02" for p in periods)) == (23 + twos, twos)
    assert {p.end - p.start for p in periods} == {timedelta(hours=1)}
    assert [p.end for p in periods[:-1]] == [p.start for p in periods[1:]]


def test_the_periods_of_labels():
    labels = ["13w", "POS_20_24", "00-04"]
    history = as_history([1, 2, 3], times=["2024-01-01"] * 3, groups=labels, timezone="CET")
    night, evening, bill = history.periods(date(2025, 10, 26))
    assert (night.product, night.end - night.start) == ("00-04", timedelta(hours=5))
    assert (evening.end.isoformat(), bill) == ("2025-10-27T00:00:00+01:00", ("13w", None, None))


@pytest.mark.parametrize(
    ("by", "labels", "hours", "expected"),
    [
        ("time", ["1", "24"], None, ["00:00", "23:00"]),
        ("time", ["1", "2"], None, ["01:00", "02:00"]),
        ("time", ["1", "2"], "ending", ["00:00", "01:00"]),
        ("time", ["HE01", "HE02"], None, ["00:00", "01:00"]),
        ("time", ["01:00", "24:00"], None, ["00:00", "23:00"]),
        ("time", ["18:15", "18:30"], None, ["18:00", "18:00"]),
        ("time", ["00-02"], None, ["00:00", "01:00"]),
        ("Hour", ["1", "2"], None, ["1", "2"]),
        ("Hour", ["0", "23"], None, ["1", "24"]),
        ("Hour", ["18:00"], None, ["19"]),
        (
            ["weekday", "time"],
            ["friday, 1", "friday, 24"],
            None,
            ["Friday, 00:00", "Friday, 23:00"],
        ),
    ],
)
def test_labels_are_matched_to_products(by, labels, hours, expected, write):
    history = read_history(write(hourly("Hour", lambda hour: hour + 1)), by=by)
    matched = match_products(labels, history, hours)
    assert [product for own in matched.values() for product in own] == expected


def test_too_many_rows_are_refused_before_any_is_parsed(write, monkeypatch):
    monkeypatch.setattr(reading, "LONGEST_HISTORY", 3)
    assert len(read_history(write("price\n\n1\n\n2\n\n3\n\n"))) == 3
    with pytest.raises(mml.InputError, match="4 rows, and the limit for a history is 3"):
        read_history(write("date,price\n" + 'soon,"\n' * 4))


def test_a_history_loads_no_pandas():
    code = (
        "import sys, mml_opt; mml_opt.Belief.from_history({f'2024-01-0{n}': n for n in (1, 2, 3)})"
    )
    subprocess.run(
        [sys.executable, "-c", f"{code}; assert 'pandas' not in sys.modules"], check=True
    )
