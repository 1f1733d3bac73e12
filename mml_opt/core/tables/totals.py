"""Find totals and subtotals by their arithmetic, above or below the rows that they sum."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from mml_opt.core.arrays import from_zero
from mml_opt.core.tables import evidence
from mml_opt.core.tables.evidence import TOLERANCE, Label, Price, Verdict
from mml_opt.core.tables.numbers import is_number, looks_like_data
from mml_opt.core.tables.sheet import Sheet, key_of

_COMPARED_ROWS = 50


class Totals:
    """Judges the rows of a sheet, which it knows by position.

    `keys` are the columns that group the rows. In a `book` a label may be a bidder's name.
    """

    def __init__(self, sheet: Sheet, keys: Sequence[int], book: bool) -> None:
        self.sheet, self.keys, self.book = sheet, keys, book
        self.prices = sheet.estimates(sheet.value)
        # With no quantities, a total sums the prices.
        self.summed_column = sheet.numeric_columns[:2][-1]
        self.sizes = np.maximum(np.nan_to_num(sheet.estimates(self.summed_column)), 0)

    def labels(self, at: int) -> list[tuple[int, str]]:
        """The cells of a row that are text, with their columns."""
        numeric = self.sheet.numeric_columns
        return [
            (column, cell)
            for column, cell in enumerate(self.sheet.rows[at].cells)
            if isinstance(cell, str) and cell and not is_number(cell)
            if column not in numeric or not looks_like_data(cell) or evidence.total_words(cell)
        ]

    @cached_property
    def named(self) -> dict[int, str]:
        """The rows with a label that speaks of a total."""
        texts = {cell for row in self.sheet.rows for cell in row.cells if isinstance(cell, str)}
        found = {text for text in texts if not is_number(text) and evidence.total_words(text)}
        rows = enumerate(self.sheet.rows if found else [])
        return {at: str(cell) for at, row in rows for cell in row.cells if cell in found}

    @cached_property
    def _label_counts(self) -> tuple[Counter[tuple[int, str]], set[tuple[int, str]]]:
        """How often each label occurs, and those that occur in a row which sums no neighbours."""
        sums, sizes = from_zero(np.cumsum(self.sizes)), self.sizes
        adds_up = np.zeros(len(sizes), bool)
        for far_end in (sums[:-1] - sizes, sums[1:] + sizes):
            low, high = (np.searchsorted(sums, far_end + s * TOLERANCE * sizes) for s in (-1, 1))
            adds_up |= high > low
        labels = [self.labels(at) for at in range(len(sizes))]
        usual = {label for at in np.flatnonzero(~adds_up & (sizes > 0)) for label in labels[at]}
        return Counter(label for row in labels for label in row), usual

    def scan(self, order: list[int], upwards: bool) -> Iterator[tuple[int, Verdict]]:
        """The rows whose size is the sum of those that come just before them in `order`."""
        rows, sizes = self.sheet.rows, self.sizes.tolist()
        keys = [key_of(rows[at], self.keys) for at in order]
        steps: list[int] = []
        sums, after_totals = [0.0], {0}
        # Where the latest run began: of rows with no empty row between, and of each key.
        starts = [0] * (len(self.keys) + 1)
        for place, at in enumerate(order):
            if not (size := sizes[at]):
                steps.append(at)
                sums.append(sums[-1])
                continue
            verdict, rest = Verdict.STEP, sums[-1] - size
            low = bisect_left(sums, rest - TOLERANCE * size)
            high = bisect_right(sums, rest + TOLERANCE * size, low)
            if low < high:
                natural = [s for s in range(low, high) if s in after_totals or s in starts]
                if natural or at in self.named:
                    closes = place + 1 == len(order) or keys[place + 1] != keys[place]
                    run = steps[natural[0] if natural else low :]
                    verdict = self.judge(at, run, closes=closes, upwards=upwards)
                    if not natural and verdict is Verdict.DOUBT and self._has_own_price(at, run):
                        verdict = Verdict.STEP
            if verdict is not Verdict.STEP:
                yield at, verdict
            if verdict in (Verdict.TOTAL, Verdict.DOUBT):
                after_totals.add(len(steps))
                continue
            if steps:
                if abs(rows[at].number - rows[order[place - 1]].number) > 1:
                    starts[-1] = len(steps)
                for depth, key in enumerate(keys[place]):
                    if key != keys[place - 1][depth]:
                        starts[depth] = len(steps)
            steps.append(at)
            sums.append(sums[-1] + size)

    def _has_own_price(self, at: int, run: list[int]) -> bool:
        return self._price(at, run) is Price.OWN

    def _price(self, at: int, run: list[int]) -> Price:
        if self.summed_column == self.sheet.value:
            return Price.BORROWED
        return evidence.price_kind(float(self.prices[at]), self.prices[run], self.sizes[run])

    def judge(self, at: int, run: list[int], *, closes: bool, upwards: bool = False) -> Verdict:
        """What to make of a row whose size is the sum of those in `run`.

        It `closes` the run if it is the last row of its group or table; `upwards`, the first.
        """
        price, count = self._price(at, run), int(np.count_nonzero(self.sizes[run]))
        agrees = price in (Price.SUM, Price.MEAN)
        if at in self.named and (verdict := self._judge_named(at, run, price, count)):
            return verdict
        # Running totals of round sizes are sums of each other all the time.
        is_cumulative = self.summed_column == self.sheet.cumulative
        if count < 2 or price is Price.OWN or is_cumulative:
            return Verdict.STEP

        label = self._label(at, run)
        if price is Price.MISSING:
            is_total = label is not Label.USUAL or (closes and not self.labels(at))
            return Verdict.TOTAL if is_total else Verdict.STEP
        unlikely = evidence.is_beyond_chance(self.prices[at], self.sizes[at], count)
        if not agrees:
            stands_out = label is Label.ODD or (label is Label.NEW and closes and count > 2)
            return Verdict.DOUBT if stands_out and (unlikely or not upwards) else Verdict.STEP
        if label is Label.USUAL:
            if closes and self.labels(at) and not (upwards or self.keys):
                return Verdict.DOUBT
            if unlikely and (closes or price is Price.SUM):
                return Verdict.DOUBT
            return Verdict.STEP if self.book and not closes else Verdict.SUSPECT
        if upwards and not unlikely and price is Price.SUM:
            return Verdict.SUSPECT
        is_total = label is Label.ODD or self._breaks_order(at, run)
        return Verdict.TOTAL if is_total else Verdict.DOUBT

    def _judge_named(self, at: int, run: list[int], price: Price, count: int) -> Verdict | None:
        """None if the name says nothing, as when it is that of a bidder who has other rows."""
        summed = [cell for other in run[-_COMPARED_ROWS:] for cell in self.sheet.rows[other].cells]
        is_total = evidence.label_by_name(self.named[at], summed) is Label.TOTAL
        if price is Price.MISSING:
            return Verdict.TOTAL if is_total or count > 1 else None
        if count < 2 and self.prices[at] not in self.prices[run] and not is_total:
            return None
        agrees = price in (Price.SUM, Price.MEAN) or self.prices[at] == 0
        agrees = agrees or bool((self.prices[run] == self.prices[at]).all())
        if is_total and (agrees or not self.book):
            return Verdict.TOTAL if agrees or count > 1 else None
        if any(text == self.named[at] for _, text in self._label_counts[1]):
            return None
        if agrees and count > 1 and not self.book:
            return Verdict.TOTAL
        return Verdict.DOUBT if count > 1 else None

    def _label(self, at: int, run: list[int]) -> Label:
        rows, (counts, usual) = self.sheet.rows, self._label_counts
        others = [rows[other] for other in run[-_COMPARED_ROWS:]]
        found = [Label.USUAL]
        for column, text in self.labels(at):
            cells = [row.at(column) for row in others]
            if (column, text) not in usual and text not in cells:
                label = evidence.label_by_shape(text, cells)
                # A word that stands only in rows which add up is no bidder's name.
                repeats = label is Label.NEW and counts[column, text] > 1 and not self.book
                found.append(Label.ODD if repeats else label)
        for column in self.sheet.other_columns:
            if rows[at].at(column) == "" and all(row.at(column) != "" for row in others):
                found.append(Label.NEW)
        return min(found, key=lambda label: label.value)

    def _breaks_order(self, at: int, run: list[int]) -> bool:
        """Whether the row cannot be a step of a curve that is taken in the order of the table."""
        changes = np.diff(self.prices[[*run, at]])
        turns = (changes[:-1] * changes[-1] <= 0).all() and changes[:-1].any()
        return bool(turns) and not (self.book or self.sheet.options.sort)
