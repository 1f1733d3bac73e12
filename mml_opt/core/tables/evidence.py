"""What speaks for a row being a total of other rows, once its size adds up."""

import math
import re
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache

import numpy as np

from mml_opt.core.arrays import Array
from mml_opt.core.tables import vocabulary as known
from mml_opt.core.tables.numbers import Cell
from mml_opt.core.tables.text import words

# Rounded figures add up to a rounded total only so closely.
TOLERANCE = 2e-3


class Label(Enum):
    """How a row's labels compare with those of the rows that it may sum."""

    TOTAL = auto()  # 'Subtotal', 'Summe 3'
    TOTAL_OR_NAME = auto()  # 'Total Gas'
    ODD = auto()  # a word under A1, A2, A3
    NEW = auto()  # a word under other words, or a gap under labels
    USUAL = auto()  # C under A and B, a bidder who has other rows, or no label at all


class Price(Enum):
    """How a row's price compares with those of the rows that it may sum."""

    MISSING = auto()
    SUM = auto()
    MEAN = auto()  # plain, or weighted by size
    BORROWED = auto()  # the least, the greatest, or 0
    OWN = auto()


class Verdict(Enum):
    STEP = auto()
    SUSPECT = auto()  # read as a step, with a warning
    DOUBT = auto()  # refused, as both readings fit
    TOTAL = auto()


def close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE)


@lru_cache(maxsize=2**16)
def total_words(text: str) -> frozenset[str]:
    """The words of a short label that speak of a total or another summary."""
    named = words(text) if len(text) < 60 else []
    found = frozenset(word for word in named if word in known.TOTALS or word in known.SUMMARIES)
    return found if len(named) <= 5 else frozenset()


def label_by_name(text: str, summed: Sequence[Cell]) -> Label | None:
    """`summed` are cells of the other rows, whose words a total may repeat."""
    if not (found := total_words(text)):
        return None
    repeated = {word for cell in summed if isinstance(cell, str) for word in words(cell)}
    others = set(words(text)) - found - known.BESIDE_TOTALS - repeated
    is_bare = all(len(word) == 1 or not word.isalpha() for word in others)
    if found & known.SUBTOTALS or (found & known.TOTALS and is_bare):
        return Label.TOTAL
    return Label.TOTAL_OR_NAME


def label_by_shape(text: str, column: Sequence[Cell]) -> Label:
    """`column` holds the labels of the other rows."""
    shape, shapes = _shape(text), {_shape(cell) for cell in column}
    if shape not in shapes:
        return Label.ODD if len(shapes) == 1 else Label.NEW
    return Label.NEW if "word" in shape and "9" not in shape else Label.USUAL


def _shape(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "9"
    shape = re.sub(r"[^\W\d_]+", lambda found: "word" if len(found[0]) > 1 else "a", cell)
    return re.sub(r"word( word)+", "word", re.sub(r"\d+", "9", shape))


def price_kind(price: float, prices: Array, sizes: Array) -> Price:
    if math.isnan(price):
        return Price.MISSING
    known_prices = ~np.isnan(prices)
    prices, sizes = prices[known_prices], sizes[known_prices]
    if not sizes.any():
        return Price.OWN
    if price in (0, prices.min(), prices.max()):
        return Price.BORROWED
    # A spreadsheet's sum and mean may or may not count the rows of size 0.
    variants = prices, prices[sizes > 0]
    if any(close(price, float(part.sum())) for part in variants):
        return Price.SUM
    means = [*(part.mean() for part in variants), prices @ sizes / sizes.sum()]
    decimals = len(f"{price:.12g}".partition(".")[2])
    rounding = min(0.51 * 10.0**-decimals, 0.02 * abs(price))
    inside = prices.min() < price < prices.max()
    return Price.MEAN if inside and min(abs(price - m) for m in means) <= rounding else Price.OWN


def is_beyond_chance(price: float, size: float, count: int) -> bool:
    """Round figures, such as 10, 20, 30 for 100, 100, 200, often add up by chance."""
    digits = sum(len(re.sub(r"\D", "", f"{number:.12g}").strip("0")) for number in (price, size))
    return count > 2 or digits > 4
