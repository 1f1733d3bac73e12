"""From a solver's draft to a bid that can be submitted: exact multiples, no empty steps."""

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.basics.grids import exact_multiples, keep_digits, snap_to_whole
from mml_opt.core.bid import Bid
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.regret.standard_belief import StandardBelief

# Twelve digits drop a solver's noise from bid points, and keep saved bids short.
POINT_DIGITS = 12
# A price for each unit keeps more: inferring values from it magnifies errors by the unit count.
FULL_DIGITS = 15
_BLOCK = 16_384


def user_prices(form: StandardForm, prices: Array, digits: int = FULL_DIGITS) -> Array:
    """Exact multiples of the tick; with no tick, `digits` digits of the distance to the reserve."""
    if form.ticks and (tick := form.problem.tick):
        prices = form.ticks.nearest(prices)
        rounded = exact_multiples(np.rint(form.user_prices(prices) / tick), tick)
    else:
        exact = form.user_prices(prices)
        # A float holds no more than 15 digits of the price itself.
        coarsest = np.abs(exact) * 10.0 ** (digits - FULL_DIGITS)
        rounded = keep_digits(exact, digits, of=np.maximum(prices * form.price_scale, coarsest))
        if form.belief is not None:
            rounded = _as_given(form, form.belief, prices, rounded)
    within = (prices > 0) & (rounded > form.reserve if form.sign > 0 else rounded < form.reserve)
    return np.where(within, rounded, form.reserve)


def _as_given(form: StandardForm, belief: StandardBelief, prices: Array, rounded: Array) -> Array:
    """A price on an edge or a value keeps all its digits, since a rounded one might lose a tie."""
    exact = form.user_prices(prices)
    for given in (form.problem.values.starts[:: -form.sign], belief.user_edges):
        given = given[np.isfinite(given)]
        nearest = given[np.searchsorted((given[1:] + given[:-1]) / 2, exact)]
        on_it = np.abs(nearest - exact) <= belief.rounding * form.price_scale
        rounded = np.where(on_it, nearest, rounded)
    return rounded


def user_quantities(form: StandardForm, points: Array, digits: int = FULL_DIGITS) -> Array:
    if unit := form.problem.unit:
        return exact_multiples(np.rint(points / form.lot), unit)
    exact, most = form.user_quantities(points), np.array(form.user_quantities(form.curve.total))
    return np.minimum(keep_digits(exact, digits, of=exact), keep_digits(most, FULL_DIGITS, of=most))


def up_to_whole_lots(form: StandardForm, quantity: float) -> float:
    """A least quantity in the user's units, raised to the next lot where there are lots."""
    if not (unit := form.problem.unit):
        return quantity
    return float(exact_multiples(np.ceil(snap_to_whole([quantity / unit])), unit)[0])


def default_digits(form: StandardForm, draft: Draft) -> int:
    lossless = form.belief is not None and not form.ticks and maximal_loss(form, draft) == 0
    return FULL_DIGITS if form.steps is None or draft.sloped or lossless else POINT_DIGITS


def to_bid(form: StandardForm, draft: Draft, digits: int | None = None) -> Bid:
    """Steps of one price are not merged: a constraint may need them apart."""
    digits = digits or default_digits(form, draft)
    # A block stays in the processor's cache through all the passes of rounding.
    blocks = np.array_split(draft.prices, 1 + len(draft.prices) // _BLOCK)
    prices = np.concatenate([user_prices(form, block, digits) for block in blocks])
    prices = (np.minimum if form.sign > 0 else np.maximum).accumulate(prices)
    quantities = user_quantities(form, draft.quantities, digits)
    if draft.sloped:
        return Bid(prices, quantities, sloped=True, sell=form.sign < 0)
    kept = widths(quantities) > 0
    if form.lowest_price:
        kept &= prices != form.reserve
    if not kept.all():
        prices, quantities = prices[kept], quantities[kept]
    return Bid(prices, quantities, sell=form.sign < 0)


def loss_of(form: StandardForm, bid: Bid) -> float:
    """The maximal loss in the user's units, from the bid alone."""
    return maximal_loss(form, form.draft(bid)) * form.loss_scale
