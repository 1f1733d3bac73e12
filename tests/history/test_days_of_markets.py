"""Where a market's day starts, what its time stamps mean, and when its next round is."""

from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mml_opt as mml
from mml_opt.history.matching import match_products
from mml_opt.history.rounds import days_after, next_day
from mml_opt.tables.text import words

PLAIN = "%Y-%m-%d %H:%M"


@pytest.fixture
def read(write):
    def reader(columns, **options):
        return mml.read_history(write(pd.DataFrame(columns).to_csv(index=False)), **options)

    return reader


def starts(first, end, freq="h", zone=None):
    return pd.date_range(first, end, freq=freq, tz=zone, inclusive="left")


def prices_are_their_clocks(history):
    """The tests' prices are the local hours at which their periods start."""
    hours = [int(label[:2]) + int(label[3:]) / 60 for label in history.products]
    return hours == history.prices.tolist()


def has_times(history, times):
    """By their texts, as Python takes a time in a repeated hour to equal none of another zone."""
    return [*map(str, history.times)] == [*map(str, times)]


def coming(history):
    return np.datetime64(next_day(history), "D").item()


def kinds(history):
    return [warning.kind for warning in history.warnings]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("HourUTC", "hour utc"),
        ("aFRR_UpCapPriceEUR", "afrr up cap price eur"),
        ("UTCTime", "utc time"),
        ("Minutes5UTC", "minutes5 utc"),
        ("PricePerMWh", "price per mwh"),
        ("kWh KwH GWh MWHr LMPs", "kwh kwh gwh mwhr lmps"),
    ],
)
def test_names_are_split_at_changes_of_case(header, expected):
    assert words(header) == expected.split()


@pytest.mark.parametrize("wanted", ["up eur", "up priceeur", "UpCapPriceEUR"])
def test_some_words_of_a_camel_case_name(wanted, read):
    columns = {"date": ["2025-01-01"], "DownCapPriceEUR": 1, "UpCapPriceEUR": 2, "UpCapPriceDKK": 3}
    assert read(columns, value_column=wanted).prices.tolist() == [2]


@pytest.mark.parametrize("columns", [["HourUTC"], ["HourUTC", "HourDK"], ["HourDK", "HourUTC"]])
@pytest.mark.parametrize("order", [1, -1])
def test_utc_in_a_camel_case_header(columns, order, read):
    local = starts("2024-10-25", "2024-10-30", zone="Europe/Copenhagen")[::order]
    times = {"HourUTC": local.tz_convert("UTC").strftime(PLAIN), "HourDK": local.strftime(PLAIN)}
    table = {**{name: times[name] for name in columns}, "PriceEUR": local.hour}
    history = read(table, timezone="Europe/Copenhagen")
    assert prices_are_their_clocks(history) and has_times(history, local.sort_values())


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_utc_overrules_faulty_local_times(zone, read):
    local = starts("2021-08-01", "2021-08-05", zone="Europe/Berlin")
    written = local.tz_localize(None) - pd.to_timedelta(2 * (local.day == 3), "h")
    columns = {"HourUTC": local.tz_convert("UTC"), "HourCET": written.tz_localize("UTC")}
    history = read({**columns, "price": local.hour}, timezone=zone)
    assert prices_are_their_clocks(history) and history.times == tuple(local)
    assert "In 24 rows the local time is corrected by 'HourUTC'." in history.notes


@pytest.mark.parametrize(
    ("freq", "options"), [("30min", {}), ("5min", {}), ("h", {"stamps": "end"})]
)
def test_stamps_at_the_ends_of_periods(freq, options, read):
    local = starts("2025-06-01", "2025-06-04", freq)
    table = {"SETTLEMENTDATE": local.shift(1), "price": local.hour + local.minute / 60}
    history = read(table, **options)
    assert history.times == tuple(local) and coming(history) == date(2025, 6, 4)
    assert not history.warnings
    assert read(table, stamps="start").times == tuple(local.shift(1))


def test_hours_from_one_to_midnight_are_in_doubt(read):
    local = starts("2025-06-01 01:00", "2025-06-04 01:00")
    table = {"time": local, "price": local.hour}
    history = read(table)
    assert kinds(history) == ["calendar"] and "--stamps end" in history.warnings[0]
    assert prices_are_their_clocks(history) and coming(history) == date(2025, 6, 4)
    assert not read(table, stamps="start").warnings
    history = read(table, day_start="01:00")
    last = history.periods(coming(history))[-1]
    assert (last.product, last.start, history.warnings) == ("00:00", datetime(2025, 6, 5), ())


@pytest.mark.parametrize(("freq", "more", "day"), [("h", 1, 4), ("4h", 1, 4), ("h", 12, 5)])
def test_a_stray_row_past_midnight_is_no_round(freq, more, day, read):
    a_day = len(starts("2025-06-01", "2025-06-02", freq))
    local = pd.date_range("2025-06-01", periods=3 * a_day + more, freq=freq)
    history = read({"time": local, "price": 1})
    assert (coming(history), len(history), history.warnings) == (date(2025, 6, day), len(local), ())
    assert day == 5 or len(history.periods(date(2025, 6, 4))) == a_day


def british_blocks(first, end):
    clocks = starts(f"{first} 23:00", f"{end} 23:00", "4h")
    return clocks.tz_localize("Europe/London"), clocks.shift(1).tz_localize("Europe/London")


@pytest.mark.parametrize("has_ends", [True, False])
@pytest.mark.parametrize("options", [{}, {"day_start": "23:00"}])
def test_days_that_start_at_23(has_ends, options, read):
    begins, ends = (own.strftime(PLAIN) for own in british_blocks("2025-01-01", "2025-01-05"))
    table = {"deliveryStart": begins, **({"deliveryEnd": ends} if has_ends else {}), "price": 1}
    history = read(table, **options)
    assert history.rounds.tolist() == sorted([0, 1, 2, 3] * 6) and not history.warnings
    periods = history.periods(coming(history))
    assert periods[0] == ("23:00", datetime(2025, 1, 5, 23), datetime(2025, 1, 6, 3))
    assert [period.end - period.start for period in periods] == [timedelta(hours=4)] * 6
    matched = match_products(["23:00-03:00", "19:00-23:00"], history)
    assert [*matched.values()] == [["23:00"], ["19:00"]]


def test_a_block_across_midnight_in_a_file_cut_elsewhere(read):
    table = {"start": starts("2025-01-01 03:00", "2025-01-05", "4h"), "price": 1}
    assert "--day-start 23:00" in read(table).warnings[0]
    history = read(table, day_start="23:00")
    assert coming(history) == date(2025, 1, 5) and not history.warnings


def test_unmarked_utc_across_a_change_of_the_clocks(read):
    begins, ends = british_blocks("2025-03-25", "2025-04-03")
    in_utc = [own.tz_convert("UTC").strftime(PLAIN) for own in (begins, ends)]
    table = {"deliveryStart": in_utc[0], "deliveryEnd": in_utc[1], "price": begins.hour}
    (warning,) = read(table, timezone="Europe/London").warnings
    assert "--stamps-zone UTC" in warning
    history = read(table, timezone="Europe/London", stamps_zone="UTC")
    assert prices_are_their_clocks(history) and not history.warnings
    assert history.periods(coming(history))[0].start.isoformat() == "2025-04-03T23:00:00+01:00"


@pytest.mark.parametrize(
    ("title", "label"),
    [
        ("Hours", lambda n: f"{(n - 1) % 24:02} - {n:02}"),
        ("Hour Ending", lambda n: f"{n:02}:00"),
        ("Period", lambda n: n + 1),
    ],
)
def test_a_date_of_its_own_is_the_day_of_delivery(title, label, read):
    table = {"Date": "2025-01-02", title: [*map(label, range(24))], "price": range(24)}
    history = read(table, day_start="23:00")
    assert history.times == tuple(starts("2025-01-01 23:00", "2025-01-02 23:00"))
    assert history.prices.tolist() == [*range(24)] and {*history.days.tolist()} == {
        date(2025, 1, 2)
    }


@pytest.mark.parametrize("end", ["20:00", "19:59"])
def test_a_column_of_ends_gives_the_length(end, read):
    days = ["2025-01-01", "2025-01-02"]
    stamps = {"from": [f"{day} 08:00" for day in days], "to": [f"{day} {end}" for day in days]}
    for table in (stamps, {"date": days, "from": "08:00", "to": "20:00"}):
        (period,) = read({**table, "price": 1}).periods(date(2025, 1, 3))
        assert period[1:] == (datetime(2025, 1, 3, 8), datetime(2025, 1, 3, 20))


@pytest.mark.parametrize("sign", ["place", "utc", "spring", None])
def test_hour_25_as_the_repeated_hour(sign, read):
    local = starts("2024-11-02", "2024-11-05", zone="America/Los_Angeles")
    if sign == "spring":
        local = starts("2024-03-10", "2024-03-11", zone=local.tz).append(local)
    numbers = np.where(local.tz_localize(None).duplicated(), 25, local.hour + 1)
    if sign is None:
        numbers = pd.Series(local).groupby(local.date).cumcount() + 1
    table = pd.DataFrame({"OPR_DT": local.date, "OPR_HR": numbers, "LMP": local.hour})
    if sign == "utc":
        table = table.assign(START_GMT=local.tz_convert("UTC")).sample(frac=1, random_state=0)
    elif sign != "place":
        table = table.sort_values(["OPR_DT", "OPR_HR"])
    history = read(table, timezone="America/Los_Angeles")
    assert prices_are_their_clocks(history) and has_times(history, local)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"day_start": "25:00"}, "give a time of day"),
        ({"stamps": "middle"}, "choose start or end"),
        ({"stamps": "end"}, "no times of day: leave out --stamps"),
        ({"day_start": "23:00"}, "no times of day: leave out --day-start"),
    ],
)
def test_a_calendar_option_is_never_ignored(options, message, read):
    with pytest.raises(mml.InputError, match=message):
        read({"date": ["2025-01-01", "2025-01-02"], "price": 1}, **options)


@pytest.mark.parametrize(
    "freq",
    ["MS", "ME", "QS", "QE", "YS", "BMS", "BME", "WOM-2TUE", "LWOM-THU", "28D", "30D", "B", "W"],
)
@pytest.mark.parametrize("count", [12, 13, 26])
def test_the_days_of_the_next_rounds(freq, count):
    days = pd.date_range("2022-01-01", periods=count + 3, freq=freq).to_numpy("M8[D]").astype(int)
    assert days_after(days[:count]) == [days[count]]
    assert days_after(days[:count], days[-1]) == days[count:].tolist()


def test_a_monthly_rule_survives_a_holiday_and_a_short_month():
    past = np.array(["2024-10-30", "2024-11-30", "2024-12-27", "2025-01-30"], "M8[D]").astype(int)
    assert np.datetime64(days_after(past)[0], "D").item() == date(2025, 2, 28)


def test_identifiers_are_not_offered_as_prices(read):
    table = {"date": ["2025-01-01", "2025-01-02"], "PTID": 61757, "TENDER_NUMBER": [1, 2]}
    assert read({**table, "Settlement": [5, 6]}).prices.tolist() == [5, 6]
    with pytest.raises(mml.InputError, match=r"price: 'Bid' \(5 to 5\), 'Mid' \(6 to 6\)\."):
        read({**table, "Bid": 5, "Mid": 6})


def test_the_coming_round_is_not_skipped(read):
    table = {"date": starts("2025-01-01", "2025-01-05", "D"), "price": [1, None, 3, None]}
    history = read({**table, "forecast": 2})
    assert history.notes == ("Skipped 1 auction without a price.",) and len(history.coming) == 1


@pytest.mark.parametrize("name", ["Cut-off yield", "Yield"])
def test_a_header_of_two_rows_above_numbered_columns(name, tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    header = [
        ["Auction date", "Bids", None, name],
        [None, "Count", "Amount"],
        [1, 2, 3, 4],
        ["2025"],
    ]
    rows = [[datetime(2025, 1, day), 30, 900, 4 + day / 100] for day in (22, 15, 8)]
    for row in [["Weekly sales"], [], *header, *rows]:
        sheet.append(row)
    book.save(path := tmp_path / "bills.xlsx")
    for options in ({"measure": "yield"}, {"value_column": 4}):
        assert mml.read_history(path, **options).prices.tolist() == [4.08, 4.15, 4.22]


def test_advice_never_drops_dates_that_are_there(read):
    with pytest.raises(mml.InputError, match="'soon', which is no date") as error:
        read({"date": ["2025-01-03", "soon", "2025-01-01"], "price": 1})
    assert "none" not in str(error.value)


def test_a_row_of_units_under_unknown_headers(write):
    history = mml.read_history(write("deliveryDay,clearingPrice\n,$\n45659,8.5\n45658,7"))
    assert (history.prices.tolist(), history.days[0].item()) == ([7, 8.5], date(2025, 1, 1))


def test_a_faulty_column_of_ends_is_noted(read):
    begins = starts("2025-01-01", "2025-01-02")
    history = read({"deliveryStart": begins, "end": [*begins[1:], "open"], "price": 1})
    assert history.notes == ("Column 'end' has faulty times, and is not used.",)


def test_a_stray_row_after_a_weekend(read):
    history = read(
        {"time": [*starts("2025-01-03", "2025-01-04"), datetime(2025, 1, 6)], "price": 1}
    )
    assert coming(history) == date(2025, 1, 6) and len(history.periods(date(2025, 1, 6))) == 24
