"""One sweep up the ladder, which bounds from below what each state has still to lose.

A state is the number of steps left and the quantity bid at higher prices. What lies below it is
summed up by C, the weighted regret of the finished bands, and R, the worst regret in the open
band, whose weight is w. No one pair is best for every bid above, so a state keeps the least
C + s w R for several shares s from 0 to 1. These add up along a bid, and another regret X enters
them by max(R, X) >= s R + (1 - s) X. Pay-as-bid regrets are net of the premium paid so far.

A table is indexed by share, by layer (the steps left) and by quantity.
"""

import math
from typing import NamedTuple

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array
from mml_opt.recursive.belief.grouped_step import least_by_groups
from mml_opt.recursive.belief.rung_table import RungTable
from mml_opt.search_space.ladder import DOUBT

_MOST_ENTRIES_AT_ONCE = 500_000


class Sweep(NamedTuple):
    """`after_step[left - 1, rung, share, quantity]` bounds the rest of a bid that steps there."""

    bounds: Array  # on the whole loss, by the number of steps allowed
    shares: Array
    after_step: Array

    @property
    def bound(self) -> float:
        """Infinite if no bid on the table meets the restrictions."""
        return float(self.bounds[-1])


def sweep(
    rung_table: RungTable, share_count: int, groups: int = 0, *, keep_tables: bool = True
) -> Sweep:
    """More shares, and more `groups` for the ends of a step, give tighter bounds."""
    ladder, shares = rung_table.ladder, np.linspace(0, 1, share_count)
    climber, count = _Climber(rung_table, shares), len(rung_table.quantities.lows)
    layers = rung_table.steps or 1
    after_step = np.full((layers, len(ladder) * keep_tables, share_count, count), math.inf)
    # With no limit on steps there is one layer, and a step leads back to it.
    table = np.tile(rung_table.closing_costs, (share_count, layers + bool(rung_table.steps), 1))
    if limits := rung_table.numbered:
        by_rung, by_end = rung_table.costs_within(limits.prices, limits.ends)
    if ends_apart := rung_table.restrictions.final_payment < math.inf or bool(limits):
        # Only an allowed last step leads to this extra first layer, and only there can a bid end.
        table = np.concatenate((table[:, :1], table), axis=1)
        table[:, 1:, 1:] = math.inf
    stepped = {len(ladder): table.copy()}
    least = np.full((share_count, layers, count + 1), math.inf)
    next_ends = (rung_table.first_ends == np.arange(1, count + 1)).all()

    for rung in reversed(range(len(ladder))):
        clock.check()
        climber.climb(table, rung)
        if ladder.biddable[rung]:
            onward = table
            if (resume := rung_table.next_rungs[rung]) > rung + 1:
                onward = stepped[resume].copy()
                for passed in reversed(range(rung, resume)):
                    climber.climb(onward, passed)
            options = onward[:, ends_apart : layers + ends_apart]
            if ends_apart:
                options = np.minimum(options, onward[:, :1] + rung_table.last_step_costs(rung))
            if rung_table.end_counts[rung] < count:
                options = np.where(
                    np.arange(count) < rung_table.end_counts[rung], options, math.inf
                )
            if limits:
                _number_steps(rung_table, rung, options, by_rung[:, rung], by_end)
            if keep_tables:
                after_step[:, rung] = options.swapaxes(0, 1)
            if rung_table.takes_every_point:
                least[..., :-1] = options
            else:
                np.minimum.accumulate(options[..., ::-1], axis=2, out=least[..., -2::-1])
            moved = least[..., 1:] if next_ends else least[..., rung_table.first_ends]
            if groups and ladder.weights[rung] > DOUBT and not ladder.is_edge[rung]:
                regrets = climber.regrets_before_step(rung)
                moved = np.maximum(moved, least_by_groups(options, shares, regrets, groups))
            if rung_table.restrictions.floors:
                moved = np.where(rung_table.too_low[rung], math.inf, moved)
            targets = table[:, -layers:]
            np.minimum(
                targets,
                moved + rung_table.step_price if rung_table.step_price else moved,
                out=targets,
            )
        if rung_table.restrictions.gap:
            stepped[rung] = table.copy()
    return Sweep(table[-1, int(ends_apart) :, 0], shares, after_step)


def _number_steps(table: RungTable, rung: int, options: Array, costs: Array, by_end: Array) -> None:
    """Keep each step to its ranges. Several may share a rung, since joining them renumbers."""
    least = np.full((len(options), options.shape[2] + 1), math.inf)
    for left in np.flatnonzero(costs == 0).tolist():
        if left and costs[left - 1] == 0 and table.next_rungs[rung] == rung:
            np.minimum.accumulate(options[:, left - 1, ::-1], axis=1, out=least[:, -2::-1])
            np.minimum(options[:, left], least[:, table.first_ends], out=options[:, left])
        options[:, left] += by_end[left]
    options[:, costs > 0] = math.inf


class _Climber:
    """Carries a table up to a rung from the one below it."""

    def __init__(self, rung_table: RungTable, shares: Array) -> None:
        self._rung_table, self._shares = rung_table, shares
        self._opens_band = np.append(rung_table.ladder.is_edge[1:], True).tolist()
        self._batch = max(
            _MOST_ENTRIES_AT_ONCE // (len(shares) * len(rung_table.quantities.lows)), 1
        )
        self._rungs = range(0)

    def climb(self, table: Array, rung: int) -> None:
        if rung not in self._rungs:
            self._prepare(rung - rung % self._batch)
        if self._opens_band[rung]:
            table[:-1] = table[-1]
        table += self._before[rung - self._rungs.start]
        for share in range(1, len(table)):
            np.maximum(table[share], table[share - 1], out=table[share])
        table += self._after[rung - self._rungs.start]

    def regrets_before_step(self, rung: int) -> Array:
        """The weighted regret of losing the tie at the rung that was climbed to last."""
        rung_table, ladder = self._rung_table, self._rung_table.ladder
        regrets = self._at_rung[rung - self._rungs.start]
        if rung_table.form.format == "pab":
            regrets = regrets - rung_table.quantities.lows * (
                ladder.highs[rung] - ladder.lows[rung]
            )
        return ladder.weights[rung] * regrets

    def _prepare(self, start: int) -> None:
        rung_table, ladder = self._rung_table, self._rung_table.ladder
        self._rungs = range(start, min(start + self._batch, len(ladder)))
        rungs, whole = slice(start, self._rungs.stop), self._batch >= len(ladder)
        self._at_rung, passing = (
            rung_table.all_regrets if whole else rung_table.regrets(start, rungs.stop)
        )
        open_weights = np.outer(ladder.weights[rungs], self._shares)[..., np.newaxis]
        after = open_weights * passing[:, np.newaxis]
        before = -after
        if rung_table.form.format == "pab":
            finished = (ladder.weights_below - ladder.weights)[rungs] + rung_table.money_weight
            drops = -np.diff(ladder.lows, append=0.0)[rungs]
            rates = (open_weights + finished[:, None, None]) * drops[:, None, None]
            before += rates * rung_table.quantities.lows
        if ladder.exact_weights[rungs].any():
            after += (ladder.exact_weights[rungs, np.newaxis] * self._at_rung)[:, np.newaxis]
        self._before, self._after = before[:, :, np.newaxis], after[:, :, np.newaxis]
