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
from mml_opt.regret import ladder_grids
from mml_opt.regret.ladder import (
    DOUBT,
    belief_of,
    build_ladder,
    every_price,
    price_cells,
    quantity_cells,
)
from mml_opt.regret.standard import Draft, StandardForm

_MOST_PRICES, _MOST_LOTS = 2_000, 300


def lists_every_lot(form: StandardForm) -> bool:
    return form.lot > 0 and form.lots <= _MOST_LOTS


class _Stage(NamedTuple):
    """An edge, or the inside of a band: the loss that it adds, by the quantities held."""

    rungs: Indices  # at which it may have steps
    holding: Array  # with no step
    climbing: Array  # by the number of steps from 1, the quantity before and the quantity after


class BeliefFrontier:
    marked, slack = PAYMENT, 0.0

    def __init__(self, form: StandardForm, asked: Restrictions) -> None:
        if (prices := every_price(form, asked, _MOST_PRICES)) is None:
            prices = ladder_grids.prices_to_try(form, asked, _MOST_PRICES)
        ladder = build_ladder(form, price_cells(form, asked, prices), DOUBT)
        cells = quantity_cells(form, asked, np.linspace(0, form.curve.total, _MOST_LOTS + 1))
        self._table, self._steps = RungTable(form, asked, ladder, cells), int(form.steps or 0)
        self._under, self._over = self._table.underbidding(EVERY), self._table.overbidding(EVERY)
        self._biddable = np.flatnonzero(ladder.biddable)
        self._one_step = _least_worst(self._under[self._biddable], self._over[self._biddable])
        # What the weights that only break ties can add to a loss.
        is_doubted = ladder.is_edge & (ladder.weights == DOUBT)
        self._doubted = DOUBT * is_doubted.sum() * max(self._under.max(), self._over.max())

    def trace(self, marks: Array) -> Trace:
        lows = self._table.quantities.lows
        offers = np.full((len(marks), len(lows), 3), math.inf)
        offers[..., TOTAL], offers[..., PAYMENT] = lows, marks[:, np.newaxis]
        for budget, losses in zip(marks, offers[..., LOSS], strict=True):
            least = self._tables(list(self._stages(*self._climbs(budget))))[-1][-1]
            losses[: len(least)] = least
            # A greater total is of use only if it loses less.
            losses[1:][losses[1:] >= np.minimum.accumulate(losses)[:-1]] = math.inf
        floors = offers - np.eye(3)[LOSS] * self._doubted
        return Trace(floors, offers, lambda mark, end: self._bid(marks[mark], end))

    def _climbs(self, budget: float) -> tuple[Indices, Array]:
        """The highest rung for each end, and the least regret of each climb in 1, 2, ... steps."""
        table, rungs = self._table, self._biddable
        limits = table.restrictions & Restrictions(budget=budget)
        counts = replace(table, restrictions=limits).end_counts[rungs]
        # What can be afforded only below all the bands is never won.
        may_win = table.ladder.lows[rungs] >= belief_of(table.form).edges[0]
        ends = np.arange(count := counts[: may_win.sum() + 1].max())
        highest = rungs[counts.searchsorted(ends, "right")]
        one = np.maximum(self._one_step[:count, :count], self._under[highest, :count].T)
        climbs = [one := np.triu(one, 1)]
        while len(climbs) < self._steps:
            climbs.append(_least_worst(climbs[-1].T, one))
        return highest, np.where(ends[:, np.newaxis] > ends, math.inf, climbs)

    def _stages(self, highest: Indices, climbs: Array) -> Iterator[_Stage]:
        ladder, count = self._table.ladder, len(highest)
        under, over = self._under[:, :count], self._over[:, :count]
        no_way_back = np.tril(np.full((1, count, count), math.inf), -1)
        for top, bottom in pairwise([*np.flatnonzero(ladder.is_edge).tolist(), len(ladder)]):
            at_edge = ladder.exact_weights[top] * np.maximum(under[top], over[top])
            ends = slice(highest.searchsorted(top, "right") * ladder.biddable[top])
            yield _Stage(np.array([top]), at_edge, no_way_back[:, ends, ends] + at_edge[ends])
            if not (weight := ladder.weights[top]):
                return
            inside = top + 1 + np.flatnonzero(ladder.biddable[top + 1 : bottom])
            climbing = climbs[:0]
            if len(inside):
                ends = slice(highest.searchsorted(inside[-1], "right"))
                before = np.maximum(under[inside[0]], over[top])[ends, np.newaxis]
                after = np.maximum(under[bottom], over[inside[-1]])[ends]
                climbing = np.maximum(climbs[:, ends, ends], np.maximum(before, after))
                climbing *= weight
            yield _Stage(inside, weight * np.maximum(under[bottom], over[top]), climbing)

    def _tables(self, stages: list[_Stage]) -> list[Array]:
        """The least loss before each stage and at the end, by steps allowed and quantity."""
        tables = [np.full((self._steps + 1, len(stages[0].holding)), math.inf)]
        tables[0][:, 0] = 0.0
        for stage in stages:
            before, after = tables[-1], tables[-1] + stage.holding
            for taken, costs in enumerate(stage.climbing, 1):
                options = before[:-taken, : len(costs), np.newaxis] + costs
                reached = after[taken:, : len(costs)]
                np.minimum(reached, options.min(axis=1, initial=math.inf), out=reached)
            tables.append(after)
        return tables

    def _bid(self, budget: float, end: int) -> Draft:
        highest, climbs = self._climbs(budget)
        stages, left, steps = list(self._stages(highest, climbs)), self._steps, []
        for stage, before in zip(stages[::-1], self._tables(stages)[-2::-1], strict=True):
            if end >= stage.climbing.shape[1]:
                continue
            climbing = stage.climbing[:left, : end + 1, end]
            options = before[:left, : end + 1][::-1][: len(climbing)] + climbing
            if options.min(initial=math.inf) >= before[left, end] + stage.holding[end]:
                continue
            more, first = np.unravel_index(options.argmin(), options.shape)
            left -= int(more) + 1
            for earlier in reversed(range(more + 1)):
                start = first
                if earlier:
                    start = np.maximum(climbs[earlier - 1, first], climbs[0, :, end]).argmin()
                if start < end:
                    rungs = stage.rungs[stage.rungs >= highest[end]]
                    regrets = np.maximum(self._under[rungs, start], self._over[rungs, end])
                    steps.append((rungs[regrets.argmin()], end))
                end = int(start)
        rungs, ends = np.array(steps[::-1], dtype=np.intp).reshape(-1, 2).T
        prices = np.minimum.accumulate(self._table.ladder.lows[rungs])
        return Draft(prices, self._table.quantities.lows[ends])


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
