"""The bids on a grid, as the paths through a graph that the two kernels can read.

A bid is a path down a ladder of prices. On leaving each rung it is in a state, which consists of a
layer and a cell. The cell holds the quantity bid so far. The layer is the number of steps taken,
or always 0 if the limit on steps cannot bind. At a rung the path either holds its quantity or makes
a move, which is a step to a greater quantity. Most restrictions only forbid some moves.

If every rung and cell of the grid is a single price or quantity, the paths are real bids and their
costs are their losses. Otherwise each rung and cell counts at its most favourable point, so that
every real bid has a path that costs no more than its loss.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices, Mask
from mml_opt.basics.tolerances import ROUNDING, TIE, TINY
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.ranges import Ranges
from mml_opt.recursive.step_limits import StepLimits, limits_from
from mml_opt.regret.band_regret import overbidding, underbidding
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.ladder import Cells, Ladder, belief_of, prices_each_lot

# Regrets are worked out for so many states at a time, which keeps them in the processor's cache.
_BATCH = 16_384


class Charges(NamedTuple):
    """Added to the loss for each unit bid for, and for each unit of a pay-as-bid payment."""

    total: float = 0.0
    money: float = 0.0

    def on(self, form: StandardForm, total: Any, paid: Any) -> Any:
        """The charge on a bid for `total` that pays `paid` more than the reserve."""
        return self.total * total + self.money * (paid + form.standard_reserve * total)


NO_CHARGES = Charges()


class Corridor(NamedTuple):
    """By rung and layer: a path may leave the rung in the cells from `firsts` up to `stops`."""

    firsts: Indices
    stops: Indices


class Grid(NamedTuple):
    """The prices and quantities that are looked at. With no corridor, every state is."""

    ladder: Ladder
    cells: Cells
    corridor: Corridor | None = None


class Rungs(NamedTuple):
    """A figure for each rung. The last rung is an added one, at which every path ends."""

    prices: Array  # in pay-as-bid; at a uniform price they are all 0, so that no premium builds up
    is_edge: Mask
    weights: Array  # of the band that is open just below the rung
    weights_below: Array  # of all bands below the rung, with the charge on money
    next_rungs: Indices  # the first at which a step may follow one at this rung
    first_starts: Indices  # the first cell from which a step at this rung meets the floors
    offsets: Indices  # where the regrets of cell 0 would stand in `passing` and `exact`


class Moves(NamedTuple):
    """The kinds of step. Each leads from one layer to another, and they are sorted by the first."""

    sources: Indices
    targets: Indices
    start_counts: Indices  # by move and end: the step may start in the cells below this one
    first_ends: Indices  # by move and rung: the step may end in the cells from this one ...
    end_stops: Indices  # ... up to this one
    takes_one_cell: bool  # whether a step must end in the first cell that it can reach


class Graph(NamedTuple):
    """All that the kernels read."""

    rungs: Rungs
    moves: Moves
    corridor: Corridor
    quantities: Array  # the least of each cell
    passing: Array  # the worst regret between a rung and the next, less the premium at the first
    exact: Array  # the weighted regret in the bands of no width at a rung, less the premium
    closing: Array  # by layer and cell: the cost of ending there, infinite if no bid may


def layer_count(form: StandardForm, asked: Restrictions, rungs: float, cells: float) -> int:
    """The number of layers that count steps on a grid of this size.

    It is 1 if there are steps enough for every rung or for every cell. On wide cells a path could
    still take more steps, and to allow that only lowers a bound.
    """
    if asked.numbers_steps:
        return limits_from(form, asked).steps + 1
    steps = form.steps or math.inf
    return 1 if steps >= min(rungs, cells - 1) else int(steps) + 1


def has_last_layer(asked: Restrictions) -> bool:
    """Whether the last step has limits of its own. It then leads to a layer of its own."""
    return asked.numbers_steps or asked.final_payment < math.inf


def build_graph(form: StandardForm, asked: Restrictions, grid: Grid, charges: Charges) -> Graph:
    """The graph of the bids on `grid` that meet the restrictions, but for a pay-as-bid payment."""
    ladder, cells, corridor = grid
    if corridor is None:
        size = len(ladder), len(cells.lows)
        stops = np.full((len(ladder), layer_count(form, asked, *size)), len(cells.lows))
        corridor = Corridor(np.zeros_like(stops), stops)
    layers = corridor.firsts.shape[1]
    lowest, highest = corridor.firsts.min(axis=1), corridor.stops.max(axis=1)
    if has_last_layer(asked):
        corridor = Corridor(*map(np.column_stack, zip(corridor, (lowest, highest), strict=True)))
    offsets, passing, exact = _regrets(form, ladder, cells, lowest, highest)

    far_enough = (-ladder.lows).searchsorted(asked.gap - ladder.highs - TIE)
    own = np.arange(len(ladder))
    floors = asked.floor_at(cells.highs)
    rungs = Rungs(
        prices=np.append(ladder.lows, 0.0) * (form.format == "pab"),
        is_edge=np.append(ladder.is_edge, True),
        weights=np.append(ladder.weights, 0.0),
        weights_below=np.append(ladder.weights_below, 0.0) + charges.money,
        next_rungs=np.append(np.maximum(far_enough, own + 1), 0),
        first_starts=np.append((-floors).searchsorted(-ladder.highs - TIE), 0),
        offsets=offsets,
    )
    moves = _moves(form, asked, grid, layers, far_enough <= own)
    firsts, stops = (np.vstack((side, side[-1:])) for side in corridor)
    if layers > 1:
        stops[:, 0] = np.minimum(stops[:, 0], 1)
    closing = _closing_costs(form, asked, cells, charges, firsts.shape[1])
    return Graph(rungs, moves, Corridor(firsts, stops), cells.lows, passing, exact, closing)


def _regrets(
    form: StandardForm, ladder: Ladder, cells: Cells, firsts: Indices, stops: Indices
) -> tuple[Indices, Array, Array]:
    """`Rungs.offsets`, `Graph.passing` and `Graph.exact`, for a range of cells at each rung."""
    belief, is_pab = belief_of(form), form.format == "pab"
    size = max(int(_BATCH / np.maximum(stops - firsts, 1).mean()), 1)
    batches, arrivals = np.arange(0, len(ladder), size), np.append(ladder.highs[1:], 0.0)
    firsts, stops = np.minimum.reduceat(firsts, batches), np.maximum.reduceat(stops, batches)
    passing, exact = [], []
    for start, first, stop in zip(batches, firsts, stops, strict=True):
        rungs, least, most = slice(start, start + size), *(side[first:stop] for side in cells)
        leaves, arrives = ladder.lows[rungs, np.newaxis], arrivals[rungs, np.newaxis]
        # In pay-as-bid, regret only grows as the price falls. At a uniform price, the regret of
        # having bid too much peaks where a quantity is first held, and the other where it is last.
        over = overbidding(form, belief, least, arrives if is_pab else leaves)
        worst = np.maximum(over, underbidding(form, most, arrives))
        passing.append(worst + least * (leaves - arrives) if is_pab else worst)
        exact.append(np.zeros_like(worst))
        if (weights := ladder.exact_weights[rungs, np.newaxis]).any():
            over = overbidding(form, belief, least, leaves)
            exact[-1] = weights * np.maximum(over, underbidding(form, most, leaves))
    widths, firsts = (np.repeat(a, size)[: len(ladder)] for a in ((stops - firsts).clip(0), firsts))
    return (
        np.cumsum(widths) - widths - firsts,
        np.concatenate(passing, None),
        np.concatenate(exact, None),
    )


def payment_room(form: StandardForm) -> float:
    """A payment that equals its limit in decimals may be this far above it in floats."""
    return TIE * (1 + abs(form.standard_reserve))


def _moves(
    form: StandardForm, asked: Restrictions, grid: Grid, layers: int, holds_several: Mask
) -> Moves:
    """A move for each layer, and more where it matters which step is which.

    Steps of one price can be joined, unless that changes the number of a step that is restricted.
    Then a move may take several steps at once, at the rungs where the least gap allows it.
    """
    ladder, cells, _ = grid
    limits = limits_from(form, asked) if asked.numbers_steps else None
    named = max([asked.fewest_steps - 1, *asked.step_prices, *asked.step_quantities]) + 1
    first_ends, anywhere = _first_ends(asked, cells), _allowed_ends(form, asked, grid)
    moves = []
    for source in range(max(layers - 1, 1)):
        reached, ends = np.arange(len(cells.lows)), anywhere
        for step in range(source, max(min(named + 1, layers - 1), source + 1)):
            reached = first_ends[reached]
            if limits:
                allowed = ends.stops * holds_several if step > source else ends.stops
                ends = Corridor(anywhere.firsts, np.where(allowed > 0, anywhere.stops, 0))
                ends = _within(ends, grid, limits.prices.at(step), limits.ends.at(step))
            counts = reached.searchsorted(np.arange(len(cells.lows)), "right")
            moves.append((source, min(step + 1, layers - 1), counts, *ends))
            if has_last_layer(asked):
                last = _last_ends(form, asked, grid, ends)
                if limits:
                    ranges = limits.last_price.at(step + 1), limits.last_end.at(step + 1)
                    last = _within(last, grid, *ranges)
                moves.append((source, layers, counts, *last))
            if limits:
                reached = _earliest_end(limits, step, cells, reached)

    lots = prices_each_lot(form, asked) and np.diff(cells.highs).max(initial=0) <= form.lot
    is_apart = (ladder.highs - ladder.lows).max() < asked.gap - TIE
    # A gap keeps fixed points, or the lots of a multi-unit bid, from sharing a price.
    takes_one_cell = bool((asked.points is not None or lots) and is_apart)
    return Moves._make([*map(np.array, zip(*moves, strict=True)), takes_one_cell])


def _first_ends(asked: Restrictions, cells: Cells) -> Indices:
    """For a step that starts in each cell, the first in which it may end.

    One cell past the last stands for none, and has an entry too.
    """
    lows, highs = cells
    wide_enough = highs.searchsorted(lows + asked.step_size - TIE)
    return np.append(np.maximum(wide_enough, highs.searchsorted(lows, "right")), len(lows))


def _earliest_end(limits: StepLimits, step: int, cells: Cells, ends: Indices) -> Indices:
    """The first cell from each of `ends` on that is within the range of a numbered step."""
    first, stop = _cells_meeting(cells, limits.ends.at(step))
    ends = np.maximum(ends, first)
    return np.where(ends < stop, ends, len(cells.lows))


def _cells_meeting(cells: Cells, quantities: Ranges) -> tuple[Indices, Indices]:
    first = cells.highs.searchsorted(quantities.lower - TIE)
    return first, cells.lows.searchsorted(quantities.upper + TIE, "right")


def _within(ends: Corridor, grid: Grid, prices: Ranges, quantities: Ranges) -> Corridor:
    """The part of the allowed `ends` at each rung that is within a step's two ranges."""
    first, stop = _cells_meeting(grid.cells, quantities)
    stops = np.minimum(ends.stops, stop) * prices.meet(Ranges(grid.ladder.lows, grid.ladder.highs))
    return Corridor(np.maximum(ends.firsts, first), stops)


def _allowed_ends(form: StandardForm, asked: Restrictions, grid: Grid) -> Corridor:
    """For a step at each rung, the ends that the caps, the values and the budget allow."""
    ladder, ends = grid.ladder, grid.cells.lows
    # No format pays less for a quantity than its last price on every unit.
    affordable = (asked.budget + payment_room(form)) / np.maximum(ends, TINY)
    highest = np.minimum(affordable - form.standard_reserve, asked.cap_at(ends) + TIE)
    if asked.within_value:
        highest = np.minimum(highest, form.curve.marginal(ends * (1 - ROUNDING)) + TIE)
    stops = (-highest).searchsorted(-ladder.lows, "right") * ladder.biddable
    return Corridor(np.zeros_like(stops), stops)


def _last_ends(form: StandardForm, asked: Restrictions, grid: Grid, ends: Corridor) -> Corridor:
    """The part of `ends` at which the last price, if paid on every unit, meets a final payment."""
    prices = grid.ladder.lows + form.standard_reserve
    limit = (asked.final_payment + payment_room(form)) / np.maximum(np.abs(prices), TINY)
    lower, upper = np.where(prices < 0, -limit, 0.0), np.where(prices < 0, math.inf, limit)
    first, stop = grid.cells.highs.searchsorted(lower), grid.cells.lows.searchsorted(upper, "right")
    return Corridor(np.maximum(ends.firsts, first), np.minimum(ends.stops, stop))


def _closing_costs(
    form: StandardForm, asked: Restrictions, cells: Cells, charges: Charges, layers: int
) -> Array:
    least = asked.quantity if asked.points is None else asked.points[-1]
    allowed = (cells.highs >= least - TIE) & (cells.lows <= asked.total + TIE)
    is_ruled_out = asked.numbers_steps and not limits_from(form, asked).last_end.hold(0.0)[0]
    allowed[0] &= not (asked.needs_a_step or asked.final_payment < 0 or is_ruled_out)
    charged = np.minimum(*(charges.on(form, ends, 0.0) for ends in cells))
    costs = np.tile(np.where(allowed, charged, math.inf), (layers, 1))
    if has_last_layer(asked):
        costs[:-1, 1:] = math.inf
    return costs


def draft_along(
    form: StandardForm, asked: Restrictions, grid: Grid, moves: Moves, path: Indices
) -> Draft:
    """The bid whose moves are the rows of `path`, each with its rung, its number and its end."""
    rungs, _, ends = path.T
    if asked.numbers_steps:
        limits, first_ends = limits_from(form, asked), _first_ends(asked, grid.cells)
        steps = [(0, 0)]
        for rung, move, end in path:
            # A move of several steps makes each but the last as short as it may be.
            earlier = (moves.sources[:move] == moves.sources[move]).sum() // 2
            for _ in range(earlier):
                start = first_ends[steps[-1][1]]
                steps.append((rung, int(_earliest_end(limits, len(steps) - 1, grid.cells, start))))
            steps.append((rung, end))
        rungs, ends = np.array(steps)[1:].T
    return Draft(grid.ladder.lows[rungs], grid.cells.lows[ends])
