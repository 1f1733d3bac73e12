"""A belief in standard units, and the price that they are measured from."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.tolerances import ROUNDING
from mml_opt.core.belief import Belief
from mml_opt.core.problem import Problem


@dataclass(frozen=True, eq=False)
class StandardBelief:
    """Band i of the user's belief runs from above `lows[i]` up to `highs[i]`."""

    lows: Array
    highs: Array
    weights: Array
    impact: float
    floor: float  # the least that the bidder's own impact can make the price: 0 or -inf
    conceivable: float  # the lowest price that counts in breaking ties
    user_edges: Array  # as given, but moved onto the reserve where they lay beyond it
    rounding: float  # a price this close to an edge is that edge

    @cached_property
    def edges(self) -> Array:
        """The distinct finite edges, rising."""
        return np.union1d(self.lows, self.highs[np.isfinite(self.highs)])

    def nearest_edge(self, prices: Array) -> Indices:
        return np.searchsorted((self.edges[1:] + self.edges[:-1]) / 2, prices)

    def snap(self, prices: Array) -> Array:
        """Prices that miss an edge only by rounding error become it, since ties decide trades."""
        edges = self.edges[self.nearest_edge(prices)]
        return np.where(np.abs(prices - edges) <= self.rounding, edges, prices)


def standard_belief(
    problem: Problem, belief: Belief, origin: float, price_scale: float, quantity_scale: float
) -> StandardBelief:
    sign = problem.sign
    user_edges = np.where(sign * (belief.edges - origin) < 0, origin, belief.edges)
    edges = sign * (user_edges - origin) / price_scale
    lows, highs = (edges[:-1], edges[1:])[::sign]
    return StandardBelief(
        lows=lows,
        highs=highs,
        weights=belief.weights,
        impact=belief.impact * quantity_scale / price_scale,
        floor=-math.inf if problem.reserve is None else 0.0,
        conceivable=sign * (_furthest_conceivable(problem, belief) - origin) / price_scale,
        user_edges=user_edges,
        rounding=ROUNDING * (1 + abs(origin) / price_scale),
    )


def _known_merits(problem: Problem, belief: Belief) -> Array:
    """The finite edges and the ends of the curve, signed so that higher is more competitive."""
    curve, edges = problem.values, belief.edges
    return problem.sign * np.array([curve.starts[0], curve.ends[-1], *edges[np.isfinite(edges)]])


def _furthest_conceivable(problem: Problem, belief: Belief) -> float:
    """The reserve. With none, a little beyond all edges and values, without crossing 0."""
    if problem.reserve is not None:
        return problem.reserve
    merits = _known_merits(problem, belief)
    beyond = float(merits.min() - np.ptp(merits) / 4)
    return problem.sign * (max(beyond, 0.0) if merits.min() > 0 else beyond)


def price_origin(problem: Problem, prices: Iterable[float] = ()) -> float:
    """The reserve. With none, a round price well beyond 0, every edge and value, and `prices`.

    A step there never trades. `furthest_price` tells whether constraints need prices beyond it.
    """
    if problem.reserve is not None or problem.belief is None:
        return problem.reserve or 0.0
    named = problem.sign * np.array([0.0, *prices])
    merits = np.append(_known_merits(problem, problem.belief), named)
    span = max(float(np.ptp(merits)), 3 * (problem.tick or 0.0)) or 1.0
    unit = 10.0 ** math.floor(math.log10(span))
    return problem.sign * unit * math.floor((merits.min() - span / 2) / unit)
