"""Find the best bid under users' linear rows, by best-first branch and bound.

A recursion cannot take a row that joins several terms of the bid, but it can take a range for each
term. So each node has such ranges, and the recursion finds the best bid within them. If that bid
breaks a row, one range is split so that the row is nearer to holding in one part.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from mml_opt.basics import clock
from mml_opt.basics.tolerances import INTEGRALITY, OPTIMALITY_GAP, SUM_ROUNDING
from mml_opt.core.restrictions import Interval, LinearRow, Restrictions
from mml_opt.recursive import belief
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.linear_rows import PAYMENT, BidTerms, Box, Term

_MOST_TERMS, _MOST_JOINT_TERMS = 6, 20  # in one row, as on three sizes, and in all that join terms
_MOST_REPEATS = 50


# It gives the best bid under some restrictions that beats the loss of an earlier answer.
Recursion = Callable[[Restrictions, Answer], Answer]


class RowRanges(NamedTuple):
    """Users' linear rows, and the range that they leave each term. None says that they conflict."""

    terms: BidTerms
    rows: list[LinearRow]
    box: Box | None


def first_box(terms: BidTerms, rows: Sequence[LinearRow]) -> Box | None:
    """The ranges that the rows leave their terms, or None if no bid meets them."""
    rows = _short(rows)
    box = {term: terms.whole_range(term) for row in rows for term in row.weights}
    return _tightened(terms, rows, box)


def best_bid_under_rows(
    ranges: RowRanges, root: Answer, recursion: Recursion, most_splits: int
) -> Answer:
    """The best bid found that meets the short rows, and a bound. `root` answers the first box."""
    terms, rows, box = ranges
    assert box is not None
    search = _Search(terms, _short(rows), recursion)
    on_grids = all(terms.grid(term).spacing for term in box if term != PAYMENT)
    leaves = [search.node(box, root)]
    with clock.stoppable():
        # Off the grids a bound closes slowly, and under a belief each recursion is dear.
        for _ in range(most_splits if on_grids and not terms.form.belief else most_splits // 5):
            if not leaves or max(leaves[0].priority, root.bound) >= search.enough:
                break
            clock.check()
            parts = list(search.split(leaves[0]))
            heapq.heappop(leaves)
            for part in parts:
                heapq.heappush(leaves, part)
    bound = min((leaf.answer.bound for leaf in leaves), default=math.inf)
    return Answer(search.best or root.draft, bound)


def _short(rows: Sequence[LinearRow]) -> list[LinearRow]:
    """No recursion pushes a payment up, so rows that ask for that are left out too."""
    rows = [r for r in rows if len(r.weights) <= _MOST_TERMS and r.weights.get(PAYMENT, 0) >= 0]
    joint = {term for row in rows if len(row.weights) > 1 for term in row.weights}
    return [row for row in rows if len(row.weights) < 2 or len(joint) <= _MOST_JOINT_TERMS]


def _tightened(terms: BidTerms, rows: Sequence[LinearRow], box: Box) -> Box | None:
    """Each term gets the room that the others leave at their most helpful ends."""
    box, joint = dict(box), [row for row in rows if len(row.weights) > 1]
    for weights, limit in (*rows, *joint, *joint):
        least = {term: weight * box[term][weight < 0] for term, weight in weights.items()}
        if sum(least.values()) > limit + SUM_ROUNDING:
            return None
        for term, weight in weights.items():
            room = limit - sum(part for other, part in least.items() if other != term)
            box[term] = at_most(terms, term, box[term], weight, max(room, least[term]))
    return box if all(lower <= upper + SUM_ROUNDING for lower, upper in box.values()) else None


def at_most(terms: BidTerms, term: Term, known: Interval, weight: float, most: float) -> Interval:
    """The part of a range in which `weight` times the term is at most `most`."""
    if weight > 0:
        return terms.on_grid(term, known.lower, min(known.upper, most / weight))
    return terms.on_grid(term, max(known.lower, most / weight), known.upper)


@dataclass(order=True)
class _Node:
    priority: float  # the least loss that splitting it may bring
    box: Box = field(compare=False)
    answer: Answer = field(compare=False)


class _Search:
    def __init__(self, terms: BidTerms, rows: Sequence[LinearRow], recursion: Recursion) -> None:
        self._terms, self._form, self._rows, self._recursion = terms, terms.form, rows, recursion
        self.best: Draft | None = None
        self._loss = math.inf

    @property
    def enough(self) -> float:
        """The bound that ends the search. Under a belief each node is dear, so a gap is left."""
        gap = belief.CLOSE_ENOUGH / 3 if self._form.belief else 0.95 * OPTIMALITY_GAP
        return self._loss * (1 - gap)

    def node(self, box: Box, answer: Answer) -> _Node:
        if answer.draft is None:
            return _Node(math.inf, box, answer)
        loss = maximal_loss(self._form, answer.draft)
        priority = answer.bound
        if all(self._terms.excess(row, answer.draft) <= SUM_ROUNDING for row in self._rows):
            priority = math.inf
            if loss < self._loss:
                self.best, self._loss = answer.draft, loss
        return _Node(priority, box, replace(answer, loss=loss))

    def split(self, node: _Node) -> Iterator[_Node]:
        """At half the excess of the worst row, in the term furthest from its helpful end."""
        terms, box, draft = self._terms, node.box, node.answer.draft
        assert draft is not None
        row = max(self._rows, key=lambda row: self._terms.excess(row, draft))
        at = {term: terms.value(term, draft) for term in box}
        rooms = {term: w * (at[term] - box[term][w < 0]) for term, w in row.weights.items()}
        term = max(rooms, key=rooms.__getitem__)
        if len(rooms) == 1 or rooms[term] <= SUM_ROUNDING:
            # The recursion could not keep to the ranges, so splitting them would not help.
            yield replace(node, priority=math.inf)
            return
        weight, margin = row.weights[term], INTEGRALITY * terms.grid(term).spacing
        move = max(min(self._terms.excess(row, draft), rooms[term]) / 2, abs(weight) * margin)
        near = at_most(terms, term, box[term], weight, weight * at[term] - move)
        cut = weight * near[weight > 0] + abs(weight) * margin
        for part in (near, at_most(terms, term, box[term], -weight, -cut)):
            if (inner := _tightened(terms, self._rows, {**box, term: part})) is not None:
                holds = all(
                    inner[t].lower - SUM_ROUNDING <= at[t] <= inner[t].upper + SUM_ROUNDING
                    for t in at
                )
                yield replace(node, box=inner) if holds else self._solved(inner, node.answer)

    def _solved(self, box: Box, outer: Answer) -> _Node:
        asked = self._terms.restrictions(box)
        if self._form.belief:
            found = belief.best_bid(self._form, asked, enough=self.enough)
            return self.node(box, replace(found, bound=max(found.bound, outer.bound)))
        # A brief search stops at a much better bid, so it is run again against that one.
        for _ in range(_MOST_REPEATS):
            outer = replace(outer, loss=self._loss)
            node = self.node(box, self._recursion(asked, outer))
            if self._loss == outer.loss or node.answer.bound >= self.enough:
                break
            outer = node.answer
        return node
