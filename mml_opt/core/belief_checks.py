"""Turn the parts of a belief into checked numbers, or name the one that is wrong."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, as_number, as_vector, first_index, frozen
from mml_opt.basics.errors import InputError
from mml_opt.history.auctions import History

MOST_BANDS = 1_000
_WEIGHT_TOLERANCE = 1e-6


def as_price(price: Any, name: str) -> float:
    infinite = isinstance(price, float | np.floating) and math.isinf(price)
    return float(price) if infinite else as_number(price, name)


def as_edges(edges: Any) -> Array:
    listed = list(edges) if np.iterable(edges) and not isinstance(edges, str | Mapping) else []
    if len(listed) < 2:
        raise InputError(f"edges is {edges!r}: give a list of two prices or more, as [55, 90].")
    require_few_bands(len(listed) - 1)
    prices = np.array([as_price(edge, f"Edge {place}") for place, edge in enumerate(listed, 1)])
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


def as_weights(weights: ArrayLike | None, bands: int) -> Array:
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


def as_impact(impact: Any) -> float:
    if (slope := as_price(impact, "impact")) < 0:
        raise InputError(
            f"impact is {slope:g}: give how far one unit can move the price, 0 or more, for a "
            "seller too."
        )
    return slope


def refuse_nan(prices: Any) -> None:
    """NaN more often comes from a slip in a calculation than from a failed auction."""
    cells = prices.values() if isinstance(prices, Mapping) else prices
    for place, cell in enumerate(() if isinstance(prices, History) else cells, start=1):
        if isinstance(cell, float | np.floating) and math.isnan(cell):
            raise InputError(
                f"Price {place} is nan: give a number, or for an auction that failed, drop it "
                "or write None."
            )


def require_few_bands(bands: int) -> None:
    if bands > MOST_BANDS:
        raise InputError(
            f"The belief has {bands:,} bands, and the limit is {MOST_BANDS:,}: join neighbours."
        )
