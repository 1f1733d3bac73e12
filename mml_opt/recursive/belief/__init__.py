"""The recursion for a bidder with a belief: the best bid, and the proof that it is the best.

A bid is a path down a ladder of prices (`graph`). One compiled loop bounds what a path has still to
lose (`sweep`), and a second uses those bounds to find the cheapest path (`labels`). `paths` runs
the two on one grid, and `coarse_to_fine` chooses the grids. `totals` finds a bid for every total.

This module settles the cases that need no search. It imports the others only when they are needed,
because they load Numba.
"""

import math
from dataclasses import replace

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import widths
from mml_opt.basics.tolerances import TIE
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.recursive.belief.graph import NO_CHARGES, Charges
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

__all__ = ["CLOSE_ENOUGH", "Charges", "best_bid", "best_by_total", "good_bid"]

# A gap below this share of the loss is not worth the seconds that a mixed-integer program takes.
CLOSE_ENOUGH = 0.009
_COARSE_PRICES, _MOST_TOTALS = 88, 400


def best_bid(
    form: StandardForm,
    restrictions: Restrictions = UNRESTRICTED,
    charges: Charges = NO_CHARGES,
    *,
    enough: float = math.inf,
    most_rounds: int = 12,
) -> Answer:
    """The best bid found that meets the restrictions, and a proven bound on its loss and charges.

    The bound is infinite only if there is no bid. It is not raised beyond `enough`, which saves
    work for a caller who has no use for a bid that costs more.
    """
    truthful = None if restrictions or any(charges) else _truthful_bid(form)
    if truthful is not None and maximal_loss(form, truthful) == 0:
        return Answer(with_every_entry(form, restrictions, truthful), 0.0)
    if restrictions.leaves_no_total or _has_too_thin_a_step(form, restrictions):
        return Answer(None, math.inf)
    has_room = furthest_price(form, restrictions) > 0
    unproved = Answer(None, -math.inf if any(charges) else 0.0)
    if restrictions.cap < 0:
        return Answer(None, math.inf) if has_room else unproved
    free = unproved
    if restrictions.final_payment < math.inf and not has_real_floor(form, restrictions):
        # This bound holds however far out a revenue may drive a price.
        free = best_bid(form, replace(restrictions, final_payment=math.inf), charges, enough=enough)
        if free.bound == math.inf or (
            free.draft and form.payments(free.draft)[-1] <= restrictions.final_payment
        ):
            return free
    from mml_opt.recursive.belief.coarse_to_fine import Search

    search = Search(form, restrictions, charges, _COARSE_PRICES)
    with clock.stoppable(lambda: search.draft is not None):
        search.find_a_bid()
        if truthful is not None:
            search.consider(truthful)
        if has_room:
            search.prove(enough, most_rounds)
        search.polish()
    draft = search.draft and with_every_entry(form, restrictions, search.draft)
    return Answer(draft, max(free.bound, search.bound))


def good_bid(
    form: StandardForm, restrictions: Restrictions, charges: Charges = NO_CHARGES
) -> Draft | None:
    """A bid that is close to the best, from a search that takes milliseconds and proves nothing."""
    if restrictions.leaves_no_total or restrictions.cap < 0:
        return None
    from mml_opt.recursive.belief.coarse_to_fine import Search

    (search := Search(form, restrictions, charges, _COARSE_PRICES // 2)).find_a_bid()
    search.zoom(search.draft, zooms=3)
    return search.draft and with_every_entry(form, restrictions, search.draft)


def best_by_total(form: StandardForm, restrictions: Restrictions) -> list[Answer] | None:
    """The best bid, its loss and a proven bound for each total of exactly 0, 1, 2, ... lots.

    Returns None where one pass cannot give them: without lots or with too many, under a limit on
    a pay-as-bid payment, or where the restrictions may call for prices beyond a stand-in reserve.
    """
    limits_payment = min(restrictions.budget, restrictions.final_payment) < math.inf
    if not form.lot or form.lots > _MOST_TOTALS or (form.format == "pab" and limits_payment):
        return None
    if restrictions.leaves_no_total or _has_too_thin_a_step(form, restrictions):
        return [Answer(None, math.inf)] * (form.lots + 1)
    largest = replace(restrictions, quantity=form.curve.total)
    if restrictions.cap < 0 or min(furthest_price(form, r) for r in (restrictions, largest)) <= 0:
        return None
    from mml_opt.recursive.belief.totals import answers_by_total

    return answers_by_total(form, restrictions)


def _has_too_thin_a_step(form: StandardForm, restrictions: Restrictions) -> bool:
    """The sweep joins lots or fixed points of one price, which a least size does not allow for."""
    points = np.array([form.lot]) if prices_each_lot(form, restrictions) else restrictions.points
    return points is not None and widths(points).min() < restrictions.step_size - TIE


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
