"""An auction under upper limits on its total and payment, whose frontier a recursion traces."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, Indices
from mml_opt.portfolios.auction import Auction, Coupling, Option
from mml_opt.portfolios.choice import Columns
from mml_opt.recursive.belief.search import BRISK, Effort
from mml_opt.recursive.frontiers.belief import BeliefFrontier, lists_every_lot
from mml_opt.recursive.frontiers.frontier import LOSS, PAYMENT, TOTAL, Frontier
from mml_opt.recursive.frontiers.pay_as_bid import PayAsBidFrontier
from mml_opt.recursive.frontiers.uniform import UniformFrontier
from mml_opt.recursive.ranges import TOLERANCE
from mml_opt.regret.standard import Draft
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution
from mml_opt.search_space import linear_rows
from mml_opt.search_space.ladder import Mask, price_range

_MOST_STEPS, _MOST_MARKS = 20, 1_000
# Losses are traced many at a time, and budgets one by one.
_FIRST_MARKS, _MOST_PARTS = {LOSS: 32, PAYMENT: 6}, {LOSS: 16, PAYMENT: 3}


def frontier_of(request: Request, coupling: Coupling) -> Frontier | None:
    """None if there is none, or if a sweep with charges is the sharper tool."""
    form, asked = request.form, request.restrictions
    pays = linear_rows.PAYMENT in coupling.terms
    has_others = request.checker or replace(asked, cap=math.inf, total=math.inf, budget=math.inf)
    if (
        has_others
        or not (coupling.only_caps_sums and coupling.is_provable)
        or asked.cap < form.lowest_price
    ):
        return None
    if not coupling.terms or (form.steps or math.inf) > _MOST_STEPS:
        return None
    if form.belief:
        is_sharp = form.format != "pab" and (pays or lists_every_lot(form))
        return BeliefFrontier(form, asked) if is_sharp else None
    if (pays := pays or asked.budget < math.inf) and form.standard_reserve < 0:
        return None
    return PayAsBidFrontier(form) if form.format == "pab" else UniformFrontier(form, pays=pays)


class TracedAuction(Auction):
    """Marks cut the loss, or the payment, into stretches. Those that may matter are cut again.

    A bid in a stretch is within the mark at its top, and beyond the one at its bottom.
    """

    def __init__(
        self, request: Request, alone: Solution, coupling: Coupling, frontier: Frontier
    ) -> None:
        super().__init__(request, alone, coupling)
        form, asked, self._frontier = self.form, request.restrictions, frontier
        self._figures = [PAYMENT if term == linear_rows.PAYMENT else TOTAL for term in self.terms]
        self._traced: dict[float, tuple[Array, Array, Callable[[int], Draft]]] = {}
        self._marks, self._least_loss = np.zeros(0), alone.lower_bound / self._scale
        count = _FIRST_MARKS[frontier.marked]
        # On wide cells a bid loses more than it unbuilt, which no further mark would mend.
        self._overrun = 0.0
        if frontier.marked == LOSS:
            # The empty bid is within the last mark, and beats all that are beyond it.
            marks = np.linspace(alone.loss / self._scale, form.curve.total_value, count)
        else:
            most = (price_range(form, asked)[1] + form.standard_reserve) * form.curve.total
            marks = np.linspace(
                0, form.payment(self._free.draft), count * (PAYMENT in self._figures)
            )
            marks = np.append(marks, np.clip(most, 0, asked.budget))
        self._trace(marks)

    def offers(self) -> Array:
        """The bids in hand, and then those that are only unbuilt."""
        return np.vstack((super().offers(), self._offers[self._is_offered]))

    def option(self, offer: int) -> Option:
        if (unbuilt := offer - len(self.options)) < 0:
            return self.options[offer]
        mark, entry = np.argwhere(self._is_offered)[unbuilt]
        self._is_offered[mark, entry] = False
        option = self._add(self._bids[mark](entry))
        self._overrun = max(option.loss - self._offers[mark, entry, 0], 0.0)
        return option

    def cell_bounds(self, proven: bool) -> Columns:
        bounds = self._bounds[self._is_cell]
        return Columns(bounds[:, 0] + (not proven) * self._overrun, bounds[:, 1:] @ self.weights.T)

    def best_values(self, place: int) -> Array:
        return np.asarray(self._offers[self._is_cell][place, 1:])

    def search(self, rates: Array, effort: Effort, room: float) -> bool:
        bounds, frontier = self._charged_bounds(rates), self._frontier
        cheapest = (self.offers() @ np.append(1.0, rates)).min()
        # A stretch's width makes its floor fall short by this much.
        worth = np.append(self._scale, rates) @ np.equal([LOSS, *self._figures], frontier.marked)
        shortfalls = worth * (self._marks - self._bottoms)
        is_open = (bounds < cheapest - room) & (shortfalls > max(room / 2, worth * frontier.slack))
        allowed = np.maximum(bounds[is_open] + shortfalls[is_open] - cheapest, 0.0) + room
        return self._cut(np.flatnonzero(is_open), shortfalls[is_open] / np.maximum(allowed, 1e-100))

    def take_mix(self, values: Array, rates: Array, is_one_bid: bool) -> None:
        """The offers are close together already."""

    def take_share(self, values: Array, rates: Array) -> None:
        if self._frontier.marked == LOSS:
            fits = (self._offers[:, 0, 1:] <= values + TOLERANCE).all(axis=1)
            self._cut(np.flatnonzero(fits)[:1], math.inf)
        elif not lists_every_lot(self.form):
            super().take_share(values, rates)
        elif PAYMENT in self._figures:
            self._trace(np.clip(values[[self._figures.index(PAYMENT)]], 0, self._marks[-1]))

    def prove(self, rates: Array, room: float) -> float:
        while self.search(rates, BRISK, room):
            pass
        return float(self._charged_bounds(rates).min())

    def split(self, place: int, rates: Array) -> bool:
        is_marked = self._frontier.marked in (LOSS, *self._figures)
        return is_marked and self._cut(np.nonzero(self._is_cell)[0][[place]], math.inf)

    def _charged_bounds(self, rates: Array) -> Array:
        """The least loss and charges in each stretch."""
        charged = self._bounds @ np.append(1.0, rates)
        return np.asarray(charged.min(axis=1, where=self._is_cell, initial=math.inf))

    def _cut(self, stretches: Indices, parts: Array | float) -> bool:
        counts = np.ceil(np.clip(parts, 2, _MOST_PARTS[self._frontier.marked]))
        marks = [
            bottom + (top - bottom) * part / count
            for bottom, top, count in np.broadcast(
                self._bottoms[stretches], self._marks[stretches], counts
            )
            for part in range(1, int(count))
            if top - bottom > 1e-7 * top
        ]
        return len(marks) + len(self._marks) <= _MOST_MARKS and self._trace(marks)

    def _trace(self, marks: ArrayLike) -> bool:
        if not len(marks := np.setdiff1d(marks, self._marks)):
            return False
        bounds, offers, bid = self._frontier.trace(marks)
        for place, mark in enumerate(marks.tolist()):
            self._traced[mark] = bounds[place], offers[place], partial(bid, place)
        self._marks = np.array(ordered := sorted(self._traced))
        *figures, self._bids = zip(*(self._traced[mark] for mark in ordered), strict=True)
        bounds, offers = np.array(figures)
        asked, marked = self.request.restrictions, self._frontier.marked
        is_allowed = offers[..., TOTAL:] <= np.add((asked.total, asked.budget), TOLERANCE)
        self._is_cell = self._are_useful(bounds)
        self._is_offered = self._are_useful(offers) & is_allowed.all(axis=2)
        self._bottoms = np.append(0.0 if marked == PAYMENT else self._least_loss, self._marks[:-1])
        bounds[..., marked] = self._bottoms[:, np.newaxis] - self._frontier.slack
        bounds[..., LOSS] = np.maximum(bounds[..., LOSS], self._least_loss)
        scales = np.append(self._scale, np.ones(len(self.terms)))
        self._bounds, self._offers = (
            a[..., [LOSS, *self._figures]] * scales for a in (bounds, offers)
        )
        return True

    def _are_useful(self, figures: Array) -> Mask:
        """Entries that stand for a bid, and not for the same one as at the mark before."""
        losses = figures[..., LOSS]
        is_useful = (losses < math.inf) & (losses != np.vstack((losses[0] + math.inf, losses[:-1])))
        if TOTAL not in self._figures:
            is_useful &= losses == losses.min(axis=1, keepdims=True)
        return np.asarray(is_useful)
