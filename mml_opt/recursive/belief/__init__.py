"""The recursion for a bidder with a belief: sweeps of a ladder of prices, with a proven bound."""

import math
from dataclasses import replace

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import widths
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.recursive.belief.bounds import CLOSE_ENOUGH, rising_bounds
from mml_opt.recursive.belief.revenue import earning_bids
from mml_opt.recursive.belief.rung_table import TOLERANCE
from mml_opt.recursive.belief.search import BRISK, QUICK, THOROUGH, Search
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.ladder import (
    belief_of,
    furthest_price,
    has_real_floor,
    prices_each_lot,
    with_every_entry,
)

__all__ = ["CLOSE_ENOUGH", "bound_near", "good_bid", "solve"]


def best_bid(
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
    has_room = furthest_price(form, restrictions) > 0
    if restrictions.cap < 0:
        return Answer(None, math.inf if has_room else 0.0)
    free = Answer(None, 0.0)
    if restrictions.final_payment < math.inf and not has_real_floor(form, restrictions):
        # This bound holds however far out a revenue may drive a price.
        free = best_bid(form, replace(restrictions, final_payment=math.inf), prove=prove)
        if free.bound == math.inf or (
            free.draft and form.payments(free.draft)[-1] <= restrictions.final_payment
        ):
            return free
    search, bound = Search(form, restrictions), free.bound
    if clock.is_running() or not prove:
        search.run(QUICK)
    with clock.stoppable(lambda: search.draft is not None):
        if prove or search.draft is None:
            search.run(THOROUGH)
        if free.draft is not None and form.format == "pab":
            for earning in earning_bids(form, restrictions, THOROUGH if prove else QUICK):
                search.consider(earning)
        if truthful is not None:
            search.consider(truthful)
        for found in rising_bounds(search) if prove and has_room else ():
            bound = max(bound, found)
    return Answer(search.draft and with_every_entry(form, restrictions, search.draft), bound)


def good_bid(form: StandardForm, restrictions: Restrictions) -> Draft | None:
    """From a search that is short enough to be made dozens of times."""
    if restrictions.leaves_no_total or restrictions.cap < 0:
        return None
    (search := Search(form, restrictions)).run(BRISK)
    return search.draft and with_every_entry(form, restrictions, search.draft)


def bound_near(form: StandardForm, asked: Restrictions, bid: Draft | None, enough: float) -> Answer:
    """A proven bound from cells that are finest near `bid`, raised no further than `enough`."""
    if asked.leaves_no_total or asked.cap < 0 or furthest_price(form, asked) <= 0:
        return best_bid(form, asked, prove=False)
    search, bound = Search(form, asked), 0.0
    if bid is not None:
        search.consider(bid)
    for found in rising_bounds(search):
        if (bound := max(bound, found)) >= enough:
            break
    return Answer(search.draft and with_every_entry(form, asked, search.draft), bound)


def _has_too_thin_a_step(form: StandardForm, restrictions: Restrictions) -> bool:
    """The sweep joins lots or fixed points of one price, which a least size does not allow for."""
    points = np.array([form.lot]) if prices_each_lot(form, restrictions) else restrictions.points
    return points is not None and widths(points).min() < restrictions.step_size - TOLERANCE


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
