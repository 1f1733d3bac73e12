import multiprocessing
import pickle
import runpy
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import ROOT

import mml_opt as mml

PROBLEM = mml.Problem(
    mml.Costs([20, 35, 52], [40, 30, 30]), "pab", 3, lot=10, tick=0.5, reserve=500
)
PRICES = np.round(np.random.default_rng(0).lognormal(4, 0.3, 40), 1)
DATES = np.datetime64("2024-01-01") + np.arange(40)
ALL = ["belief", "no belief", "best response", "last price", "truthful"]


def median(past):
    return mml.Bid([np.floor(np.median(past))], [40])


@given(st.lists(st.integers(10, 99), min_size=8, max_size=8), st.integers(4, 6), st.booleans())
def test_later_prices_change_no_earlier_bid(prices, first_changed, forecasting):
    options = {"window": 4, "strategies": median, "forecasts": PRICES[:8] if forecasting else None}
    changed = [*prices[:first_changed], *(price + 30 for price in prices[first_changed:])]
    before, after = (mml.backtest(PROBLEM, each, **options) for each in (prices, changed))
    assert list(before.bids) == [*ALL, "median"]
    known = first_changed - 4 + 1
    assert all(before.bids[name][:known] == after.bids[name][:known] for name in before.bids)


def test_the_scores_of_a_case_worked_by_hand():
    problem = mml.Problem(mml.Values([10], [2]), "pab", 1)
    eight = {"eight": lambda past: mml.Bid([8], [2])}
    result = mml.backtest(problem, [5, 4, 8, 9], 1, strategies=["last price", eight], fill=0.5)
    assert result.hindsight.tolist() == [12, 4, 2]
    assert result.profits["last price"].tolist() == [10, 0, 0]
    assert result.profits["eight"].tolist() == [4, 2, 0]
    score = result.scores["eight"]
    assert (*score[:5], score.difference.total) == approx((6, 1 / 3, 0.5, 4, 8, -4))
    assert "too small to move the price" in str(result) and "50%" in str(result)


def test_belief_reports_how_its_promise_held():
    result = mml.backtest(PROBLEM, PRICES[:20], 10, strategies="belief")
    beliefs = [mml.Belief.from_history(PRICES[start : start + 10]) for start in range(10)]
    inside = np.array(
        [b.edges[0] <= p <= b.edges[-1] for b, p in zip(beliefs, PRICES[10:20], strict=True)]
    )
    losses = [
        mml.evaluate(replace(PROBLEM, belief=belief), bid).loss
        for belief, bid in zip(beliefs, result.bids["belief"], strict=True)
    ]
    regrets = result.hindsight - result.profits["belief"]
    expected = 1 - inside.mean(), np.mean(losses), regrets[inside].mean(), regrets.mean()
    assert result.calibration["belief"] == approx(expected)
    assert 0 < inside.sum() < 10


def test_a_strategy_sees_the_forecast_plus_its_earlier_errors():
    seen = []

    def watch(past):
        seen.append((list(past), past.forecast, past.history.prices.tolist()))
        return mml.Bid([])

    mml.backtest(PROBLEM, [50, 60.3, 70], 2, [52, 60.1, 0.1], ["truthful", watch])
    assert seen == [([-1.9, 0.3], 0.1, [50, 60.3])]


@pytest.mark.parametrize("order", [np.arange(12)[::-1], np.random.default_rng(1).permutation(12)])
def test_the_order_of_the_rows_does_not_matter(order):
    prices = np.where(np.arange(12) == 6, np.nan, PRICES[:12])
    costs = [replace(PROBLEM, values=mml.Costs([cost], [50])) for cost in range(12)]
    ordered = mml.backtest(costs, prices, 5, times=DATES[:12])
    mixed = mml.backtest([costs[row] for row in order], prices[order], 5, times=DATES[order])
    assert mixed.bids == ordered.bids
    assert [bid.prices[0] for bid in mixed.bids["truthful"]] == [5, 7, 8, 9, 10, 11]
    assert "Skipped 1 auction without a price." in mixed.notes


def test_auctions_held_together_do_not_know_each_other():
    result = mml.backtest(
        PROBLEM, [40, 44, 60, 70], 1, strategies="last price", times=DATES[[0, 0, 1, 1]]
    )
    assert [bid.prices[0] for bid in result.bids["last price"]] == [42, 42]


def test_each_group_is_a_backtest_of_its_own():
    problems = {"day": PROBLEM, "night": replace(PROBLEM, values=mml.Costs([1], [10]))}
    result = mml.backtest(problems, PRICES[:15], 5, by=["day", "night"] * 7 + ["rare"])
    for start, (group, part) in enumerate(result.by_group().items()):
        alone = mml.backtest(problems[group], PRICES[start:14:2], 5)
        assert (part.bids, part.shares) == (alone.bids, alone.shares)
    assert len(result.hindsight) == 4 and "group 'rare'" in str(result)


def test_several_windows_are_tried_on_the_same_auctions():
    result = mml.backtest(PROBLEM, PRICES[:10], [4, 7], strategies=["belief", "truthful"])
    assert list(result.bids) == ["belief (4)", "belief (7)", "truthful"]
    alone = mml.backtest(PROBLEM, PRICES[3:10], 4, strategies="belief")
    assert result.bids["belief (4)"] == alone.bids["belief"]


def test_every_executor_gives_the_same_numbers():
    from distributed import Client

    def run(executor=None):
        result = mml.backtest(PROBLEM, PRICES, 10, executor=executor)
        assert not result.bids["belief"][0].prices.flags.writeable
        return result.bids, result.scores

    expected = run()
    with ThreadPoolExecutor(2) as threads:
        assert run(threads) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert run(processes) == expected
    with Client(
        processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as client:
        assert run(client.get_executor()) == expected


def test_the_result_is_read_only_and_has_a_row_for_each_auction():
    result = pickle.loads(pickle.dumps(mml.backtest(PROBLEM, PRICES[:6], 4, times=DATES[:6])))
    assert not result.profits["belief"].flags.writeable
    with pytest.raises(TypeError):
        result.profits["belief"] = 0
    frame = result.to_frame()
    assert frame["time"].tolist() == ["2024-01-05", "2024-01-06"]
    assert frame["belief profit"].tolist() == result.profits["belief"].tolist()


def test_the_plot_ends_at_each_total_and_keeps_names_as_text(tmp_path):
    own = {r"_$\oops$": median}
    result = mml.backtest(PROBLEM, PRICES[:9], 4, strategies=["belief", own], times=DATES[:9])
    (axes,) = result.plot(tmp_path / "profit.png").axes
    totals = [result.hindsight.sum(), *(profits.sum() for profits in result.profits.values())]
    assert [line.get_ydata()[-1] for line in axes.lines] == approx(totals)
    assert axes.get_legend().get_texts()[2].get_text().startswith(r"_$\oops$")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 6}, "more than 5 before it.*--window"),
        ({"window": 0}, "window is 0"),
        ({"window": []}, "no window"),
        ({"fill": 1.5}, "fill is 1.5"),
        ({"strategies": "oracle"}, "Unknown strategy 'oracle'"),
        ({"strategies": {"mine": 3}}, "Strategy 'mine' is 3"),
        ({"strategies": [median, median]}, "Two strategies"),
        ({"problem": [PROBLEM]}, "1 problems for 6 prices"),
        ({"problem": {"a": PROBLEM}, "by": ["b"] * 6}, r"no values for auction 5 \(b\)"),
        ({"problem": PROBLEM.values}, "Expected a Problem"),
    ],
)
def test_bad_requests_are_refused(options, message):
    with pytest.raises(mml.InputError, match=message):
        mml.backtest(**{"problem": PROBLEM, "prices": PRICES[:6], "window": 4, **options})


def test_the_models_prices_come_from_their_seed_and_its_example_runs(capsys):
    folder = ROOT / "models" / "backtest"
    runpy.run_path(str(folder / "invent_prices.py"))
    assert capsys.readouterr().out == (folder / "prices.csv").read_text()
    shares = runpy.run_path(str(folder / "own_strategy.py"))["result"].shares
    assert shares["belief"] > shares["no belief"] > shares["truthful"] == 0
