"""Find the paper's bid with a price for each unit, in linear time.

The best bid balances the regrets of underbidding and overbidding at every unit. That gives one
equation for each price: on its own at a uniform price, and from the last unit back in pay-as-bid.

All three formats are stated through G(b) = W(0) - W(b), the sum of min(v, b) over the units.
G and the tail sums of v are small where the bids are, so the last bids keep their digits.
"""

import math
from bisect import bisect_left
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.grids import Ticks
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, SUM_ROUNDING
from mml_opt.regret.polyline import sums_from_zero
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer

# Below this many units a plain loop is quicker than batches.
_FEWEST_FOR_BATCHES = 20_000
_LONGEST_BATCH = 4096
# Each pass over a batch divides its error by 64 or more, so that ten leave only rounding error.
_MOST_PASSES = 30


def best_unit_prices(form: StandardForm) -> Answer:
    """The paper's bid and the least loss."""
    ends = form.lot_ends()
    rising = _unit_values(form, ends)[::-1].copy()
    # below[i] is the value of the i cheapest units.
    below = sums_from_zero(rising)
    if form.format == "pab":
        prices, loss = _pay_as_bid(rising, below, form.ticks)
    else:
        prices, loss = _uniform_price(rising, below, form.format == "lab", form.ticks)
    # Ties among ticks can leave a price above the one before; lowering it never adds to the loss.
    prices = np.minimum.accumulate(prices[::-1]) if form.ticks else prices[::-1]
    return Answer(Draft(prices, ends), loss * form.lot)


def _unit_values(form: StandardForm, ends: Array) -> Array:
    if len(form.curve) == len(ends):
        return form.curve.highs
    return form.curve.marginal(ends - form.lot / 2)


def _uniform_price(
    rising: Array, below: Array, sets_own_price: bool, ticks: Ticks | None
) -> tuple[Array, float]:
    """LAB: G(b_k) + b_k = v_k + ... + v_M. FRB: G(b_k) = v_k + ... + v_M."""
    units = np.arange(len(rising), 0.0, -1)
    paid_on = units - 1 + sets_own_price
    balance_at_values = below[:-1] + (units + sets_own_price) * rising
    # Rounding can upset the order where values are tied.
    knots = np.concatenate(([0.0], np.maximum.accumulate(balance_at_values)))
    levels = np.concatenate(([0.0], rising))
    prices = np.interp(below[1:], knots, levels)
    if ticks is None:
        return prices, float((paid_on * prices).max())

    def regret(price: Array) -> Array:
        capped = np.interp(price, levels, np.concatenate(([0.0], below[:-1] + units * rising)))
        under = np.where(price < rising, below[1:] - capped + (units - 1) * price, 0.0)
        return np.maximum(under, np.maximum(paid_on * price, units * price - rising))

    down, up = ticks.down(prices), ticks.up(prices)
    prices = np.where(regret(down) <= regret(up) + LIMIT_TOLERANCE, down, up)
    return prices, float(regret(prices).max())


def _pay_as_bid(rising: Array, below: Array, ticks: Ticks | None) -> tuple[Array, float]:
    """G(b_k) + b_k = G(b_{k+1}) + v_k, backwards from b_{M+1} = 0."""
    count = len(rising)
    thresholds = np.arange(count + 1.0, 1, -1) * rising + below[:-1]
    prices = np.empty(count)
    # Memory views index as fast as lists, without an object for each number.
    views: list[Any] = [array.data for array in (rising, below, thresholds, prices)]
    values, sums, limits, found = views
    done, capped = (0, 0.0) if ticks else _pay_as_bid_in_batches(rising, below, thresholds, prices)
    cheaper = min(bisect_left(limits, capped), done)
    for unit, value in enumerate(values[done:], start=done):
        balance = capped + value
        while cheaper < unit and limits[cheaper] < balance:
            cheaper += 1
        price = (balance - sums[cheaper]) / (count - cheaper + 1)
        if ticks is not None:
            # The tick below leaves regret from underbidding, the one above from paying more.
            down = ticks.first + math.floor((price - ticks.first) / ticks.size) * ticks.size
            down, up = max(down, 0.0), down + ticks.size
            under = bisect_left(values, down)
            capped_down = sums[under] + (count - under) * down
            price, capped = (
                (down, capped_down) if capped_down >= balance - up else (up, balance - up)
            )
            while cheaper and limits[cheaper - 1] > capped:
                cheaper -= 1
        else:
            capped = balance - price
        found[unit] = price
    return prices, float(below[-1] - capped)


def _pay_as_bid_in_batches(
    rising: Array, below: Array, thresholds: Array, prices: Array
) -> tuple[int, float]:
    """Fill in `prices` for all but the dearest units. Returns their number, and G at the last.

    G(b_k) + b_k is the value of the units from k on, less the prices after k. So guessed prices
    give better ones, with an error that is smaller by the batch's share of the units left.
    """
    done, paid, places = 0, 0.0, np.arange(1.0, _LONGEST_BATCH + 1)
    price = rise = bend = 0.0
    while (left := len(rising) - done) > _FEWEST_FOR_BATCHES:
        count = min(left // 64, _LONGEST_BATCH)
        unpaid = below[done + 1 : done + count + 1] - paid
        batch = price + places[:count] * (rise + bend * places[:count])
        for _ in range(_MOST_PASSES):
            balances = unpaid - batch.cumsum() + batch
            first, last = thresholds.searchsorted(balances[[0, -1]])
            near = slice(max(first - 1, 0), last + 1)
            better = np.interp(balances, thresholds[near], rising[near])
            if not first:
                better = np.where(balances < thresholds[0], balances / (len(rising) + 1), better)
            batch, change = better, np.abs(better - batch).max()
            if change <= SUM_ROUNDING * batch[-1]:
                break
        prices[done : done + count] = batch
        done, paid = done + count, paid + batch.sum()
        # The next guess continues the parabola through three of these prices.
        half = (count - 1) // 2
        early, middle, price = batch[[-1 - 2 * half, -1 - half, -1]]
        bend = (price - 2 * middle + early) / (2 * half**2)
        rise = (price - middle) / half + bend * half
    return done, float(below[done] - paid)
