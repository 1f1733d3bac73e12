"""Choose one of the many best uniform-price bids with given quantities.

The bid chosen has the least sum, over its steps, of the greater of each step's two regrets. With
nothing restricted that is the paper's bid. A least gap ties the prices together. Choosing them is
then an isotonic regression with convex costs, which is solved one binary digit at a time.
"""

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.basics.tolerances import LAST_BITS, LIMIT_TOLERANCE
from mml_opt.recursive import step_regrets
from mml_opt.recursive.ranges import Ranges
from mml_opt.recursive.step_limits import StepLimits

# Without ticks, prices that share their gaps are chosen among multiples of this.
_FINEST_TICK = 2.0**-34


def balanced_prices(allowed: StepLimits, ends: Array, limits: Ranges, loss: float) -> Array:
    """The upper limits must keep their gaps and stay within `loss`. So does the result."""
    form, grid, starts = allowed.form, allowed.price_grid, from_zero(ends[:-1])

    def regret(prices: Array) -> Array:
        under = step_regrets.underbidding(form, prices, starts)
        return np.maximum(under, step_regrets.overbidding(form, prices, ends))

    worth = form.curve.value(starts)
    paid_on = ends - form.lot * (form.format == "frb")
    crossing = form.curve.least_price(starts - paid_on, worth)
    down, up = (np.clip(near(crossing), *limits) for near in (grid.down, grid.up))
    prices = np.where(regret(down) <= regret(up) + LAST_BITS, down, up)
    if not allowed.gap:
        return np.minimum.accumulate(prices)
    if (-np.diff(prices) >= allowed.gap - LIMIT_TOLERANCE).all():
        return prices

    tick = grid.spacing or _FINEST_TICK
    needed = grid.up(form.curve.least_price(starts, worth + loss))
    lowest = np.minimum(
        step_regrets.raised(np.maximum(needed, limits.lower), allowed.gap), limits.upper
    )
    # With the gaps added back, the prices need only be in falling order.
    gaps = allowed.gap * np.arange(len(ends))
    base = lowest[-1] + gaps[-1]
    levels = np.zeros(len(ends))
    most = round((limits.upper[0] - base) / tick)
    for jump in 2.0 ** np.arange(most.bit_length())[::-1]:
        tried = base + (levels + jump) * tick - gaps
        inside = np.clip(tried, lowest, limits.upper)
        slopes = (regret(inside) - regret(np.maximum(inside - tick, 0.0))) / tick
        slopes[tried < lowest + tick / 2] = -2.0 * len(ends)
        slopes[tried > limits.upper + tick / 2] = 2.0 * len(ends)
        levels += jump * _cheapest_heads(levels, slopes)
    return np.clip(base + levels * tick - gaps, lowest, limits.upper)


def _cheapest_heads(levels: Array, slopes: Array) -> Array:
    """In each run of equal levels, 1 for the first entries whose slopes have the least sum."""
    chosen = np.zeros(len(levels))
    firsts = np.flatnonzero(np.diff(levels, prepend=-1.0))
    for first, stop in zip(firsts, [*firsts[1:], len(levels)], strict=True):
        chosen[first : first + from_zero(np.cumsum(slopes[first:stop])).argmin()] = 1.0
    return chosen
