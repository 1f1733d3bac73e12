"""Find the best pay-as-bid bid of at most M points.

The dynamic program in `envelope.py` finds the best points on a grid of quantities. If every lot
can be listed, that is exact. Otherwise the grid is cut into cells of equal value. Moving a bid's
points down to such a grid costs at most the value of one cell, which gives the lower bound. The
bid is then improved on finer grids around its points.

It takes a floor, a cap, a budget and limits on the total, and no other restriction.
"""

import math
from functools import cache, partial

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array, from_zero
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, OPTIMALITY_GAP, SUM_ROUNDING, TIE
from mml_opt.recursive import fixed_ends
from mml_opt.recursive.bracket import least_loss
from mml_opt.recursive.paper.envelope import best_on_grid
from mml_opt.recursive.step_limits import StepLimits
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer

_MOST_LOTS_LISTED = 200_000
_SURVEY_CELLS = 500
_FEW_STEPS = 3  # whose proof is too quick to be worth stopping
_ZOOM_POINTS = 16  # on each side of a bid point
_MOST_ZOOMS = 200


def best_points(allowed: StepLimits, most_states: int) -> Answer:
    """The best bid found, and a lower bound that is exact where every lot can be listed."""
    if _lists_every_lot(allowed.form) and not clock.is_running():
        return _on_every_lot(allowed)
    survey, survey_cell = equal_value_grid(allowed, _SURVEY_CELLS)
    points, estimate = _best_points(allowed, survey, 0.0, math.inf, OPTIMALITY_GAP)
    low, high = estimate - survey_cell, estimate + survey_cell
    is_brief = allowed.steps <= _FEW_STEPS and not (allowed.restrictions or allowed.form.lot)
    with clock.stoppable(lambda: not is_brief):
        if _lists_every_lot(allowed.form):
            return _on_every_lot(allowed)
        cells = math.ceil(allowed.form.curve.total_value / (0.8 * OPTIMALITY_GAP * estimate))
        grid, cell = equal_value_grid(allowed, min(cells, most_states // allowed.steps))
        points, bound = _best_points(allowed, grid, low, high, OPTIMALITY_GAP / 20)
        low = bound - cell
        return Answer(_refine(allowed, points, cell), low)
    return Answer(_priced(allowed, points)[0], low)


def _lists_every_lot(form: StandardForm) -> bool:
    return form.lot > 0 and form.lots <= _MOST_LOTS_LISTED


def _on_every_lot(allowed: StepLimits) -> Answer:
    points, bound = _best_points(
        allowed, from_zero(allowed.form.lot_ends()), 0.0, math.inf, LIMIT_TOLERANCE
    )
    return Answer(_priced(allowed, points)[0], bound)


def _best_points(
    allowed: StepLimits, grid: Array, low: float, high: float, precision: float
) -> tuple[Array, float]:
    """The best points on the grid, and a bound. `low` is a bound already."""
    if allowed.budget == math.inf:
        return best_on_grid(allowed, allowed.steps, grid, 0.0)
    on_grid = cache(partial(best_on_grid, allowed, allowed.steps, grid))
    high = min(high, allowed.greatest_loss)
    bound, loss = least_loss(lambda loss: on_grid(loss)[1] - loss, low, high, precision)
    return on_grid(min(loss, high))[0], bound


def equal_value_grid(allowed: StepLimits, cells: int) -> tuple[Array, float]:
    """With the most that it costs to move a bid's points down to it: the value of one cell."""
    form, curve = allowed.form, allowed.form.curve
    points = curve.quantity_worth(np.linspace(0, curve.total_value, cells + 1))
    kinks = curve.edges if len(curve) <= 20 * cells else curve.edges[[0, -1]]
    grid = _grid(allowed, points, kinks)
    return grid, float(np.diff(curve.value(grid))[np.diff(grid) > form.lot].max(initial=0.0))


def _grid(allowed: StepLimits, points: Array, kinks: Array) -> Array:
    form, asked = allowed.form, allowed.restrictions
    for limit in (asked.quantity, min(asked.total, form.curve.total)):
        kinks = np.union1d(kinks[np.abs(kinks - limit) > TIE * limit], limit)
    if form.lot:
        points = (
            np.concatenate([near(points / form.lot) for near in (np.floor, np.ceil)]) * form.lot
        )
    # A point that misses a kink by rounding error would add a cell with a meaningless slope.
    above = kinks[np.minimum(np.searchsorted(kinks, points * (1 - TIE)), len(kinks) - 1)]
    return np.union1d(points[np.abs(above - points) > TIE * points], kinks)


def _refine(allowed: StepLimits, points: Array, cell: float) -> Draft | None:
    """Solve again on finer and finer grids around the points found."""
    form, curve = allowed.form, allowed.form.curve
    draft, loss = _priced(allowed, points)
    offsets = np.linspace(-1, 1, 2 * _ZOOM_POINTS + 1)
    reach = _ZOOM_POINTS * cell
    for _ in range(_MOST_ZOOMS):
        if draft is None or reach <= SUM_ROUNDING * curve.total_value:
            break
        worth = curve.value(points)
        window = np.clip(worth[:, np.newaxis] + reach * offsets, 0, curve.total_value)
        near = curve.quantity_worth(window.ravel())
        piece = curve.piece_ending(near)
        kinks = np.unique(curve.edges[np.concatenate(([0, -1], piece, piece + 1))])
        moved, _ = best_on_grid(allowed, len(points), _grid(allowed, near, kinks), loss)
        trial, trial_loss = _priced(allowed, moved)
        gain = loss - trial_loss
        if gain > 0:
            points, draft, loss = moved, trial, loss - gain
        # While a point gains by running to the end of its window, the window keeps its size.
        if gain <= LIMIT_TOLERANCE * loss or np.abs(curve.value(moved) - worth).max() < 0.9 * reach:
            reach /= 8
    # The loss is flat around the best points, so 0.2 is often as good as 0.2000000032.
    tidy, tidy_loss = _priced(allowed, np.round(points, 6))
    return tidy if not form.lot and tidy_loss <= loss * (1 + TIE) else draft


def _priced(allowed: StepLimits, points: Array) -> tuple[Draft | None, float]:
    """The best bid with these points, and its loss."""
    form, ends = allowed.form, np.unique(points[points > 0])
    if allowed.restrictions and len(ends):
        draft = fixed_ends.best_prices(allowed, ends).draft
    else:
        draft = _price_points(form, points)
    return draft, math.inf if draft is None else maximal_loss(form, draft)


def _price_points(form: StandardForm, points: Array) -> Draft:
    """The best unrestricted prices for given bid points, from the last step back to the first."""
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
