"""How the figures of a row compare with those of the rows that it may sum."""

import math
import re
from enum import Enum, auto

import numpy as np

from mml_opt.basics.arrays import Array

# Rounded figures add up to a rounded total only so closely.
TOLERANCE = 2e-3


class Price(Enum):
    """What the price of a row is, seen from the prices of the rows that it may sum."""

    MISSING = auto()
    SUM = auto()
    MEAN = auto()  # plain, or weighted by size
    BORROWED = auto()  # the least, the greatest, or 0
    OWN = auto()  # none of these, as a step's price would be


def close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE)


def price_kind(price: float, prices: Array, sizes: Array) -> Price:
    if math.isnan(price):
        return Price.MISSING
    known_prices = ~np.isnan(prices)
    prices, sizes = prices[known_prices], sizes[known_prices]
    if not sizes.any():
        return Price.OWN
    if price in (0, prices.min(), prices.max()):
        return Price.BORROWED
    return sum_or_mean(price, prices, sizes)


def sum_or_mean(price: float, prices: Array, sizes: Array) -> Price:
    """Which of the two the price is. If it is neither, it is the row's own."""
    # A spreadsheet's sum and mean may or may not count the rows of size 0.
    variants = prices, prices[sizes > 0]
    if any(close(price, float(part.sum())) for part in variants if len(part) > 1):
        return Price.SUM
    means = [*(part.mean() for part in variants), prices @ sizes / sizes.sum()]
    decimals = len(f"{price:.12g}".partition(".")[2])
    rounding = 0.51 * 10.0**-decimals if decimals else min(0.51, 0.02 * abs(price))
    inside = prices.min() <= price <= prices.max()
    return Price.MEAN if inside and min(abs(price - m) for m in means) <= rounding else Price.OWN


def is_beyond_chance(price: float, size: float, count: int) -> bool:
    """Round figures, such as 10, 20, 30 for 100, 100, 200, often add up by chance."""
    return count > 2 or significant_digits(price) + significant_digits(size) > 4


def significant_digits(number: float) -> int:
    return len(re.sub(r"\D", "", f"{number:.12g}").strip("0"))
