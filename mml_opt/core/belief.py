"""`Belief`: what the bidder knows of the clearing price."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.core.arrays import Array, as_count, as_number, as_vector, first_index, frozen
from mml_opt.core.display import Table, Tabular
from mml_opt.core.errors import InputError
from mml_opt.core.grids import keep_digits
from mml_opt.core.history import as_history

MOST_BANDS = 1_000
SHORTEST_HISTORY = 3
LONGEST_HISTORY = 1_000_000
_WEIGHT_TOLERANCE = 1e-6


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Belief(Tabular):
    """The clearing price lies between `edges[i]` and `edges[i + 1]` with chance `weights[i]`.

    The edges rise, for buyers and sellers alike, and the outer ones may be infinite. A band of no
    width is one exact price. The weights are equal by default.

    impact: the most that giving up one unit of quantity moves the price. It is 0 for a bidder
        too small to matter, and `math.inf` in the paper.
    notes: what was left out in making the bands. Solutions repeat them.
    """

    edges: Array
    weights: Array
    _: KW_ONLY
    impact: float
    notes: tuple[str, ...]

    def __init__(
        self,
        edges: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        impact: float = 0.0,
        notes: tuple[str, ...] = (),
    ) -> None:
        prices = _as_edges(edges)
        vars(self).update(
            edges=prices,
            weights=_as_weights(weights, len(prices) - 1),
            impact=_as_impact(impact),
            notes=tuple(notes),
        )

    @classmethod
    def between(cls, low: float, high: float, *, impact: float = 0.0) -> Self:
        """The price lies from `low` to `high`. Either may be infinite."""
        return cls([low, high], impact=impact)

    @classmethod
    def from_quantiles(cls, quantiles: Mapping[float, float], *, impact: float = 0.0) -> Self:
        """Bands between forecast quantiles, given as {probability: price}.

        The tails beyond the first and the last are left out, and the rest is scaled up to 1.
        """
        if not hasattr(quantiles, "items") or len(quantiles) < 2:
            raise InputError(
                "Give two quantiles or more, as {probability: price}: {0.1: 55, 0.9: 90}."
            )
        pairs = [
            (as_number(level, "A quantile's probability"), _as_price(price, f"Quantile {level}"))
            for level, price in quantiles.items()
        ]
        levels, prices = np.array(sorted(pairs)).T
        if (bad := first_index((levels < 0) | (levels > 1))) is not None:
            raise InputError(
                f"Quantile {levels[bad]:g} is no probability: give one from 0 to 1, as 0.9 for 90%."
            )
        if (bad := first_index(prices[1:] < prices[:-1])) is not None:
            raise InputError(
                f"Quantile {levels[bad + 1]:g} is {prices[bad + 1]:.12g}, below quantile "
                f"{levels[bad]:g} at {prices[bad]:.12g}: prices must rise with the probability."
            )
        weights = np.diff(levels) / (levels[-1] - levels[0])
        return cls(prices, weights, impact=impact, notes=_tails(levels[0], 1 - levels[-1]))

    @classmethod
    def from_history(
        cls, prices: Any, bands: int = 9, coverage: float = 0.9, *, impact: float = 0.0
    ) -> Self:
        """`bands` equally likely bands that hold the middle share `coverage` of past `prices`.

        Auctions without a price (None, NaN, 'n.a.') are skipped, and the notes count them.
        """
        history = as_history(prices)
        past = history.prices
        if not SHORTEST_HISTORY <= len(past) <= LONGEST_HISTORY:
            raise InputError(
                f"The history has {len(past):,} price{'s' * (len(past) != 1)}: give from "
                f"{SHORTEST_HISTORY} to {LONGEST_HISTORY:,}, or state a range with Belief.between "
                "(--between)."
            )
        _require_few_bands(bands := as_count(bands, "bands"))
        if not 0 < (coverage := as_number(coverage, "coverage")) <= 1:
            raise InputError(f"coverage is {coverage:g}: give a share above 0 and at most 1.")
        tail = (1 - coverage) / 2
        edges = np.quantile(past, np.linspace(tail, 1 - tail, bands + 1))
        # Rounding error must not lift an edge off a tick, where a tie decides what is won.
        edges = np.where(np.isin(edges, past), edges, keep_digits(edges, 12, of=edges))
        source = f"The bands come from {len(past):,} past prices."
        notes = (source, *history.notes, *_tails(tail, tail))
        return cls(np.maximum.accumulate(edges), impact=impact, notes=notes)

    def __len__(self) -> int:
        return len(self.weights)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Belief)
            and self.impact == other.impact
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self.weights, other.weights)
        )

    def __hash__(self) -> int:
        return hash((len(self), self.edges[0], self.edges[-1], self.impact))

    def describe(self) -> str:
        """A few words, such as 'price from 55 to 90 in 3 bands, impact 0.02'."""
        bands = f" in {len(self)} bands" * (len(self) > 1)
        impact = f", impact {self.impact:.7g}" * (self.impact > 0)
        return f"price from {self.edges[0]:.7g} to {self.edges[-1]:.7g}{bands}{impact}"

    def table(self) -> Table:
        columns = {"from": self.edges[:-1], "to": self.edges[1:], "weight": self.weights}
        return Table("Belief about the price", columns, {"impact": self.impact}, self.notes)


def _as_price(price: Any, name: str) -> float:
    infinite = isinstance(price, float | np.floating) and math.isinf(price)
    return float(price) if infinite else as_number(price, name)


def _as_edges(edges: Any) -> Array:
    listed = list(edges) if np.iterable(edges) and not isinstance(edges, str | Mapping) else []
    if len(listed) < 2:
        raise InputError(f"edges is {edges!r}: give a list of two prices or more, as [55, 90].")
    _require_few_bands(len(listed) - 1)
    prices = np.array([_as_price(edge, f"Edge {place}") for place, edge in enumerate(listed, 1)])
    if (bad := first_index(prices[1:] < prices[:-1])) is not None:
        raise InputError(
            f"Edge {bad + 2} is {prices[bad + 1]:.12g}, after {prices[bad]:.12g}: list the edges "
            "from the lowest price, for a seller too."
        )
    if (bad := first_index(np.isinf(prices[1:]) & (prices[1:] == prices[:-1]))) is not None:
        raise InputError(
            f"Edges {bad + 1} and {bad + 2} are both {prices[bad]}: only the first edge may be "
            "-inf, and only the last inf."
        )
    return frozen(prices)


def _as_weights(weights: ArrayLike | None, bands: int) -> Array:
    if weights is None:
        return frozen(np.full(bands, 1 / bands))
    shares = as_vector(weights, "weight")
    if len(shares) != bands:
        raise InputError(
            f"Got {len(shares)} weights for {bands + 1} edges: give {bands}, one for each band."
        )
    if (bad := first_index(shares < 0)) is not None:
        raise InputError(f"Weight {bad + 1} is {shares[bad]:g}: give a probability, 0 or more.")
    if (miss := abs(shares.sum() - 1)) > _WEIGHT_TOLERANCE:
        raise InputError(f"The weights sum to {shares.sum():.9g}: make them sum to 1.")
    # Weights that sum to 1 stay as given, so that a stored belief comes back equal.
    return shares if miss < 1e-12 else frozen(shares / shares.sum())


def _as_impact(impact: Any) -> float:
    if (slope := _as_price(impact, "impact")) < 0:
        raise InputError(
            f"impact is {slope:g}: give how far one unit can move the price, 0 or more, for a "
            "seller too."
        )
    return slope


def _require_few_bands(bands: int) -> None:
    if bands > MOST_BANDS:
        raise InputError(
            f"The belief has {bands:,} bands, and the limit is {MOST_BANDS:,}: join neighbours."
        )


def _tails(below: float, above: float) -> tuple[str, ...]:
    shares = {"lowest": below, "highest": above}
    named = [f"the {end} {100 * share:.4g}%" for end, share in shares.items() if share > 0]
    return (f"The bands leave out {' and '.join(named)} of prices.",) if named else ()
