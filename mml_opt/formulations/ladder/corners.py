"""The corners of a staircase on a ladder, and the lines that state their regrets."""

from typing import NamedTuple

import numpy as np

from mml_opt.core.arrays import Array, Indices
from mml_opt.core.band_regret import overbidding
from mml_opt.core.ladder import DOUBT, Cells, Mask, belief_of, build_ladder
from mml_opt.core.standard import StandardForm

# A change of slope below this is rounding error.
_LEAST_BEND = 1e-9


class Corners(NamedTuple):
    """In `band` the auction may clear at `price`, with the first `won` rungs of the ladder won."""

    band: Indices
    price: Array
    won: Indices

    def joined(self, *others: "Corners") -> "Corners":
        return Corners(*map(np.concatenate, zip(self, *others, strict=True)))


class Bands(NamedTuple):
    """The bands and the gaps between them, which have no weight, with the corners in each."""

    weights: Array
    is_outside: Mask  # whether a gap counts in breaking ties
    corners: Corners
    overbidding: Corners  # those of them at which the bidder's own impact matters most


def bands_on(form: StandardForm, prices: Array) -> Bands:
    """`prices` are the falling rungs."""
    ladder = build_ladder(form, Cells(prices, prices), DOUBT)
    won, spans = np.cumsum(ladder.biddable.astype(np.intp)), ladder.bands[-1]
    tie_won = Corners(ladder.bands[:-1], ladder.lows[:-1], won[:-1])
    tie_lost = tie_won._replace(price=ladder.lows[1:])
    at = np.flatnonzero(ladder.exact_weights)
    exact = Corners(spans + np.arange(len(at)), ladder.lows[at], won[at])
    weights = np.append(ladder.weights[ladder.is_edge][:-1], ladder.exact_weights[at])
    is_outside = weights == DOUBT
    weights = np.where(is_outside, 0.0, weights)
    if form.format == "pab":
        # Here regret only grows as the price falls.
        return Bands(weights, is_outside, tie_lost.joined(exact), tie_lost.joined(exact))
    return Bands(weights, is_outside, tie_lost.joined(tie_won, exact), tie_won.joined(exact))


class Lines(NamedTuple):
    """At its `corner`, a convex function of the quantity q is at least intercept + slope * q."""

    corner: Indices
    intercept: Array
    slope: Array


class Dents(NamedTuple):
    """Where a function is not convex: at its `corner` it loses `depth` * max(q - `at`, 0)."""

    corner: Indices
    at: Array
    depth: Array


def overbidding_pieces(form: StandardForm, prices: Array, points: Array) -> tuple[Lines, Dents]:
    """Overbidding regret at each price, as the highest of some lines less some dents.

    It is exact at the quantities `points`. It has dents where the reserve stops the price from
    falling further, and under the paper's terms for the first rejected bid.
    """
    heights = overbidding(form, belief_of(form), points, prices[:, np.newaxis])
    bends = np.diff(np.diff(heights) / np.diff(points), prepend=0.0)
    bends[np.abs(bends) < _LEAST_BEND] = 0.0
    rises, starts = np.maximum(bends, 0.0), points[:-1]
    slopes, intercepts = np.cumsum(rises, axis=1), -np.cumsum(rises * starts, axis=1)
    corner, point = np.nonzero(bends < 0)
    dents = Dents(corner, starts[point], -bends[corner, point])
    return Lines(np.nonzero(rises)[0], intercepts[rises > 0], slopes[rises > 0]), dents
