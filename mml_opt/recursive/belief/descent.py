"""From the sweep's tables to a bid: a beam search down the ladder, one step at a time.

Each partial bid knows its own regrets and payment exactly, and the tables bound the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array, Indices
from mml_opt.recursive.belief.numpy_sweep import Sweep
from mml_opt.recursive.belief.rung_table import RungTable
from mml_opt.regret.standard import Draft

# For each bid that the beam keeps, so many rungs are tried with every quantity.
_RUNGS_TRIED = 6
# A further step must save more than rounding error.
_LEAST_GAIN = 1e-15


class Found(NamedTuple):
    """`cost` is the loss, with the small weights that break ties."""

    cost: float
    draft: Draft | None


class _Bids(NamedTuple):
    """Partial bids with the same number of steps, one in each row."""

    rungs: Indices
    ends: Indices
    finished: Array  # the weighted regret of the bands above the last step
    worst: Array  # the worst regret so far in the band of the last step
    paid: Array  # in pay-as-bid; otherwise 0


def descend(rung_table: RungTable, tables: Sweep, beam: int, best: Found) -> Found:
    """A bid on the table that costs less than `best`, or else `best`."""
    ladder, quantities = rung_table.ladder, rung_table.quantities.lows
    empty = np.zeros((1, 1), dtype=np.intp)
    bids = _Bids(empty, empty, *np.zeros((3, 1)))
    for used in range((rung_table.steps or len(quantities) - 1) + 1):
        clock.check()
        finished, worst, premiums = _holding(rung_table, bids)
        charged = rung_table.charges.on(rung_table.form, quantities[bids.ends[:, -1]], bids.paid)
        costs = np.where(_may_end(rung_table, bids), finished[:, -1] + charged, math.inf)
        if costs[row := costs.argmin()] < best.cost - _LEAST_GAIN:
            steps = ladder.lows[bids.rungs[row, 1:]], quantities[bids.ends[row, 1:]]
            best = Found(float(costs[row]), Draft(*steps))
        if used == rung_table.steps:
            break
        if rung_table.steps or not used:
            after_step = tables.after_step[-1 - used]
            least = after_step
            if not rung_table.takes_every_point:
                least = np.minimum.accumulate(after_step[..., ::-1], axis=2)[..., ::-1]
        known = finished[:, :-1] + (ladder.weights_below + ladder.exact_weights) * premiums
        known += rung_table.money_weight * premiums
        known[np.arange(len(ladder)) < rung_table.next_rungs[bids.rungs[:, -1:]]] = math.inf
        known[rung_table.too_low[:, bids.ends[:, -1]].T] = math.inf
        open_regrets = ladder.weights * np.maximum(worst - premiums, 0.0)
        known = known[..., np.newaxis] + open_regrets[..., np.newaxis] * (1 - tables.shares)
        rows, rungs, ends = _best_steps(rung_table, bids, known, after_step, least, beam, best.cost)
        if not len(rows):
            break
        bids = _Bids(
            np.column_stack((bids.rungs[rows], rungs)),
            np.column_stack((bids.ends[rows], ends)),
            finished[rows, rungs] + (rung_table.step_price or 0.0),
            worst[rows, rungs],
            _paid(rung_table, bids, rows, rungs, ends),
        )
    return best


def _holding(rung_table: RungTable, bids: _Bids) -> tuple[Array, Array, Array]:
    """On reaching each rung with no further step: `finished`, `worst` and the premium.

    `finished` has one more column, which is the cost of the whole bid.
    """
    ladder, last, held = rung_table.ladder, bids.rungs[:, -1], bids.ends[:, -1]
    premiums = np.zeros((len(last), len(ladder)))
    if rung_table.form.format == "pab":
        premiums = bids.paid[:, np.newaxis] - np.outer(
            rung_table.quantities.lows[held], ladder.lows
        )
    passed = np.arange(len(ladder)) >= last[:, np.newaxis]
    regrets = (rung_table.all_regrets.passing[:, held].T + premiums) * passed
    own = np.arange(len(last)), last
    regrets[own] = np.maximum(regrets[own], bids.worst)
    # Complex numbers compare by their real parts first, so the maximum restarts in each band.
    running = np.maximum.accumulate(ladder.bands + 1j * regrets, axis=1).imag
    added = ladder.closing_weights * running
    added += ladder.exact_weights * (rung_table.all_regrets.at_rung[:, held].T + premiums) * passed
    finished = np.cumsum(np.column_stack((bids.finished, added)), axis=1)
    worst = np.zeros_like(running)
    worst[:, 1:] = running[:, :-1] * ~ladder.is_edge[1:]
    worst[own] = bids.worst
    return finished, worst, premiums


def _may_end(rung_table: RungTable, bids: _Bids) -> Array:
    held = bids.ends[:, -1]
    allowed = np.isfinite(rung_table.closing_costs[held])
    if rung_table.numbered and (used := bids.ends.shape[1] - 1):
        by_rung, by_end = rung_table.stopping_costs
        allowed &= by_rung[-used, bids.rungs[:, -1]] + by_end[-used, held] == 0
    if (limit := rung_table.restrictions.final_payment) < math.inf:
        total, form = rung_table.quantities.lows[held], rung_table.form
        paid = (
            bids.paid if form.format == "pab" else rung_table.ladder.lows[bids.rungs[:, -1]] * total
        )
        allowed &= paid + form.standard_reserve * total <= limit + rung_table.payment_room
    return allowed


def _paid(
    rung_table: RungTable, bids: _Bids, rows: Indices, rungs: Indices, ends: Indices
) -> Array:
    if rung_table.form.format != "pab":
        return bids.paid[rows]
    quantities = rung_table.quantities.lows
    widths = quantities[ends] - quantities[bids.ends[rows, -1]]
    return bids.paid[rows] + rung_table.ladder.lows[rungs] * widths


def _best_steps(
    rung_table: RungTable,
    bids: _Bids,
    known: Array,
    after_step: Array,
    least: Array,
    beam: int,
    to_beat: float,
) -> tuple[Indices, Indices, Indices]:
    """The most promising next steps: for each, the bid's row, the rung and the end.

    `known[row, rung, share]` is the part of the bound that the steps taken decide. `least`
    is the least of `after_step` over each end and those beyond it.
    """
    every = np.arange(after_step.shape[2])
    first = rung_table.first_ends[bids.ends[:, -1]]
    hopes = (known + least[..., np.minimum(first, every[-1])].transpose(2, 0, 1)).max(axis=2)
    hopes[first > every[-1]] = math.inf
    rows, rungs = _least_entries(hopes, _RUNGS_TRIED * beam, to_beat)

    bounds = (known[rows, rungs][..., np.newaxis] + after_step[rungs]).max(axis=1)
    first = first[rows, np.newaxis]
    bounds[every != first if rung_table.takes_every_point else every < first] = math.inf
    if rung_table.form.format == "pab" and (budget := rung_table.restrictions.budget) < math.inf:
        paid = _paid(rung_table, bids, rows[:, np.newaxis], rungs[:, np.newaxis], every)
        paid += rung_table.form.standard_reserve * rung_table.quantities.lows
        bounds[paid > budget + rung_table.payment_room] = math.inf
    pairs, ends = _least_entries(bounds, _RUNGS_TRIED * beam, to_beat)
    # Of the bids that reach one state, only the most promising goes on.
    kept = np.sort(np.unique(rungs[pairs] * len(every) + ends, return_index=True)[1])[:beam]
    return rows[pairs[kept]], rungs[pairs[kept]], ends[kept]


def _least_entries(table: Array, count: int, limit: float) -> tuple[Indices, Indices]:
    """Rows and columns of up to `count` entries below `limit`, the least first."""
    entries = table.ravel()
    places = np.flatnonzero(entries < limit - _LEAST_GAIN)
    if len(places) > count:
        places = places[np.argpartition(entries[places], count)[:count]]
    return np.divmod(places[np.argsort(entries[places], kind="stable")], table.shape[1])
