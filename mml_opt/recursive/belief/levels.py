"""A lower bound at a uniform price, band by band, from the level of regret in each.

No step's price changes what another step pays. So at a given level the staircase that gets
furthest through a band is the greedy one: each price as low, and each step as long, as it allows.

A table holds the loss still to come, by quantity and by the steps left.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array, Indices
from mml_opt.recursive.belief.rung_table import EVERY, RungTable
from mml_opt.regret.standard import Draft

_MOST_ENTRIES_AT_ONCE = 100_000

Step = tuple[int, int]  # a rung, and the cell at which the step ends


class LevelSweep:
    """A regret between two `levels`, which rise from 0 to infinity, is charged as the lower.

    Bids that lose `to_beat` in one band are passed over, so `bound` is at most that.
    """

    def __init__(self, rung_table: RungTable, levels: Array, to_beat: float) -> None:
        self._rung_table, self._levels, self._to_beat = rung_table, levels, to_beat
        self._steps = int(rung_table.form.steps or 0)
        ladder, cells = rung_table.ladder, len(rung_table.quantities.lows)
        # By level: the lowest rung that each quantity can wait for, and each rung's furthest end.
        self._waits = _last_within(
            (rung_table.underbidding(EVERY, batch).T for batch in _batches(cells, len(ladder))),
            levels,
        )
        self._reaches = _last_within(
            map(rung_table.overbidding, _batches(len(ladder), cells)), levels
        )
        self._ends = np.minimum(self._reaches, rung_table.end_counts - 1, dtype=np.int32)

        self._edges = np.flatnonzero(ladder.is_edge).tolist()
        self._after_step: dict[int, Array] = {}
        self._before_step: dict[int, Array] = {}
        table = np.tile(rung_table.closing_costs[:, np.newaxis], self._steps + 1)
        for bottom, top in pairwise([None, *reversed(self._edges)]):
            assert top is not None
            if bottom is not None:
                table = self._through_band(top, bottom)
            table += ladder.exact_weights[top] * self._holding(top, top)[:, np.newaxis]
            self._after_step[top], table = table, table.copy()
            if ladder.biddable[top]:
                ends = table[: rung_table.end_counts[top]]
                least = np.minimum.accumulate(ends[::-1, :-1])[::-1]
                np.minimum(ends[:, 1:], least, out=ends[:, 1:])
            self._before_step[top] = table
        self.bound = min(float(table[0, -1]), to_beat)

    def _holding(self, top: int, bottom: int) -> Array:
        """The worst regret on holding each quantity from one edge down to another."""
        under = self._rung_table.underbidding(slice(bottom, bottom + 1))
        return np.maximum(under, self._rung_table.overbidding(slice(top, top + 1)))[0]

    def _rungs_inside(self, top: int, bottom: int) -> Indices:
        return top + 1 + np.flatnonzero(self._rung_table.ladder.biddable[top + 1 : bottom])

    def _through_band(self, top: int, bottom: int) -> Array:
        below, weight = self._before_step[bottom], self._rung_table.ladder.weights[top]
        table = below + weight * self._holding(top, bottom)[:, np.newaxis]
        if not len(inside := self._rungs_inside(top, bottom)):
            return table
        highest, lowest, levels = inside[0], inside[-1], self._levels
        for level in range(1, len(levels)) if weight else [len(levels) - 1]:
            if (cost := weight * levels[level - 1]) >= self._to_beat:
                break
            clock.check()
            waits, ends = self._waits[level], self._ends[level]
            first, needed = waits.searchsorted((highest, bottom))
            last, furthest = self._reaches[level, top], ends[lowest]
            if first > last or needed > furthest:
                continue
            # Row 0 is for the staircases that stop short of what the band's bottom needs.
            least = np.full((furthest - needed + 2, self._steps), math.inf)
            np.minimum.accumulate(below[needed : furthest + 1, :-1] + cost, out=least[1:])
            reached = np.arange(first, last + 1)
            for taken in range(1, self._steps + 1):
                rungs = np.minimum(waits[reached], lowest)
                reached = ends[rungs]
                if reached[-1] >= needed:
                    onward = least.take(reached - (needed - 1), axis=0, mode="clip")
                    starts = table[first : last + 1, taken:]
                    np.minimum(starts, onward[:, : self._steps + 1 - taken], out=starts)
                if rungs[0] == lowest:
                    break
        return table

    def outline(self) -> Draft:
        """The steps that attain the bound. Being in cells, they only show where to look."""
        rung_table, steps = self._rung_table, [(0, 0)]
        for top, bottom in pairwise([*self._edges, None]):
            assert top is not None
            cell, left = steps[-1][1], self._steps + 1 - len(steps)
            if self._before_step[top][cell, left] < self._after_step[top][cell, left]:
                options = self._after_step[top][cell : rung_table.end_counts[top], left - 1]
                steps.append((top, cell := cell + int(options.argmin())))
            if bottom is not None:
                steps += self._best_staircase(top, bottom, cell, self._steps + 1 - len(steps))
        rungs, cells = np.array(steps).T[:, 1:]
        return Draft(rung_table.ladder.lows[rungs], rung_table.quantities.highs[cells])

    def _best_staircase(self, top: int, bottom: int, cell: int, left: int) -> list[Step]:
        below, weight = self._before_step[bottom], self._rung_table.ladder.weights[top]
        best, least = [], below[cell, left] + weight * self._holding(top, bottom)[cell]
        if not len(inside := self._rungs_inside(top, bottom)):
            return []
        open_levels = (self._waits[1:, cell] >= inside[0]) & (self._reaches[1:, top] >= cell)
        levels = 1 + np.flatnonzero(open_levels)
        needed, reached = (self._waits[levels] < bottom).sum(axis=1), np.full(len(levels), cell)
        climbs = []
        for taken in range(1, left + 1) if len(levels) else ():
            rungs = np.minimum(self._waits[levels, reached], inside[-1])
            climbs.append((rungs, reached := self._ends[levels, rungs]))
            column = np.append(below[:, left - taken], math.inf)
            onward = np.minimum.reduceat(column, np.column_stack((needed, reached + 1)).ravel())
            costs = np.where(reached >= needed, onward[::2], math.inf)
            costs += weight * self._levels[levels - 1]
            if costs[at := costs.argmin()] < least:
                least, best = costs[at], [(rungs[at], ends[at]) for rungs, ends in climbs]
                best[-1] = rungs[at], needed[at] + column[needed[at] : reached[at] + 1].argmin()
        return best


def _batches(count: int, width: int) -> Iterator[slice]:
    size = max(_MOST_ENTRIES_AT_ONCE // width, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def _last_within(batches: Iterator[Array], levels: Array) -> Indices:
    """For each level and each row of rising regrets, the last place that is within the level."""
    # Rounding error must not break the order, nor shut out a regret that is exactly on a level.
    rows = (row for batch in batches for row in np.minimum.accumulate(batch[:, ::-1], axis=1))
    places = [row[::-1].searchsorted(levels + 1e-15, "right").astype(np.int32) for row in rows]
    return np.stack(places, axis=1) - 1
