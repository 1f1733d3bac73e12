"""A decreasing marginal value v, and the two functions that carry the theory.

V(q) is the value of q. W(p) = max V(t) - p t is the best surplus at a flat price p.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, Indices, from_zero
from mml_opt.basics.roots import first_root

# Past this many lots, averaging a slope over each one changes V by less than 1e-12 of itself.
_MOST_LOTS_AVERAGED = 1_000_000


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A continuous function whose slope is linear between knots."""

    knots: Array
    heights: Array
    start_slopes: Array
    end_slopes: Array

    @cached_property
    def is_curved(self) -> bool:
        starts, ends = self.start_slopes, self.end_slopes
        return not (starts is ends or np.array_equal(starts, ends))

    @cached_property
    def curvatures(self) -> Array:
        return (self.end_slopes - self.start_slopes) / np.diff(self.knots)

    def __len__(self) -> int:
        return len(self.start_slopes)

    def __neg__(self) -> "Piecewise":
        return Piecewise(self.knots, -self.heights, -self.start_slopes, -self.end_slopes)

    def __call__(self, at: Array) -> Array:
        if not self.is_curved:
            return np.interp(at, self.knots, self.heights)
        return self.tangent(np.clip(at, self.knots[0], self.knots[-1]))[0]

    def piece_at(self, at: Array) -> Indices:
        """The piece that holds each point; at a knot, the one to its right."""
        return np.searchsorted(self.knots[1:-1], at, side="right")

    def tangent(self, at: Array) -> tuple[Array, Array]:
        """Height and right-hand slope."""
        piece = self.piece_at(at)
        along, slope = at - self.knots[piece], self.start_slopes[piece]
        if not self.is_curved:
            return self.heights[piece] + slope * along, slope
        bend = self.curvatures[piece] * along
        return self.heights[piece] + (slope + bend / 2) * along, slope + bend


@dataclass(frozen=True, eq=False)
class Polyline:
    """Piece i runs from `highs[i]` at `edges[i]` to `lows[i]` at `edges[i + 1]`."""

    edges: Array
    highs: Array
    lows: Array

    def __len__(self) -> int:
        return len(self.highs)

    @property
    def total(self) -> float:
        return float(self.edges[-1])

    @property
    def total_value(self) -> float:
        return float(self.value.heights[-1])

    @cached_property
    def is_sloped(self) -> bool:
        return not (self.highs is self.lows or np.array_equal(self.highs, self.lows))

    @cached_property
    def value(self) -> Piecewise:
        """V."""
        areas = np.diff(self.edges)
        areas *= (self.highs + self.lows) / 2 if self.is_sloped else self.highs
        return Piecewise(self.edges, sums_from_zero(areas), self.highs, self.lows)

    @cached_property
    def surplus(self) -> Piecewise:
        """W for prices from 0 up, of a curve that is not negative: V with the axes swapped."""
        above_all = 2 * self.highs[0] + 1
        if self.is_sloped:
            prices = np.column_stack((self.highs, self.lows)).ravel()
            slopes = -np.repeat(self.edges[::-1], 2)
            starts, ends = slopes[:-1], slopes[1:]
        else:
            prices, starts = self.highs, -self.edges[::-1]
            ends = starts
        knots = np.concatenate(([0.0], prices[::-1], [above_all]))
        if not (spans := np.diff(knots)).all():
            kept = spans > 0
            knots, spans = from_zero(knots[1:][kept]), spans[kept]
            starts, ends = starts[kept], ends[kept]
        spans *= -(starts + ends) / 2 if self.is_sloped else -starts
        # Summed from the highest price down, so that W keeps its digits where it is small.
        heights = np.zeros(len(knots))
        np.cumsum(spans[::-1], out=heights[-2::-1])
        return Piecewise(knots, heights, starts, ends)

    def piece_ending(self, quantities: Array) -> Indices:
        """The piece that holds each quantity; at an edge, the one to its left."""
        return np.searchsorted(self.edges[1:-1], quantities, side="left")

    def value_of(self, quantities: Array) -> Array:
        return self.value.heights if self._are_edges(quantities) else self.value(quantities)

    def marginal(self, quantities: Array) -> Array:
        """v just before each quantity: the value of the last unit in it."""
        if self._are_edges(quantities):
            return np.append(self.highs[0], self.lows)
        piece = self.piece_ending(quantities)
        if not self.is_sloped:
            return self.highs[piece]
        left = self.edges[piece + 1] - quantities
        return self.lows[piece] - self.value.curvatures[piece] * left

    def marginal_after(self, quantities: Array) -> Array:
        """v just after each quantity: the value of the next unit, or 0 if there is none."""
        if self._are_edges(quantities):
            return np.append(self.highs, 0.0)
        return np.where(quantities < self.total, self.value.tangent(quantities)[1], 0.0)

    def _are_edges(self, quantities: Array) -> bool:
        """So they are in a multi-unit problem, where a million searches are worth saving."""
        return np.array_equal(quantities, self.edges)

    def demand(self, prices: Array) -> Array:
        """The quantity worth more than each price."""
        return -self.surplus.tangent(prices)[1] + 0.0

    def quantity_worth(self, values: Array) -> Array:
        """The inverse of V, for a curve that is positive."""
        piece = np.searchsorted(self.value.heights[1:-1], values, side="right")
        rest, high = values - self.value.heights[piece], self.highs[piece]
        reached = np.sqrt(np.maximum(high**2 + 2 * self.value.curvatures[piece] * rest, 0))
        return np.minimum(self.edges[piece] + 2 * rest / (high + reached), self.edges[piece + 1])

    def least_price(self, tilt: ArrayLike, limit: ArrayLike, start: ArrayLike = 0.0) -> Array:
        """The least price p from `start` up with W(p) + tilt * p <= limit."""
        tilts, limits, starts = np.broadcast_arrays(*map(np.atleast_1d, (tilt, limit, start)))

        def excess(prices: Array, rows: Indices) -> tuple[Array, Array]:
            height, slope = self.surplus.tangent(prices)
            return height + tilts[rows] * prices - limits[rows], slope + tilts[rows]

        return first_root(excess, starts)

    def price_leaving(self, surpluses: Array) -> Array:
        """The inverse of W, from 0 up to the top value."""
        if self.is_sloped:
            return self.least_price(0.0, np.maximum(surpluses, 0.0))
        return np.interp(surpluses, self.surplus.heights[-2::-1], self.surplus.knots[-2::-1])

    def cut_at(self, quantity: float) -> "Polyline":
        if quantity >= self.total:
            return self
        count = int(np.searchsorted(self.edges, quantity, side="left"))
        if count == 0:
            return Polyline(self.edges[:1], self.highs[:0], self.lows[:0])
        lows = np.append(self.lows[: count - 1], self.marginal(np.array([quantity])))
        return Polyline(np.append(self.edges[:count], quantity), self.highs[:count], lows)

    def positive_part(self) -> "Polyline":
        if len(self) and self.lows[-1] > 0:
            return self
        count = int(np.count_nonzero(self.highs > 0))
        edges, highs, lows = self.edges[: count + 1], self.highs[:count], self.lows[:count]
        if count and lows[-1] < 0:
            end = edges[-2] + (edges[-1] - edges[-2]) * highs[-1] / (highs[-1] - lows[-1])
            edges, lows = np.append(edges[:-1], end), np.append(lows[:-1], 0.0)
        return Polyline(edges, highs, lows)

    def averaged_over_units(self) -> "Polyline":
        """Each whole unit at its mean value. A remainder below one unit is left out."""
        units = np.floor(self.total)
        if not self.is_sloped and np.array_equal(self.edges, np.floor(self.edges)):
            return self
        if self.is_sloped and units <= _MOST_LOTS_AVERAGED:
            edges = np.arange(units + 1)
        else:
            edges = np.union1d(np.floor(self.edges), np.minimum(np.ceil(self.edges), units))
        highs, lows = self.marginal_after(edges[:-1]), self.marginal(edges[1:])
        means = np.clip(np.diff(self.value(edges)), lows, highs)
        single = np.diff(edges) == 1
        return Polyline(edges, np.where(single, means, highs), np.where(single, means, lows))

    def rescaled(self, per_price: float, per_quantity: float) -> "Polyline":
        highs = self.highs / per_price
        lows = self.lows / per_price if self.is_sloped else highs
        return Polyline(self.edges / per_quantity, highs, lows)


def sums_from_zero(terms: Array) -> Array:
    """0 and then the running sums, made without a copy."""
    sums = np.zeros(len(terms) + 1)
    np.cumsum(terms, out=sums[1:])
    return sums
