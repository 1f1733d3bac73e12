"""Intervals of prices or quantities, with the steps of a good bid that may lie in each."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mml_opt.core.arrays import Array
from mml_opt.core.grids import Grid
from mml_opt.recursive.allowed import Ranges

_NARROWEST = 1e-13


@dataclass(frozen=True, eq=False)
class Cells:
    """Closed intervals in rising order. `open_to[k, i]` says whether step k may use cell i."""

    grid: Grid
    lows: Array
    highs: Array
    open_to: NDArray[np.bool_]

    @classmethod
    def covering(cls, grid: Grid, ranges: Ranges, marks: Array) -> "Cells":
        """Each mark and each end of a range is a cell, and so is each stretch between them."""
        marks = np.concatenate((grid.down(marks), grid.up(marks), *ranges))
        marks = np.unique(marks[np.isfinite(marks)])
        after, before = grid.up(marks + grid.spacing / 2), grid.down(marks - grid.spacing / 2)
        lows = np.column_stack((marks, after)).ravel()[:-1]
        highs = np.column_stack((marks, np.roll(before, -1))).ravel()[:-1]
        by_step = Ranges(*(side[:, np.newaxis] for side in ranges))
        open_to = by_step.hold(lows) & by_step.hold(highs) & (lows <= highs)
        return cls(grid, lows, highs, open_to).only(open_to)

    @property
    def counts(self) -> NDArray[np.intp]:
        return self.open_to.sum(axis=1)

    @property
    def spans(self) -> Array:
        """For each step, the total width of its cells."""
        return self.open_to @ (self.highs - self.lows)

    def of(self, step: int) -> Ranges:
        return Ranges(self.lows[self.open_to[step]], self.highs[self.open_to[step]])

    def only(self, open_to: NDArray[np.bool_]) -> "Cells":
        used = open_to.any(axis=0)
        return Cells(self.grid, self.lows[used], self.highs[used], open_to[:, used])

    def corners(self) -> "Cells":
        """Each cell shrunk to its lower end."""
        return replace(self, highs=self.lows)

    def split(self, widths: Array) -> "Cells":
        """Halve cells until none is wider than `widths` has it for a step that may use it."""
        grid, lows, highs = self.grid, self.lows, self.highs
        widest = np.where(self.open_to, widths[:, np.newaxis], np.inf).min(axis=0, initial=np.inf)
        parents = np.arange(len(lows))
        while (wide := highs - lows > np.maximum(widest[parents], _NARROWEST)).any():
            middles = np.clip(grid.down((lows + highs)[wide] / 2), lows[wide], None)
            places = np.flatnonzero(wide)
            lows = np.insert(lows, places + 1, grid.up(middles + grid.spacing / 2))
            highs = np.insert(highs, places, middles)
            parents = np.insert(parents, places, parents[places])
        return Cells(grid, lows, highs, self.open_to[:, parents])
