"""No history of finite prices may spoil a prediction."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mml_opt as mml


def frame(prices):
    return pd.DataFrame(prices, pd.date_range("2024-01-01", periods=len(prices)))


def noisy(rounds=60, products=8, seed=0):
    random = np.random.default_rng(seed)
    level = random.normal(0, 0.04, (rounds, 1)).cumsum(axis=0)
    return (20 * np.exp(level + random.normal(0, 0.15, (rounds, products)))).round(2)


def edges(prices, **options):
    return np.array([own.edges for own in mml.predict(frame(prices), **options).values()])


@st.composite
def rough_markets(draw):
    """Prices, and perhaps forecasts, with floors, zeros, spikes and gaps, at any scale."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.sampled_from([5, 22, 30, 70])), draw(st.sampled_from([1, 2, 5]))
    prices = draw(st.sampled_from([10, 0, -10])) + random.normal(size=shape) * draw(
        st.sampled_from([0, 1e-9, 0.01, 3])
    )

    def some():
        return random.random(shape) < draw(st.sampled_from([0, 0.02, 0.3, 0.95]))

    if draw(st.booleans()):
        prices = np.maximum(prices, draw(st.sampled_from([0, 10])))
    prices[: draw(st.integers(0, shape[0]))] *= draw(st.sampled_from([1, 0, 1e-6]))
    prices[some()] = 0
    prices[some()] *= draw(st.sampled_from([100, 1e6, -100, 1e-300]))
    prices[-1, 0] += draw(st.sampled_from([0, 0.01, 1e5]))
    gaps = some()
    gaps[-8:, 0] = False
    prices[gaps] = np.nan
    forecasts = prices + random.normal(size=shape) * draw(st.sampled_from([0, 1]))
    coming = np.full((1, shape[1]), draw(st.sampled_from([10.0, 0.0, -50.0, 1e6])))
    scale = draw(st.sampled_from([1, 1e-6, 1e6, 1e-15, 1e-200]))
    prices, forecasts = np.vstack([prices, coming * np.nan]), np.vstack([forecasts, coming])
    return scale * prices, scale * forecasts if draw(st.booleans()) else None


@settings(max_examples=5 * settings().max_examples)
@given(rough_markets())
def test_the_bands_stay_near_what_the_history_and_the_forecast_hold(market):
    prices, forecasts = market
    # The project's settings turn any of NumPy's warnings into a failure.
    found = edges(prices, forecasts=None if forecasts is None else frame(forecasts))
    held = np.append(prices, [] if forecasts is None else forecasts[-1])
    low, high = np.nanmin(held), np.nanmax(held)
    margin = (high - low) / 4 + 1e-9 * max(-low, high)
    assert low - margin <= found.min() and found.max() <= high + margin
    assert found.min() >= 0 or low < 0


def test_a_first_change_after_a_flat_history():
    assert mml.predict([10.0] * 60 + [10.01])["all"].edges == pytest.approx(10, abs=0.02)


@pytest.mark.parametrize("row", [0, 30, -2, -1])
def test_a_typo_hardly_moves_its_own_product_or_the_others(row):
    clean, typed = noisy(), noisy()
    typed[row, 3] *= 100
    changes = np.abs(edges(typed) / edges(clean) - 1)
    others = np.delete(changes, 3, axis=0)
    assert others.mean() < 0.01 and others.max() < 0.04
    assert changes[3].mean() < 0.1


@pytest.mark.parametrize("factor", [100, 1e6])
def test_the_size_of_a_typo_makes_no_difference_to_the_other_products(factor):
    slight, gross = noisy(), noisy()
    slight[-1, 3] *= 10
    gross[-1, 3] *= factor
    changes = np.abs(edges(gross) / edges(slight) - 1)
    assert np.delete(changes, 3, axis=0).max() < 1e-3


def test_a_huge_spike_leaves_the_bands_of_a_quiet_series_their_digits():
    prices = 20 + np.random.default_rng(0).normal(0, 0.05, (60, 1)).round(2)
    prices[-1] = 1e12
    assert edges(prices) == pytest.approx(20, abs=0.3)


def test_a_new_level_is_followed_within_days():
    prices = noisy()
    prices[-5:] *= 3
    assert np.median(edges(prices)) == pytest.approx(np.median(prices[-5:]), rel=0.25)


def test_prices_after_weeks_of_zeros_give_bands_of_their_own_size():
    prices = noisy()
    prices[:-10] = 0
    found = edges(prices)
    assert np.median(found) == pytest.approx(np.median(prices[-10:]), rel=0.25)
    assert (found[:, 2] < found[:, -3]).all() and found.max() <= 1.25 * prices.max()


def test_a_forecast_takes_the_bands_beyond_all_past_prices():
    prices = noisy(products=2)
    forecasts = prices + np.random.default_rng(1).normal(0, 0.2, prices.shape)
    prices[-1], forecasts[-1] = np.nan, [200, -30]
    high, low = np.median(edges(prices, forecasts=frame(forecasts)), axis=1)
    assert high > 3 * np.nanmax(prices) and low < -15


def test_a_typo_in_a_short_history_is_tamed_too():
    assert edges(np.array([[15, 14, 16, 15, 17, 13, 15, 16, 14, 1500.0]]).T).max() < 20


def test_a_few_days_of_spikes_do_not_linger():
    prices = noisy(30, 24)
    prices[-9:-6, :8] *= 150
    assert edges(prices).max() < 10 * np.median(prices)
