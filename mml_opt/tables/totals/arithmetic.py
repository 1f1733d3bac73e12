"""Which rows a row may sum, and how its figures compare with theirs."""

import math
from collections.abc import Iterator, Sequence, Set
from itertools import compress
from operator import mul
from typing import Literal

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.tables.numbers import is_number, may_be_amount
from mml_opt.tables.sheet import Sheet

# Rounded figures add up to a rounded total only so closely.
TOLERANCE = 2e-3
# A price may be the sum or a mean of others, or borrow the least or the greatest, or be 0.
Price = Literal["missing", "derived", "borrowed", "own"]


def close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=TOLERANCE)


class Figures:
    """The prices and sizes of a sheet's rows. With no quantities, a total sums the prices."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, summed = sheet, sheet.numeric_columns[:2][-1]
        self.prices, self.has_sizes = sheet.estimates(sheet.value), summed != sheet.value
        self.sizes = np.maximum(np.nan_to_num(sheet.estimates(summed)), 0)
        self.is_cumulative = summed == sheet.cumulative
        # A row that a cumulative column counts is a step, as is every row of a saved bid.
        has_both = None not in (sheet.size, sheet.cumulative)
        running = sheet.estimates(sheet.numeric_columns[2]) if has_both else self.sizes * np.nan
        self.is_counted = np.isclose(np.diff(running, prepend=0), self.sizes) & (self.sizes > 0)

    def is_complete(self, at: int) -> bool:
        return all(is_number(self.sheet.rows[at].at(c)) for c in self.sheet.numeric_columns[:2])

    def sums(
        self, rows: list[int], groups: Sequence[object], marked: Set[int]
    ) -> Iterator[tuple[int, list[int], bool]]:
        """Each row with the neighbours that it sums, if they are a whole group or it is marked."""
        for order in (rows, rows[::-1]):
            for place, start in self._spans(order).items():
                first = next(at for at in range(start, place) if self.sizes[order[at]])
                at, outer, inner = order[place], order[start - 1], order[first]
                follows_total = outer in marked or abs(outer - inner) > first - start + 1
                is_whole = not start or follows_total or groups[outer] != groups[inner]
                if is_whole or at in marked:
                    yield at, order[start:place], is_whole

    def _spans(self, order: list[int]) -> dict[int, int]:
        """For each place in `order` whose size sums the rows just before it, where those start."""
        sizes = self.sizes[order]
        sums = from_zero(np.cumsum(sizes))
        wanted = sums[:-1] - sizes
        after = sums.searchsorted(wanted)
        before = sums.searchsorted(sums[np.maximum(after - 1, 0)])
        starts = np.where(wanted - sums[before] < sums[after] - wanted, before, after)
        places = np.flatnonzero(np.abs(sums[:-1] - sums[starts] - sizes) < TOLERANCE * sizes)
        return dict(zip(places.tolist(), starts[places].tolist(), strict=True))

    def price(self, at: int, run: list[int]) -> Price:
        price, prices, sizes = self.prices[at], self.prices[run].tolist(), self.sizes[run].tolist()
        if math.isnan(price):
            # A garbled price is refused later for what it is.
            return "own" if may_be_amount(self.sheet.rows[at].at(self.sheet.value)) else "missing"
        # A spreadsheet's sum and mean may or may not count the rows of size 0.
        parts = [filled := [*compress(prices, sizes)], prices]
        if not self.has_sizes or price in (0, min(filled), max(filled)):
            return "borrowed"
        means = [*(sum(p) / len(p) for p in parts), sum(map(mul, prices, sizes)) / sum(sizes)]
        is_sum = any(close(sum(p), price) and _rounds_to(sum(p), price, len(p)) for p in parts)
        is_mean = min(prices) < price < max(prices) and any(_rounds_to(m, price) for m in means)
        return "derived" if is_sum or is_mean else "own"

    def is_statistic(self, at: int, run: list[int], is_mean: bool) -> bool:
        """Whether the row is the mean of `run`, or else its median, least or greatest."""
        figures = self.sizes if self.has_sizes else self.prices
        found = [figures[run].mean()] if is_mean else np.quantile(figures[run], [0, 0.5, 1])
        return any(close(each, figures[at]) or _rounds_to(each, figures[at]) for each in found)

    def is_beyond_chance(self, at: int, run: list[int]) -> bool:
        """Round figures take so few values that they often add up in both size and price."""
        prices, sizes = self.prices[[at, *run]], self.sizes[[at, *run]]
        return bool(_ticks(np.ptp(prices), prices) * _ticks(sizes[0], sizes) > 10_000)

    def reports(self, rows: list[int]) -> Iterator[dict[int, list[int]]]:
        """The ways in which all `rows` fall into groups with a subtotal each, by subtotal."""
        for grand, rest in (([], rows), (rows[-1:], rows[:-1]), (rows[:1], rows[1:])):
            for order in (rest, rest[::-1]):
                spans, groups, end = self._spans(order), {}, len(order)
                while end - 1 in spans:
                    groups[order[end - 1]] = order[spans[end - 1] : end - 1]
                    end = spans[end - 1]
                if not end and len(groups) > 1:
                    groups |= {at: [row for row in rest if row not in groups] for at in grand}
                    if all(close(self.sizes[at], self.sizes[groups[at]].sum()) for at in grand):
                        yield groups


def _rounds_to(exact: float, shown: float, roundings: int = 1) -> bool:
    decimals = len(f"{shown:.12g}".partition(".")[2])
    margin = 0.51 / 10**decimals if decimals else min(0.51, abs(shown) / 50)
    return abs(exact - shown) <= roundings * margin


def _ticks(extent: float, figures: Array) -> float:
    """How many values there are within `extent` that are as round as all the `figures`."""
    return extent * 1e6 / max(math.gcd(*(round(f * 1e6) for f in figures if abs(f) < 1e100)), 1)
