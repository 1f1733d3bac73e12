import itertools

import numpy as np
import pytest
from pytest import approx

import mml_opt as mml

PRICES = [41, 55, 47, 62, 50, 44, 58, 39]
VALUES = mml.Values([70, 56, 45], [20, 20, 10])
COSTS = mml.Costs([30, 44, 55], [20, 20, 10])


def first_bid(strategy, problem, prices=PRICES, **options):
    return mml.backtest(problem, prices, 7, strategies=[strategy], **options).bids[strategy][0]


@pytest.mark.parametrize(
    ("curve", "limit", "worst"), [(VALUES, 0, 41), (COSTS, 900, 62), (COSTS, 60, 60)]
)
def test_no_belief_is_the_papers_bid_from_the_worst_price(curve, limit, worst, format):
    expected = mml.solve(mml.Problem(curve, format, 3, reserve=worst), "recursive").bid
    assert first_bid("no belief", mml.Problem(curve, format, 3, reserve=limit)) == expected


def test_no_bid_earns_more_on_the_window_than_the_best_response():
    def profit(bid):
        units = np.arange(5, bid.total, 10)
        won = bid(units)[:, np.newaxis] >= PRICES[:7]
        return 10 * (VALUES(units) - bid(units)) @ won.sum(axis=1)

    rivals = [
        mml.Bid(prices, points)
        for prices in itertools.combinations_with_replacement(sorted(PRICES, reverse=True), 2)
        for points in itertools.combinations(range(10, 51, 10), 2)
    ]
    bid = first_bid("best response", mml.Problem(VALUES, "pab", 2, lot=10))
    assert profit(bid) == approx(max(map(profit, rivals)))


def test_last_price_bids_it_or_the_forecast():
    problem = mml.Problem(VALUES, "pab", 3, tick=0.5)
    for forecasts, price, quantity in ((None, 58, 20), ([50.2] * 8, 50.5, 40)):
        bid = first_bid("last price", problem, forecasts=forecasts)
        assert (bid.prices[0], bid.quantity_at(price)) == (price, quantity)


@pytest.mark.parametrize("curve", [VALUES, COSTS])
def test_truthful_is_the_values_where_the_steps_allow(curve, format):
    problem = mml.Problem(curve, format, 4, lot=2, tick=0.01, reserve=-900 * curve.sign)
    assert first_bid("truthful", problem) == mml.Bid(curve.starts, curve.quantities)


def test_with_few_steps_truthful_never_pays_more_than_a_unit_is_worth():
    bid = first_bid("truthful", mml.Problem(VALUES, "pab", 2, lot=1))
    assert len(bid) == 2 and (bid.prices <= VALUES(bid.quantities)).all()


CONSTRAINTS = [
    (VALUES, mml.Budget(1500), lambda bid: bid.prices @ bid.sizes <= 1500 + 1e-9),
    (COSTS, mml.MinRevenue(2600), lambda bid: bid.prices @ bid.sizes >= 2600 - 1e-9),
    (VALUES, mml.PriceBands([30, 50]), lambda bid: set(bid.prices) <= {30, 50}),
    (VALUES, mml.PriceBounds(upper=38), lambda bid: bid.prices.max() <= 38),
    (COSTS, mml.MinStepSize(25), lambda bid: bid.sizes.min() >= 25),
    (mml.Values([70, 20], [20, 30]), mml.MinQuantity(40), lambda bid: bid.total >= 40),
    (VALUES, lambda bid: bid.payment <= 1500, lambda bid: bid.prices @ bid.sizes <= 1500 + 1e-6),
]


@pytest.mark.parametrize(("curve", "constraint", "holds"), CONSTRAINTS)
def test_every_strategy_keeps_the_rules_and_constraints(curve, constraint, holds):
    problem = mml.Problem(curve, "pab", 2, lot=10, tick=5, reserve=0 if curve.sign > 0 else 100)
    for name, (bid,) in mml.backtest(problem, PRICES, 7, constraints=constraint).bids.items():
        assert len(bid) and holds(bid), name
        assert mml.evaluate(problem, bid).notes == (), name


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (mml.Bid([50, 40, 30], [5, 10, 15]), "3 steps"),
        (mml.Bid([50.2], [5]), "tick"),
        (mml.Bid([50], [7]), "lot"),
        (mml.Bid([50], [500]), "end at 50"),
        (mml.Bid([40, 50], [5, 10]), "buyer's"),
        (mml.Bid([50], [50]), "budget"),
        (mml.Bid([61], [5]), "breaks 'ceiling'"),
        (50, "returned a int"),
    ],
)
def test_a_users_bid_must_keep_the_rules_too(choice, message):
    problem = mml.Problem(VALUES, "pab", 2, lot=5, tick=0.5)
    own = {"mine": lambda past: choice}
    rules = [mml.Budget(2000), {"ceiling": lambda bid: bid.prices[0] <= 60}]
    with pytest.raises(mml.InputError, match=f"Strategy 'mine', auction 8: .*{message}"):
        mml.backtest(problem, PRICES, 7, strategies=["no belief", own], constraints=rules)
