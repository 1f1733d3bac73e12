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

from mml_opt.basics.arrays import Array, Indices
from mml_opt.recursive.belief.compiled import compiled, part_of_a_kernel
from mml_opt.recursive.belief.graph import Corridor, Graph
from mml_opt.recursive.belief.sweep import Bounds
from mml_opt.search_space.ladder import Mask

# A label is a row with these columns. The first four are compared for dominance. LAST_STEP is a row
# of `Paths.steps`. MOVE is the move that the label has made at the present rung, or -1.
A, B, PREMIUM, NEXT_RUNG, BOUND, LAST_STEP, MOVE, CELL = range(8)
_COLUMNS, _RESOURCES = 8, 4
# These keep a pass within about 100 MB.
_MOST_AT_A_RUNG, _MOST_STEPS = 400_000, 2_500_000


class Limits(NamedTuple):
    """What a pass keeps to."""

    cost: float  # labels whose bound is above this are cut off
    labels: int  # the most that a state keeps
    merges: bool  # whether one label too many is merged with another at their best, or cut off
    work: int  # the pass gives up after so many labels have been compared
    tracks_premium: bool  # only a limit on a pay-as-bid payment needs it
    budgets: Array  # by cell: the most that a pay-as-bid bid may pay for it above the reserve


class Paths(NamedTuple):
    """What a pass found."""

    labels: Array  # at the bottom, sorted by layer
    layer_starts: Indices  # where each layer begins in `labels`
    steps: Indices  # rows with the row of the step before (or -1), the rung, the move and the end
    least_cut: float  # the least bound of a label that was cut off for being above the limit
    least_crowded: float  # the same for want of room in a state; -inf if the pass gave up
    reached: Corridor  # the states that had a label
    has_step: Mask  # by rung: whether a label stepped there


@compiled
def set_labels(graph: Graph, bounds: Bounds, limits: Limits) -> Paths:
    """Carry the labels from the top of the ladder to its bottom."""
    rungs, moves, (firsts, stops) = graph.rungs, graph.moves, graph.corridor
    table, (rung_count, layers), cells = bounds.table, firsts.shape, len(graph.quantities)
    shares, multiplier = len(table), bounds.multiplier
    room = min(layers * cells * limits.labels * 4, _MOST_AT_A_RUNG)
    labels, settled = np.empty((room, _COLUMNS)), np.empty((room, _COLUMNS))
    starts, settled_starts = np.empty(layers + 1, np.int64), np.empty(layers + 1, np.int64)
    candidates, following = np.empty((room, _COLUMNS)), np.empty(room, np.int64)
    heads = np.empty(cells, np.int64)
    carried, ideal = np.empty((4 * limits.labels, _COLUMNS)), np.empty(shares)
    steps, step_count = np.empty((min(room * rung_count, _MOST_STEPS), 4), np.int32), 0
    reached = Corridor(np.empty_like(firsts), np.empty_like(firsts))
    has_step = np.empty(rung_count, np.bool_)
    least_cut, least_crowded, work = math.inf, math.inf, 0

    for column in range(_COLUMNS):
        labels[0, column] = 0.0
    labels[0, LAST_STEP] = labels[0, MOVE] = -1
    for layer in range(layers + 1):
        starts[layer] = min(layer, 1)
    for rung in range(rung_count):
        if rung:
            _descend(graph, rung, labels[: starts[layers]], limits.tracks_premium)
        count, has_step[rung], work = 0, False, work + int(starts[layers])
        for layer in range(layers):
            first, stop = firsts[rung, layer], stops[rung, layer]
            offset, found = bounds.offsets[rung, layer], 0
            for cell in range(first, stop):
                heads[cell] = -1

            # The labels of this layer hold their quantity.
            for row in range(starts[layer], starts[layer + 1]):
                cell = int(labels[row, CELL])
                if first <= cell < stop:
                    bound = _bound(labels, row, table, offset + cell, multiplier)
                    if bound > limits.cost:
                        least_cut = min(least_cut, bound)
                        continue
                    _copy(labels, row, candidates, found)
                    candidates[found, BOUND] = bound
                    following[found], heads[cell], found = heads[cell], found, found + 1

            # Labels step into this layer. Each end is open to those of all smaller quantities.
            for move in range(len(moves.sources) if 0 < rung < rung_count - 1 else 0):
                source = moves.sources[move]
                row, last_row, size = starts[source], starts[source + 1], 0
                if moves.targets[move] != layer or row == last_row:
                    continue
                low = max(moves.first_ends[move, rung], first, int(labels[row, CELL]))
                for end in range(low, min(moves.end_stops[move, rung], stop)):
                    size *= not moves.takes_one_cell
                    while row < last_row and labels[row, CELL] < moves.start_counts[move, end]:
                        lowest = rungs.first_starts[rung]
                        if moves.takes_one_cell and end:
                            lowest = max(lowest, moves.start_counts[move, end - 1])
                        if labels[row, NEXT_RUNG] <= rung and labels[row, CELL] >= lowest:
                            for share in range(shares):
                                mixed = _mixed(labels, row, share / (shares - 1), multiplier)
                                ideal[share] = min(ideal[share], mixed) if size else mixed
                            size, bound = _add(labels, row, carried, 0, size, len(carried), limits)
                            least_crowded, work = min(least_crowded, bound), work + size
                        row += 1
                    bound = -math.inf if size else math.inf
                    for share in range(shares if size else 0):
                        bound = max(bound, ideal[share] + table[share, offset + end])
                    if bound > limits.cost:
                        least_cut = min(least_cut, bound)
                        continue
                    most_premium = limits.budgets[end] - rungs.prices[rung] * graph.quantities[end]
                    work += size
                    for place in range(size):
                        bound = _bound(carried, place, table, offset + end, multiplier)
                        if carried[place, PREMIUM] > most_premium:
                            continue
                        if bound > limits.cost:
                            least_cut = min(least_cut, bound)
                        elif found < room:
                            _copy(carried, place, candidates, found)
                            candidates[found, NEXT_RUNG] = rungs.next_rungs[rung]
                            candidates[found, BOUND], candidates[found, MOVE] = bound, move
                            following[found], heads[end], found = heads[end], found, found + 1
                            has_step[rung] = True
                        else:
                            work = limits.work

            # Each state keeps its undominated labels.
            settled_starts[layer] = count
            reached.firsts[rung, layer], reached.stops[rung, layer] = cells, 0
            for cell in range(first, stop if found else first):
                if heads[cell] < 0:
                    continue
                if count + limits.labels > room or step_count + limits.labels > len(steps):
                    work = limits.work
                    break
                row, size = heads[cell], 0
                while row >= 0:
                    size, bound = _add(candidates, row, settled, count, size, limits.labels, limits)
                    least_crowded, work, row = (
                        min(least_crowded, bound),
                        work + size,
                        following[row],
                    )
                for row in range(count, count + size):
                    if settled[row, MOVE] >= 0 and not limits.merges:
                        steps[step_count, 0], steps[step_count, 1] = settled[row, LAST_STEP], rung
                        steps[step_count, 2], steps[step_count, 3] = settled[row, MOVE], cell
                        settled[row, LAST_STEP], step_count = step_count, step_count + 1
                    settled[row, CELL] = cell
                count += size
                reached.firsts[rung, layer] = min(reached.firsts[rung, layer], cell)
                reached.stops[rung, layer] = cell + 1
        settled_starts[layers] = count
        labels, settled, starts, settled_starts = settled, labels, settled_starts, starts
        if work >= limits.work:
            return Paths(labels[:0], starts, steps, least_cut, -math.inf, reached, has_step)
    ended = labels[: starts[layers]]
    return Paths(ended, starts, steps, least_cut, least_crowded, reached, has_step)


@part_of_a_kernel
def _descend(graph: Graph, rung: int, labels: Array, tracks_premium: bool) -> None:
    """Take the labels that have left the rung above to this one."""
    rungs, above = graph.rungs, rung - 1
    weight, drop = rungs.weights[above], rungs.prices[above] - rungs.prices[rung]
    for row in range(len(labels)):
        cell = int(labels[row, CELL])
        exact, regret = (
            graph.exact[rungs.offsets[above] + cell],
            graph.passing[rungs.offsets[above] + cell],
        )
        premium = graph.quantities[cell] * drop
        in_lower_bands = exact + (rungs.weights_below[above] - weight) * premium
        worst = max(labels[row, B], labels[row, A] + weight * regret) + in_lower_bands
        finished = labels[row, A] + weight * premium + in_lower_bands
        labels[row, A], labels[row, B] = worst if rungs.is_edge[rung] else finished, worst
        labels[row, PREMIUM] += premium * tracks_premium
        labels[row, NEXT_RUNG], labels[row, MOVE] = max(labels[row, NEXT_RUNG], rung + 0.0), -1


@part_of_a_kernel
def _mixed(labels: Array, row: int, share: float, multiplier: float) -> float:
    """The part of a label's bound that the label itself decides."""
    mean = (1 - share) * labels[row, B] + share * labels[row, A]
    return mean + multiplier * labels[row, PREMIUM]


@part_of_a_kernel
def _bound(labels: Array, row: int, table: Array, state: int, multiplier: float) -> float:
    bound, spacing = -math.inf, 1 / (len(table) - 1)
    for share in range(len(table)):
        bound = max(bound, _mixed(labels, row, share * spacing, multiplier) + table[share, state])
    return bound


@part_of_a_kernel
def _copy(labels: Array, row: int, into: Array, place: int) -> None:
    for column in range(_COLUMNS):
        into[place, column] = labels[row, column]


@part_of_a_kernel
def _add(
    labels: Array, row: int, front: Array, first: int, size: int, most: int, limits: Limits
) -> tuple[int, float]:
    """Add a label to the `size` undominated ones from row `first` of `front`.

    Returns their new number, and the bound of the label that was cut off for lack of room, if any.
    """
    place = first
    while place < first + size:
        is_better = is_worse = False
        for resource in range(_RESOURCES):
            is_better |= labels[row, resource] < front[place, resource]
            is_worse |= labels[row, resource] > front[place, resource]
        if not is_better:
            return size, math.inf
        if is_worse:
            place += 1
        else:
            size -= 1
            _copy(front, first + size, front, place)
    if size < most:
        _copy(labels, row, front, place)
        return size + 1, math.inf

    nearest, least, worst = first, math.inf, first
    for place in range(first, first + size):
        distance = abs(front[place, A] - labels[row, A]) + abs(front[place, B] - labels[row, B])
        nearest, least = (place, distance) if distance < least else (nearest, least)
        worst = place if front[place, BOUND] > front[worst, BOUND] else worst
    if limits.merges:
        for resource in range(_RESOURCES):
            front[nearest, resource] = min(front[nearest, resource], labels[row, resource])
        return size, math.inf
    cut = max(front[worst, BOUND], labels[row, BOUND])
    if labels[row, BOUND] < cut:
        _copy(labels, row, front, worst)
    return size, cut
