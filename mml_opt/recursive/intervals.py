"""Intervals of prices or quantities, with the steps of a good bid that may lie in each."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.grids import Grid
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, SUM_ROUNDING
from mml_opt.recursive.ranges import Ranges


@dataclass(frozen=True, eq=False)
class Intervals:
    """Intervals in rising order. `open_to[k, i]` says whether step k may use interval i.

    Without a grid, an interval that is more than a point leaves its upper end to the next.
    """

    grid: Grid
    lows: Array
    highs: Array
    open_to: NDArray[np.bool_]

    @classmethod
    def covering(cls, grid: Grid, ranges: Ranges, marks: Array) -> "Intervals":
        """Each mark and each end of a range is an interval, and so is each stretch between them."""
        marks = np.concatenate((grid.down(marks), grid.up(marks), *ranges))
        marks = np.unique(marks[np.isfinite(marks)])
        after, before = grid.up(marks + grid.spacing / 2), grid.down(marks - grid.spacing / 2)
        lows = np.column_stack((marks, after)).ravel()[:-1]
        highs = np.column_stack((marks, np.roll(before, -1))).ravel()[:-1]
        by_step = Ranges(*(side[:, np.newaxis] for side in ranges))
        open_to = by_step.hold(lows) & by_step.hold(highs) & (lows <= highs)
        return cls(grid, lows, highs, open_to).only(open_to)

    @property
    def counts(self) -> Indices:
        return self.open_to.sum(axis=1)

    @property
    def spans(self) -> Array:
        """For each step, the total width of its intervals."""
        return self.open_to @ (self.highs - self.lows)

    @property
    def tops(self) -> Array:
        """For each step, where its intervals end."""
        return (self.open_to * self.highs).max(axis=1, initial=SUM_ROUNDING)

    def of(self, step: int) -> Ranges:
        return Ranges(self.lows[self.open_to[step]], self.highs[self.open_to[step]])

    def only(self, open_to: NDArray[np.bool_]) -> "Intervals":
        used = open_to.any(axis=0)
        return Intervals(self.grid, self.lows[used], self.highs[used], open_to[:, used])

    def beyond(self, step: int, numbers: Array, distance: float) -> Indices:
        """For each number, a step's first interval with a point at least `distance` above."""
        lows, highs = self.of(step)
        if not self.grid.spacing:
            highs = np.maximum(highs - 2 * LIMIT_TOLERANCE, lows)
        far_enough = np.searchsorted(highs, numbers + distance - LIMIT_TOLERANCE)
        return np.maximum(far_enough, np.searchsorted(lows, numbers))

    def corners(self) -> "Intervals":
        """Each interval shrunk to its lower end."""
        return replace(self, highs=self.lows)

    def split(self, widths: Array, period: float, focus: Array) -> "Intervals":
        """Cut intervals until none is wider than `widths` has it for a step that may use it.

        The cuts repeat every `period`. So a row of steps that must keep that distance from each
        other cannot gain an interval's width at every step. Those around `focus` are cut in
        any case, since a few steps often set the loss while the others are free.
        """
        grid, spans = self.grid, self.highs - self.lows
        widest = np.where(self.open_to, widths[:, np.newaxis], np.inf).min(axis=0, initial=np.inf)
        near = np.searchsorted(self.lows, focus)[:, np.newaxis] + np.arange(-2, 3)
        near = near[(near >= 0) & (near < len(spans))]
        widest[near] = np.minimum(widest[near], spans[near] / 3)
        sizes = period * 2.0 ** np.floor(np.log2(np.maximum(widest, SUM_ROUNDING) / period))
        firsts = np.floor(self.lows / sizes)
        counts = np.where(spans > sizes, np.floor(self.highs / sizes) - firsts + 1, 1).astype(int)
        parents = np.repeat(np.arange(len(counts)), counts)
        places = np.arange(len(parents)) - (np.cumsum(counts) - counts)[parents]
        lows = np.maximum(grid.up((firsts[parents] + places) * sizes[parents]), self.lows[parents])
        is_last = places == counts[parents] - 1
        highs = np.where(is_last, self.highs[parents], np.roll(lows, -1) - grid.spacing)
        kept = (lows < highs + grid.spacing / 2) | (counts[parents] == 1)
        highs = np.maximum(grid.down(highs), lows)
        return Intervals(grid, lows[kept], highs[kept], self.open_to[:, parents[kept]])
