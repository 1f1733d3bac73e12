"""The terms of the loss that one step causes. Arrays of prices and quantities broadcast."""

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import TINY
from mml_opt.regret.standard import StandardForm


def underbidding(form: StandardForm, prices: Array, starts: Array) -> Array:
    """The regret of losing a step, in pay-as-bid net of what is paid up to its start.

    It never rises with the price or the start.
    """
    curve = form.curve
    missed = curve.surplus(prices) - curve.value(starts)
    if form.format == "pab":
        return missed
    return np.where(prices < curve.marginal_after(starts), missed + starts * prices, 0.0)


def overbidding(form: StandardForm, prices: Array, ends: Array) -> Array:
    """The regret of setting a uniform price with a step. It rises with the price and the end."""
    if form.format == "frb" and form.lot:
        return ends * prices - form.lot * np.minimum(prices, form.curve.marginal(ends))
    return ends * prices


def winning_all(form: StandardForm, ends: Array) -> Array:
    """The value of what a bid that stops at `ends` leaves out."""
    return form.curve.total_value - form.curve.value(ends)


def highest_within(form: StandardForm, loss: float, ends: Array) -> Array:
    """The highest price at which `overbidding` is at most `loss`."""
    if form.format == "frb" and form.lot:
        above_value = (loss + form.lot * form.curve.marginal(ends)) / ends
        return np.minimum(loss / np.maximum(ends - form.lot, TINY), above_value)
    return loss / ends


def lowered(prices: Array, gap: float) -> Array:
    """The highest prices up to these that fall by at least `gap` a step."""
    gaps = gap * np.arange(len(prices))
    return np.minimum(prices, np.minimum.accumulate(prices + gaps) - gaps)


def raised(prices: Array, gap: float) -> Array:
    """The lowest prices from these up that fall by at least `gap` a step."""
    return -lowered(-prices[::-1], gap)[::-1]
