"""Lower and upper limits on the prices or quantities of a bid."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mml_opt.basics.arrays import Array
from mml_opt.basics.grids import Grid
from mml_opt.basics.tolerances import LIMIT_TOLERANCE
from mml_opt.core.restrictions import Interval


class Ranges(NamedTuple):
    """A closed range for each step, or for each interval."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, limits: Mapping[int, Interval], count: int) -> "Ranges":
        ranges = cls(np.full(count, -math.inf), np.full(count, math.inf))
        for step, (lower, upper) in limits.items():
            ranges.lower[step], ranges.upper[step] = lower, upper
        return ranges

    def at(self, steps: int | slice) -> "Ranges":
        return Ranges(self.lower[steps], self.upper[steps])

    def hold(self, numbers: Array | float) -> NDArray[np.bool_]:
        return (self.lower - LIMIT_TOLERANCE <= numbers) & (self.upper + LIMIT_TOLERANCE >= numbers)

    def meet(self, others: "Ranges") -> NDArray[np.bool_]:
        return (self.lower - LIMIT_TOLERANCE <= others.upper) & (
            self.upper + LIMIT_TOLERANCE >= others.lower
        )

    def within(self, lower: Array | float = -math.inf, upper: Array | float = math.inf) -> "Ranges":
        return Ranges(np.maximum(self.lower, lower), np.minimum(self.upper, upper))

    def on(self, grid: Grid) -> "Ranges":
        return Ranges(grid.up(self.lower), grid.down(self.upper))

    def from_here_on(self) -> "Ranges":
        """For each step, what it has in common with all later ones."""
        lower, upper = self.lower[::-1], self.upper[::-1]
        return Ranges(np.maximum.accumulate(lower)[::-1], np.minimum.accumulate(upper)[::-1])

    def up_to_last(self, count: int, last: "Ranges") -> "Ranges":
        """The first `count` ranges, the last of them cut to entry `count` of `last`."""
        lower, upper = self.lower[:count].copy(), self.upper[:count].copy()
        lower[-1], upper[-1] = max(lower[-1], last.lower[count]), min(upper[-1], last.upper[count])
        return Ranges(lower, upper)
