"""The formula for the loss under a belief, against auctions that are played out."""

import math

import numpy as np
import pytest
from belief_support import reference_cases
from hypothesis import assume, given
from hypothesis import strategies as st
from support import block_values, sloped_values

import mml_opt as mml


@pytest.mark.parametrize(("problem", "case"), list(reference_cases("evaluate")))
def test_the_oracle_gives_the_reference_losses(problem, case):
    bid = mml.Bid(case["prices"], case["quantities"])
    assert mml.oracle_loss(problem, bid) == pytest.approx(case["loss"], rel=1e-5)


@given(values=block_values() | sloped_values(), data=st.data())
def test_playing_supply_curves_gives_the_loss(format, values, data):
    prices = st.integers(-2, 13).map(lambda tenths: values(0) * tenths / 10)
    edges = sorted(data.draw(st.lists(prices, min_size=2, max_size=5)))
    impact = data.draw(st.sampled_from([0, 0.3, 5, math.inf])) * values(0) / values.total
    reserve = 0 if impact == math.inf else data.draw(st.sampled_from([None, 0, values(0) / 5]))
    points = sorted(data.draw(st.sets(st.integers(1, 8), max_size=4)))
    levels = data.draw(st.lists(prices, min_size=len(points), max_size=len(points), unique=True))
    bid = mml.Bid(sorted(levels, reverse=True), np.array(points) * values.total / 8)
    problem = mml.Problem(
        values, format, 4, reserve=reserve, belief=mml.Belief(edges, impact=impact)
    )
    assume(reserve is None or reserve not in bid.prices)
    at_stake = values(0) * values.total
    loss = mml.evaluate(problem, bid).loss
    assert mml.oracle_loss(problem, bid) == pytest.approx(loss, abs=1e-5 * at_stake)
