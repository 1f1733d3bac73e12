import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mml_opt as mml


def market(rounds=90, products=3, seed=0, start="2024-01-01", freq="D"):
    """A wandering level, with cheap weekends and a step for each product."""
    random, days = np.random.default_rng(seed), pd.date_range(start, periods=rounds, freq=freq)
    level = 80 + random.normal(0, 2, rounds).cumsum() - 25 * (days.day_of_week > 4)
    prices = np.add.outer(level, 10 * np.arange(products)) + random.normal(0, 1, (rounds, products))
    return pd.DataFrame(prices.round(2), days, [*"abcdefghijkl"[:products]])


def middle(belief):
    return np.median(belief.edges)


def width(belief):
    return np.ptp(belief.edges)


def test_the_bands_follow_the_level_and_the_weekday():
    prices = market(120)
    for day in ("2024-04-20", "2024-04-22"):  # a Saturday and a Monday
        beliefs = mml.predict(prices, date=day)
        plain = mml.Belief.from_history(prices["b"][:day][-29:-1])
        actual = prices["b"][day]
        assert abs(middle(beliefs["b"]) - actual) < 6
        assert np.ptp(beliefs["b"].edges[2:-2]) < np.ptp(plain.edges[2:-2]) / 2


def test_about_a_tenth_of_prices_leave_the_bands():
    random = np.random.default_rng(1)
    prices = pd.DataFrame(random.lognormal(3, 0.4, (150, 40)), market(150).index)
    assert 0.06 < mml.predict(prices).share_outside < 0.13
    assert 0.4 < mml.predict(prices, coverage=0.5).share_outside < 0.6


def test_a_short_history_is_not_overfitted():
    prices = np.random.default_rng(0).normal(50, 5, (200, 26))
    bands = [mml.predict(own[:-1], times=market(25).index)["all"].edges for own in prices]
    lows, highs = np.array(bands).T[[0, -1]]
    assert np.mean((prices[:, -1] < lows) | (prices[:, -1] > highs)) < 0.17


def test_every_form_of_a_panel_gives_the_same_beliefs(write):
    wide = market()
    long = wide.stack().rename("price").rename_axis(["date", "product"]).reset_index()
    history = mml.read_history(write(long.to_csv(index=False)), by="product")
    expected = dict(mml.predict(wide, bands=5, impact=0.1))
    assert [len(expected["a"]), expected["a"].impact] == [5, 0.1]
    assert dict(mml.predict(history, bands=5, impact=0.1)) == expected
    backwards = long[::-1]
    given = {"times": backwards["date"], "by": backwards["product"], "bands": 5, "impact": 0.1}
    assert dict(mml.predict(backwards["price"], **given)) == expected


@given(st.integers(0, 1000), st.integers(5, 59), st.booleans())
def test_a_later_round_changes_no_earlier_belief(seed, cut, has_forecasts):
    random, prices = np.random.default_rng(seed), market(60, seed=seed)
    forecasts = prices + random.normal(0, 1, prices.shape) if has_forecasts else None
    prices[random.random(prices.shape) < [0, 0.1, 0.3]] = np.nan
    changed = prices.copy()
    changed.iloc[cut:] = changed.iloc[cut:] * -7 + 3
    first, second = (
        mml.predict(own, forecasts=forecasts, date=prices.index[cut]) for own in (prices, changed)
    )
    assert dict(first) == dict(second)


@pytest.mark.parametrize(
    ("freq", "rounds", "expected"),
    [
        ("D", 40, "2024-02-10"),
        ("B", 40, "2024-02-26"),
        ("W-MON", 30, "2024-07-29"),
        ("2W-MON", 30, "2025-02-24"),
        ("D", 3, "2024-01-04"),
    ],
)
def test_the_next_round_keeps_to_the_calendar(freq, rounds, expected, caplog):
    assert str(mml.predict(market(rounds, freq=freq)).date) == expected
    assert "stale" not in caplog.text


def test_a_gap_before_the_date_warns_and_widens_the_bands(caplog):
    prices = market(freq="B")
    late = mml.predict(prices, date=prices.index[-1] + pd.Timedelta(days=12))
    assert "stale" in caplog.text
    assert width(late["a"]) > 1.3 * width(mml.predict(prices)["a"])


def test_products_come_and_go():
    prices = market(products=4)
    prices.loc[: prices.index[-2], "b"] = np.nan
    prices.loc[prices.index[-30] :, "c"] = np.nan
    prices.iloc[-2:, 3] = np.nan
    beliefs = mml.predict(prices)
    assert set(beliefs) == {"a", "b", "d"}
    assert width(beliefs["b"]) > 1
    assert any(note.startswith("Left out") and note.endswith(": c.") for note in beliefs.notes)


def test_a_product_that_was_sold_once_long_ago_is_left_out():
    prices = market(products=2)
    prices.loc[prices.index != prices.index[-10], "b"] = np.nan
    assert [*mml.predict(prices)] == ["a"]


def test_a_product_keeps_to_its_weekday():
    prices = market(140, 2)
    prices.loc[prices.index.day_of_week != 0, "a"] = prices.loc[
        prices.index.day_of_week != 3, "b"
    ] = np.nan
    monday, thursday = mml.predict(prices), mml.predict(prices[:-5])
    assert (monday.date.weekday(), [*monday]) == (0, ["a"])
    assert (thursday.date.weekday(), [*thursday]) == (3, ["b"])


def test_a_short_history_falls_back_with_a_note():
    prices = [50, 54, None, 47, 61]
    beliefs = mml.predict(prices)
    assert dict(beliefs) == {"all": mml.Belief.from_history(prices)}
    assert "from_history" in str(beliefs)


@pytest.mark.parametrize("price", [0, 4.235, -12.5])
def test_a_price_that_never_changes_is_predicted_exactly(price):
    assert set(mml.predict([price] * 40)["all"].edges) == {price}


def test_rows_with_only_a_forecast_are_the_coming_round():
    prices = market() + np.random.default_rng(1).normal(0, 10, (90, 3))
    forecasts = prices + np.random.default_rng(0).normal(0, 0.3, prices.shape)
    prices.iloc[-1], forecasts.iloc[-1] = np.nan, [55, 90, np.nan]
    beliefs, without = mml.predict(prices, forecasts=forecasts), mml.predict(prices)
    assert beliefs.date == prices.index[-1].date()
    assert [middle(beliefs["a"]), middle(beliefs["b"])] == pytest.approx([55, 90], abs=3)
    assert beliefs["c"] == without["c"]
    assert "No forecast is used for c" in str(beliefs)


@pytest.mark.parametrize(("last", "periods"), [("2024-03-30", 23), ("2024-10-26", 25)])
def test_days_on_which_the_clocks_change(last, periods):
    times = pd.date_range(end=f"{last} 23:00", periods=24 * 30, freq="h", tz="Europe/Berlin")
    beliefs = mml.predict(pd.Series(50.0 + times.hour + times.day % 3, times))
    assert len(beliefs.periods) == periods
    assert ("02:00" in beliefs) == (periods == 25)
    assert beliefs.date == datetime.date.fromisoformat(last) + datetime.timedelta(1)


def test_a_product_that_failed_last_keeps_its_time_of_day():
    times = pd.date_range("2024-01-01", periods=24 * 30, freq="h", tz="Europe/Berlin")
    prices = pd.Series(50.0 + times.hour + times.day % 3, times)
    periods = mml.predict(prices[:-3]).periods
    assert [(own.start.hour, own.end - own.start) for own in periods] == [
        (hour, datetime.timedelta(hours=1)) for hour in range(24)
    ]


SELLER = mml.Problem(mml.Costs([40, 70], [10, 10]), "pab", 2, lot=5, tick=0.5, reserve=1000)
PREDICTING = ["predicted", "predicted best response"]


def backtest(prices, **options):
    long = prices.stack().dropna()
    products = long.index.get_level_values(1)
    return mml.backtest(SELLER, long, 24, by=list(products), **options)


@pytest.mark.parametrize("lag", [0, 2])
def test_the_backtest_bids_on_what_predict_says(lag):
    prices, seen = market(30), {}

    def spy(past):
        seen[past.time, past.group] = mml.Belief.from_history(past.scenarios)
        return mml.Bid([])

    backtest(prices, strategies=["predicted", spy], lag=lag)
    day = prices.index[-1]
    expected = mml.predict(prices[: -1 - lag], date=day)
    assert {product: seen[day, product] for product in expected} == dict(expected)


@given(st.integers(0, 1000), st.integers(24, 26))
def test_a_later_round_changes_no_earlier_bid(seed, cut):
    prices = market(27, 2, seed)
    changed = prices.copy()
    changed.iloc[cut:] = changed.iloc[cut:] * 3 - 50
    first, second = (backtest(own, strategies=PREDICTING) for own in (prices, changed))
    count = 2 * (cut - 24 + 1)  # The bids of the first changed round were made before it too.
    for name in PREDICTING:
        assert first.bids[name][:count] == second.bids[name][:count]


def test_a_prediction_earns_more_than_the_window_where_the_weekday_matters():
    result = backtest(market(70), strategies=["belief", *PREDICTING])
    assert result.shares["predicted"] > result.shares["belief"] + 0.05
    assert set(result.calibration) == {"belief", "predicted"}


def test_it_plots_pickles_and_makes_a_frame(tmp_path):
    beliefs = mml.predict(market().rename(columns={"a": r"$\nonsense$"}))
    figure = beliefs.plot(tmp_path / "day.png")
    assert figure.axes[0].get_xticklabels()[0].get_text() == r"$\nonsense$"
    assert pickle.loads(pickle.dumps(beliefs)).share_outside == beliefs.share_outside
    assert beliefs.to_frame()["to"].tolist() == [own.edges[-1] for own in beliefs.values()]


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        ([50, 51], {}, "longer history"),
        ([50, 51, 52], {"date": "2024-01-01"}, "no dates"),
        (market(), {"date": "2023-01-01"}, "starts on 2024-01-01"),
        (market(), {"date": "soon"}, "no date"),
        (market(), {"date": "02/03/2024"}, "day.first"),
        (market(), {"coverage": 2}, "coverage"),
        (market(), {"forecasts": market()[["b", "a", "c"]]}, "same rows and columns"),
    ],
)
def test_bad_input(prices, options, message):
    with pytest.raises(mml.InputError, match=message):
        mml.predict(prices, **options)


def test_only_rounds_with_a_fit_count_in_the_track_record():
    prices = market(30, 12) * 0 + np.random.default_rng(0).normal(50, 5, (30, 12))
    outside, count, rounds = mml.predict(prices).track_record
    assert (count, rounds) == (9 * 12, 9)
    assert mml.predict(prices).share_outside == outside / count < 0.16
    assert mml.predict(prices[:20]).share_outside is None
