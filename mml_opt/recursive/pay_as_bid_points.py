"""Pay-as-bid bid points: a dynamic program over a grid of quantities, with a proven bound.

F_m(q) is the least worst regret to come, net of what is paid up to q, with m steps left:

    F_0(q) = V(Q) - V(q)
    F_m(q) = min over b of max(W(b) - V(q), min over q' >= q of b (q' - q) + F_{m-1}(q'))

The inner minimum is taken over the convex envelope of F_{m-1}. That can only lower it, so
F_M(0) is a lower bound on the grid whether or not the envelope is tight.
"""

import math

import numpy as np

from mml_opt.core.answer import OPTIMALITY_GAP
from mml_opt.core.arrays import Array, Indices, from_zero
from mml_opt.core.polyline import first_root
from mml_opt.core.regret import maximal_loss
from mml_opt.core.standard import Draft, StandardForm

_MOST_LOTS_LISTED = 200_000
_MOST_GRID_STATES = 200_000_000  # grid points times steps, at four bytes each
_SURVEY_CELLS = 500
_ZOOM_POINTS = 16  # on each side of a bid point


def solve(form: StandardForm, steps: int) -> tuple[Draft, float]:
    """The best bid found, and a lower bound that is exact where every lot can be listed."""
    if form.lot and form.lots <= _MOST_LOTS_LISTED:
        points, bound = best_on_grid(form, steps, from_zero(form.lot_ends()))
        return price_points(form, points), bound
    _, estimate = best_on_grid(form, steps, _equal_value_grid(form, _SURVEY_CELLS))
    cells = math.ceil(form.curve.total_value / (0.8 * OPTIMALITY_GAP * estimate))
    grid = _equal_value_grid(form, min(cells, _MOST_GRID_STATES // steps))
    points, bound = best_on_grid(form, steps, grid)
    # Moving any bid's points down to the grid costs at most the value of one cell.
    cell_values = np.diff(form.curve.value(grid))[np.diff(grid) > form.lot]
    cell = float(cell_values.max(initial=0.0))
    return _refine(form, points, cell), bound - cell


def _equal_value_grid(form: StandardForm, cells: int) -> Array:
    curve = form.curve
    points = curve.quantity_worth(np.linspace(0, curve.total_value, cells + 1))
    kinks = curve.edges if len(curve) <= 20 * cells else curve.edges[[0, -1]]
    return _grid(form, points, kinks)


def _grid(form: StandardForm, points: Array, kinks: Array) -> Array:
    if form.lot:
        points = (
            np.concatenate([near(points / form.lot) for near in (np.floor, np.ceil)]) * form.lot
        )
    # A point that misses a kink by rounding error would add a cell with a meaningless slope.
    above = kinks[np.minimum(np.searchsorted(kinks, points * (1 - 1e-13)), len(kinks) - 1)]
    return np.union1d(points[np.abs(above - points) > 1e-13 * points], kinks)


def _refine(form: StandardForm, points: Array, cell: float) -> Draft:
    """Solve again on finer and finer grids around the points found."""
    curve = form.curve
    loss = maximal_loss(form, draft := price_points(form, points))
    offsets = np.linspace(-1, 1, 2 * _ZOOM_POINTS + 1)
    reach = _ZOOM_POINTS * cell
    while reach > 1e-11 * curve.total_value:
        worth = curve.value(points)
        window = np.clip(worth[:, np.newaxis] + reach * offsets, 0, curve.total_value)
        near = curve.quantity_worth(window.ravel())
        piece = curve.piece_ending(near)
        kinks = np.unique(curve.edges[np.concatenate(([0, -1], piece, piece + 1))])
        moved, _ = best_on_grid(form, len(points), _grid(form, near, kinks))
        gain = loss - maximal_loss(form, trial := price_points(form, moved))
        if gain > 0:
            points, draft, loss = moved, trial, loss - gain
        # While a point gains by running to the end of its window, the window keeps its size.
        if gain <= 1e-12 * loss or np.abs(curve.value(moved) - worth).max() < 0.9 * reach:
            reach /= 8
    # The loss is flat around the best points, so 0.2 is often as good as 0.2000000032.
    tidy = price_points(form, np.round(points, 6))
    return tidy if not form.lot and maximal_loss(form, tidy) <= loss * (1 + 1e-13) else draft


def best_on_grid(form: StandardForm, steps: int, grid: Array) -> tuple[Array, float]:
    """The best bid points on a grid that runs from 0 to Q, and F_M(0)."""
    worth = form.curve.value(grid)
    to_come, prices = worth[-1] - worth, np.zeros(len(grid))
    successors = []
    for _ in range(steps):
        to_come, prices, successor = _add_step(form, grid, worth, to_come, prices)
        successors.append(successor.astype(np.int32))
    path = [0]
    for ends in reversed(successors):
        path.append(int(ends[path[-1]]))
    return grid[path[1:]], float(to_come[0])


def _add_step(
    form: StandardForm, grid: Array, worth: Array, to_come: Array, floor: Array
) -> tuple[Array, Array, Indices]:
    """F_m from F_{m-1}, with each state's price before ticks and the end of its step.

    `floor` holds the prices with one step fewer, which are lower, so the search starts there.
    """
    from scipy.optimize import isotonic_regression  # slow to import, and only needed here

    cells = np.diff(grid)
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
        regret, _, corner = onward(prices, states)
        return np.maximum(form.curve.surplus(prices) - worth, regret), corner

    crossing = first_root(excess, floor)
    regret, corner = outcome(form.ticks.down(crossing) if form.ticks else crossing)
    if form.ticks:
        regret_up, corner_up = outcome(form.ticks.up(crossing))
        regret, corner = (
            np.minimum(regret, regret_up),
            np.where(regret_up < regret, corner_up, corner),
        )
    return regret, crossing, np.maximum(corners[corner], states)


def price_points(form: StandardForm, points: Array) -> Draft:
    """The best prices for given bid points, from the last step back to the first."""
    curve, edges = form.curve, np.unique(from_zero(points))
    worth = curve.value(edges)
    prices, to_come = np.zeros(len(edges) - 1), curve.total_value - worth[-1]
    for step, width in reversed(list(enumerate(np.diff(edges)))):
        choices = curve.least_price(-width, worth[step] + to_come)
        if form.ticks:
            choices = np.append(form.ticks.down(choices), form.ticks.up(choices))
        regrets = np.maximum(curve.surplus(choices) - worth[step], choices * width + to_come)
        prices[step], to_come = choices[regrets.argmin()], regrets.min()
    return Draft(np.minimum.accumulate(prices), edges[1:])
