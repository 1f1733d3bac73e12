"""The leanest pay-as-bid points within each of many losses, in one forward pass.

Given the loss L, a step that starts at q with P paid needs W(b) <= L + V(q) - P, and no higher
price is of use. The bid can stop once V(Q) - V(q) + P <= L. The least paid rises with q, so the
first q at which it can stop gives both the least total and the least payment.
"""

import math

import numpy as np

from mml_opt.basics.arrays import Array, Indices, from_zero
from mml_opt.core.restrictions import UNRESTRICTED
from mml_opt.recursive.frontiers.frontier import LOSS, Trace, in_columns
from mml_opt.recursive.paper.pay_as_bid_points import equal_value_grid
from mml_opt.recursive.ranges import TOLERANCE
from mml_opt.recursive.step_limits import limits_from
from mml_opt.regret.standard import StandardForm

_MOST_POINTS = 2_000


class PayAsBidFrontier:
    marked = LOSS

    def __init__(self, form: StandardForm) -> None:
        self._form, self.slack = form, 0.0
        if form.lot and form.lots <= _MOST_POINTS:
            self._grid = from_zero(form.lot_ends())
        else:
            self._grid, self.slack = equal_value_grid(limits_from(form, UNRESTRICTED), _MOST_POINTS)

    def trace(self, marks: Array) -> Trace:
        form, grid, losses = self._form, self._grid, marks[:, np.newaxis] + TOLERANCE
        room = losses + form.curve.value(grid)
        first, every = self._least_prices(losses), np.arange(len(marks))
        paid, stages = first * grid, [(first, np.zeros(room.shape, dtype=np.intp))]
        for _ in range(int(form.steps or 0) - 1):
            prices = np.minimum.accumulate(self._least_prices(room - paid), axis=1)
            paid, starts = _lowest_lines(paid - prices * grid, prices, grid)
            stages.append((prices, starts))
        can_stop = room - paid >= form.curve.total_value
        ends = can_stop.argmax(axis=1)
        payments = paid[every, ends] + form.standard_reserve * grid[ends]
        reached = np.where(can_stop.any(axis=1), marks, math.inf)
        figures = np.column_stack((reached, grid[ends], payments))[:, np.newaxis]
        steps = []
        for prices, starts in reversed(stages):
            before = np.minimum(starts[every, ends], ends)
            steps.append((prices[every, before], grid[ends]))
            ends = before
        return Trace(figures, figures, in_columns(*np.swapaxes(steps[::-1], 0, 1)))

    def _least_prices(self, surpluses: Array) -> Array:
        form = self._form
        prices = form.curve.price_leaving(surpluses.ravel()).reshape(surpluses.shape)
        return form.ticks.up(prices) if form.ticks else prices


def _lowest_lines(intercepts: Array, slopes: Array, at: Array) -> tuple[Array, Indices]:
    """In each row, the lowest of the lines at each point from 0 to 1, and which line that is.

    Slopes fall along a row. The envelope's corners are then an isotonic regression of the points
    where neighbouring lines cross, and one regression serves all rows, laid end to end.
    """
    from scipy.optimize import isotonic_regression  # slow to import, and only needed here

    count, width = slopes.shape
    # A last crossing too heavy to be moved keeps each row apart from the next.
    drops, crossings = np.full((count, width), 1e30), np.full((count, width), 1.5)
    np.maximum(slopes[:, :-1] - slopes[:, 1:], 1e-14, out=drops[:, :-1])
    np.divide(intercepts[:, 1:] - intercepts[:, :-1], drops[:, :-1], out=crossings[:, :-1])
    shifts = 2.0 * np.arange(count)[:, np.newaxis]
    corners = isotonic_regression((crossings + shifts).ravel(), weights=drops.ravel()).x
    lowest = corners.searchsorted(at + shifts)
    return intercepts.take(lowest) + slopes.take(lowest) * at, lowest % width
