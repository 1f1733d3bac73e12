"""The least loss for every total within a budget, at a uniform price under a belief.

A band's regret is the worst of its corners. Those at its top and bottom depend only on the
quantities held there, and those inside only on the quantities between which its steps climb. So
one table of the least regret of each climb serves all bands, and a pass down the bands ends with
the loss of each total. On single lots and ticks it is exact, and on wider cells a bound.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief.rung_table import EVERY, RungTable
from mml_opt.recursive.frontiers.frontier import LOSS, PAYMENT, TOTAL, Trace
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space import ladder_grids
from mml_opt.search_space.ladder import (
    DOUBT,
    belief_of,
    build_ladder,
    every_price,
    price_cells,
    quantity_cells,
)

_MOST_PRICES, _MOST_LOTS = 2_000, 300


def lists_every_lot(form: StandardForm) -> bool:
    return form.lot > 0 and form.lots <= _MOST_LOTS


class _Stage(NamedTuple):
    """An edge or the inside of a band, with its weight and its regrets by the quantity held."""

    rungs: Indices  # at which it may have steps
    is_edge: bool
    weight: float
    holding: Array  # with no step
    before: Array  # the least before its first step
    after: Array  # the least after its last step

    def climbing(self, highest: Indices, climbs: Array) -> Array:
        """The loss added, by the number of steps from 1, the quantity before and that after."""
        ends = slice(highest.searchsorted(self.rungs.max(initial=-1), "right"))
        if self.is_edge:
            # The tie that a step at an edge loses belongs to the band above.
            is_a_climb = climbs[:1, ends, ends] < math.inf
            return np.where(is_a_climb, self.weight * self.after[ends], math.inf)
        corners = np.maximum(self.before[ends, np.newaxis], self.after[ends])
        regrets = np.maximum(climbs[:, ends, ends], corners)
        return np.multiply(regrets, self.weight, out=regrets)


class BeliefFrontier:
    marked, slack = PAYMENT, 0.0

    def __init__(self, form: StandardForm, asked: Restrictions) -> None:
        if (prices := every_price(form, asked, _MOST_PRICES)) is None:
            prices = ladder_grids.prices_to_try(form, asked, _MOST_PRICES)
        ladder = build_ladder(form, price_cells(form, asked, prices), DOUBT)
        cells = quantity_cells(form, asked, np.linspace(0, form.curve.total, _MOST_LOTS + 1))
        self._table, self._steps = RungTable(form, asked, ladder, cells), int(form.steps or 0)
        self._biddable = np.flatnonzero(ladder.biddable)
        # These two are too large to keep for every auction of a portfolio.
        under, over = self._table.underbidding(EVERY), self._table.overbidding(EVERY)
        self._one_step = _least_worst(under[self._biddable], over[self._biddable])
        self._stages = list(self._edges_and_bands(under, over))
        # What the weights that only break ties can add to a loss.
        is_doubted = ladder.is_edge & (ladder.weights == DOUBT)
        self._doubted = DOUBT * is_doubted.sum() * max(under.max(), over.max())

    def trace(self, marks: Array) -> Trace:
        lows = self._table.quantities.lows
        offers = np.full((len(marks), len(lows), 3), math.inf)
        offers[..., TOTAL], offers[..., PAYMENT] = lows, marks[:, np.newaxis]
        for budget, losses in zip(marks, offers[..., LOSS], strict=True):
            least = self._least_losses(*self._climbs(budget))[-1][-1]
            losses[: len(least)] = least
            # A greater total is of use only if it loses less.
            losses[1:][losses[1:] >= np.minimum.accumulate(losses)[:-1]] = math.inf
        floors = offers - np.eye(3)[LOSS] * self._doubted
        return Trace(floors, offers, lambda mark, end: self._bid(marks[mark], end))

    def _edges_and_bands(self, under: Array, over: Array) -> Iterator[_Stage]:
        ladder, rungs = self._table.ladder, self._biddable
        for top, bottom in pairwise([*np.flatnonzero(ladder.is_edge).tolist(), len(ladder)]):
            at = np.maximum(under[top], over[top])
            yield _Stage(rungs[rungs == top], True, ladder.exact_weights[top], at, at, at)
            if not ladder.weights[top]:
                return
            inside = rungs[(top < rungs) & (rungs < bottom)]
            first, last = inside.min(initial=bottom), inside.max(initial=top)
            corners = np.maximum(under[[bottom, first, bottom]], over[[top, top, last]])
            yield _Stage(inside, False, ladder.weights[top], *corners)

    def _climbs(self, budget: float) -> tuple[Indices, Array]:
        """The highest rung for each end, and the least regret of each climb in 1, 2, ... steps."""
        table, rungs = self._table, self._biddable
        limits = table.restrictions & Restrictions(budget=budget)
        counts = replace(table, restrictions=limits).end_counts[rungs]
        # What can be afforded only below all the bands is never won.
        may_win = table.ladder.lows[rungs] >= belief_of(table.form).edges[0]
        ends = np.arange(count := counts[: may_win.sum() + 1].max())
        highest = rungs[counts.searchsorted(ends, "right")]
        one = np.maximum(
            self._one_step[:count, :count], table.underbidding(highest, slice(count)).T
        )
        climbs = [one := np.triu(one, 1)]
        while len(climbs) < self._steps:
            climbs.append(_least_worst(climbs[-1].T, one))
        return highest, np.where(ends[:, np.newaxis] > ends, math.inf, climbs)

    def _least_losses(self, highest: Indices, climbs: Array) -> list[Array]:
        """Before each stage and at the end, by the steps allowed and the quantity held."""
        tables = [np.full((self._steps + 1, len(highest)), math.inf)]
        tables[0][:, 0] = 0.0
        for stage in self._stages:
            before = tables[-1]
            tables.append(after := before + stage.weight * stage.holding[: len(highest)])
            for taken, costs in enumerate(stage.climbing(highest, climbs), 1):
                options = before[:-taken, : len(costs), np.newaxis] + costs
                reached = after[taken:, : len(costs)]
                np.minimum(reached, options.min(axis=1, initial=math.inf), out=reached)
        return tables

    def _bid(self, budget: float, end: int) -> Draft:
        """Back through the stages, from the last step to the first."""
        (highest, climbs), left, steps = self._climbs(budget), self._steps, []
        tables = self._least_losses(highest, climbs)
        for stage, before, after in list(zip(self._stages, tables, tables[1:], strict=False))[::-1]:
            if after[left, end] == before[left, end] + stage.weight * stage.holding[end]:
                continue
            climbing = stage.climbing(highest, climbs)[:left, : end + 1, end]
            options = before[:left, : end + 1][::-1][: len(climbing)] + climbing
            more, first = divmod(int(options.argmin()), end + 1)
            left -= more + 1
            for earlier in reversed(range(more + 1)):
                by_start = np.maximum(climbs[earlier - 1, first], climbs[0, :, end])
                if (start := int(by_start.argmin()) if earlier else first) < end:
                    steps.append(self._step(stage.rungs[stage.rungs >= highest[end]], start, end))
                end = start
        prices, ends = np.reshape(steps[::-1], (-1, 2)).T
        return Draft(np.minimum.accumulate(prices), ends)

    def _step(self, rungs: Indices, start: int, end: int) -> tuple[float, float]:
        """The price and end of the best step from one cell to another."""
        table = self._table
        regrets = np.maximum(table.underbidding(rungs)[:, start], table.overbidding(rungs)[:, end])
        return table.ladder.lows[rungs[regrets.argmin()]], table.quantities.lows[end]


def _least_worst(rising: Array, falling: Array) -> Array:
    """For each pair of columns, the least over the rows of the greater entry, by bisection."""
    count, width = rising.shape
    # Both are read flat, which is the quickest way, with their last rows repeated.
    rows = np.minimum(np.arange(2 ** count.bit_length() + 1), count - 1)
    rising, falling = rising[rows], falling[rows]
    left, right = np.indices((width, width))
    right -= left
    for power in reversed(range(count.bit_length())):
        tried = left + (jump := width << power)
        left += jump * (rising.take(tried) < falling.take(tried + right))
    worst = (np.maximum(rising.take(at), falling.take(at + right)) for at in (left, left + width))
    return np.minimum(*worst)
