"""A dynamic program for bid points under any restrictions, on intervals of prices and quantities.

A state is a step, the interval of its price and the one in which it ends. Every term of the loss
and every restriction is taken at the corner that suits it best, so no bid within the intervals
loses less than the program's value. On intervals that are single points it is exact.

Matrices have a row for each price interval and a column for each quantity interval, both rising.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.tolerances import LIMIT_TOLERANCE
from mml_opt.recursive import step_regrets
from mml_opt.recursive.intervals import Intervals
from mml_opt.recursive.ranges import Ranges
from mml_opt.recursive.step_limits import StepLimits
from mml_opt.regret.standard import Draft


class IntervalProgram:
    """`value` is the least loss of a bid with at least one step.

    A limit B on a pay-as-bid payment counts as the regret `payment + loss - B`. Then `value` is at
    most `loss` just where a bid within the intervals stays within both `loss` and B.
    """

    def __init__(
        self, allowed: StepLimits, prices: Intervals, ends: Intervals, loss: float
    ) -> None:
        self._prices, self._ends = prices, ends
        self._steps: list[_Step] = []
        for index in range(allowed.steps):
            if not (prices.open_to[index].any() and ends.open_to[index].any()):
                break
            self._steps.append(_Step(allowed, index, prices, ends, loss))
        onward: Array | float = math.inf
        for step in reversed(self._steps):
            clock.check()
            onward = step.back_from(onward)
        self.value = float(np.min(onward))

    def best_path(self) -> Draft:
        """The lower ends of the intervals that give `value`, which must be finite."""
        row = column = 0
        path = []
        for step in self._steps:
            row, column = step.best_move(row, column)
            path.append((step.prices.lower[row], step.ends.lower[column]))
            if step.stops_at(row, column):
                break
        return Draft(*np.array(path).T)

    def narrowed(self) -> tuple[Intervals, Intervals]:
        """The price and quantity intervals that a bid within `loss` may use."""
        prices, ends = np.zeros_like(self._prices.open_to), np.zeros_like(self._ends.open_to)
        paid = np.zeros((1, 1))
        for index, step in enumerate(self._steps):
            clock.check()
            paid = step.forward_from(paid)
            reached = paid < math.inf
            prices[index, self._prices.open_to[index]] = reached.any(axis=1)
            ends[index, self._ends.open_to[index]] = reached.any(axis=0)
        return self._prices.only(prices), self._ends.only(ends)


class _Step:
    """One step's states. `to_come` has the least regret from each on, once swept back."""

    def __init__(
        self, allowed: StepLimits, index: int, prices: Intervals, ends: Intervals, loss: float
    ) -> None:
        self.allowed, self.index, self.loss = allowed, index, loss
        self.prices, self.ends = prices.of(index), ends.of(index)
        self.as_bid = allowed.form.format == "pab"
        # The first step follows a single state, which ends at 0 and allows any price.
        self.starts, self._prices_before = Ranges(np.zeros(1), np.zeros(1)), 1
        self._first_price_before = np.zeros(len(self.prices.lower), dtype=np.intp)
        if index:
            self.starts = ends.of(index - 1)
            self._prices_before = prices.open_to[index - 1].sum()
            self._first_price_before = prices.beyond(index - 1, self.prices.lower, allowed.gap)
        self._first_end = ends.beyond(index, self.starts.lower, allowed.width)

    def back_from(self, onward: Array | float) -> Array:
        """From the least regret to come after this step, that after the step before.

        In pay-as-bid both are net of what has been paid.
        """
        self.to_come = np.minimum(onward, self._stopping(self.prices, self.ends))
        np.maximum(self.to_come, self._overbidding(), out=self.to_come)
        regret = _least_from(self.to_come + self._cost(self.ends), self._first_end, axis=1)
        regret -= self._cost(self.starts)
        np.maximum(regret, self._underbidding(self.starts), out=regret)
        return _least_to(regret, self._first_price_before, self._prices_before, axis=0)

    def forward_from(self, paid: Array) -> Array:
        """The least paid after this step; infinite in states that cannot stay within the loss."""
        paid = _least_from(paid, self._first_price_before, axis=0)
        paid[paid + self._underbidding(self.starts) > self.loss + LIMIT_TOLERANCE] = math.inf
        paid -= self._cost(self.starts)
        paid = _least_to(paid, self._first_end, len(self.ends.lower), axis=1)
        paid += self._cost(self.ends)
        paid[paid + self.to_come > self.loss + LIMIT_TOLERANCE] = math.inf
        return paid

    def best_move(self, row: int, column: int) -> tuple[int, int]:
        """The best state of this step, given that of the step before."""
        start, first = self.starts.at(slice(column, column + 1)), self._first_end[column]
        rows = np.count_nonzero(self._first_price_before <= row)
        regret = (self.to_come + self._cost(self.ends))[:rows, first:]
        least = regret.min(axis=1, keepdims=True) - self._cost(start)[:rows]
        row = int(np.maximum(least, self._underbidding(start)[:rows]).argmin())
        return row, first + int(regret[row].argmin())

    def stops_at(self, row: int, column: int) -> bool:
        interval = self.prices.at(slice(row, row + 1)), self.ends.at(slice(column, column + 1))
        return bool(self._stopping(*interval) <= self.to_come[row, column])

    def _cost(self, quantities: Ranges) -> Array:
        """Lowering the points and prices of a bid lowers what it pays up to each point."""
        if not self.as_bid:
            return np.zeros((len(self.prices.lower), 1))
        return self.prices.lower[:, np.newaxis] * quantities.lower

    def _underbidding(self, starts: Ranges) -> Array:
        prices = self.prices.upper[:, np.newaxis]
        regret = step_regrets.underbidding(self.allowed.form, prices, starts.upper)
        floors = self.allowed.restrictions.floor_at(starts.upper)
        return _unless(prices < floors - LIMIT_TOLERANCE, regret)

    def _overbidding(self) -> Array:
        allowed, prices, ends = self.allowed, self.prices.lower[:, np.newaxis], self.ends.lower
        if self.as_bid:
            regret = self._overspending(self.ends, allowed.budget)
        else:
            regret = step_regrets.overbidding(allowed.form, prices, ends)
        return _unless(prices > allowed.highest_price(ends) + LIMIT_TOLERANCE, regret)

    def _stopping(self, prices: Ranges, ends: Ranges) -> Array:
        allowed, count = self.allowed, self.index + 1
        regret = step_regrets.winning_all(allowed.form, ends.upper)
        regret = _unless(~allowed.last_end.at(count).meet(ends), regret)
        regret = _unless(~allowed.last_price.at(count).meet(prices)[:, np.newaxis], regret)
        if self.as_bid:
            return np.maximum(regret, self._overspending(ends, allowed.final_payment))
        highest = np.maximum(*(allowed.highest_price(side, last=True) for side in ends))
        return _unless(prices.lower[:, np.newaxis] > highest + LIMIT_TOLERANCE, regret)

    def _overspending(self, ends: Ranges, limit: float) -> Array:
        reserve = self.allowed.form.standard_reserve
        return reserve * (ends.lower if reserve > 0 else ends.upper) + self.loss - limit


def _unless(forbidden: NDArray[np.bool_], regret: Array) -> Array:
    return np.where(forbidden, math.inf, regret)


def _least_from(matrix: Array, firsts: Indices, axis: int) -> Array:
    """Along an axis, the least of the entries from each of `firsts` on."""
    return _least_of_first(np.flip(matrix, axis), matrix.shape[axis] - firsts, axis)


def _least_to(matrix: Array, firsts: Indices, count: int, axis: int) -> Array:
    """The other way round: for each of `count` places, the least entry whose first is no later."""
    return _least_of_first(matrix, np.searchsorted(firsts, np.arange(count), side="right"), axis)


def _least_of_first(matrix: Array, counts: Indices, axis: int) -> Array:
    least = np.minimum.accumulate(matrix, axis).take(counts - 1, axis)
    least.swapaxes(0, axis)[counts == 0] = math.inf
    return least
