from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mml_opt as mml
from mml_opt.history.date_shapes import is_date
from mml_opt.history.dates import read_dates


def read(*cells, **options):
    return [str(time) for time in read_dates(cells, **options).times()]


@pytest.mark.parametrize(
    "cell",
    [
        *"2023-03-14 2023/3/14 14.03.2023 14/3/2023 3/14/2023 20230314 14-Mar-23".split(),
        *["March 14th, 2023", "Tue, 14 Mar 2023", "14. März 2023", "14 de marzo de 2023"],
        *["2023-03-13 24:00", "3/14/2023 12:00 AM", "2023-03-14T00:00:00.000"],
        *["14.03.2023 00:00 - 14.03.2023 01:00", "14.03.2023 00:00-01:00", 20230314.0],
        *[date(2023, 3, 14), np.datetime64("2023-03-14", "ns")],
    ],
)
def test_ways_to_write_one_day(cell):
    assert is_date(cell)
    assert read(cell) == ["2023-03-14 00:00:00"]


@pytest.mark.parametrize("cell", ["2023-04", "04/2023", "Apr 2023", "2023Q2", "Q2 2023"])
def test_a_month_or_a_quarter_counts_from_its_start(cell):
    assert read(cell) == ["2023-04-01 00:00:00"]


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("2023-03-14 1:30 pm", "13:30:00"),
        ("2023-03-14T01:30:00Z", "01:30:00+00:00"),
        ("2023-03-14 01:30:00-03:30", "01:30:00-03:30"),
        ("14.03.2023 01:30 CEST", "01:30:00+02:00"),
    ],
)
def test_times_of_day(cell, time):
    assert read(cell) == [f"2023-03-14 {time}"]


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "12.5",
        "2023,5",
        2023,
        55.0,
        "POS_00_04",
        "31/31/2023",
        "2023-01-01 25:00",
        None,
        "1.234,56",
        "1,234,56",
    ],
)
def test_what_is_no_date(cell):
    assert not is_date(cell)


@given(
    st.dates(date(1995, 1, 1), date(2030, 1, 1)),
    st.integers(40, 70),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%b-%y"]),
)
def test_a_run_of_days_settles_its_own_format(start, count, pattern):
    days = [datetime(*start.timetuple()[:3]) + timedelta(day) for day in range(count)]
    assert list(read_dates([day.strftime(pattern) for day in days]).times()) == days


def test_an_unsettled_order_is_refused_until_it_is_chosen():
    with pytest.raises(mml.InputError, match=r"2023-01-02 or 2023-02-01.*--day-first"):
        read("01/02/2023", "02/01/2023")
    assert read("01/02/2023", "02/01/2023", day_first=False)[0].startswith("2023-01-02")


@pytest.mark.parametrize("cells", [("01.02.2023", "02.01.2023"), ("01/02/2023", "02/02/2023")])
def test_dots_and_harmless_doubt_are_read_day_first_with_a_note(cells):
    assert "is read as 2023-02-01" in read_dates(cells).notes[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["13/01/2023", "01/13/2023"], "Date 2 .* day first"),
        (["2023-01-01", "soon"], "Date 2 is 'soon'"),
        (["2023-01-01 00:00Z", "2023-01-02 00:00"], "Date 2 has no time zone"),
        (["23-01-30", "23-01-31", "23-02-01"], "2023-01-30"),
    ],
)
def test_bad_columns_are_refused(cells, message):
    with pytest.raises(mml.InputError, match=message):
        read(*cells)
