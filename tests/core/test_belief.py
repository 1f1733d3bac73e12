"""Making a belief, and the loss of a given bid under one."""

import math
from dataclasses import replace

import numpy as np
import pytest
from belief_support import reference_cases
from hypothesis import given
from hypothesis import strategies as st
from support import block_values, sloped_values

import mml_opt as mml
from mml_opt import Belief
from mml_opt.regret.band_report import belief_notes

VALUES = mml.Values([92, 88, 80, 66], [20, 15, 10, 5])
BID = mml.Bid([85, 74, 65.5], [18, 37, 48])


def test_quantiles_leave_out_their_tails_with_a_note():
    belief = Belief.from_quantiles({0.9: 90, 0.1: 55, 0.3: 66})
    assert belief.edges.tolist() == [55, 66, 90]
    assert belief.weights == pytest.approx([0.25, 0.75])
    assert belief.notes == ("The bands leave out the lowest 10% and the highest 10% of prices.",)
    assert Belief.from_quantiles({0: 1, 1: math.inf}) == Belief.between(1, math.inf)


def test_a_history_gives_equally_likely_bands():
    belief = Belief.from_history(range(100, -1, -1), bands=9, coverage=0.9)
    assert belief.edges.tolist() == list(range(5, 96, 10))
    assert belief.weights == pytest.approx(1 / 9)
    assert "Skipped 1 auction without a price." in Belief.from_history([1, None, 2, 3]).notes


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Belief([55, 70, 62]), "Edge 3 is 62, after 70"),
        (lambda: Belief([55, math.nan]), "Edge 2 is nan"),
        (lambda: Belief([55]), "two prices or more"),
        (lambda: Belief([1, math.inf, math.inf]), "Edges 2 and 3"),
        (lambda: Belief(range(1002)), "1,001 bands"),
        (lambda: Belief([1, 2, 3], [1.5, -0.5]), "Weight 2 is -0.5"),
        (lambda: Belief([1, 2, 3], [0.5, math.nan]), "Weight 2 is nan"),
        (lambda: Belief([1, 2, 3], [0.5, 0.4]), "sum to 0.9"),
        (lambda: Belief([1, 2, 3], [1]), "1 weights for 3 edges"),
        (lambda: Belief.between(1, 2, impact=-1), "impact is -1"),
        (lambda: Belief.between(1, 2, impact=math.nan), "impact is nan"),
        (lambda: Belief.from_quantiles({0.5: 3}), "two quantiles"),
        (lambda: Belief.from_quantiles({10: 3, 90: 4}), "Quantile 10 is no probability"),
        (lambda: Belief.from_quantiles({0.1: 5, 0.9: 4}), "Quantile 0.9 is 4"),
        (lambda: Belief.from_history([50, 60]), "history has 2 prices"),
        (lambda: Belief.from_history([50, 55, math.nan, 60]), "Price 3 is nan"),
        (lambda: Belief.from_history([50, math.inf, 60]), "Price 2 is inf"),
        (lambda: Belief.from_history([1, 2, 3], coverage=90), "coverage is 90"),
        (lambda: mml.Problem([3], "pab", belief=(1, 2)), "belief is a tuple"),
        (lambda: mml.Problem(mml.Costs([3]), "pab", belief=Belief([1, math.inf])), "infinite edge"),
        (lambda: mml.Problem([3], "pab", belief=Belief([-1, 2], impact=math.inf)), "infinite imp"),
        (lambda: mml.optimal_band(mml.Problem([3], "lab", belief=Belief([1, 2]))), "has a belief"),
    ],
)
def test_bad_beliefs_are_refused_by_name(make, message):
    with pytest.raises(mml.InputError, match=message):
        make()


def test_a_reserve_is_assumed_only_where_the_belief_needs_one():
    problem = mml.Problem(VALUES, "pab", belief=Belief.between(-5, math.inf))
    assert replace(problem, steps=2).reserve is None
    assert replace(problem, belief=None).reserve == 0
    assert replace(problem, belief=Belief.between(-math.inf, 70)).reserve == 0


@pytest.mark.parametrize(("problem", "case"), list(reference_cases("evaluate")))
def test_reference_losses_on_either_side(problem, case):
    evaluation = mml.evaluate(problem, BID)
    assert evaluation.loss == pytest.approx(case["loss"], rel=1e-12)
    assert sum(b.weight * b.regret for b in evaluation.bands) == pytest.approx(case["loss"])
    belief = problem.belief
    mirror = replace(
        problem,
        values=mml.Costs(70 - VALUES.starts, VALUES.sizes),
        reserve=10,
        belief=replace(belief, edges=70 - belief.edges[::-1], weights=belief.weights[::-1]),
    )
    offer = mml.Bid(70 - BID.prices, BID.quantities)
    assert mml.evaluate(mirror, offer).loss == pytest.approx(case["loss"], rel=1e-12)


@given(values=block_values() | sloped_values(), lot=st.sampled_from([None, 1]), data=st.data())
def test_the_widest_belief_gives_the_papers_loss(format, values, lot, data):
    points = data.draw(st.sets(st.integers(1, int(values.total)), min_size=1, max_size=4))
    shares = data.draw(st.lists(st.floats(0, 1.3), min_size=len(points), max_size=len(points)))
    prices, points = values(0) * np.round(sorted(shares, reverse=True), 2), sorted(points)
    sloped = not lot and data.draw(st.booleans())
    bid = mml.Bid([prices[0], *prices], [0, *points], sloped=True) if sloped else None
    bid = bid or mml.Bid(prices, points)
    paper = mml.Problem(values, format, 4, lot=lot)
    widest = replace(paper, belief=Belief.between(0, math.inf, impact=math.inf))
    assert mml.evaluate(widest, bid).loss == pytest.approx(mml.evaluate(paper, bid).loss, rel=1e-9)


def test_without_a_reserve_the_impact_has_no_floor():
    problem = mml.Problem([10], "lab", 1, belief=Belief.between(2, 2, impact=100))
    # Keeping t of the unit earns t (108 - 100 t), which is 29.16 at best, against 8.
    assert mml.evaluate(problem, [5]).loss == pytest.approx(21.16)


def test_each_band_tells_its_worst_case():
    problem = mml.Problem(VALUES, "pab", 3, belief=Belief([62, 68, 74, 90], [0.25, 0.5, 0.25]))
    evaluation = mml.evaluate(problem, BID)
    assert str(evaluation.worst_case) == (
        "The auction clears at 68: you win 37 and pay 2936 in all. With hindsight you would have "
        "won 45 at 68 each, and earned 516 more."
    )
    tied = mml.evaluate(problem, mml.Bid([74.5], [45])).bands[2]
    assert "clears at 74.5, where your step loses the tie: you win nothing" in str(tied)
    assert [band.least_profit for band in evaluation.bands] == [384, 384, 0]
    assert evaluation.worst_expected_profit == 288
    assert str(evaluation.worst_case) in str(evaluation)


def test_notes_say_what_was_assumed_and_what_is_at_stake():
    problem = mml.Problem(VALUES, "lab", 3, reserve=60, belief=Belief([50, 55, 70]))
    assert belief_notes(problem, BID) == (
        "Assumed: the price lies from 50 to 70, in 2 weighted bands, and your bid cannot move it.",
        "2 bands reach beyond the reserve, 60: those prices are moved onto it.",
        "At a price outside the bands the bid can lose 306, given the reserve, 60.",
    )
