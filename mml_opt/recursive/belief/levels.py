"""A lower bound at a uniform price, band by band, from the level of regret in each.

No step's price changes what another step pays. So at a given level the staircase that gets
furthest through a band is the greedy one: each price as low, and each step as long, as it allows.
"""

import math

import numpy as np

from mml_opt.core.arrays import Array, Indices
from mml_opt.recursive.belief.board import Board

_MOST_ENTRIES_AT_ONCE = 200_000


def bound_by_levels(board: Board, levels: Array, to_beat: float) -> float:
    """A regret between two `levels`, which rise from 0 to infinity, is charged as the lower.

    Bids that lose more than `to_beat` in one band are passed over, so the bound is at most that.
    """
    ladder, greedy = board.ladder, _Greedy(board, levels)
    table = np.tile(board.closing_costs[:, np.newaxis], (board.steps or 0) + 1)
    edges = np.flatnonzero(ladder.is_edge).tolist()
    for top, bottom in zip(edges[::-1], [None, *edges[:0:-1]], strict=True):
        under, over = board.underbidding(at := slice(top, top + 1))[0], board.overbidding(at)[0]
        if bottom is not None:
            table = greedy.through_band(table, top, bottom, over, to_beat)
        table += ladder.exact_weights[top] * np.maximum(under, over)[:, np.newaxis]
        if ladder.biddable[top]:
            count = board.end_counts[top]
            least = np.minimum.accumulate(table[:count][::-1])[::-1]
            _take_steps(board, table[:count], least, 1)
    return min(float(table[0, -1]), to_beat)


def _take_steps(board: Board, table: Array, onward: Array, steps: int, cost: float = 0.0) -> None:
    """Lower `table`, by quantity and steps left, to what `steps` steps that lead `onward` give."""
    if board.steps:
        table, onward = table[:, steps:], onward[:, :-steps]
    np.minimum(table, onward + cost, out=table)


class _Greedy:
    """For each level: the lowest rung that each quantity can wait for, and how far it can step."""

    def __init__(self, board: Board, levels: Array) -> None:
        self._board, self._levels = board, levels
        rungs, cells = len(board.ladder), len(board.quantities.lows)
        self._rungs = np.empty((cells, len(levels)), dtype=np.int32)
        self._ends = np.empty((rungs, len(levels)), dtype=np.int32)
        for batch in _batches(cells, rungs):
            self._rungs[batch] = _last_within(board.underbidding(slice(None), batch).T, levels)
        for batch in _batches(rungs, cells):
            self._ends[batch] = _last_within(board.overbidding(batch), levels)
        self._rungs, self._ends = self._rungs.T.copy(), self._ends.T.copy()

    def through_band(
        self, below: Array, top: int, bottom: int, over: Array, to_beat: float
    ) -> Array:
        """The table at the top of a band, where overbidding costs `over`, from that below it."""
        board, levels, weight = self._board, self._levels, self._board.ladder.weights[top]
        under = board.underbidding(slice(bottom, bottom + 1))[0]
        table = below + weight * np.maximum(over, under)[:, np.newaxis]
        inside = top + 1 + np.flatnonzero(board.ladder.biddable[top + 1 : bottom])
        if not len(inside):
            return table
        highest, lowest = inside[0], inside[-1]
        for level in range(1, len(levels)) if weight else [len(levels) - 1]:
            if (cost := weight * levels[level - 1]) >= to_beat:
                break
            rungs, ends = self._rungs[level], self._ends[level]
            first, needed = rungs.searchsorted((highest, bottom))
            last, furthest = ends[top], min(ends[lowest], board.end_counts[lowest] - 1)
            if first > last or needed > furthest:
                continue
            least = np.full((furthest - needed + 2, below.shape[1]), math.inf)
            np.minimum.accumulate(below[needed : furthest + 1], out=least[1:])
            reached = np.arange(first, last + 1)
            for steps in range(1, int(board.form.steps or 0) + 1):
                rung = np.minimum(rungs[reached], lowest)
                reached = np.minimum(ends[rung], board.end_counts[rung] - 1)
                if reached[-1] >= needed:
                    onward = least.take(reached - (needed - 1), axis=0, mode="clip")
                    _take_steps(board, table[first : last + 1], onward, steps, cost)
                if rung[0] == lowest:
                    break
        return table


def _batches(count: int, width: int) -> list[slice]:
    size = max(_MOST_ENTRIES_AT_ONCE // width, 1)
    return [slice(start, start + size) for start in range(0, count, size)]


def _last_within(regrets: Array, levels: Array) -> Indices:
    """For each row of rising regrets, the last place that is within each level."""
    # Rounding error must not break the order, nor shut out a regret that is exactly on a level.
    rising = np.minimum.accumulate(regrets[:, ::-1], axis=1)[:, ::-1]
    return np.array([row.searchsorted(levels + 1e-15, side="right") for row in rising]) - 1
