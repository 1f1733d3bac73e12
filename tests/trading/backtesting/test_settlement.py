import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mml_opt as mml
from mml_opt.trading.backtesting.settlement import Settlement


@given(
    st.lists(st.integers(-3, 9), min_size=3, max_size=3),
    st.integers(-4, 10),
    st.sampled_from([0.25, 0.5, 1]),
    st.booleans(),
)
def test_profits_agree_with_clearing_a_book(format, prices, cut_off, fill, sell):
    sign = -1 if sell else 1
    values = [sign * value for value in (8, 5, -1)]
    curve = (mml.Costs if sell else mml.Values)(values, [4, 4, 4])
    bid = mml.Bid([sign * price for price in sorted(prices, reverse=True)], sizes=[4, 4, 4])
    cut_off *= sign
    # A rival at the cut-off shares it with our steps there, and another is rejected just behind.
    rivals = mml.Bid([cut_off, cut_off - sign * 1e-10], sizes=[8, 1])
    ahead, tied = bid.sizes[sign * bid.prices > sign * cut_off], bid.sizes[bid.prices == cut_off]
    auction = mml.clear([bid, rivals], ahead.sum() + fill * (tied.sum() + 8), format, sell=sell)
    assert auction.price == approx(cut_off, abs=1e-9)
    worth = sum(curve(unit + 0.5) for unit in range(int(auction.awards[0])))

    settlement = Settlement(mml.Problem(curve, format, 3, reserve=-sign * 50), cut_off, fill)
    expected = auction.awards[0], sign * (worth - auction.payments[0])
    assert settlement.outcome(bid) == approx(expected, abs=1e-8)
    assert settlement.hindsight == sum(4 * max(sign * (value - cut_off), 0) for value in values)


@pytest.mark.parametrize(("format", "profit"), [("lab", 12), ("pab", 8)])
def test_a_sloped_bid_is_cut_where_it_meets_the_price(format, profit):
    problem = mml.Problem(mml.Values.linear([10, 0], at=[0, 10]), format, math.inf)
    bid = mml.Bid([7, 6, 2], [0, 2, 10], sloped=True)
    settlement = Settlement(problem, 5, 1)
    assert (settlement.outcome(bid), settlement.hindsight) == ((4, profit), 12.5)


def test_hindsight_keeps_to_lots_and_the_greatest_award():
    problem = mml.Problem(mml.Values([9], [100]), "pab", 1, lot=10, max_quantity=35)
    assert Settlement(problem, 7, 1).hindsight == 60


def test_a_bid_at_value_earns_exactly_nothing_as_bid():
    problem = mml.Problem(mml.Costs([2.1, 6.3], [20, 30]), "pab", 2, reserve=4000)
    assert Settlement(problem, 777.77, 1).outcome(mml.Bid([2.1, 6.3], [20, 50])) == (50, 0)
