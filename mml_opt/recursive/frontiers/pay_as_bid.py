"""The pay-as-bid bids that pay the least within each of many losses, by dynamic programming.

Given the loss L, a step that starts at q with P paid needs W(b) <= L + V(q) - P, and no higher
price is of use. So the least paid for each quantity in k steps follows from that in k - 1. The bid
can stop once V(Q) - V(q) + P <= L. The least paid rises with q, so the first q at which it can stop
gives both the least total and the least payment.
"""

import math

import numpy as np

from mml_opt.basics.arrays import Array, Indices, from_zero
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, ROUNDING
from mml_opt.core.restrictions import UNRESTRICTED
from mml_opt.recursive.frontiers.frontier import Frontier, Leanest, StepsOf
from mml_opt.recursive.paper.pay_as_bid_points import equal_value_grid
from mml_opt.recursive.step_limits import limits_from
from mml_opt.regret.standard import StandardForm

_MOST_POINTS = 2_000


class PayAsBidFrontier(Frontier):
    def __init__(self, form: StandardForm) -> None:
        super().__init__(form)
        if form.lot and form.lots <= _MOST_POINTS:
            self._grid = from_zero(form.lot_ends())
        else:
            self._grid, self.slack = equal_value_grid(limits_from(form, UNRESTRICTED), _MOST_POINTS)

    def leanest(self, losses: Array, pays: bool) -> Leanest:
        form, every = self._form, np.arange(len(losses))
        regrets, steps_of = self._stopping_regrets(losses)
        can_stop = regrets <= losses[:, np.newaxis] + LIMIT_TOLERANCE
        totals = self._grid[ends := can_stop.argmax(axis=1)]
        paid = regrets[every, ends] - form.curve.total_value + form.curve.value(totals)
        reached = np.where(can_stop.any(axis=1), losses, math.inf)
        figures = np.column_stack((reached, totals, paid + form.standard_reserve * totals))
        prices, points = steps_of(every, ends)
        return Leanest(figures, figures, list(map(self._draft, prices.T, points.T)))

    def _stopping_regrets(self, losses: Array) -> tuple[Array, StepsOf]:
        form, grid, worth = self._form, self._grid, self._form.curve.value(self._grid)
        room = losses[:, np.newaxis] + LIMIT_TOLERANCE + worth
        paid, stages = np.zeros(room.shape), []
        # A stage has, for each quantity, the price of a step that starts there, and the start of
        # the best step that ends there.
        if form.steps is None:
            prices = np.zeros(room.shape)
            for lot in range(form.lots):
                prices[:, lot] = self._least_prices(room[:, lot] - paid[:, lot])
                paid[:, lot + 1] = paid[:, lot] + form.lot * prices[:, lot]
                stages.append((prices, np.broadcast_to(lot, room.shape)))
        else:
            paid = (first := self._least_prices(room[:, :1])) * grid
            stages.append((first, np.broadcast_to(0, room.shape)))
            for _ in range(int(form.steps) - 1):
                prices = np.minimum.accumulate(self._least_prices(room - paid), axis=1)
                paid, starts = _lowest_lines(paid - prices * grid, prices, grid)
                stages.append((prices, starts))

        def steps_of(rows: Indices, ends: Indices) -> tuple[Array, Array]:
            steps = []
            for prices, starts in reversed(stages):
                before = np.minimum(starts[rows, ends], ends)
                steps.append((prices[rows, before], grid[ends]))
                ends = before
            return tuple(np.swapaxes(steps[::-1], 0, 1))

        return paid + form.curve.total_value - worth, steps_of

    def _least_prices(self, surpluses: Array) -> Array:
        form = self._form
        prices = form.curve.price_leaving(surpluses.ravel()).reshape(surpluses.shape)
        return np.maximum(form.ticks.up(prices), form.lowest_price) if form.ticks else prices


def _lowest_lines(intercepts: Array, slopes: Array, at: Array) -> tuple[Array, Indices]:
    """In each row, the lowest of the lines at each point from 0 to 1, and which line that is.

    Slopes fall along a row. The envelope's corners are then an isotonic regression of the points
    where neighbouring lines cross, and one regression serves all rows, laid end to end.
    """
    from scipy.optimize import isotonic_regression  # slow to import, and only needed here

    count, width = slopes.shape
    # A last crossing too heavy to be moved keeps each row apart from the next.
    drops, crossings = np.full((count, width), 1e30), np.full((count, width), 1.5)
    np.maximum(slopes[:, :-1] - slopes[:, 1:], ROUNDING, out=drops[:, :-1])
    np.divide(intercepts[:, 1:] - intercepts[:, :-1], drops[:, :-1], out=crossings[:, :-1])
    shifts = 2.0 * np.arange(count)[:, np.newaxis]
    corners = isotonic_regression((crossings + shifts).ravel(), weights=drops.ravel()).x
    lowest = corners.searchsorted(at + shifts)
    return intercepts.take(lowest) + slopes.take(lowest) * at, lowest % width
