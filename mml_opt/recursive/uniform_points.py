"""Bid points at a uniform price: the longest staircase between the two iso-loss curves."""

import numpy as np

from mml_opt.core.arrays import Array
from mml_opt.core.grids import snap_to_whole
from mml_opt.core.standard import Draft, StandardForm

# Trying many losses in one pass costs NumPy little more than trying one.
_TRIALS = 64


def solve(form: StandardForm, steps: int) -> tuple[Draft, float]:
    """The best bid, and the greatest loss shown to be out of reach."""
    curve = form.curve
    too_low, enough = 0.0, curve.total_value
    while enough - too_low > 1e-14 * curve.total_value:
        losses = np.linspace(too_low, enough, _TRIALS + 1)
        _, quantities = staircases(form, steps, losses[1:])
        reached = curve.total_value - curve.value(quantities[-1]) <= losses[1:]
        first = int(reached.argmax()) if reached.any() else _TRIALS - 1
        too_low, enough = losses[first], losses[first + 1]
    prices, quantities = staircases(form, steps, np.array([enough]))
    return Draft(np.minimum.accumulate(prices[:, 0]), quantities[:, 0]), float(too_low)


def staircases(form: StandardForm, steps: int, losses: Array) -> tuple[Array, Array]:
    """For each loss, a column of the least prices and greatest quantities that stay within it."""
    prices, quantities = np.zeros((2, steps, len(losses)))
    won = np.zeros(len(losses))
    for step in range(steps):
        price = form.curve.least_price(won, losses + form.curve.value(won))
        if form.ticks:
            price = form.ticks.up(price)
        won = np.where(price > 0, np.maximum(won, _greatest_quantity(form, price, losses)), won)
        prices[step], quantities[step] = price, won
    return prices, quantities


def _greatest_quantity(form: StandardForm, prices: Array, losses: Array) -> Array:
    total = form.curve.total
    reach = np.minimum(losses / np.maximum(prices, 1e-200), total)
    if not form.lot:
        return reach
    reach = np.floor(snap_to_whole(reach / form.lot)) * form.lot
    if form.format == "lab":
        return reach
    further = np.minimum(reach + form.lot, total)
    regret = further * prices - form.lot * form.curve.marginal(further)
    return np.where(regret <= losses + 1e-15, further, reach)
