"""The dynamic program for pay-as-bid bid points on a grid of quantities.

F_m(q) is the least worst regret to come, net of what is paid up to q, with m steps left:

    F_0(q) = V(Q) - V(q)
    F_m(q) = min over b of max(W(b) - V(q), min over q' >= q of b (q' - q) + F_{m-1}(q'))

The inner minimum is taken over the convex envelope of F_{m-1}. That can only lower it, so
F_M(0) is a lower bound on the grid whether or not the envelope is tight.

A floor and a cap clamp b. Limits on the quantity and a budget raise F_0.
"""

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.roots import first_root
from mml_opt.recursive.step_limits import StepLimits

# The regret charged for each unit outside the limits on quantity. Any charge leaves a valid bound.
_CHARGE = 1e3


def best_on_grid(allowed: StepLimits, steps: int, grid: Array, loss: float) -> tuple[Array, float]:
    """The best bid points on a grid that runs from 0 to Q, and F_M(0).

    A budget B counts as the regret `payment + loss - B`.
    """
    worth = allowed.form.curve.value(grid)
    to_come, prices = _on_stopping(allowed, grid, worth, loss), np.zeros(len(grid))
    successors = []
    for _ in range(steps):
        clock.check()
        to_come, prices, successor = _add_step(allowed, grid, worth, to_come, prices)
        successors.append(successor.astype(np.int32))
    path = [0]
    for ends in reversed(successors):
        path.append(int(ends[path[-1]]))
    return grid[path[1:]], float(to_come[0])


def _on_stopping(allowed: StepLimits, grid: Array, worth: Array, loss: float) -> Array:
    """F_0."""
    form, reserve = allowed.form, allowed.form.standard_reserve
    # Below a negative reserve, a bid that is moved down to the grid loses what it was paid.
    traded = grid if reserve >= 0 else np.maximum(np.append(grid[1:] - form.lot, 0.0), grid)
    regret = np.maximum(worth[-1] - worth, reserve * traded + loss - allowed.budget)
    asked = allowed.restrictions
    return regret + _CHARGE * np.abs(grid - np.clip(grid, asked.quantity, asked.total))


def _add_step(
    allowed: StepLimits, grid: Array, worth: Array, to_come: Array, start: Array
) -> tuple[Array, Array, Indices]:
    """F_m from F_{m-1}, with each state's price before ticks and the end of its step.

    `start` holds the prices with one step fewer, which are lower, so the search starts there.
    """
    from scipy.optimize import isotonic_regression  # slow to import, and only needed here

    form, cells = allowed.form, np.diff(grid)
    hull = isotonic_regression(np.diff(to_come) / cells, weights=cells)
    corners, slopes = hull.blocks, hull.x[hull.blocks[:-1]]
    corner_at, corner_regret = grid[corners], to_come[corners]
    envelope = np.interp(grid, corner_at, corner_regret)

    def onward(prices: Array, states: Indices) -> tuple[Array, Array, Indices]:
        """The least regret after bidding `prices`, the width of that step, and its corner."""
        corner = np.searchsorted(slopes, -prices, side="right")
        width = np.maximum(corner_at[corner] - grid[states], 0.0)
        regret = np.where(width > 0, prices * width + corner_regret[corner], envelope[states])
        return regret, width, corner

    def excess(prices: Array, states: Indices) -> tuple[Array, Array]:
        surplus, slope = form.curve.surplus.tangent(prices)
        regret, width, _ = onward(prices, states)
        return surplus - worth[states] - regret, slope - width

    states = np.arange(len(grid))

    def outcome(prices: Array) -> tuple[Array, Indices]:
        prices = np.clip(prices, *allowed.price_range)
        regret, _, corner = onward(prices, states)
        return np.maximum(form.curve.surplus(prices) - worth, regret), corner

    crossing = first_root(excess, start)
    regret, corner = outcome(form.ticks.down(crossing) if form.ticks else crossing)
    if form.ticks:
        regret_up, corner_up = outcome(form.ticks.up(crossing))
        regret, corner = (
            np.minimum(regret, regret_up),
            np.where(regret_up < regret, corner_up, corner),
        )
    return regret, crossing, np.maximum(corners[corner], states)
