"""The second kernel: the cheapest paths through the graph, by label setting down the ladder.

This is the method for shortest paths with resource constraints. A label is a partial bid, with two
costs. A counts the bands that are finished and the pay-as-bid premium so far. B also counts the
worst regret so far in the open band. With w as that band's weight, and W as the weight of it and
of all bands below:

    the price drops by d      A += W q d,   B += (W - w) q d
    a regret U is met         B = max(B, A + w U)
    an edge is passed         A = B

The loss is B at the bottom. Two more resources matter only under some restrictions: the premium,
for a limit on a pay-as-bid payment, and the first rung at which a least gap allows another step.

A label is dropped if another in its state is no worse in all four, for that one dominates it. It is
cut off if its bound is above a limit. With the sweep's table T, no path through a label costs less
than the greatest (1 - s) B + s A + T[s] over the shares s. So the cheapest path that reaches the
bottom is the cheapest of all, unless a label with a lower bound was cut off.
"""

import math
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices, Mask
from mml_opt.recursive.belief.compiled import compiled, part_of_a_kernel
from mml_opt.recursive.belief.graph import Corridor, Graph
from mml_opt.recursive.belief.sweep import Bounds

# A label is a row with these columns. The first four are compared for dominance. NEXT_RUNG is 0 if
# the label may step at once. LAST_STEP is a row of `Paths.steps`, and MOVE is the move that the
# label has made at the present rung. Both are -1 if there is none.
A, B, PREMIUM, NEXT_RUNG, BOUND, LAST_STEP, MOVE, CELL = range(8)
_COLUMNS, _RESOURCES = 8, 4
# A pass's tally has the least bounds of the labels that were cut off for being above the limit and
# for want of room in their state, and the number of comparisons made.
ABOVE_LIMIT, CROWDED_OUT, _WORK = range(3)
# These keep a pass within about 150 MB.
_MOST_AT_A_RUNG, _MOST_STEPS = 300_000, 4_000_000


class Limits(NamedTuple):
    """What a pass keeps to."""

    cost: float  # labels whose bound is above this are cut off
    labels: int  # the most that a state keeps
    work: int  # the pass gives up after so many comparisons
    budgets: Array  # by cell: the most that a pay-as-bid bid may pay for it above the reserve
    tracks_premium: bool  # only a limit on a pay-as-bid payment needs it
    merges: bool = False  # whether one label too many is merged with another, or cut off


class Paths(NamedTuple):
    """What a pass found. If it gave up, it has no labels and `tally[CROWDED_OUT]` is -inf."""

    labels: Array  # at the bottom, sorted by layer
    layer_starts: Indices  # where each layer begins in `labels`
    steps: Indices  # rows with the row of the step before, the rung, the move and the end
    tally: Array
    reached: Corridor  # the states that had a label
    has_step: Mask  # by rung: whether a label stepped there


class _Workspace(NamedTuple):
    """The labels of the layer that is being worked on."""

    fronts: Array  # by cell: its undominated labels
    sizes: Indices  # by cell: how many they are
    carried: Array  # the undominated labels that can make a step; the last row is spare
    ideal: Array  # by share: the best of `carried`
    tally: Array


def set_labels(graph: Graph, bounds: Bounds, limits: Limits) -> Paths:
    """Carry the labels from the top of the ladder to its bottom."""
    (rungs, layers), cells = graph.corridor.firsts.shape, len(graph.quantities)
    most = max(min(limits.labels, _MOST_AT_A_RUNG // cells), 1)
    room = min(layers * cells * most, _MOST_AT_A_RUNG)
    labels, starts = np.empty((2, room, _COLUMNS)), np.zeros((2, layers + 1), int)
    labels[0, 0], labels[0, 0, [LAST_STEP, MOVE]], starts[0, 1:] = 0, -1, 1
    steps, tally = (
        np.empty((min(room * rungs, _MOST_STEPS), 4), np.int32),
        np.array([math.inf] * 2 + [0]),
    )
    reached = Corridor(np.full((rungs, layers), cells), np.zeros((rungs, layers), int))
    fronts, carried = np.empty((cells, most, _COLUMNS)), np.empty((4 * most + 16, _COLUMNS))
    space = _Workspace(fronts, np.zeros(cells, int), carried, np.empty(len(bounds.table)), tally)
    paths = Paths(labels, starts, steps, tally, reached, np.zeros(rungs, bool))
    count = _set_labels(graph, bounds, limits, paths, space)
    return paths._replace(labels=labels[rungs % 2, :count], layer_starts=starts[rungs % 2])


@compiled
def _set_labels(
    graph: Graph, bounds: Bounds, limits: Limits, paths: Paths, space: _Workspace
) -> int:
    """Fill `paths`, and return the number of labels at the bottom.

    Until then it has two lists of labels, which take turns as those that arrive at a rung and those
    that leave it. Each is sorted by layer and cell.
    """
    (rungs, layers), (_, _, steps, tally, reached, has_step) = graph.corridor.firsts.shape, paths
    fronts, sizes, room = space.fronts, space.sizes, paths.labels.shape[1]
    count = step_count = 0
    for rung in range(rungs):
        arriving, leaving, count = paths.labels[rung % 2], paths.labels[1 - rung % 2], 0
        starts, next_starts = paths.layer_starts[rung % 2], paths.layer_starts[1 - rung % 2]
        if rung:
            _descend(graph, rung, arriving[: starts[layers]], limits.tracks_premium)
        for layer in range(layers):
            first, stop = graph.corridor.firsts[rung, layer], graph.corridor.stops[rung, layer]
            offset = bounds.offsets[rung, layer]
            for row in range(starts[layer], starts[layer + 1]):
                cell = int(arriving[row, CELL])
                if first <= cell < stop:
                    _offer(arriving, row, cell, offset, bounds, limits, space)
            for move in range(len(graph.moves.sources) if 0 < rung < rungs - 1 else 0):
                source = graph.moves.sources[move]
                if graph.moves.targets[move] == layer and starts[source] < starts[source + 1]:
                    sources = arriving[starts[source] : starts[source + 1]]
                    has_step[rung] |= _step(graph, rung, move, sources, bounds, limits, space)
            for cell in range(first, stop):
                size = sizes[cell]
                if size == 0:
                    continue
                if tally[_WORK] > limits.work or size > min(room - count, len(steps) - step_count):
                    tally[CROWDED_OUT] = -math.inf
                    return 0
                for row in range(count, count + size):
                    _copy(fronts[cell], row - count, leaving, row)
                    leaving[row, CELL] = cell
                    if leaving[row, MOVE] >= 0 and not limits.merges:
                        steps[step_count, 0], steps[step_count, 1] = leaving[row, LAST_STEP], rung
                        steps[step_count, 2], steps[step_count, 3] = leaving[row, MOVE], cell
                        leaving[row, LAST_STEP], step_count = step_count, step_count + 1
                count, sizes[cell], reached.stops[rung, layer] = count + size, 0, cell + 1
                reached.firsts[rung, layer] = min(reached.firsts[rung, layer], cell)
            next_starts[layer + 1] = count
    return count


@part_of_a_kernel
def _descend(graph: Graph, rung: int, labels: Array, tracks_premium: bool) -> None:
    """Take the labels that have left the rung above to this one."""
    rungs, above = graph.rungs, rung - 1
    weight, drop = rungs.weights[above], rungs.prices[above] - rungs.prices[rung]
    for row in range(len(labels)):
        cell = int(labels[row, CELL])
        state, premium = rungs.offsets[above] + cell, graph.quantities[cell] * drop
        in_lower_bands = graph.exact[state] + (rungs.weights_below[above] - weight) * premium
        worst = max(labels[row, B], labels[row, A] + weight * graph.passing[state]) + in_lower_bands
        finished = labels[row, A] + weight * premium + in_lower_bands
        labels[row, A], labels[row, B] = worst if rungs.is_edge[rung] else finished, worst
        labels[row, PREMIUM] += premium * tracks_premium
        labels[row, NEXT_RUNG] *= labels[row, NEXT_RUNG] > rung
        labels[row, MOVE] = -1


@part_of_a_kernel
def _step(
    graph: Graph,
    rung: int,
    move: int,
    sources: Array,
    bounds: Bounds,
    limits: Limits,
    space: _Workspace,
) -> bool:
    """Offer the labels that make a move at a rung. Returns whether any was within the limit.

    The ends are taken upwards, and `carried` holds the undominated labels that can reach the next.
    `ideal` has their best for each share, which rules out most ends at one look.
    """
    _, _, carried, ideal, tally = space
    moves, layer, last = graph.moves, graph.moves.targets[move], len(carried) - 1
    offset, next_rung = bounds.offsets[rung, layer], graph.rungs.next_rungs[rung]
    first = max(moves.first_ends[move, rung], graph.corridor.firsts[rung, layer])
    stop = min(moves.end_stops[move, rung], graph.corridor.stops[rung, layer])
    lowest, row, size, has_stepped = graph.rungs.first_starts[rung], 0, 0, False
    for end in range(max(first, int(sources[0, CELL])), stop):
        if moves.takes_one_cell and end:
            size, lowest = 0, max(lowest, moves.start_counts[move, end - 1])
        while row < len(sources) and sources[row, CELL] < moves.start_counts[move, end]:
            if sources[row, NEXT_RUNG] == 0 and sources[row, CELL] >= lowest:
                for share in range(len(ideal)):
                    own = _own_bound(sources, row, share, bounds)
                    ideal[share] = min(ideal[share], own) if size else own
                _copy(sources, row, carried, last)
                carried[last, NEXT_RUNG] = next_rung * (next_rung > rung + 1)
                carried[last, MOVE] = move
                size = _add(carried, last, carried[:last], size, limits.merges, tally)
            row += 1
        bound = -math.inf if size else math.inf
        for share in range(len(ideal) if size else 0):
            bound = max(bound, ideal[share] + bounds.table[share, offset + end])
        if bound > limits.cost:
            tally[ABOVE_LIMIT] = min(tally[ABOVE_LIMIT], bound)
            continue
        most_premium = limits.budgets[end] - graph.rungs.prices[rung] * graph.quantities[end]
        for place in range(size):
            if carried[place, PREMIUM] <= most_premium:
                has_stepped |= _offer(carried, place, end, offset, bounds, limits, space)
    return has_stepped


@part_of_a_kernel
def _own_bound(labels: Array, row: int, share: int, bounds: Bounds) -> float:
    """The part of a label's bound for one share that the label itself decides."""
    spread = (labels[row, A] - labels[row, B]) * (1 / (len(bounds.table) - 1))
    return labels[row, B] + share * spread + bounds.multiplier * labels[row, PREMIUM]


@part_of_a_kernel
def _offer(
    labels: Array,
    row: int,
    cell: int,
    offset: int,
    bounds: Bounds,
    limits: Limits,
    space: _Workspace,
) -> bool:
    """Let a label into a cell's front if its bound is within the limit, and say whether it is."""
    bound, (fronts, sizes, _, _, tally) = -math.inf, space
    for share in range(len(bounds.table)):
        bound = max(
            bound, _own_bound(labels, row, share, bounds) + bounds.table[share, offset + cell]
        )
    tally[_WORK] += len(bounds.table) // 3
    if bound > limits.cost or bound == math.inf:
        tally[ABOVE_LIMIT] = min(tally[ABOVE_LIMIT], bound)
        return False
    # The new bound holds only for this state, and the label may yet be offered to others.
    labels[row, BOUND], earlier = bound, labels[row, BOUND]
    sizes[cell] = _add(labels, row, fronts[cell], sizes[cell], limits.merges, tally)
    labels[row, BOUND] = earlier
    return True


@part_of_a_kernel
def _add(labels: Array, row: int, front: Array, size: int, merges: bool, tally: Array) -> int:
    """Add a label to the `size` undominated ones in `front`, and return their new number.

    If there is no room, the label with the highest bound is cut off. Or else the new label is
    merged with the nearest, at the best of both, which can only lower the cost of a path.
    """
    tally[_WORK] += size + 2
    place, nearest, least, worst = 0, 0, math.inf, 0
    while place < size:
        is_better = is_worse = False
        for resource in range(_RESOURCES):
            is_better |= labels[row, resource] < front[place, resource]
            is_worse |= labels[row, resource] > front[place, resource]
        if not is_better:
            return size
        if is_worse:
            place += 1
        else:
            size -= 1
            _copy(front, size, front, place)
    if size < len(front):
        _copy(labels, row, front, size)
        return size + 1
    for place in range(size):
        distance = abs(front[place, A] - labels[row, A]) + abs(front[place, B] - labels[row, B])
        nearest, least = (place, distance) if distance < least else (nearest, least)
        worst = place if front[place, BOUND] > front[worst, BOUND] else worst
    if merges:
        for resource in range(_RESOURCES):
            front[nearest, resource] = min(front[nearest, resource], labels[row, resource])
        return size
    tally[CROWDED_OUT] = min(tally[CROWDED_OUT], max(front[worst, BOUND], labels[row, BOUND]))
    if labels[row, BOUND] < front[worst, BOUND]:
        _copy(labels, row, front, worst)
    return size


@part_of_a_kernel
def _copy(labels: Array, row: int, into: Array, place: int) -> None:
    for column in range(_COLUMNS):
        into[place, column] = labels[row, column]
