"""The recursion for beliefs against enumeration, the reference and the special cases."""

import math
from dataclasses import replace

import numpy as np
import pytest
from belief_support import every_bid, plain_loss, reference_cases, rules_with_checks, small_problems
from hypothesis import assume, given
from hypothesis import strategies as st
from support import block_values, unit_values

import mml_opt as mml
from mml_opt.core.restrictions import UNRESTRICTED
from mml_opt.recursive import belief
from mml_opt.recursive.belief import grids
from mml_opt.recursive.belief.paths import SweptGrid
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import standardise
from mml_opt.regret.submission import loss_of, to_bid
from mml_opt.search_space.reading import restrictions_of


def solved(problem, rules=()):
    """The bid or None, its loss and the bound."""
    form = standardise(problem)
    answer = belief.best_bid(form, restrictions_of(form, rules))
    bid = answer.draft and to_bid(form, answer.draft)
    return bid, None if bid is None else loss_of(form, bid), answer.bound * form.loss_scale


@pytest.mark.parametrize(("problem", "case"), list(reference_cases("solve")))
def test_reference_optima_are_found_and_proved(problem, case):
    _, loss, bound = solved(problem)
    assert loss == pytest.approx(case.get("loss", case.get("loss_at_most")), abs=1e-9)
    assert bound == pytest.approx(loss, rel=1e-9)


@given(data=st.data())
def test_the_sweep_matches_enumeration(format, data):
    problem = data.draw(small_problems(format))
    pairs = data.draw(rules_with_checks(problem)) if problem.steps else []
    form = standardise(problem)
    try:
        limits = restrictions_of(form, [rule for rule, _ in pairs])
    except mml.InputError:
        assume(False)
    losses = [
        plain_loss(problem, prices, lots)
        for prices, lots in every_bid(problem, headroom=3)
        if all(meets(prices, lots * problem.lot) for _, meets in pairs)
        or (not len(lots) and not limits.needs_a_step and _only_bounds(pairs))
    ]
    bid, loss, bound = solved(problem, [rule for rule, _ in pairs])
    room = 1e-9 * problem.lot
    assert bound <= min(losses, default=math.inf) + room
    if losses:
        bid = bid.merged()
        assert not len(bid) or all(meets(bid.prices, bid.quantities) for _, meets in pairs)
        lots = np.rint(bid.quantities / problem.lot)
        assert loss == pytest.approx(plain_loss(problem, bid.prices, lots), abs=room)
        assert loss <= min(losses) + room
    elif problem.reserve is not None:
        assert bid is None


def _only_bounds(pairs):
    return all(
        isinstance(rule, mml.PriceBounds) or meets(np.zeros(0), np.zeros(0))
        for rule, meets in pairs
    )


@given(data=st.data(), values=block_values(), tick=st.sampled_from([None, 0.01]))
def test_coarse_cells_never_bound_above_a_real_bid(format, data, values, tick):
    top = values(0)
    edges = sorted(data.draw(st.lists(st.floats(0, 1.2), min_size=2, max_size=5)))
    impact = data.draw(st.sampled_from([0, top / values.total, math.inf]))
    known = mml.Belief(top * np.array(edges), impact=impact)
    problem = mml.Problem(values, format, 3, tick=tick, lot=tick and 1, reserve=0, belief=known)
    form = standardise(problem)
    loss = maximal_loss(form, belief.good_bid(form, UNRESTRICTED))
    cuts = np.array(data.draw(st.lists(st.floats(0, 1), max_size=30)))
    grid = grids.of_cells(form, UNRESTRICTED, cuts, cuts)
    swept = SweptGrid(form, UNRESTRICTED, grid, belief.Charges())
    bounds = [swept.sweep(2), swept.sweep(9), swept.cheapest(labels=2).bound]
    assert max(bounds) <= loss + 1e-12


@given(values=block_values(3), steps=st.integers(1, 3))
def test_the_widest_belief_gives_the_papers_optimum(format, values, steps):
    paper = mml.Problem(values, format, steps, lot=4, tick=values(0) / 32)
    assume(len(standardise(paper).curve))
    widest = replace(paper, belief=mml.Belief.between(0, math.inf, impact=math.inf))
    _, loss, bound = solved(widest)
    assert loss == pytest.approx(mml.solve(paper, "recursive").loss, rel=1e-9)
    assert bound == pytest.approx(loss, rel=1e-9)


@given(values=block_values(), low=st.integers(-5, 50))
def test_a_small_bidder_at_a_uniform_price_bids_its_values(values, low):
    problem = mml.Problem(values, "lab", 5, belief=mml.Belief.between(low, low + 3))
    bid, loss, _ = solved(problem)
    assert loss == 0
    assert bid(values.quantities) == pytest.approx(values.starts, rel=1e-9, abs=1e-9)


def test_a_gap_keeps_the_lots_of_a_multi_unit_bid_apart():
    costs, known = mml.Costs([-30, -20, 5], [4, 2, 2]), mml.Belief.between(-30, 40)
    problem = mml.Problem(costs, "lab", lot=2, reserve=40, belief=known)
    bid, loss, _ = solved(problem, [mml.MinGap(3)])
    assert loss == 0
    assert np.diff(bid.prices).min() >= 3 - 1e-9


def test_without_a_reserve_a_bid_that_never_trades_stays_near_the_values():
    problem = mml.Problem([92, 88, 80], "pab", 2, lot=1, belief=mml.Belief.between(100, 120))
    bid, loss, _ = solved(problem)
    assert loss == 0
    assert 70 <= bid.prices.min() <= bid.prices.max() < 92


def test_spare_steps_go_where_the_belief_may_be_wrong():
    values = mml.Values([90, 89, 70, 50, 20], [1, 1, 4, 4, 4])
    problem = mml.Problem(values, "lab", 4, lot=1, tick=0.5, belief=mml.Belief.between(60, 80))
    bid, loss, _ = solved(problem)
    assert loss == 0
    assert bid == mml.Bid([89.5, 70, 50, 20], [2, 6, 10, 14])


@given(
    values=unit_values(5).map(mml.Values),
    past=st.lists(st.integers(0, 99), min_size=1, max_size=12),
)
def test_exact_prices_give_the_best_response_to_them(values, past):
    past = np.sort(past) * values(0) / 80
    weights = np.tile([1 / len(past), 0], len(past))[:-1]
    problem = mml.Problem(values, "pab", belief=mml.Belief(np.repeat(past, 2), weights))
    margins = values.starts[:, np.newaxis] - past
    best = (margins * (past[:, np.newaxis] >= past).mean(axis=1)).max(axis=1).clip(0)
    least = (margins.clip(0).mean(axis=1) - best) @ values.sizes
    _, loss, bound = solved(problem)
    assert loss == pytest.approx(least, abs=1e-9 * values(0))
    assert bound == pytest.approx(least, abs=1e-9 * values(0))
