"""Find totals and subtotals by their arithmetic, above or below the rows that they sum.

A size that adds up proves nothing alone. The price and the labels must speak for a total too.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from mml_opt.tables.numbers import may_be_amount
from mml_opt.tables.sheet import Sheet, key_of
from mml_opt.tables.totals.arithmetic import (
    TOLERANCE,
    Price,
    is_beyond_chance,
    price_kind,
    significant_digits,
    sum_or_mean,
)
from mml_opt.tables.totals.labels import Labels, Look


class Verdict(IntEnum):
    STEP = 0
    SUSPECT = 1  # read as a step, with a warning
    DOUBT = 2  # refused, as both readings fit
    TOTAL = 3


class Totals:
    """Judges the rows of a sheet, which it knows by position.

    `keys` are the columns that group the rows. In a `book` a label may be a bidder's name.
    """

    def __init__(self, sheet: Sheet, keys: Sequence[int], book: bool) -> None:
        self.sheet, self.keys, self.book = sheet, keys, book
        self.prices = sheet.estimates(sheet.value)
        # With no quantities, a total sums the prices.
        summed = sheet.numeric_columns[:2][-1]
        self.has_sizes, self.is_cumulative = summed != sheet.value, summed == sheet.cumulative
        self.sizes = np.maximum(np.nan_to_num(sheet.estimates(summed)), 0)
        self.labels = Labels(sheet, self.sizes)

    def scan(self, order: list[int], upwards: bool) -> Iterator[tuple[int, Verdict]]:
        """The rows whose size is the sum of those that come just before them in `order`."""
        rows, sizes = self.sheet.rows, self.sizes.tolist()
        keys = [key_of(rows[at], self.keys) if self.keys else () for at in order]
        numbers = [rows[at].number for at in order]
        steps: list[int] = []
        sums, after_totals = [0.0], {0}
        # A total's rows start after another total, at a new key, or after an empty row. `starts`
        # has the latest such place in `steps` for each key, and last that for the empty rows.
        starts = [0] * (len(self.keys) + 1)
        for place, at in enumerate(order):
            rest, margin = sums[-1] - sizes[at], TOLERANCE * sizes[at]
            low = bisect_left(sums, rest - margin)
            if sizes[at] and sums[low] <= rest + margin:
                fitting = range(low, bisect_right(sums, rest + margin, low))
                start = next((s for s in fitting if s in after_totals or s in starts), None)
                closes = place + 1 == len(order) or keys[place + 1] != keys[place]
                if start is None:
                    verdict = self._judge_midway(at, steps, fitting)
                else:
                    verdict = self.judge(at, steps[start:], closes=closes, upwards=upwards)
                if verdict is not Verdict.STEP:
                    yield at, verdict
                if verdict in (Verdict.TOTAL, Verdict.DOUBT):
                    after_totals.add(len(steps))
                    continue
            if steps and abs(numbers[place] - numbers[place - 1]) > 1:
                starts[-1] = len(steps)
            if keys[place] != keys[place - 1]:
                for depth, key in enumerate(keys[place]):
                    if key != keys[place - 1][depth]:
                        starts[depth] = len(steps)
            steps.append(at)
            sums.append(sums[-1] + sizes[at])

    def _judge_midway(self, at: int, steps: list[int], starts: range) -> Verdict:
        """Runs that start within a group often add up by chance, so a label must agree.

        Rows of size 0 give a run several possible `starts`.
        """
        labels = self.labels
        if at not in labels.unusual:
            return Verdict.STEP
        heads = (s for s in starts if labels.heads_group(at, steps[s:], steps[s - 1]))
        start = next(heads, None)
        run = steps[start or starts[0] :]
        verdict, price = self.judge(at, run, closes=False), self.price(at, run)
        if price is Price.MISSING or start is not None:
            return verdict
        if at in labels.named and labels.says_only_total(at, run):
            return Verdict.STEP if verdict is Verdict.DOUBT and price is Price.OWN else verdict
        agrees = price in (Price.SUM, Price.MEAN) and verdict is not Verdict.STEP
        return Verdict.DOUBT if agrees else Verdict.STEP

    def price(self, at: int, run: list[int]) -> Price:
        if not self.has_sizes:
            return Price.BORROWED
        cell = self.sheet.rows[at].at(self.sheet.value)
        if np.isnan(self.prices[at]) and may_be_amount(cell) and at not in self.labels.named:
            # A garbled price is not a missing one, and is refused later for what it is.
            return Price.OWN
        return price_kind(float(self.prices[at]), self.prices[run], self.sizes[run])

    def judge(self, at: int, run: list[int], *, closes: bool, upwards: bool = False) -> Verdict:
        """What to make of a row whose size is the sum of those in `run`.

        It `closes` the run if it is the last row of its group or table; `upwards`, the first.
        """
        price, count = self.price(at, run), int(np.count_nonzero(self.sizes[run]))
        if at in self.labels.named and (verdict := self._judge_named(at, run, price, count)):
            return verdict
        # Running totals of round sizes are sums of each other all the time.
        if price is Price.OWN or self.is_cumulative:
            return Verdict.STEP
        if count < 2:
            return self._judge_copy(at, run, price, closes) if self.has_sizes else Verdict.STEP

        look = self.labels.look(at, run)
        if price is Price.MISSING:
            is_total = look is not Look.USUAL or (closes and not self.labels.of(at))
            return Verdict.TOTAL if is_total else Verdict.DOUBT if closes else Verdict.STEP
        unlikely = is_beyond_chance(self.prices[at], self.sizes[at], count)
        if price is Price.BORROWED:
            if look is Look.ODD and (unlikely or not upwards or self._is_sum_or_mean(at, run)):
                return Verdict.DOUBT
            if closes and count > 2:
                return self._judge_borrowed(at, run, look, upwards)
            is_round = significant_digits(self.sizes[at]) == 1
            return Verdict.STEP if look is Look.USUAL or is_round else Verdict.SUSPECT
        if look is Look.USUAL:
            is_unique = any(self.labels.counts[label] == 1 for label in self.labels.of(at))
            ends_table = closes and not (upwards or self.keys)
            if (ends_table and is_unique) or (unlikely and (closes or price is Price.SUM)):
                return Verdict.DOUBT
            return Verdict.STEP if self.book and not closes else Verdict.SUSPECT
        if upwards and not unlikely and price is Price.SUM and at not in self.labels.outsiders:
            return Verdict.SUSPECT
        is_odd = look is Look.ODD and (unlikely or price is Price.MEAN)
        return Verdict.TOTAL if is_odd or self._breaks_order(at, run) else Verdict.DOUBT

    def _is_sum_or_mean(self, at: int, run: list[int]) -> bool:
        """A borrowed price may be that as well: the sum of 0 and 5 is also the greatest."""
        return (
            sum_or_mean(float(self.prices[at]), self.prices[run], self.sizes[run]) is not Price.OWN
        )

    def _judge_copy(self, at: int, run: list[int], price: Price, closes: bool) -> Verdict:
        """The total of a single row is its copy, and so is a twin unit."""
        labels = self.labels
        if at in labels.outsiders or labels.swaps_label(at, run):
            return Verdict.DOUBT
        if price is Price.MISSING and (closes or labels.look(at, run) is not Look.USUAL):
            return Verdict.DOUBT
        return Verdict.SUSPECT if labels.extends_label(at, run) else Verdict.STEP

    def _judge_borrowed(self, at: int, run: list[int], look: Look, upwards: bool) -> Verdict:
        """For a first or last row whose price is 0, or the least or greatest of the others."""
        if look is Look.USUAL and (upwards or np.ptp(self.prices[run]) == 0):
            return Verdict.STEP
        may_be_chance = significant_digits(self.sizes[at]) == 1 or (
            self.book and look is Look.USUAL
        )
        return Verdict.SUSPECT if may_be_chance else Verdict.DOUBT

    def _judge_named(self, at: int, run: list[int], price: Price, count: int) -> Verdict:
        """For a row labelled like a total. The label may also be a bidder's name."""
        labels = self.labels
        is_total = labels.says_only_total(at, run)
        is_flat = bool((self.prices[run] == self.prices[at])[self.sizes[run] > 0].all())
        is_derived = price in (Price.SUM, Price.MEAN, Price.MISSING)
        agrees = is_derived or is_flat or self.prices[at] == 0
        name = next((label for label in labels.of(at) if label[1] == labels.named[at]), (0, ""))
        is_shared = any(labels.named.get(other) == labels.named[at] for other in run)
        if is_shared or (name in labels.of_steps and not agrees):
            return Verdict.STEP
        unlikely = is_beyond_chance(self.prices[at], self.sizes[at], count)
        if self.book and agrees and name[1].casefold() == "total":
            # A bidder called Total may well bid 0, its neighbour's bid, or a round sum.
            keys = set(map(self.sheet.rows[at].at, self.keys))
            strays = self._spans_groups(run) and not {"", name[1]} & keys
            is_shown = price is Price.MISSING or (is_derived and unlikely and not strays)
            if name not in labels.of_steps and not is_shown:
                return Verdict.DOUBT
            if count < 2 and is_flat:
                return Verdict.STEP
        if is_total and (agrees or (count > 1 and not self.book)):
            return Verdict.TOTAL
        if count < 2 or name in labels.of_steps:
            return Verdict.STEP
        if self.book and price is Price.OWN and not is_total:
            # A bidder such as Total Energies, at a price that no total would have.
            return Verdict.SUSPECT
        is_shown = agrees and (unlikely or price is Price.MEAN) and not self.book
        return Verdict.TOTAL if is_shown or price is Price.MISSING else Verdict.DOUBT

    def _spans_groups(self, run: list[int]) -> bool:
        rows = self.sheet.rows
        return any(len({rows[at].at(column) for at in run} - {""}) > 1 for column in self.keys)

    def _breaks_order(self, at: int, run: list[int]) -> bool:
        """Whether the row cannot be a step of a curve that is taken in the order of the table."""
        if self.labels.may_continue(at) and self._spans_groups(run):
            # The prices of different curves are in no order.
            return False
        changes = np.diff(self.prices[[row for row in (*run, at) if self.sizes[row]]])
        turns = (changes[:-1] * changes[-1] <= 0).all() and changes[:-1].any()
        return bool(turns) and not (self.book or self.sheet.options.sort)
