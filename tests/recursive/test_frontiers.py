"""The frontiers against every bid of small problems, and against the restricted recursions."""

import math
import os

import numpy as np
import pytest
from enumeration import ROOM, bids_by_loss, random_problem

import mml_opt as mml
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.recursive import belief, solve_recursively
from mml_opt.recursive.frontiers.belief import BeliefFrontier
from mml_opt.recursive.frontiers.frontier import LOSS, PAYMENT, TOTAL
from mml_opt.recursive.frontiers.pay_as_bid import PayAsBidFrontier
from mml_opt.recursive.frontiers.uniform import UniformFrontier
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import standardise

EXAMPLES = int(os.environ.get("MML_EXAMPLES", 60))
BLOCKS = mml.Values([92, 88, 80, 74], [25, 15, 10, 20])


def frontier_of(form):
    if form.belief:
        return BeliefFrontier(form, UNRESTRICTED)
    return PayAsBidFrontier(form) if form.format == "pab" else UniformFrontier(form, pays=True)


def figures_of(form, draft):
    return np.array([maximal_loss(form, draft), draft.quantities[-1:].sum(), form.payment(draft)])


def traceable_problem(random):
    while True:
        problem = random_problem(random)
        is_plain = problem.sign > 0 and problem.steps in (1, 2, 3) and problem.reserve is not None
        if is_plain and (problem.format != "pab" if problem.belief else problem.reserve >= 0):
            return problem


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_floors_cover_every_bid_and_offers_are_kept(seed):
    random = np.random.default_rng(seed)
    form = standardise(problem := traceable_problem(random))
    bids = [(loss, bid.total + ROOM, bid.payment + ROOM) for loss, bid in bids_by_loss(problem)]
    every = np.array(bids) / [form.loss_scale, form.quantity_scale, form.loss_scale]
    frontier = frontier_of(form)
    # Marks that lie exactly on a bid are the hard ones.
    marks = np.maximum(random.choice(every[:, frontier.marked], 8), 0)
    floors, offers, bid = frontier.trace(np.append(marks, marks * 0.9))
    for place, mark in enumerate(np.append(marks, marks * 0.9)):
        within = every[every[:, frontier.marked] <= mark]
        within[:, frontier.marked] = mark
        assert (floors[place] <= within[:, np.newaxis] + 1e-7).all(axis=2).any(axis=1).all()
        for entry in np.flatnonzero(offers[place, :, LOSS] < math.inf):
            assert (figures_of(form, bid(place, entry)) <= offers[place, entry] + 1e-9).all()
            assert floors[place, entry] == pytest.approx(offers[place, entry], abs=5e-3)


@pytest.mark.parametrize("auction_format", ["pab", "lab", "frb"])
@pytest.mark.parametrize(("lot", "tick"), [(1, 0.01), (0.01, None), (None, 0.5)])
def test_the_restricted_recursion_needs_all_of_a_floor(auction_format, lot, tick):
    form = standardise(mml.Problem(BLOCKS, auction_format, 4, lot=lot, tick=tick, reserve=60))
    frontier, mark = frontier_of(form), 0.6 * form.curve.total_value
    floors, offers, bid = frontier.trace(np.array([mark]))
    assert (figures_of(form, bid(0, 0)) <= offers[0, 0] + 1e-9).all()
    for less in ({"total": floors[0, 0, TOTAL] * 0.999}, {"budget": floors[0, 0, PAYMENT] * 0.999}):
        found = solve_recursively(form, Restrictions(**less)).draft
        assert mark - frontier.slack < maximal_loss(form, found) < 1.05 * mark


@pytest.mark.parametrize(("lot", "gap"), [(1, 0.003), (None, 0.04)])
def test_the_belief_frontier_agrees_with_the_sweep(lot, gap):
    bands = mml.Belief([70, 75, 78, 84, 90], impact=0.05)
    form = standardise(mml.Problem(BLOCKS, "lab", 3, lot=lot, tick=0.01, reserve=60, belief=bands))
    budget = 2_500 / form.loss_scale
    floors, offers, bid = frontier_of(form).trace(np.array([budget]))
    traced = figures_of(form, bid(0, offers[0, :, LOSS].argmin()))
    swept = belief.best_bid(form, Restrictions(budget=budget))
    loss = maximal_loss(form, swept.draft)
    assert (1 - gap) * loss <= floors[0, :, LOSS].min() <= loss
    assert swept.bound <= traced[LOSS] <= (1 + gap) * loss
    assert traced[PAYMENT] <= budget
