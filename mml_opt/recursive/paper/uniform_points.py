"""Find the best bid of at most M points at a uniform price.

A bid stays within a loss L just where it lies between the paper's two iso-loss curves. The greedy
staircase starts each step at the lowest price that the lower curve allows, and runs it to the
upper curve. No other bid within L covers as much, so L is within reach just where that staircase
leaves little enough value unbid. A search on L, with many trials in each pass, finds the least.

A floor and bands raise the lower curve. A cap, a budget, a total and values lower the upper one.
"""

import math

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import LAST_BITS, LIMIT_TOLERANCE, ROUNDING, TINY
from mml_opt.recursive import step_regrets
from mml_opt.recursive.step_limits import StepLimits
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer

# Trying many losses in one pass costs NumPy little more than trying one.
_TRIALS = 64


def best_staircase(allowed: StepLimits) -> Answer:
    """The best bid, and the greatest loss shown to be out of reach."""
    curve, least = allowed.form.curve, allowed.restrictions.quantity
    too_low, enough = 0.0, allowed.greatest_loss if least else curve.total_value
    # A floor far above all values makes the loss many times their sum, and its last digit coarser.
    while enough - too_low > ROUNDING * max(enough, curve.total_value):
        losses = np.linspace(too_low, enough, _TRIALS + 1)
        won = staircases(allowed, losses[1:])[1][-1]
        reached = (step_regrets.winning_all(allowed.form, won) <= losses[1:]) & (
            won >= least - LIMIT_TOLERANCE
        )
        if not reached.any() and not too_low:
            return Answer(None, math.inf)
        first = int(reached.argmax()) if reached.any() else _TRIALS - 1
        too_low, enough = losses[first], losses[first + 1]
    prices, quantities = staircases(allowed, np.array([enough]))
    return Answer(Draft(np.minimum.accumulate(prices[:, 0]), quantities[:, 0]), float(too_low))


def staircases(
    allowed: StepLimits, losses: Array, budgets: Array | float = math.inf
) -> tuple[Array, Array]:
    """For each loss, a column of the least prices and greatest quantities that stay within it."""
    curve, (lowest, highest) = allowed.form.curve, allowed.price_range
    prices, quantities = np.zeros((2, allowed.steps, len(losses)))
    won, budgets = np.zeros(len(losses)), np.minimum(budgets, min(allowed.budget, 1 / TINY))
    for step in range(allowed.steps):
        needed = curve.least_price(won, losses + curve.value(won))
        is_short = won < allowed.restrictions.quantity - LIMIT_TOLERANCE
        price = allowed.price_grid.up(np.maximum(needed, lowest))
        price = np.where(is_short | (needed > 0), price, 0.0)
        is_bid = is_short | (price > 0)
        reach = _greatest_quantity(allowed, np.minimum(price, highest), losses, budgets)
        won = np.where(is_bid & (price <= highest + LIMIT_TOLERANCE), np.maximum(won, reach), won)
        prices[step], quantities[step] = price, won
    return prices, quantities


def _greatest_quantity(allowed: StepLimits, prices: Array, losses: Array, budgets: Array) -> Array:
    form, total = allowed.form, min(allowed.form.curve.total, allowed.restrictions.total)
    reach = allowed.lot_grid.down(np.minimum(losses / np.maximum(prices, TINY**2), total))
    if form.lot and form.format == "frb":
        further = np.minimum(reach + form.lot, total)
        regret = further * prices - form.lot * form.curve.marginal(further)
        reach = np.where(regret <= losses + LAST_BITS, further, reach)
    affordable = budgets / np.maximum(prices + form.standard_reserve, TINY**2)
    if allowed.restrictions.within_value:
        reach = np.minimum(
            reach, form.curve.demand(prices - ROUNDING * (1 + abs(form.standard_reserve)))
        )
    return allowed.lot_grid.down(np.minimum(reach, affordable))
