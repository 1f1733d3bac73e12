"""The paper's rules for putting bid points on lots, to compare with the exact optimum."""

import math
from dataclasses import replace

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import snap_to_whole
from mml_opt.core.problem import Problem, refuse_belief, require_problem
from mml_opt.regret.standard import Draft, standardise
from mml_opt.regret.submission import loss_of, to_bid
from mml_opt.route.one_auction import solve_auction
from mml_opt.route.solution import Solution


def round_as_paper(problem: Problem) -> Solution:
    """Put bid points on lots by the paper's rule, to compare with the exact optimum.

    The problem is solved for a divisible good. The points are then rounded down in pay-as-bid, and
    up at a uniform price. The paper has no ticks, so here prices go to the nearest one.

    Parameters
    ----------
    problem : Problem
        A problem with a lot and a finite number of steps, and with no belief.

    Returns
    -------
    Solution
        The rounded bid with its own loss. The lower bound is that of the exact optimum on lots.

    Raises
    ------
    InputError
        If the problem has a belief, or lacks a lot or a number of steps.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([100, 45, 8], [5, 12, 83]), "lab", steps=3, lot=1)
    >>> mml.round_as_paper(problem).loss > mml.solve(problem).loss
    True
    """
    require_problem(problem)
    refuse_belief(problem, "The paper's rounding")
    if problem.lot is None or problem.steps in (None, math.inf):
        raise InputError("The paper rounds bid points to lots: set steps and lot (--steps, --lot).")
    exact, form = solve_auction(problem, "recursive"), standardise(problem)
    if not len(form.curve):
        return exact
    whole_lots = form.user_quantities(form.whole_curve.total)
    divisible = solve_auction(
        replace(problem, lot=None, tick=None, max_quantity=whole_lots), "recursive"
    ).bid
    direction = np.floor if problem.format == "pab" else np.ceil
    points = direction(snap_to_whole(divisible.quantities / problem.lot)) * form.lot
    bid = to_bid(form, Draft(form.standard_prices(divisible.prices), points)).merged()
    return replace(exact, bid=bid, loss=loss_of(form, bid), solver="the paper's rounding")
