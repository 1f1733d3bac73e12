"""Turn what users pass into checked numbers and read-only arrays."""

import math
import numbers
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mml_opt.basics.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Products of two inputs, and their sums, must stay far from overflow.
LARGEST_NUMBER = 1e100


def frozen(array: Array) -> Array:
    array.setflags(write=False)
    return array


def as_vector(items: ArrayLike, noun: str) -> Array:
    """A read-only copy of a flat list of finite numbers. `noun` names one item in errors."""
    listed: Any = list(items) if isinstance(items, Iterator) else items
    try:
        vector = as_written(listed)
    except (TypeError, ValueError, OverflowError):
        raise InputError(_name_non_number(listed, noun)) from None
    if vector.ndim != 1:
        raise InputError(f"Expected a flat list, one {noun} an item, not shape {vector.shape}.")
    # NaN spreads to both extremes, so two passes without a copy settle the usual case.
    if not -LARGEST_NUMBER <= vector.min(initial=0) <= vector.max(initial=0) <= LARGEST_NUMBER:
        bad = int((np.abs(vector) <= LARGEST_NUMBER).argmin())
        raise InputError(
            f"{noun.capitalize()} {bad + 1} is {vector[bad]}: "
            f"give a finite number, at most {LARGEST_NUMBER:g} in size."
        )
    return frozen(vector)


def as_written(items: ArrayLike) -> Array:
    """Floats of full length. The float32 that prints as 0.7 becomes 0.7, not 0.699999988."""
    given = np.array(items, ndmin=1)
    if given.dtype.kind in "mMc":
        raise TypeError("Dates, durations and complex numbers are no amounts.")
    if given.dtype.kind == "f" and given.dtype.itemsize < 8:
        distinct, places = np.unique(given, return_inverse=True)
        return distinct.astype(str).astype(float)[places].reshape(given.shape)
    return given.astype(float, copy=False)


def without_noise(prices: Array, sign: int) -> Array:
    """The prices, with neighbours made equal where only rounding error has them out of order."""
    if not (prices[1:] > prices[:-1] if sign > 0 else prices[1:] < prices[:-1]).any():
        return prices
    rises = sign * np.diff(prices)
    noise = 1e-14 * np.abs(prices[1:]) + 1e-15 * min(np.abs(prices).max(), 1e4)
    level, mended = (rises > 0) & (rises <= noise), prices.copy()
    for at in np.flatnonzero(level):
        # Of two spellings of one price, the shorter is the one that was meant.
        mended[at : at + 2] = min(mended[at : at + 2].tolist(), key=lambda price: len(repr(price)))
    if (rises > noise).any():
        return frozen(mended)
    return frozen(sign * np.minimum.accumulate(sign * mended) + 0.0)


def _name_non_number(items: Any, noun: str) -> str:
    if np.iterable(items) and not isinstance(items, str):
        for position, item in enumerate(items, start=1):
            try:
                float(as_written(item).item() if isinstance(item, np.generic) else item)
            except (TypeError, ValueError, OverflowError):
                return f"{noun.capitalize()} {position} is {item!r}: give a number."
    return f"Expected a list of numbers, one {noun} an item, not {items!r}."


def as_sizes(sizes: ArrayLike | None, count: int, noun: str) -> Array:
    """One positive size for each of `count` prices; one unit each by default."""
    if sizes is None:
        return frozen(np.ones(count))
    vector = as_vector(sizes, "size")
    require_one_each(vector, "sizes", count, noun)
    if (bad := first_index(vector <= 0)) is not None:
        raise InputError(f"Size {bad + 1} is {vector[bad]:g}: make it positive or leave it out.")
    return vector


def require_one_each(vector: Array, plural: str, count: int, noun: str) -> None:
    if len(vector) != count:
        raise InputError(f"Got {len(vector)} {plural} for {count} {noun}s: give one for each.")


def as_number(number: Any, name: str, *, positive: bool = False) -> float:
    """A finite float, or an error that names the argument."""
    if isinstance(number, bool) or not isinstance(number, numbers.Real | Decimal):
        raise InputError(f"{name} is {number!r}: give a number.")
    if not abs(float(number)) <= LARGEST_NUMBER:
        raise InputError(f"{name} is {number}: give a finite number.")
    if positive and float(number) <= 0:
        raise InputError(f"{name} is {number}: give a positive number.")
    return float(str(number) if isinstance(number, np.float16 | np.float32) else number)


def as_count(number: Any, name: str) -> int:
    """A whole number from 1 up, or an error that names the argument."""
    real = isinstance(number, numbers.Real) and not isinstance(number, bool)
    if not (real and math.isfinite(number) and number >= 1 and number == int(number)):
        raise InputError(f"{name} is {number!r}: give a whole number, 1 or more.")
    return int(number)


def random_generator(seed: Any) -> "np.random.Generator":
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}: give a whole number, 0 or more.")
    return np.random.default_rng(int(seed))


def first_index(mask: NDArray[np.bool_]) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def from_zero(array: Array) -> Array:
    return np.concatenate(([0.0], array))


def widths(cumulative: Array) -> Array:
    sizes = np.array(cumulative, dtype=float)
    sizes[1:] -= cumulative[:-1]
    return sizes
