"""Closed-form and recursive solvers, which need no solver library."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import widths
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.recursive import fixed_ends, restricted_points
from mml_opt.recursive.paper import multi_unit, pay_as_bid_points, unconstrained, uniform_points
from mml_opt.recursive.step_limits import StepLimits, limits_from
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer, is_proved_optimal


def solve_recursively(
    form: StandardForm,
    restrictions: Restrictions = UNRESTRICTED,
    outer: Answer | None = None,
    *,
    binds: bool = False,
) -> Answer:
    """The best bid found that meets the restrictions, if any, and a proven lower bound.

    The bound is infinite only where it is proved that no bid meets them. `outer` is an answer
    under looser restrictions, with a `loss` above which no bid is of interest. If it is known that
    a restriction `binds`, the free bid is not tried.
    """
    if not restrictions:
        return _unrestricted(form)
    if form.steps == math.inf and restrictions.points is None and restrictions.bands is None:
        raise ValueError("A bid with no limit on its steps takes no restrictions.")
    if restrictions.leaves_no_total:
        return Answer(None, math.inf)
    allowed = limits_from(form, restrictions)
    if restrictions.points is not None:
        return _checked(allowed, fixed_ends.best_prices(allowed, restrictions.points))
    if not (allowed.per_unit or outer) and restricted_points.is_impossible(allowed):
        return Answer(None, math.inf)
    relaxed = outer or Answer(None, 0.0)
    for answer in () if outer else _relaxations(allowed, binds):
        draft = answer.draft and _real_steps(allowed, answer.draft)
        relaxed = Answer(draft, max(relaxed.bound, answer.bound))
        if _is_settled(allowed, relaxed):
            return relaxed
    if allowed.per_unit:
        return _checked(allowed, fixed_ends.best_prices(allowed, form.lot_ends(), relaxed.bound))
    return restricted_points.best_points(allowed, relaxed, briefly=outer is not None)


def _unrestricted(form: StandardForm) -> Answer:
    if form.steps is None:
        return Answer(*multi_unit.best_unit_prices(form))
    if form.steps == math.inf:
        return Answer(*unconstrained.best_curve(form))
    best = pay_as_bid_points.best_points if form.format == "pab" else uniform_points.best_staircase
    return best(limits_from(form, UNRESTRICTED))


def _relaxations(allowed: StepLimits, binds: bool) -> Iterator[Answer]:
    """Answers with no restrictions, and then with those that the quick recursions can take."""
    form, given = allowed.form, allowed.restrictions
    form = form if allowed.per_unit else replace(form, steps=allowed.steps)
    if given.bands is None and not binds:
        yield _unrestricted(form)
    if allowed.per_unit:
        return
    kept = Restrictions(
        floor=given.floor,
        cap=given.cap,
        quantity=given.quantity,
        total=given.total,
        budget=given.budget,
    )
    if form.format != "pab":
        if kept := replace(kept, within_value=given.within_value, bands=given.bands):
            yield uniform_points.best_staircase(limits_from(form, kept))
    elif kept and given.bands is None:
        yield pay_as_bid_points.best_points(limits_from(form, kept))


def _is_settled(allowed: StepLimits, answer: Answer) -> bool:
    if answer.draft is None:
        return answer.bound == math.inf
    loss = maximal_loss(allowed.form, answer.draft)
    return allowed.admits(answer.draft) and is_proved_optimal(loss, answer.bound)


def _real_steps(allowed: StepLimits, draft: Draft) -> Draft:
    """Without empty steps and those that stand for no bid. Bid points of one price are merged."""
    kept = (widths(draft.quantities) > 0) & (draft.prices >= allowed.form.lowest_price / 2)
    prices, ends = draft.prices[kept], draft.quantities[kept]
    kept = np.diff(prices, append=-1.0) < (math.inf if allowed.per_unit else 0.0)
    return Draft(prices[kept], ends[kept])


def _checked(allowed: StepLimits, answer: Answer) -> Answer:
    admitted = answer.draft is not None and allowed.admits(answer.draft)
    return answer if admitted else Answer(None, answer.bound)
