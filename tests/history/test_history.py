import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mml_opt as mml
from mml_opt.history.assembly import as_history


@given(st.permutations(range(1, 16)))
def test_any_order_of_rows_gives_one_history(days):
    history = as_history(days, times=[f"{day}/3/2023" for day in days], forecasts=days, groups=days)
    assert history.prices.tolist() == history.forecasts.tolist() == sorted(days)
    assert [days[row] for row in history.rows] == list(history.groups) == sorted(days)
    assert bool(history.notes) == (days != sorted(days))


def test_failed_auctions_are_skipped_with_a_count():
    history = as_history([5, None, "n.a.", "-", "", math.nan, "#N/A", 0, "-7"])
    assert (history.prices.tolist(), history.rows.tolist()) == ([5, 0, -7], [0, 7, 8])
    assert history.notes == ("Skipped 6 auctions without a price.",)
    assert as_history([1, 2], forecasts=[None, 3]).notes == (
        "Skipped 1 auction without a forecast.",
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_a_repeated_hour_keeps_its_order_and_is_never_parted(direction):
    times = [f"29.10.2023 0{hour}:00" for hour in (1, 2, 2, 3)]
    history = as_history([1, 9, 2, 3][::direction], times=times[::direction])
    assert history.prices.tolist() == [1, 9, 2, 3]
    assert "1 auction at the same time" in history.notes[-1]
    assert history.last(2).prices.tolist() == [9, 2, 3]
    assert history.last(5, before=2).prices.tolist() == [1]


def test_a_series_is_ordered_by_its_dates():
    pd = pytest.importorskip("pandas")
    hours = pd.date_range("2023-10-29 01:00", periods=4, freq="h", tz="Europe/Berlin")
    months = pd.period_range("2023-01", periods=4, freq="M")
    levels = pd.MultiIndex.from_product([["peak"], hours])
    for index in (hours, months, levels, hours.astype(str)):
        prices = pd.Series([1, 2, None, 4], index, dtype="Float64")
        history = as_history(prices.iloc[[1, 3, 0, 2]], forecasts=prices * 10)
        assert (history.prices.tolist(), history.forecasts.tolist()) == ([1, 2, 4], [10, 20, 40])
    assert as_history(pd.Series(range(4), hours)).ranks.tolist() == [0, 1, 2, 3]
    assert as_history(pd.Series([3, 1], [2, 1])).prices.tolist() == [3, 1]


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        ([], {}, "No auction"),
        ("prices.csv", {}, "Expected a list"),
        ([1, "high"], {}, "Price 2 is 'high'"),
        ([1, math.inf], {}, "Price 2 is inf"),
        ([1, 2], {"forecasts": [1]}, "1 forecasts for 2 prices"),
        ([None, 2], {"times": ["", ""]}, "Date 2"),
        ([1, 2], {"groups": ["a", None]}, "Group 2 is missing"),
        ({"2023-01-01": 1}, {"forecasts": {0: 1}}, "cannot be matched"),
    ],
)
def test_bad_histories_are_refused(prices, options, message):
    with pytest.raises(mml.InputError, match=message):
        as_history(prices, **options)
