"""Recognise a report in which every row belongs to a group with a subtotal.

One row that adds up may be chance, and the subtotal of a single row is only its copy. A whole
table that falls into such groups is strong evidence, whatever the subtotals are called.
"""

from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import from_zero
from mml_opt.tables import vocabulary
from mml_opt.tables.totals.arithmetic import Price, close
from mml_opt.tables.totals.labels import Look, total_words
from mml_opt.tables.totals.subtotal_labels import share_mark
from mml_opt.tables.totals.verdicts import Totals, Verdict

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
    subtotals = [group.total for group in groups if not group.parts]
    is_marked = share_mark(totals, subtotals, [*steps])
    verdict, judged = _verdict(totals, groups, known, is_marked), {}
    for group in groups if verdict else []:
        is_evident = _is_evident(totals, group, is_marked and not group.parts)
        own = verdict if is_evident else min(verdict, Verdict.DOUBT)
        judged[group.total] = max(own, known.get(group.total, own))
    # A step that is labelled like a total and adds up like one casts doubt on this reading.
    labels = totals.labels
    odd = [at for at in steps if known.get(at, 0) >= Verdict.DOUBT and at in labels.unusual]
    return dict.fromkeys([*judged, *odd], Verdict.DOUBT) if judged and odd else judged


def _is_evident(totals: Totals, group: Group, is_marked: bool) -> bool:
    """The other subtotals never suffice to skip a row: its own price and label must agree."""
    at, steps, _ = group
    price = totals.price(at, steps)
    if price is Price.MISSING:
        return True
    if totals.labels.may_continue(at):
        return False
    is_copy = bool((totals.prices[steps] == totals.prices[at]).all())
    agrees = is_copy or price is not Price.BORROWED
    return is_marked or (agrees and totals.labels.look(at, steps) is not Look.USUAL)


def _verdict(
    totals: Totals, groups: list[Group], known: dict[int, Verdict], is_marked: bool
) -> Verdict:
    """What the totals of `groups` are, if each is judged by the evidence of all."""
    innermost = [group for group in groups if not group.parts]
    steps = [at for group in innermost for at in group.steps]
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
        at, totals = self.order[place], self.totals
        # A step may well have the size of the subtotal beside it.
        is_step = not np.isnan(totals.prices[at]) and totals.labels.look(at, steps) is Look.USUAL
        if is_step and len(parts) == 1 and place + 1 < len(self.order):
            return None
        return self._checked(Group(at, steps, parts))

    def _checked(self, group: Group) -> Group | None:
        totals, (at, steps, _) = self.totals, group
        if not close(totals.sizes[at], totals.sizes[steps].sum()):
            return None
        are_priced = not np.isnan(totals.prices[steps]).any()
        return group if are_priced and totals.price(at, steps) is not Price.OWN else None
