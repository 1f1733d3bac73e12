"""Closed-form and recursive solvers, which need no solver library."""

import math

import numpy as np

from mml_opt.core.answer import Answer
from mml_opt.core.arrays import widths
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.core.standard import Draft, StandardForm
from mml_opt.recursive import (
    fixed_ends,
    multi_unit,
    pay_as_bid_points,
    restricted_points,
    unconstrained,
    uniform_points,
)
from mml_opt.recursive.allowed import Allowed, allowed_by


def solve_recursively(form: StandardForm, restrictions: Restrictions = UNRESTRICTED) -> Answer:
    """The best bid found that meets the restrictions, if any, and a proven lower bound.

    The bound is infinite only where it is proved that no bid meets them.
    """
    if not restrictions:
        return _unrestricted(form)
    if form.steps == math.inf and restrictions.points is None and restrictions.bands is None:
        raise ValueError("A bid with no limit on its steps takes no restrictions.")
    allowed = allowed_by(form, restrictions)
    if restrictions.points is not None:
        return _checked(allowed, fixed_ends.solve(allowed, restrictions.points))
    if restrictions.bands is not None:
        return restricted_points.solve(allowed, Answer(None, 0.0))
    free = _unrestricted(form)
    assert free.draft is not None
    free = Answer(_real_steps(form, free.draft), free.bound)
    if _checked(allowed, free).draft is not None:
        return free
    if allowed.per_unit:
        return _checked(allowed, fixed_ends.solve(allowed, form.lot_ends(), free.bound))
    return restricted_points.solve(allowed, free)


def _unrestricted(form: StandardForm) -> Answer:
    if form.steps is None:
        draft, bound = multi_unit.solve(form)
    elif form.steps == math.inf:
        draft, bound = unconstrained.solve(form)
    elif form.format == "pab":
        draft, bound = pay_as_bid_points.solve(form, int(form.steps))
    else:
        draft, bound = uniform_points.solve(form, int(form.steps))
    return Answer(draft, bound)


def _real_steps(form: StandardForm, draft: Draft) -> Draft:
    """Without empty steps and those that stand for no bid. Bid points of one price are merged."""
    kept = (widths(draft.quantities) > 0) & (draft.prices >= form.lowest_price / 2)
    prices, ends = draft.prices[kept], draft.quantities[kept]
    kept = np.diff(prices, append=-1.0) < (math.inf if form.steps is None else 0.0)
    return Draft(prices[kept], ends[kept])


def _checked(allowed: Allowed, answer: Answer) -> Answer:
    admitted = answer.draft is not None and allowed.admits(answer.draft)
    return answer if admitted else Answer(None, answer.bound)
