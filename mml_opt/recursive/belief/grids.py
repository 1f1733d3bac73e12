"""The grids that the search under a belief runs on: a coarse one, windows, and ever finer cells."""

import math

import numpy as np

from mml_opt.basics.arrays import Array, Indices, Mask, from_zero
from mml_opt.basics.tolerances import OUTSIDE_WEIGHT, TIE
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief.graph import Corridor, Grid, has_last_layer, layer_count
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space import ladder_grids
from mml_opt.search_space.ladder import (
    Cells,
    Ladder,
    allowed_prices,
    allowed_quantities,
    belief_of,
    build_ladder,
    every_price,
    price_cells,
    price_range,
    prices_each_lot,
    quantity_cells,
)

# In windows, a step may move as far as to where the bid has its third step before or after.
_STEPS_OF_FREEDOM = 3


def survey(form: StandardForm, asked: Restrictions, count: int) -> tuple[Array, Array]:
    """About `count` prices, and twice as many quantities, spread over all that may be bid."""
    if (prices := every_price(form, asked, count)) is None:
        prices = ladder_grids.prices_to_try(form, asked, count)
    return prices, ladder_grids.survey_quantities(form, 2 * count + 24)


def of_points(form: StandardForm, asked: Restrictions, prices: Array, quantities: Array) -> Grid:
    """A grid of real bids. Prices that the belief rules out get a tiny weight, to break ties."""
    prices = allowed_prices(form, asked, prices)
    ladder = build_ladder(form, Cells(prices, prices), OUTSIDE_WEIGHT)
    quantities = allowed_quantities(form, asked, quantities)
    if asked.gap and prices_each_lot(form, asked):
        quantities = from_zero(form.lot_ends()[: len(ladder)])
    return Grid(ladder, Cells(quantities, quantities))


def band_ticks(form: StandardForm, asked: Restrictions, most: int) -> Array:
    """A coarse survey, and every tick between the outer edges, or else about `most` prices."""
    edges, (lowest, highest) = belief_of(form).edges, price_range(form, asked)
    top = highest if np.isinf(belief_of(form).highs).any() else min(edges[-1], highest)
    bottom, prices = max(edges[0], lowest), survey(form, asked, 40)[0]
    if form.ticks and top - bottom <= most * form.ticks.size:
        return np.append(prices, np.arange(bottom, top, form.ticks.size / 2))
    return np.append(prices, ladder_grids.survey_prices(form, most))


def of_cells(
    form: StandardForm,
    asked: Restrictions,
    prices: Array,
    quantities: Array,
    least_weight: float = 0.0,
) -> Grid:
    """A grid whose rungs and cells hold every bid."""
    ladder = build_ladder(form, price_cells(form, asked, prices), least_weight)
    return Grid(ladder, quantity_cells(form, asked, quantities))


def near(form: StandardForm, asked: Restrictions, grid: Grid, draft: Draft) -> Grid:
    """The grid with a corridor along a bid, so that the work grows only linearly in its steps."""
    count, layers = (
        len(draft.prices),
        layer_count(form, asked, len(grid.ladder), len(grid.cells.lows)),
    )
    if count <= 2 * _STEPS_OF_FREEDOM:
        return grid
    taken = (-draft.prices).searchsorted(-grid.ladder.lows, "right")[:, np.newaxis]
    ends = np.append(from_zero(draft.quantities), math.inf)
    earlier, later = taken - _STEPS_OF_FREEDOM, taken + _STEPS_OF_FREEDOM
    firsts = grid.cells.lows.searchsorted(ends.take(earlier, mode="clip"))
    stops = grid.cells.lows.searchsorted(ends.take(later, mode="clip"), "right")
    spare = max(layers - 1 - count, 0)
    is_near = (earlier <= np.arange(layers)) & (np.arange(layers) <= later + spare)
    is_near |= layers == 1
    corridor = Corridor(np.where(is_near, firsts, len(grid.cells.lows)), stops * is_near)
    return grid._replace(corridor=corridor)


def remainder(asked: Restrictions, grid: Grid, reached: Corridor, has_step: Mask) -> Grid:
    """The part of a grid that holds every bid whose path is within the states `reached`.

    A bid may have several steps within one rung, where its path has only one. On finer rungs the
    path then has more steps. It can gain only as many as some path had to spare at the bottom, so
    each layer takes in the states of so many layers before it.
    """
    firsts, stops = reached
    spare = firsts.shape[1] - 1 - int(np.argmax(stops[-1] > 0))
    # Within a rung, a path is between the state in which it arrives and that in which it leaves.
    firsts = np.minimum(firsts[:-1], np.vstack((firsts[:1], firsts[:-2])))
    stops = np.maximum(stops[:-1], np.vstack((stops[:1], stops[:-2])))
    if has_last_layer(asked):
        firsts, stops = firsts.min(axis=1, keepdims=True), stops.max(axis=1, keepdims=True)
    for _ in range(min(spare, firsts.shape[1] - 1)):
        firsts[:, 1:] = np.minimum(firsts[:, 1:], firsts[:, :-1])
        stops[:, 1:] = np.maximum(stops[:, 1:], stops[:, :-1])
    kept = np.flatnonzero(grid.ladder.is_edge | has_step[:-1])
    ladder = _rungs_of(grid.ladder, kept, Cells(grid.ladder.lows[kept], grid.ladder.highs[kept]))
    return Grid(ladder, grid.cells, Corridor(firsts[kept], stops[kept]))


def _rungs_of(ladder: Ladder, parents: Indices, prices: Cells) -> Ladder:
    biddable, is_edge = ladder.biddable[parents], ladder.is_edge[parents]
    return Ladder(
        *prices, biddable, is_edge, ladder.exact_weights[parents], ladder.weights[parents]
    )


def is_exact(grid: Grid) -> bool:
    """Whether the states within the bands hold single prices and quantities."""
    ladder, cells, corridor = grid
    is_wide = (cells.highs > cells.lows) & (True if corridor is None else _in_use(cells, corridor))
    return not (is_wide.any() or ((ladder.highs - ladder.lows > TIE) & (ladder.weights > 0)).any())


def _in_use(cells: Cells, corridor: Corridor) -> Mask:
    """Whether each cell is in the corridor at some rung."""
    is_open = corridor.firsts < corridor.stops
    opened, closed = (np.bincount(side[is_open], None, len(cells.lows) + 1) for side in corridor)
    return np.cumsum(opened - closed)[:-1] > 0


class Refinement:
    """The ways to cut each rung and each cell in a grid's corridor into equal parts."""

    def __init__(self, form: StandardForm, asked: Restrictions, grid: Grid) -> None:
        assert grid.corridor is not None
        self._form, self._asked, self._grid, self._corridor = form, asked, grid, grid.corridor
        self._tick = form.ticks.size if form.ticks else 0.0
        self._prices = Cells(-grid.ladder.highs, -grid.ladder.lows)
        # Outside the bands a price matters only to the restrictions, which need fewer cuts.
        self._most_rungs = np.minimum(
            _point_counts(self._prices, self._tick), np.where(grid.ladder.weights > 0, math.inf, 2)
        )
        in_use = _in_use(grid.cells, grid.corridor)
        self._most_cells = np.where(in_use, _point_counts(grid.cells, form.lot), 1)
        self.most_parts = max(self._most_rungs.max(), self._most_cells.max())

    def states(self, parts: float) -> float:
        """How many states there are after cutting into so many parts."""
        by_rung, by_cell = np.minimum(self._most_rungs, parts), np.minimum(self._most_cells, parts)
        layers = layer_count(self._form, self._asked, by_rung.sum(), by_cell.sum())
        firsts, stops = (
            from_zero(by_cell.cumsum())[side] for side in _in_layers(self._corridor, layers)
        )
        return float(by_rung @ np.maximum(stops - firsts, 0).sum(axis=1))

    def grid(self, parts: float) -> Grid:
        """The grid after cutting into so many parts."""
        by_rung, by_cell = np.minimum(self._most_rungs, parts), np.minimum(self._most_cells, parts)
        layers = layer_count(self._form, self._asked, by_rung.sum(), by_cell.sum())
        rungs, (lows, highs) = _cut(self._prices, by_rung.astype(int), self._tick)
        parents, cells = _cut(self._grid.cells, by_cell.astype(int), self._form.lot)
        sides = (parents.searchsorted(side)[rungs] for side in _in_layers(self._corridor, layers))
        ladder = _rungs_of(self._grid.ladder, rungs, Cells(-highs, -lows))
        return Grid(ladder, cells, Corridor(*sides))


def _in_layers(corridor: Corridor, layers: int) -> Corridor:
    """If the number of layers changes, each takes in the states of all."""
    firsts, stops = corridor
    if layers == firsts.shape[1]:
        return corridor
    return Corridor(*(np.tile(side[:, None], layers) for side in (firsts.min(1), stops.max(1))))


def _point_counts(cells: Cells, spacing: float) -> Array:
    """How many ticks or lots each cell holds. With no `spacing`, a wide one holds any number."""
    widths = cells.highs - cells.lows
    return np.rint(widths / spacing) + 1 if spacing else np.where(widths > 0, math.inf, 1)


def _cut(cells: Cells, counts: Indices, spacing: float) -> tuple[Indices, Cells]:
    """Rising cells cut into equal parts, with the number of the cell that each came from."""
    parents = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(parents)) - (np.cumsum(counts) - counts)[parents]
    ends = np.array([places, places + 1])
    if spacing:
        points = _point_counts(cells, spacing)[parents]
        offsets = (ends * points // counts[parents] - [[0], [1]]) * spacing
    else:
        offsets = ends / counts[parents] * (cells.highs - cells.lows)[parents]
    return parents, Cells(*np.minimum(cells.lows[parents] + offsets, cells.highs[parents]))
