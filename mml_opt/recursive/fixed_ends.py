"""Find the best prices, under restrictions, for steps whose quantities are given.

That is a multi-unit bid, which may stop after any unit, or fixed points that are all bid. The
least loss is found by bisection. At a uniform price, a loss is within reach if the highest prices
that it allows underbid by no more than it. In pay-as-bid, it is within reach if the lowest prices
that it needs meet the restrictions.
"""

import math
from bisect import bisect_left

import numpy as np

from mml_opt.basics.arrays import Array, Indices, from_zero, widths
from mml_opt.basics.tolerances import LAST_BITS, LIMIT_TOLERANCE, TIE
from mml_opt.recursive import step_regrets
from mml_opt.recursive.bracket import least_loss
from mml_opt.recursive.ranges import Ranges
from mml_opt.recursive.selection import balanced_prices
from mml_opt.recursive.step_limits import StepLimits
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer

# Under a gap, pay-as-bid prices can be slow to settle for a loss very near the least.
_MOST_PASSES = 1000


def best_bid(allowed: StepLimits, low: float = 0.0) -> Answer:
    """The best bid on the fixed points, or else on every unit. `low` is a known bound."""
    points = allowed.restrictions.points
    answer = best_prices(allowed, allowed.form.lot_ends() if points is None else points, low)
    is_admitted = answer.draft is not None and allowed.admits(answer.draft)
    return answer if is_admitted else Answer(None, answer.bound)


def best_prices(
    allowed: StepLimits, ends: Array, low: float = 0.0, high: float = math.inf
) -> Answer:
    """The longest of the best bids. `low` is a known bound, and no loss above `high` is tried."""
    steps = (_PayAsBid if allowed.form.format == "pab" else _UniformPrice)(allowed, ends)
    if steps.left_out.min() == math.inf:
        return Answer(None, math.inf)
    high = min(high, allowed.greatest_loss)
    bound, loss = least_loss(steps.excess, min(low, high), high)
    if loss == math.inf:
        return Answer(None, math.inf if high == allowed.greatest_loss else bound)
    prices = steps.prices_within(loss * (1 + TIE))
    return Answer(Draft(prices, ends[: len(prices)]), bound)


class _Steps:
    """The steps up to the first that no price fits, with the range of each price."""

    def __init__(self, allowed: StepLimits, ends: Array) -> None:
        self.allowed, self.form = allowed, allowed.form
        limits = _price_limits(allowed, ends)
        usable = np.count_nonzero(np.logical_and.accumulate(limits.hold(limits.lower)))
        self.limits, edges = limits.at(slice(usable)), from_zero(ends[:usable])
        self.starts, self.ends = edges[:-1], edges[1:]
        may_stop = allowed.last_end.at(slice(usable + 1)).hold(edges)
        may_stop[: len(ends)] &= allowed.per_unit
        # Like every array of its length here, this has an entry for bidding 0, 1, ... steps.
        self.left_out = np.where(may_stop, step_regrets.winning_all(self.form, edges), math.inf)


def _price_limits(allowed: StepLimits, ends: Array) -> Ranges:
    count = len(ends)
    lower, upper = allowed.prices.up_to_last(count, allowed.last_price)
    lower = np.maximum(lower, allowed.restrictions.floor_at(from_zero(ends[:-1])))
    lower = allowed.price_grid.up(lower)
    fits = allowed.ends.at(slice(count)).hold(ends) & (
        widths(ends) >= allowed.width - LIMIT_TOLERANCE
    )
    upper = np.where(fits, np.minimum(upper, allowed.highest_price(ends)), -math.inf)
    return Ranges(step_regrets.raised(lower, 0.0), step_regrets.lowered(upper, allowed.gap))


class _UniformPrice(_Steps):
    def __init__(self, allowed: StepLimits, ends: Array) -> None:
        super().__init__(allowed, ends)
        self._highest_last = allowed.highest_price(self.ends, last=True)
        self._stopping = np.maximum(self.left_out, self._underbidding(self._highest_last))

    def excess(self, loss: float) -> float:
        return float(self._regrets(self._highest(loss)).min()) - loss

    def prices_within(self, loss: float) -> Array:
        highest = self._highest(loss)
        count = np.flatnonzero(self._regrets(highest) <= loss)[-1]
        if not count:
            return highest[:0]
        highest[count - 1] = min(highest[count - 1], self._highest_last[count - 1])
        limits = Ranges(self.limits.lower, highest).at(slice(count))
        return balanced_prices(self.allowed, self.ends[:count], limits, loss)

    def _highest(self, loss: float) -> Array:
        highest = step_regrets.highest_within(self.form, loss, self.ends)
        highest = self.allowed.price_grid.down(highest, strict=True)
        return step_regrets.lowered(np.minimum(highest, self.limits.upper), self.allowed.gap)

    def _underbidding(self, prices: Array) -> Array:
        regrets = step_regrets.underbidding(self.form, np.clip(prices, 0, 1), self.starts)
        return from_zero(np.where(prices >= self.limits.lower - LIMIT_TOLERANCE, regrets, math.inf))

    def _regrets(self, prices: Array) -> Array:
        return np.maximum(self._stopping, np.maximum.accumulate(self._underbidding(prices)))


class _PayAsBid(_Steps):
    """A lower price leaves more room for every later step, so the lowest prices are the best."""

    def __init__(self, allowed: StepLimits, ends: Array) -> None:
        super().__init__(allowed, ends)
        self._widths, self._worth = widths(self.ends), self.form.curve.value(self.starts)
        self._at_highest = step_regrets.underbidding(self.form, self.limits.upper, self.starts)
        self._at_reserve = self.form.standard_reserve * from_zero(self.ends)
        # The prices for the last loss within reach. A lower loss or a longer bid needs no less.
        self._known = self.limits.lower

    def excess(self, loss: float, fewest: int = 0) -> float:
        """Raise the prices to what `loss` and their gaps need, until they settle."""
        prices, gap, grid = self._known, self.allowed.gap, self.allowed.price_grid
        for _ in range(_MOST_PASSES):
            paid = self._paid(prices)
            needed = self.form.curve.price_leaving(loss + self._worth - paid[:-1])
            needed = np.clip(grid.up(needed, strict=True), prices, self.limits.upper)
            if gap:
                stops = np.flatnonzero(self._excesses(loss, paid)[fewest:] <= 0)
                if not len(stops):
                    break
                count = fewest + stops[0]
                needed[:count] = step_regrets.raised(needed[:count], gap)
            if (needed - prices).max(initial=0.0) <= LAST_BITS * (1 + prices.max(initial=0.0)):
                break
            prices = needed
        excess = float(self._excesses(loss, self._paid(prices))[fewest:].min())
        if excess <= 0:
            self._known = prices
        return excess

    def prices_within(self, loss: float) -> Array:
        count = self._stops(loss)[0 if self.allowed.gap else -1]
        if self.allowed.gap:
            longer = range(count + 1, len(self.ends) + 1)
            count += bisect_left(longer, True, key=lambda fewest: self.excess(loss, fewest) > 0)
        prices = self._known
        for limit in self.limits:
            prices = np.where(np.abs(prices - limit) < LIMIT_TOLERANCE, limit, prices)
        # A price above the one before is lowered to it, which never adds to the loss.
        return np.minimum.accumulate(prices[:count])

    def _stops(self, loss: float) -> Indices:
        return np.flatnonzero(self._excesses(loss, self._paid(self._known)) <= 0)

    def _paid(self, prices: Array) -> Array:
        return from_zero(np.cumsum(prices * self._widths))

    def _excesses(self, loss: float, paid: Array) -> Array:
        payments = paid + self._at_reserve
        by_step = np.maximum(
            self._at_highest + paid[:-1] - loss, payments[1:] - self.allowed.budget
        )
        on_stopping = np.maximum(self.left_out + paid - loss, payments - self.allowed.final_payment)
        return np.maximum(on_stopping, np.maximum.accumulate(np.append(-math.inf, by_step)))
