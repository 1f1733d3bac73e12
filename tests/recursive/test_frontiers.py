"""The frontiers against every bid of small problems, and against the restricted recursions."""

import math
import os

import numpy as np
import pytest
from enumeration import ROOM, bids_by_loss, random_problem

import mml_opt as mml
from mml_opt.recursive.frontiers import frontier_of
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import standardise

EXAMPLES = int(os.environ.get("MML_EXAMPLES", 60))
BLOCKS = mml.Values([92, 88, 80, 74], [25, 15, 10, 20])


def figures_of(form, draft):
    return np.array([maximal_loss(form, draft), draft.quantities[-1:].sum(), form.payment(draft)])


def problem_without_a_belief(random, is_suited=lambda problem: True):
    while (problem := random_problem(random)).belief or not is_suited(problem):
        pass
    return problem


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_no_bid_is_leaner_than_the_least_figures_and_the_bids_found_keep_theirs(seed):
    random = np.random.default_rng(seed)
    problem = problem_without_a_belief(random, lambda p: p.sign > 0 and p.reserve >= 0)
    form = standardise(problem)
    bids = [(loss, bid.total + ROOM, bid.payment + ROOM) for loss, bid in bids_by_loss(problem)]
    every = np.array(bids) / [form.loss_scale, form.quantity_scale, form.loss_scale]
    # Losses that are exactly those of a bid are the hard ones.
    losses = np.outer([1, 0.9], random.choice(every[:, 0], 8)).ravel()
    for loss, least, found, draft in zip(
        losses, *frontier_of(form).leanest(losses, pays=True), strict=True
    ):
        within = every[every[:, 0] <= loss]
        assert (least[1:] <= within[:, 1:] + 1e-7).all()
        if found[0] == math.inf:
            assert not len(within)
        else:
            assert (figures_of(form, draft) <= found + 1e-9).all()
            assert least == pytest.approx(found, abs=5e-3)


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_each_total_gets_its_least_loss(seed):
    form = standardise(problem := problem_without_a_belief(np.random.default_rng(seed)))
    least = {}
    for loss, bid in bids_by_loss(problem):
        least.setdefault(max([0, *bid.lots]), loss / form.loss_scale)
    answers = frontier_of(form).best_by_total(1e-6)
    assert len(answers) == len(least)
    for lots, answer in enumerate(answers):
        assert figures_of(form, answer.draft)[:2] == pytest.approx([least[lots], lots * form.lot])
        assert (1 - 2e-6) * answer.loss <= answer.bound <= least[lots] + 1e-9 <= answer.loss + 2e-9


@pytest.mark.parametrize("auction_format", ["pab", "lab", "frb"])
@pytest.mark.parametrize(("lot", "tick"), [(1, 0.01), (0.01, None), (None, 0.5)])
def test_a_solve_under_limits_needs_all_of_the_least_figures(auction_format, lot, tick):
    problem = mml.Problem(BLOCKS, auction_format, 4, lot=lot, tick=tick, reserve=60)
    frontier, loss = frontier_of(form := standardise(problem)), 0.6 * form.curve.total_value
    ((_, total, payment),), (found,), (draft,) = frontier.leanest(np.array([loss]), pays=True)
    assert (figures_of(form, draft) <= found + 1e-9).all()
    for limit in (
        mml.MaxTotal(0.999 * total * form.quantity_scale),
        mml.Budget(0.999 * payment * form.loss_scale),
    ):
        limited = mml.solve(problem, "recursive", constraints=limit).loss / form.loss_scale
        assert loss - frontier.slack < limited < 1.05 * loss
