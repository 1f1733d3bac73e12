"""Arithmetic on ticks and lots that rounding errors cannot upset."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array

# All that a float holds exactly.
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])


def snap_to_whole(counts: ArrayLike) -> Array:
    """Counts that miss a whole number only by rounding error become that number."""
    counts = np.asarray(counts, dtype=float)
    nearest = np.rint(counts)
    if np.array_equal(counts, nearest):
        return counts
    return np.where(np.abs(counts - nearest) <= 1e-9 + 1e-14 * np.abs(counts), nearest, counts)


def exact_multiples(counts: Array, step: float) -> Array:
    """`counts * step` as written in decimals: 99.505, never 99.50500000000001."""
    numerator, denominator = Decimal(repr(step)).as_integer_ratio()
    if max(numerator, denominator) > 1e15:
        return counts * step + 0.0
    return counts * numerator / denominator + 0.0  # adding 0 turns -0.0 into 0.0


def keep_digits(numbers: Array, digits: int, of: ArrayLike) -> Array:
    """Round `numbers` at the decimal place of the last of `digits` significant digits of `of`."""
    places = digits - 1 - np.floor(np.log10(np.maximum(np.abs(of), 1e-200))).astype(int)
    up = _POWERS_OF_TEN.take(places, mode="clip")
    down = _POWERS_OF_TEN.take(-places, mode="clip") if np.min(places, initial=0) < 0 else 1.0
    scaled = numbers * up / down
    exact = (np.abs(places) < len(_POWERS_OF_TEN)) & (np.abs(scaled) < 1e15)
    return np.where(exact, np.rint(scaled) * down / up, numbers) + 0.0


@dataclass(frozen=True)
class Ticks:
    """The prices that may be bid, measured from the reserve: 0, then `first + n * size`.

    `first` is less than `size` if the reserve lies between two ticks. Then 0 stands for no bid.
    """

    size: float
    first: float

    def down(self, prices: Array) -> Array:
        return self._price(np.floor(self._count(prices)))

    def up(self, prices: Array) -> Array:
        return np.where(prices > 0, self._price(np.ceil(self._count(prices))), 0.0)

    def nearest(self, prices: Array) -> Array:
        down, up = self.down(prices), self.up(prices)
        return np.where(prices - down <= up - prices, down, up)

    def _count(self, prices: Array) -> Array:
        return snap_to_whole((prices - self.first) / self.size)

    def _price(self, counts: Array) -> Array:
        return np.where(counts < 0, 0.0, self.first + counts * self.size)


@dataclass(frozen=True)
class Multiples:
    """The numbers `origin + n * spacing`, or all numbers if `spacing` is 0.

    Unless rounding is `strict`, a number that misses a multiple by rounding error counts as it.
    """

    spacing: float
    origin: float = 0.0

    def down(self, numbers: Array, *, strict: bool = False) -> Array:
        return self._rounded(numbers, np.floor, strict)

    def up(self, numbers: Array, *, strict: bool = False) -> Array:
        return self._rounded(numbers, np.ceil, strict)

    def _rounded(self, numbers: Array, to_whole: np.ufunc, strict: bool) -> Array:
        if not self.spacing:
            return numbers
        counts = (numbers - self.origin) / self.spacing
        with np.errstate(invalid="ignore"):  # An infinite number stays as it is.
            counts = counts if strict else snap_to_whole(counts)
        return self.origin + to_whole(counts) * self.spacing


@dataclass(frozen=True, eq=False)
class Listed:
    """A few rising numbers, which round as `Multiples` do. Past either end lies infinity."""

    members: Array

    @property
    def spacing(self) -> float:
        return float(np.diff(self.members).min(initial=1.0))

    def down(self, numbers: Array, *, strict: bool = False) -> Array:
        reached = np.searchsorted(self.members, numbers + (0 if strict else 1e-12), side="right")
        return np.append(-np.inf, self.members)[reached]

    def up(self, numbers: Array, *, strict: bool = False) -> Array:
        passed = np.searchsorted(self.members, numbers - (0 if strict else 1e-12))
        return np.append(self.members, np.inf)[passed]


Grid = Multiples | Listed
