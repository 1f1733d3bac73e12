"""The first kernel: a lower bound on what a bid has still to lose, from each state of the graph.

This is dynamic programming up the ladder. What lies below a state is summed up by two figures: C,
the weighted regret of the bands that are finished, and R, the worst regret in the open band, whose
weight is w. Which pair is best depends on the regret that the bid above has already met in the
open band, so no single pair will do. A state therefore keeps a lower bound on

    T[s] = the least C + s w R,    for shares s that are evenly spaced from 0 to 1.

Another regret X in the open band makes R into max(R, X), which is at least any weighted mean of
the two. With h as the spacing of the shares, X therefore enters by

    T[s] = max(T[s], T[s - h] + h w X),    for rising s.

The regret just before a step enters each of the step's ends on its own, and only then is the least
over the ends taken. The other order is cheaper, but it would combine the merits of different ends.

In pay-as-bid, regrets are net of the premium, which is what the steps above pay beyond the price of
the rung. Holding the quantity q while the price drops by d adds q d to it in every band below.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array, Indices
from mml_opt.recursive.belief.compiled import compiled, part_of_a_kernel
from mml_opt.recursive.belief.graph import Graph, Moves

# The kernel returns after about so many entries, so that a time limit or Ctrl-C can stop a sweep.
_ENTRIES_AT_ONCE = 1_000_000
# A step is tried with at most about so many ends. Beyond that, neighbours are joined at their best.
_GROUPS = 48


class Bounds(NamedTuple):
    """T for each state on leaving each rung. It is `table[share, offsets[rung, layer] + cell]`."""

    table: Array
    offsets: Indices
    multiplier: float  # T includes so much for each unit of a pay-as-bid payment

    @property
    def least(self) -> float:
        """The bound on all paths, which is infinite if there is none."""
        return float(self.table[-1, 0])


class _Workspace(NamedTuple):
    here: Array  # by share and cell: T of the layer that is being filled
    options: Array  # by share and cell: T after a step that ends there
    rises: Array  # by cell: h w X for the regret X before a step that starts there
    scratch: Array  # by cell
    group: Array  # by share


def sweep(graph: Graph, shares: int, multiplier: float, closing: Array) -> Bounds:
    """The bounds for paths that end at the costs `closing`. More shares make them tighter."""
    firsts, stops = graph.corridor
    widths = np.maximum(stops - firsts, 0)
    filled = np.cumsum(widths).reshape(widths.shape)
    bounds = Bounds(np.empty((shares, filled[-1, -1])), filled - widths - firsts, multiplier)
    cells = np.arange(closing.shape[1])
    is_open = (firsts[-1, :, np.newaxis] <= cells) & (cells < stops[-1, :, np.newaxis])
    bounds.table[:, filled[-2, -1] :] = closing[is_open]
    batches = np.flatnonzero(np.diff(filled[:-1, -1] * shares // _ENTRIES_AT_ONCE, prepend=-1))
    tables, rows = np.empty((2, shares, len(cells))), np.empty((2, len(cells)))
    space, stop = (
        _Workspace(tables[0], tables[1], rows[0], rows[1], np.empty(shares)),
        len(filled) - 1,
    )
    for start in reversed(batches.tolist()):
        clock.check()
        _sweep_rungs(graph, bounds, space, start, stop)
        stop = start
    return bounds


@compiled
def _sweep_rungs(graph: Graph, bounds: Bounds, space: _Workspace, start: int, stop: int) -> None:
    """Fill the table for the rungs from `start` up to `stop`, given those below them."""
    rungs, moves, (firsts, stops) = graph.rungs, graph.moves, graph.corridor
    here, options, rises, scratch, _ = space
    for rung in range(stop - 1, start - 1, -1):
        below, move = rung + 1, 0
        for layer in range(firsts.shape[1]):
            first, last = firsts[rung, layer], stops[rung, layer]
            if first >= last:
                continue
            _load(graph, bounds, below, layer, first, last, here)
            _enter_regret(graph, rung, below, first, last, here, rises)
            while move < len(moves.sources) and moves.sources[move] <= layer:
                if moves.sources[move] == layer and below < len(firsts) - 1:
                    low, high = _load_ends(graph, bounds, below, move, options, scratch)
                    lowest = max(first, rungs.first_starts[below])
                    if low < high and lowest < last:
                        _enter_steps(moves, move, low, high, lowest, last, space)
                move += 1
            _enter_drop(graph, bounds, rung, below, first, last, here)
            offset = bounds.offsets[rung, layer]
            for share in range(len(here)):
                for cell in range(uint64(first), uint64(last)):
                    bounds.table[share, uint64(offset) + cell] = here[share, cell]


@part_of_a_kernel
def _load(
    graph: Graph, bounds: Bounds, rung: int, layer: int, first: int, stop: int, into: Array
) -> None:
    """Copy T of some cells. If the rung is an edge, the band below it counts as finished."""
    low = min(max(first, graph.corridor.firsts[rung, layer]), stop)
    high = max(min(stop, graph.corridor.stops[rung, layer]), low)
    offset = uint64(bounds.offsets[rung, layer])
    for share in range(len(into)):
        source = len(into) - 1 if graph.rungs.is_edge[rung] else share
        for cell in range(uint64(first), uint64(stop)):
            into[share, cell] = math.inf
        for cell in range(uint64(low), uint64(high)):
            into[share, cell] = bounds.table[source, offset + cell]


@part_of_a_kernel
def _enter_regret(
    graph: Graph, rung: int, below: int, first: int, stop: int, table: Array, rises: Array
) -> None:
    """Enter the worst regret just below `rung` into T at `below`. `rises` is left with h w X."""
    rungs = graph.rungs
    weight, drop = rungs.weights[rung] / (len(table) - 1), rungs.prices[rung] - rungs.prices[below]
    offset = uint64(rungs.offsets[rung])
    for cell in range(uint64(first), uint64(stop)):
        rises[cell] = weight * (graph.passing[offset + cell] - graph.quantities[cell] * drop)
    for share in range(1, len(table)):
        lower, upper = table[share - 1], table[share]
        for cell in range(uint64(first), uint64(stop)):
            upper[cell] = max(upper[cell], lower[cell] + rises[cell])


@part_of_a_kernel
def _enter_drop(
    graph: Graph, bounds: Bounds, rung: int, below: int, first: int, stop: int, table: Array
) -> None:
    """Add the premium that builds up between two rungs, and the bands of no width at the upper."""
    rungs, offset = graph.rungs, uint64(graph.rungs.offsets[rung])
    for share in range(len(table)):
        left_out = rungs.weights[rung] * (1 - share / (len(table) - 1))
        weight = rungs.weights_below[rung] - left_out + bounds.multiplier
        rate = weight * (rungs.prices[rung] - rungs.prices[below])
        for cell in range(uint64(first), uint64(stop)):
            table[share, cell] += rate * graph.quantities[cell] + graph.exact[offset + cell]


@part_of_a_kernel
def _load_ends(
    graph: Graph, bounds: Bounds, rung: int, move: int, options: Array, scratch: Array
) -> tuple[int, int]:
    """Put T after a move at `rung` into `options`, and return the range of cells that it fills.

    A least gap makes the path hold its quantity down to the rung at which it may step again.
    Regret peaks at the two ends of such a stretch and at the edges, so other rungs are skipped.
    """
    moves, is_edge, (firsts, stops) = graph.moves, graph.rungs.is_edge, graph.corridor
    layer, below = moves.targets[move], graph.rungs.next_rungs[rung] - 1
    first = max(moves.first_ends[move, rung], firsts[rung, layer])
    stop = min(moves.end_stops[move, rung], stops[rung, layer])
    if first < stop:
        _load(graph, bounds, below, layer, first, stop, options)
    for passed in range(below - 1, rung - 1, -1):
        if passed == rung or is_edge[passed] or is_edge[passed + 1]:
            first, stop = max(first, firsts[passed, layer]), min(stop, stops[passed, layer])
            if first >= stop:
                break
            _enter_regret(graph, passed, below, first, stop, options, scratch)
            _enter_drop(graph, bounds, passed, below, first, stop, options)
            for share in range(len(options) - 1 if is_edge[passed] else 0):
                for cell in range(first, stop):
                    options[share, cell] = options[-1, cell]
            below = passed
    return first, stop


@part_of_a_kernel
def _enter_steps(
    moves: Moves, move: int, first_end: int, end_stop: int, first: int, stop: int, space: _Workspace
) -> None:
    """Lower T of the cells from `first` up to `stop` to what a step to one of the ends achieves.

    The ends are taken downwards, and `group` holds the best of those seen. While one end is the
    best for every share, that loses nothing, and each start needs only one look. When two ends
    each win for some share, the group is tried for all the lower starts and a new one begins.
    """
    table, options, rises, running, group = space
    start_counts, takes_one_cell = moves.start_counts[move], moves.takes_one_cell
    shares, joined, most_joined = len(group), 0, (end_stop - first_end) // _GROUPS
    for share in range(shares):
        group[share] = math.inf
    for end in range(end_stop - 1, first_end - 2, -1):
        starts = max(min(start_counts[end], stop), first) if end >= 0 else first
        is_better = is_worse = end < first_end
        for share in range(shares if end >= first_end else 0):
            is_better |= options[share, uint64(end)] < group[share]
            is_worse |= options[share, uint64(end)] > group[share]
        joined += is_better and is_worse
        if takes_one_cell or joined > most_joined or end < first_end:
            low, high = uint64(first), uint64(first if takes_one_cell else starts)
            for start in range(low, high):
                running[start] = -math.inf
            for share in range(shares):
                best, row = group[share], table[share]
                for start in range(low, high):
                    running[start] = max(running[start] + rises[start], best)
                    row[start] = min(row[start], running[start])
                group[share], joined = math.inf, 0
        if end < first_end or starts == first:
            return
        for share in range(shares):
            group[share] = min(group[share], options[share, uint64(end)])
        # These starts can reach no end below this one.
        lowest = max(start_counts[end - 1], first) if end else first
        for start in range(uint64(lowest), uint64(starts)):
            bound = -math.inf
            for share in range(shares):
                bound = max(bound + rises[start], group[share])
                table[share, start] = min(table[share, start], bound)
