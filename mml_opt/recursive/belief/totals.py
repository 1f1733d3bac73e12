"""The best bid under a belief for every total at once.

One pass of the labels reaches the bottom of the ladder in every cell, and so gives a bid for every
total. But the labels need a limit, and each total needs its own. So a path that ends at a total is
credited with the least loss known for that total. A single sweep then bounds by how much a label
can improve on any total, and the labels that cannot are cut off.

The passes run on ever finer ladders, and each lowers the losses that the next has to beat. The
last ladder has a rung for every tick within the bands, or else cells, and so it gives the bounds.
"""

import math

import numpy as np

from mml_opt.basics.tolerances import OUTSIDE_WEIGHT
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief import grids
from mml_opt.recursive.belief.graph import NO_CHARGES
from mml_opt.recursive.belief.labels import CELL, CROWDED_OUT
from mml_opt.recursive.belief.paths import MOST_WORK, SweptGrid
from mml_opt.regret.band_regret import overbidding
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.ladder import belief_of, price_range, with_every_entry

# Each pass has about so many prices (None for the last ladder), shares, and labels in a state. The
# last pass is made only if the one before it had too little room for its labels.
_PASSES = (30, 3, 16), (160, 5, 32), (None, 5, 32), (None, 9, 64)
_MOST_STATES = 1_000_000


def answers_by_total(form: StandardForm, asked: Restrictions) -> list[Answer]:
    """An answer for each total of 0, 1, 2, ... lots."""
    # No bid loses this much, so it stands for a total that has no bid yet.
    top, belief = np.array([2 + price_range(form, asked)[1]]), belief_of(form)
    worst = 2 * float(top[0] + overbidding(form, belief, np.array([form.curve.total]), top)[0])
    costs, bounds = np.full(form.lots + 1, worst), np.zeros(form.lots + 1)
    drafts: list[Draft | None] = [None] * len(costs)
    # Very many bids may tie with the best, so only those that gain more than a tie can go on.
    limit = -OUTSIDE_WEIGHT * worst
    most = int(_MOST_STATES / (min(form.steps or 1, form.lots) * form.lots))
    ticks = grids.band_ticks(form, asked, most)
    finest = grids.of_cells(form, asked, ticks, form.lot_ends(), OUTSIDE_WEIGHT)

    for count, shares, labels in _PASSES:
        grid = finest
        if count:
            prices, _ = grids.survey(form, asked, min(count, most))
            grid = grids.of_points(form, asked, prices, form.lot_ends())
        swept = SweptGrid(form, asked, grid, NO_CHARGES)
        totals = np.rint(grid.cells.lows / form.lot).astype(int)
        swept.graph.closing[:] -= costs[totals]
        least = swept.sweep(shares)
        paths = swept.paths(limit, labels, MOST_WORK)
        changes, ends = swept.costs(paths), totals[paths.labels[:, CELL].astype(int)]
        if grid is finest:
            lowest = np.full(len(costs), min(max(paths.tally[CROWDED_OUT], least), limit))
            np.minimum.at(lowest, ends, changes)
            bounds = np.maximum(bounds, costs + lowest)
        # A wide rung lets a step pass if any of its prices would do, but a bid takes the lowest.
        is_loose = asked.gap or (asked.price_limits and not form.ticks)
        is_real = not (is_loose and (grid.ladder.lows < grid.ladder.highs).any())
        order = np.argsort(changes, kind="stable")
        for label in order[np.unique(ends[order], return_index=True)[1]]:
            if changes[label] < 0 and is_real:
                drafts[ends[label]] = swept.draft(paths, label)
                costs[ends[label]] += changes[label]
        if grid is finest and paths.tally[CROWDED_OUT] >= limit:
            break

    # The weights that only break ties can add this much to a path's cost.
    outside = OUTSIDE_WEIGHT * worst * (len(belief.weights) + 2)
    bounds = np.where(bounds < 0.9 * worst, np.maximum(bounds - outside, 0.0), math.inf)
    return [
        Answer(None, bound)
        if draft is None
        else Answer(with_every_entry(form, asked, draft), bound, loss=maximal_loss(form, draft))
        for draft, bound in zip(drafts, bounds.tolist(), strict=True)
    ]
