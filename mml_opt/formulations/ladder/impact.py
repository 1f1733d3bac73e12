"""The overbidding regret of a bidder who moves the price, in straight pieces.

At a given clearing price that regret is a piecewise-linear function of the quantity won, which is
convex but for a few kinks. So it is stated as a difference of convex functions: the highest of some
lines, less a term for each concave kink. A binary for each kink makes that exact.
"""

from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.tolerances import LEAST_GAIN
from mml_opt.formulations.algebra import Algebra
from mml_opt.regret.band_regret import overbidding
from mml_opt.regret.standard import StandardForm
from mml_opt.search_space.ladder import belief_of


class Lines(NamedTuple):
    """At its `corner`, a convex function of the quantity q is at least intercept + slope * q."""

    corner: Indices
    intercept: Array
    slope: Array


class ConcaveKinks(NamedTuple):
    """Where a function is not convex: at its `corner` it loses `depth` * max(q - `at`, 0)."""

    corner: Indices
    at: Array
    depth: Array


def overbidding_pieces(
    form: StandardForm, prices: Array, points: Array
) -> tuple[Lines, ConcaveKinks]:
    """Overbidding regret at each price, as the highest of some lines less some concave kinks.

    It is exact at the quantities `points`. It has concave kinks where the reserve stops the price
    from falling further, and under the paper's terms for the first rejected bid.
    """
    heights = overbidding(form, belief_of(form), points, prices[:, np.newaxis])
    bends = np.diff(np.diff(heights) / np.diff(points), prepend=0.0)
    bends[np.abs(bends) < LEAST_GAIN] = 0.0  # such a change of slope is rounding error
    rises, starts = np.maximum(bends, 0.0), points[:-1]
    slopes, intercepts = np.cumsum(rises, axis=1), -np.cumsum(rises * starts, axis=1)
    corner, point = np.nonzero(bends < 0)
    kinks = ConcaveKinks(corner, starts[point], -bends[corner, point])
    return Lines(np.nonzero(rises)[0], intercepts[rises > 0], slopes[rises > 0]), kinks


def exact_kinks(model: Algebra, kinks: ConcaveKinks, quantity: Any, total: float) -> Any:
    """At most what its kinks take off at each corner's `quantity`, with a binary for each kink."""
    corner, at, depth = kinks
    is_past = model.variable("is_past_kink", len(at), 0, 1, integer=True)
    past = model.variable("past_kink", len(at), 0, total)
    model.require("past_kink_or_not", past <= model.times(total - at, is_past))
    model.require("how_far_past_kink", past <= quantity[corner] - model.times(at, is_past))
    # Each corner has few kinks, so they are added by their rank in it.
    ranks = np.arange(len(at)) - corner.searchsorted(corner)
    places, depths = np.zeros((2, ranks.max() + 1, quantity.shape[0]))
    places[ranks, corner], depths[ranks, corner] = np.arange(len(at)), depth
    return sum(model.times(d, past[p.astype(int)]) for p, d in zip(places, depths, strict=True))


def straightened_kinks(model: Algebra, kinks: ConcaveKinks, quantity: Any, near: Array) -> Any:
    """The same without binaries: each kink counts in full or not at all, as it does at `near`."""
    corner, at, depth = kinks
    depth = depth * (near[corner] > at)
    slopes, offsets = (np.bincount(corner, part, len(near)) for part in (depth, depth * at))
    return model.times(slopes, quantity) - offsets
