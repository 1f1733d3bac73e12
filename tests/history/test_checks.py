"""The checks of the newest data: each fault is named with its row, and sound data passes."""

import warnings
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mml_opt as mml
from mml_opt.basics.notes import collecting
from mml_opt.history.assembly import as_history
from mml_opt.history.checks import check_history

PRODUCTS = [f"{side}_{n:02}_{n + 4:02}" for side in ("POS", "NEG") for n in range(0, 24, 4)]


@pytest.fixture
def table():
    """Thirty days of twelve products. The last row is row 361 of the file."""
    days = pd.date_range("2025-06-01", periods=30).repeat(12)
    prices = np.random.default_rng(0).normal(12, 1, 360).round(2)
    return pd.DataFrame({"date": days, "product": PRODUCTS * 30, "price": prices})


@pytest.fixture
def check(write):
    def checker(table, day=None, today=None, by="product", **options):
        history = mml.read_history(write(table.to_csv(index=False)), by=by, **options)
        found = check_history(history, day, today=today)
        assert all(warning.is_warning for warning in found)
        return {warning.kind: warning for warning in found}

    return checker


def test_sound_data_draws_no_warning(table, check):
    assert not check(table, today=date(2025, 7, 1))
    assert not check(table, date(2025, 6, 20))


@pytest.mark.parametrize("price", [1152, 115.2, -120])
def test_a_spike_is_named_even_after_another(price, table, check):
    table.loc[[359 - 24, 359], "price"] = price
    (warning,) = (found := check(table)).values()
    assert "spike" in found and f"row 361 (2025-06-30, NEG_20_24): the price {price}" in warning
    assert not check(table, date(2025, 6, 30))


def test_a_spike_without_dates():
    (warning,) = check_history(as_history([20, 21, 19] * 5 + [2000]))
    assert warning.kind == "spike" and "auction 16" in warning
    assert not check_history(as_history([10.0] * 60 + [10.01]))


def test_a_last_round_that_is_partly_missing(table, check):
    (warning,) = (found := check(table[:-8])).values()
    assert "incomplete_round" in found and "8 of its 12 usual products (POS_16_20," in warning


def test_products_that_are_not_due_are_not_missed(table, check):
    weekdays_only = table[(table["product"] != "POS_08_12") | (table["date"].dt.day_of_week < 5)]
    assert not check(weekdays_only, date(2025, 6, 29))
    for zone in (None, "Europe/Berlin"):
        hours = pd.date_range("2025-03-20", "2025-03-30 23:00", freq="h", tz="Europe/Berlin")
        short_day = pd.DataFrame({"time": hours.tz_localize(None), "price": 50})
        assert not check(short_day, by=(), timezone=zone)
    assert [*check(short_day[:-1], by=())] == ["incomplete_round"]
    assert not check(short_day[:-5], by=(), one_by_one=True)


@pytest.mark.parametrize("row", [348, 312])
def test_a_label_beside_its_twin(row, table, check):
    table.loc[row, "product"] = "POS_00_4"
    (warning,) = (found := check(table)).values()
    assert "twin_label" in found and f"row {row + 2} " in warning and "is 'POS_00_04'" in warning


def test_a_new_product_is_no_twin(table, check):
    table.loc[360] = [table["date"][359], "POS_00_24", 12]
    assert not check(table)


def test_zeros_for_prices_that_are_not_out(table, check):
    table.loc[336:, "price"] = 0
    (warning,) = (found := check(table)).values()
    assert "zeros" in found and "row 338 " in warning and "2 rounds are 0" in warning
    table.loc[table["date"].dt.day % 5 == 0, "price"] = 0
    assert not check(table), "This market often clears at 0."


def test_series_that_are_averaged(table, check):
    both = pd.concat(
        [table.assign(country="AA"), table.assign(country="BB", price=table.price + 1)]
    )
    assert "2 labels in column 'country'" in check(both)["pooled"]
    assert "--history-by product --history-by country" in check(both, by=())["pooled"]
    assert "averaged" in check(both.drop(columns="country"))["pooled"]
    assert not check(both, by=["product", "country"])


def test_two_resolutions_in_one_file(check):
    parts = [
        pd.DataFrame({"time": pd.date_range("2025-06-01", "2025-06-03 23:59", freq=freq)})
        .assign(price=len(freq), resolution=freq)
        for freq in ("h", "15min")
    ]  # fmt: skip
    assert "column 'resolution'" in check(pd.concat(parts), by=())["pooled"]


def test_a_stale_history(table, check):
    assert "no round after 2025-06-30" in check(table, date(2025, 7, 2))["stale"]
    assert "2025-07-01, which is past" in check(table, today=date(2025, 7, 2))["stale"]


def test_a_change_of_the_clocks_needs_the_zone(check):
    hours = pd.DataFrame({"time": pd.date_range("2025-10-20", "2025-10-25 23:00", freq="h")})
    for zone in (None, "Asia/Tokyo"):
        with collecting() as heard:
            assert not check(hours.assign(price=5), by=(), timezone=zone)
        assert any(note.kind == "calendar" for note in heard) == (zone is None)


@given(st.lists(st.floats(-1e100, 1e100), min_size=12, max_size=40))
def test_any_finite_prices_can_be_checked(prices):
    history = as_history(prices, groups=[at % 2 for at in range(len(prices))])
    with warnings.catch_warnings(action="error"):
        assert {warning.kind for warning in check_history(history)} <= {"spike", "zeros"}
