"""The pieces of a convex function, W or -V, that a program states for each step.

A variable is kept above a convex function by one row for each of its pieces, which takes as many
rows as there are steps times pieces. Nearly all of them are slack. So, as in Kelley's cutting-plane
method, a piece is stated only once a solution has fallen below it.
"""

from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.tolerances import LAST_BITS, SOLVER_FEASIBILITY
from mml_opt.regret.polyline import Piecewise

_MOST_NEIGHBOURS = 12


class Lines(NamedTuple):
    """f(x[step]) >= intercept + slope * x[step]."""

    step: Indices
    intercept: Array
    slope: Array


class Arcs(NamedTuple):
    """A curved piece, continued by its two end tangents.

    With `along` free in [0, length], for `slope` at each end of the piece:
    f(x) >= height + (start_slope + bend * along) * along + slope * (x - knot - along).
    """

    step: Indices
    knot: Array
    length: Array
    height: Array
    start_slope: Array
    end_slope: Array
    bend: Array

    def nearest(self, at: Array) -> Array:
        """The `along` that makes the rows exact at the points `at`."""
        return np.clip(at[self.step] - self.knot, 0, self.length)


class Pieces:
    """With `exact_arcs` a curved piece is stated as it is; without, by tangents, for an LP."""

    def __init__(self, function: Piecewise, steps: int, *, exact_arcs: bool) -> None:
        self.function, self.steps, self._exact_arcs = function, steps, exact_arcs
        self.lines = Lines(np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(0))
        self._arc_steps = self._arc_pieces = self._stated = np.zeros(0, dtype=np.intp)

    @property
    def has_arcs(self) -> bool:
        return len(self._arc_steps) > 0

    @property
    def arcs(self) -> Arcs:
        function, piece = self.function, self._arc_pieces
        return Arcs(
            self._arc_steps,
            function.knots[piece],
            function.knots[piece + 1] - function.knots[piece],
            function.heights[piece],
            function.start_slopes[piece],
            function.end_slopes[piece],
            function.curvatures[piece] / 2,
        )

    def add_spread(self, count: int) -> None:
        """For every step, `count` pieces from end to end, or all if there are no more."""
        function, steps = self.function, np.arange(self.steps)
        pieces = np.arange(len(function))
        if len(function) > count:
            # W and -V both fall, so even heights mean pieces of even weight in the loss.
            heights = np.linspace(function.heights[0], function.heights[-1], count)
            pieces = np.unique(np.searchsorted(-function.heights[1:-1], -heights))
        if len(function) <= count or not function.is_curved:
            self._add_pieces(np.repeat(steps, len(pieces)), np.tile(pieces, self.steps))
        if function.is_curved and (len(function) > count or not self._exact_arcs):
            # A survey needs no arcs, and an LP can take none.
            evenly = np.linspace(function.knots[0], function.knots[-1], min(count, 32))
            for point in function.knots[pieces] if len(function) > count else evenly:
                self._add_tangents(steps, np.full(self.steps, point))

    def span(self, at: Array, reach: int) -> tuple[Array, Array]:
        """Where the pieces within `reach` of the one under each point begin and end."""
        piece, knots = self.function.piece_at(at), self.function.knots
        begin, end = np.clip([piece - reach, piece + reach + 1], 0, len(knots) - 1)
        return knots[begin], np.maximum(knots[end], at)

    def add_around(self, at: Array, offsets: Indices) -> None:
        """Pieces at `offsets` from the one under each point."""
        self._add_around(np.arange(self.steps), at, offsets)

    def _add_around(self, steps: Indices, at: Array, offsets: Indices) -> bool:
        pieces = self.function.piece_at(at)[:, np.newaxis] + offsets
        pieces = np.clip(pieces, 0, len(self.function) - 1).ravel()
        return self._add_pieces(np.repeat(steps, len(offsets)), pieces)

    def add_missing(self, at: Array) -> bool:
        """A tangent wherever the stated lines fall short of the function. True if any did."""
        stated = np.full(self.steps, -np.inf)
        np.maximum.at(stated, self.lines.step, self._line_heights(at))
        # Tangents to a curve never close the gap, so there it ends at the solver's tolerance.
        tolerance = SOLVER_FEASIBILITY if self.function.is_curved else LAST_BITS
        short = np.flatnonzero(self.function(at) - stated > tolerance)
        if self.function.is_curved and not self._exact_arcs:
            self._add_tangents(short, at[short])
            return len(short) > 0
        # The last few steps to settle get neighbouring pieces too, which saves whole rounds.
        reach = min(self.steps // (4 * len(short) + 50), _MOST_NEIGHBOURS)
        return self._add_around(short, at[short], np.arange(-reach, reach + 1))

    def highest_lines(self, at: Array) -> Indices:
        """For each step, the row of its highest line at its point."""
        order = np.lexsort((self._line_heights(at), self.lines.step))
        return order[np.diff(self.lines.step[order], append=self.steps) > 0]

    def _line_heights(self, at: Array) -> Array:
        return self.lines.intercept + self.lines.slope * at[self.lines.step]

    def _add_pieces(self, steps: Indices, pieces: Indices) -> bool:
        function = self.function
        keys = np.unique(steps * len(function) + pieces)
        keys = keys[~np.isin(keys, self._stated, assume_unique=True)]
        self._stated = np.concatenate((self._stated, keys))
        steps, pieces = np.divmod(keys, len(function))
        is_arc = self._exact_arcs & (function.start_slopes[pieces] != function.end_slopes[pieces])
        self._arc_steps = np.concatenate((self._arc_steps, steps[is_arc]))
        self._arc_pieces = np.concatenate((self._arc_pieces, pieces[is_arc]))
        self._add_tangents(steps[~is_arc], function.knots[pieces[~is_arc]])
        return len(keys) > 0

    def _add_tangents(self, steps: Indices, at: Array) -> None:
        height, slope = self.function.tangent(at)
        old = self.lines
        self.lines = Lines(
            np.concatenate((old.step, steps)),
            np.concatenate((old.intercept, height - slope * at)),
            np.concatenate((old.slope, slope)),
        )
