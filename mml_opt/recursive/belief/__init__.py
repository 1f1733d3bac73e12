"""The recursion for a bidder with a belief: sweeps of a ladder of prices, with a proven bound."""

import math
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import widths
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.recursive import clock
from mml_opt.recursive.belief.bounds import CLOSE_ENOUGH, rising_bounds
from mml_opt.recursive.belief.revenue import earning_bids
from mml_opt.recursive.belief.rung_table import TOLERANCE
from mml_opt.recursive.belief.search import QUICK, THOROUGH, Search
from mml_opt.recursive.step_limits import limits_from
from mml_opt.regret.answer import Answer
from mml_opt.regret.ladder import (
    belief_of,
    furthest_price,
    has_real_floor,
    prices_each_lot,
    with_every_entry,
)
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm

__all__ = ["CLOSE_ENOUGH", "solve"]


def solve(
    form: StandardForm, restrictions: Restrictions = UNRESTRICTED, *, prove: bool = True
) -> Answer:
    """The best bid found that meets the restrictions, and a proven lower bound.

    With `prove` off the search is brief and the bound is 0, for callers that solve thousands.
    """
    truthful = None if restrictions else _truthful_bid(form)
    if truthful is not None and maximal_loss(form, truthful) == 0:
        return Answer(with_every_entry(form, restrictions, truthful), 0.0)
    if restrictions.leaves_no_total or _has_too_thin_a_step(form, restrictions):
        return Answer(None, math.inf)
    whole_bid = _for_the_whole_bid(form, restrictions)
    has_room = furthest_price(form, whole_bid) > 0
    if whole_bid.cap < 0:
        return Answer(None, math.inf if has_room else 0.0)
    free = Answer(None, 0.0)
    if whole_bid.final_payment < math.inf and not has_real_floor(form, whole_bid):
        # This bound holds however far out a revenue may drive a price.
        free = solve(form, replace(restrictions, final_payment=math.inf), prove=prove)
        if free.bound == math.inf or (
            free.draft and form.final_payment(free.draft) <= whole_bid.final_payment
        ):
            return free
    search, bound = Search(form, whole_bid), free.bound
    if clock.is_running() or not prove:
        search.run(QUICK)
    with clock.stoppable(lambda: search.draft is not None):
        if prove or search.draft is None:
            search.run(THOROUGH)
        if free.draft is not None and form.format == "pab":
            for earning in earning_bids(form, whole_bid, THOROUGH if prove else QUICK):
                search.consider(earning)
        if truthful is not None:
            search.consider(truthful)
        for found in rising_bounds(search) if prove and has_room else ():
            bound = max(bound, found)
    if search.draft is None:
        return Answer(None, bound)
    draft = with_every_entry(form, restrictions, search.draft)
    return Answer(draft if _meets_step_limits(form, restrictions, draft) else None, bound)


def _has_too_thin_a_step(form: StandardForm, restrictions: Restrictions) -> bool:
    """The sweep joins lots or fixed points of one price, which a least size does not allow for."""
    points = np.array([form.lot]) if prices_each_lot(form, restrictions) else restrictions.points
    return points is not None and widths(points).min() < restrictions.step_size - TOLERANCE


def _for_the_whole_bid(form: StandardForm, restrictions: Restrictions) -> Restrictions:
    """With the limits on the first price, the last price and any quantity, which bind them all."""
    if restrictions.bands is not None:
        return restrictions
    entries = form.lots if form.steps is None else form.problem.steps or 0
    last = (entries if restrictions.points is None else len(restrictions.points)) - 1
    prices, quantities = restrictions.step_prices, restrictions.step_quantities
    return restrictions & Restrictions(
        cap=prices[0].upper if 0 in prices else math.inf,
        floor=max([0.0, *(limit.lower for step, limit in prices.items() if step >= last)]),
        quantity=max([0.0, *(limit.lower for limit in quantities.values())]),
    )


def _meets_step_limits(form: StandardForm, restrictions: Restrictions, draft: Draft) -> bool:
    """The other limits on single steps are checked, but not searched for."""
    if not (restrictions.step_prices or restrictions.step_quantities):
        return True
    counted = replace(form, steps=len(draft.prices) + 1) if form.steps == math.inf else form
    return limits_from(counted, restrictions).admits(draft)


def _truthful_bid(form: StandardForm) -> Draft | None:
    """The values themselves, where a bidder who cannot move a uniform price has steps for them."""
    curve = form.curve
    if form.format == "pab" or belief_of(form).impact > 0:
        return None
    if curve.is_sloped:
        smooth = np.array_equal(curve.highs[1:], curve.lows[:-1])
        if smooth and form.steps == math.inf and not form.ticks:
            return Draft(np.append(curve.highs[0], curve.lows), curve.edges, sloped=True)
        return None
    prices = form.ticks.nearest(curve.highs) if form.ticks else curve.highs
    kept = (np.diff(prices, append=-1.0) < 0) & (prices >= form.lowest_price)
    fits = kept.sum() <= (form.steps or math.inf)
    return Draft(prices[kept], curve.edges[1:][kept]) if fits else None
