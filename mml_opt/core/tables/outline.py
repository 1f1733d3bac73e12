"""Recognise a report in which every row belongs to a group with a subtotal.

One row that adds up may be chance, and the subtotal of a single row is only its copy. A whole
table that falls into such groups is strong evidence, whatever the subtotals are called.
"""

from typing import NamedTuple

import numpy as np

from mml_opt.core.arrays import from_zero
from mml_opt.core.tables import vocabulary
from mml_opt.core.tables.arithmetic import Price, close
from mml_opt.core.tables.labels import total_words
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
    statistics = vocabulary.MEANS | vocabulary.SUMMARIES - {"all", "alle", "overall"}
    apart = {at for at, text in totals.labels.named.items() if total_words(text) & statistics}
    filled = [at for at in np.flatnonzero(totals.sizes).tolist() if at not in apart]
    found = [
        _judged(totals, _Outline(totals, order).groups(), verdicts)
        for order in (filled, filled[::-1])
    ]
    if not (best := max(found, key=lambda each: min(each.values(), default=Verdict.STEP))):
        return None
    # The subtotals spoil the sums that such a row was checked against.
    others = {at: max(verdicts.get(at, Verdict.STEP), Verdict.DOUBT) for at in apart}
    return {at: verdicts[at] for at in verdicts if not totals.sizes[at]} | others | best


def _judged(totals: Totals, groups: list[Group], known: dict[int, Verdict]) -> dict[int, Verdict]:
    steps = {at for group in groups for at in group.steps}
    named_steps = totals.labels.named.keys() & steps
    if not groups or any(known.get(at) is Verdict.TOTAL for at in named_steps):
        return {}
    verdict = _verdict(totals, groups, known)
    return {at: max(verdict, known.get(at, verdict)) for at, _, _ in groups if verdict}


def _verdict(totals: Totals, groups: list[Group], known: dict[int, Verdict]) -> Verdict:
    """What the totals of `groups` are, if each is judged by the evidence of all."""
    innermost = [group for group in groups if not group.parts]
    steps = [at for group in innermost for at in group.steps]
    is_marked = _is_marked(totals, [group.total for group in innermost], steps)
    prices = {totals.price(group.total, group.steps) for group in groups}
    if len(steps) == 1:
        if totals.prices[groups[0].total] != totals.prices[steps[0]]:
            return Verdict.STEP
        # Two rows that differ only in their names are twin units more often than not.
        stands_out = totals.labels.look(groups[0].total, steps) and not totals.book
        return Verdict.DOUBT if is_marked else Verdict.SUSPECT if stands_out else Verdict.STEP
    if len(groups) == 1:
        return Verdict.STEP
    if prices == {Price.BORROWED}:
        return Verdict.DOUBT if is_marked else Verdict.STEP
    has_total = any(known.get(group.total) is Verdict.TOTAL for group in groups)
    is_unpriced = prices == {Price.MISSING} and len(steps) > len(innermost)
    is_sure = has_total or is_unpriced or (is_marked and len(innermost) > 1)
    return Verdict.TOTAL if is_sure else Verdict.DOUBT


def add_marked_subtotals(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """Where only some groups have subtotals, those that were found lead to the others.

    Rows that share a word or a blank with one are in doubt, provided that all of them add up.
    """
    found = {at for at, verdict in verdicts.items() if verdict >= Verdict.DOUBT}
    for column in totals.sheet.other_columns if found and totals.has_sizes else []:
        cells = totals.sheet.cells(column)
        marks = {cell: _words_of(as_text(cell)) for cell in set(cells)}
        marked: dict[str, set[int]] = {word: set() for at in found for word in marks[cells[at]]}
        for at in np.flatnonzero(totals.sizes).tolist():
            for word in marks[cells[at]] & marked.keys():
                marked[word].add(at)
        for rows in marked.values():
            if all(_sums_neighbours(totals, at, rows, found) for at in rows - found):
                verdicts.update(dict.fromkeys(rows - found, Verdict.DOUBT))


def _sums_neighbours(totals: Totals, at: int, *others: set[int]) -> bool:
    """Whether the row totals some rows above or below it, with none of the `others` among them."""
    for side in (range(at - 1, -1, -1), range(at + 1, len(totals.sizes))):
        run, covered = [], 0.0
        for row in side:
            if covered > totals.sizes[at] or any(row in rows for rows in others):
                break
            run.append(row)
            covered += totals.sizes[row]
            if close(covered, totals.sizes[at]) and totals.price(at, run) is not Price.OWN:
                return True
    return False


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
        totals, (at, steps, _) = self.totals, group
        if not close(totals.sizes[at], totals.sizes[steps].sum()):
            return None
        are_priced = not np.isnan(totals.prices[steps]).any()
        return group if are_priced and totals.price(at, steps) is not Price.OWN else None
