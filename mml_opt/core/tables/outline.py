"""Recognise a report in which every row belongs to a group with a subtotal.

One row that adds up may be chance, and the subtotal of a single row is only its copy. A whole
table that falls into such groups is strong evidence, whatever the subtotals are called.
"""

from typing import NamedTuple

import numpy as np

from mml_opt.core.arrays import from_zero
from mml_opt.core.tables.arithmetic import Price, close
from mml_opt.core.tables.numbers import as_text
from mml_opt.core.tables.text import words
from mml_opt.core.tables.totals import Totals, Verdict

# Subtotals, totals of subtotals, and a grand total.
_LEVELS = 3


class Group(NamedTuple):
    """A total and the steps that it sums, by their positions in the sheet."""

    total: int
    steps: list[int]
    parts: list["Group"]

    def flattened(self) -> list["Group"]:
        return [self, *(group for part in self.parts for group in part.flattened())]


def judge_outline(totals: Totals, verdicts: dict[int, Verdict]) -> dict[int, Verdict] | None:
    """What replaces the `verdicts` on single rows, if the whole table is such a report."""
    if not totals.has_sizes or totals.is_cumulative:
        return None
    filled = np.flatnonzero(totals.sizes).tolist()
    found = [
        _judged(totals, _Outline(totals, o).groups(), verdicts) for o in (filled, filled[::-1])
    ]
    return max(filter(None, found), key=lambda each: min(each.values()), default=None)


def _judged(totals: Totals, groups: list[Group], known: dict[int, Verdict]) -> dict[int, Verdict]:
    innermost = [group for group in groups if not group.parts]
    steps = [at for group in innermost for at in group.steps]
    if not groups or any(
        known.get(at) is Verdict.TOTAL for at in totals.labels.named.keys() & steps
    ):
        return {}
    is_marked = _is_marked(totals, [group.total for group in innermost], steps)
    only_copies = all(_price(totals, each.total, each.steps) is Price.BORROWED for each in groups)
    if not only_copies:
        if len(groups) == 1:
            return {}
        has_total = any(known.get(group.total) is Verdict.TOTAL for group in groups)
        is_sure = has_total or (is_marked and len(innermost) > 1)
        verdict = Verdict.TOTAL if is_sure else Verdict.DOUBT
    elif is_marked:
        verdict = Verdict.DOUBT
    elif len(steps) == 1 and totals.labels.look(groups[0].total, steps) and not totals.book:
        # Two rows that differ only in their names are twin units more often than not.
        verdict = Verdict.SUSPECT
    else:
        return {}
    found = {at: max(verdict, known.get(at, verdict)) for at, _, _ in groups}
    found |= {at: Verdict.TOTAL for at in found if np.isnan(totals.prices[at])}
    return {at: judged for at, judged in known.items() if not totals.sizes[at]} | found


def _is_marked(totals: Totals, subtotals: list[int], steps: list[int]) -> bool:
    """Whether the subtotals share a blank or a word that no step has, and not the reverse."""
    if len(subtotals) == 1 < len(steps):
        return False
    for column in totals.sheet.other_columns:
        ours, theirs = (
            [_words_of(as_text(totals.sheet.rows[at].at(column))) for at in rows]
            for rows in (subtotals, steps)
        )
        mark = set.intersection(*ours).difference(*theirs)
        if "" in mark or (mark and not set.intersection(*theirs).difference(*ours)):
            return True
    return False


def _words_of(label: str) -> set[str]:
    return {word for word in words(label) if len(word) > 2 and word.isalpha()} if label else {""}


def _price(totals: Totals, at: int, steps: list[int]) -> Price:
    """BORROWED here means that the steps and their total all have one price."""
    prices, kind = totals.prices[steps], totals.price(at, steps)
    is_flat = (prices == totals.prices[at]).all()
    return Price.OWN if np.isnan(prices).any() or (kind is Price.BORROWED and not is_flat) else kind


class _Outline:
    """Splits the rows in `order` into groups that each end in their total."""

    def __init__(self, totals: Totals, order: list[int]) -> None:
        self.totals, self.order = totals, order
        self.sizes = totals.sizes[order]
        self.sums = from_zero(np.cumsum(self.sizes))

    def groups(self) -> list[Group]:
        """The groups of every level, or none if a row is left over."""
        found, end = [], len(self.order)
        while end and (last := self._group_before(end, _LEVELS)):
            found.append(last[0])
            end = last[1]
        if end == 1 and found and (grand := self._group_of(0, found)):
            # A grand total may stand on top, though the subtotals stand below their rows.
            return grand.flattened()
        return [] if end else [group for each in found for group in each.flattened()]

    def _group_before(self, end: int, levels: int) -> tuple[Group, int] | None:
        """The group whose total comes just before the place `end`, and where it starts."""
        place, size = end - 1, self.sizes[end - 1]
        parts, start, covered = [], place, 0.0
        while levels > 1 and start and covered < size and not close(covered, size):
            if not (part := self._group_before(start, levels - 1)):
                break
            parts.append(part[0])
            covered, start = covered + self.sizes[start - 1], part[1]
        if parts and (group := self._group_of(place, parts)):
            return group, start
        wanted = self.sums[place] - size
        after = int(self.sums.searchsorted(wanted))
        start = min(max(after - 1, 0), after, key=lambda at: abs(self.sums[at] - wanted))
        group = self._checked(Group(self.order[place], self.order[start:place], []))
        return (group, start) if group else None

    def _group_of(self, place: int, parts: list[Group]) -> Group | None:
        steps = [at for part in parts for at in part.steps]
        return self._checked(Group(self.order[place], steps, parts))

    def _checked(self, group: Group) -> Group | None:
        sizes = self.totals.sizes
        adds_up = close(sizes[group.total], sizes[group.steps].sum())
        fits = adds_up and _price(self.totals, group.total, group.steps) is not Price.OWN
        return group if fits else None
