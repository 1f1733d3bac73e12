"""From a solver's draft to a bid that can be submitted: exact multiples, no empty steps."""

import numpy as np

from mml_opt.core.arrays import Array, widths
from mml_opt.core.bid import Bid
from mml_opt.core.grids import exact_multiples, keep_digits
from mml_opt.core.problem import Problem
from mml_opt.core.regret import maximal_loss
from mml_opt.core.standard import Draft, StandardForm

# Bid points are rounded to what a table shows, so that the loss is that of the bid as printed.
_POINT_DIGITS = 10
# A price for each unit keeps more: inferring values from it magnifies errors by the unit count.
_FULL_DIGITS = 15


def user_steps(problem: Problem, form: StandardForm, draft: Draft) -> tuple[Array, Array]:
    """Prices and cumulative quantities in the user's units, one for each step of the draft."""
    digits = _FULL_DIGITS if form.steps is None or draft.sloped else _POINT_DIGITS
    above_reserve = np.minimum.accumulate(np.maximum(draft.prices, 0.0))
    if form.ticks and problem.tick:
        above_reserve = form.ticks.nearest(above_reserve)
        counts = np.rint(form.user_prices(above_reserve) / problem.tick)
        prices = exact_multiples(counts, problem.tick)
    else:
        prices = form.user_prices(above_reserve)
        prices = keep_digits(
            prices,
            digits,
            of=np.maximum(above_reserve * form.price_scale, 1e-5 * np.abs(prices))
            if digits == _POINT_DIGITS
            else prices,
        )
    prices = np.where(above_reserve > 0, prices, problem.reserve)

    points = np.maximum.accumulate(np.clip(draft.quantities, 0.0, form.curve.total))
    if problem.unit:
        return prices, exact_multiples(np.rint(points / form.lot), problem.unit)
    quantities, most = (
        form.user_quantities(points),
        form.user_quantities(np.array(form.curve.total)),
    )
    rounded = keep_digits(quantities, digits, of=quantities)
    return prices, np.minimum(rounded, keep_digits(most, _FULL_DIGITS, of=most))


def to_bid(problem: Problem, form: StandardForm, draft: Draft, *, merge: bool = True) -> Bid:
    prices, quantities = user_steps(problem, form, draft)
    if draft.sloped:
        return Bid(prices, quantities, sloped=True)
    kept = widths(quantities) > 0
    if form.ticks and form.ticks.skips_reserve:
        kept &= prices != problem.reserve
    bid = Bid(prices[kept], quantities[kept])
    return bid.merged() if merge and form.steps is not None else bid


def loss_of(form: StandardForm, bid: Bid) -> float:
    """The maximal loss in the user's units, from the bid alone."""
    return maximal_loss(form, form.draft(bid)) * form.loss_scale
