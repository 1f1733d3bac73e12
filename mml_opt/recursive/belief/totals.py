"""The best bid under a belief for every total at once.

One pass of the labels reaches the bottom of the ladder in every cell, and so gives a bid for every
total. But the labels need a limit, and each total needs its own. So a path that ends at a total is
credited with the least loss known for that total. A single sweep then bounds by how much a label
can improve on any total, and the labels that cannot are cut off.

The passes run on ever finer ladders, each of which lowers the losses that the next has to beat.
The last has a rung for every tick within the bands, or else cells, and gives the bounds.
"""

import math

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import SUM_ROUNDING
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief import grids
from mml_opt.recursive.belief.graph import NO_CHARGES, Grid
from mml_opt.recursive.belief.labels import CELL, CROWDED_OUT
from mml_opt.recursive.belief.paths import MOST_WORK, SweptGrid
from mml_opt.regret.band_regret import overbidding
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.ladder import DOUBT, belief_of, price_range, with_every_entry

_PRICES = (40, 200)
_MOST_STATES = 1_000_000
_SHARES, _LABELS = 5, (1, 2, 16)


def answers_by_total(form: StandardForm, asked: Restrictions) -> list[Answer]:
    """An answer for each total of 0, 1, 2, ... lots. The bounds ignore bids beyond the ladder."""
    drafts: list[Draft | None] = [None] * (form.lots + 1)
    # No bid loses this much, so it stands for a total that has no bid yet.
    top, belief = np.array([2 + price_range(form, asked)[1]]), belief_of(form)
    worst = 2 * float(top[0] + overbidding(form, belief, np.array([form.curve.total]), top)[0])
    costs = np.full(len(drafts), worst)

    def improve(grid: Grid, labels: int) -> Array:
        """Keep the better bids on the grid, and return a bound on its paths to each total."""
        swept = SweptGrid(form, asked, grid, NO_CHARGES)
        totals = np.rint(grid.cells.lows / form.lot).astype(int)
        swept.credit(costs[totals])
        swept.sweep(_SHARES)
        paths = swept.paths(SUM_ROUNDING, labels, MOST_WORK)
        gains, ends = swept.costs(paths), totals[paths.labels[:, CELL].astype(int)]
        least = np.full(len(costs), max(paths.tally[CROWDED_OUT], swept.bounds.least))
        np.minimum.at(least, ends, gains)
        bounds = costs + np.minimum(least, 0.0)
        if not (asked.gap and (grid.ladder.lows < grid.ladder.highs).any()):
            order = np.argsort(gains, kind="stable")
            for label in order[np.unique(ends[order], return_index=True)[1]]:
                if gains[label] < 0:
                    drafts[ends[label]] = swept.draft(paths, label)
                    costs[ends[label]] += gains[label]
        return bounds

    for count, labels in zip(_PRICES, _LABELS, strict=False):
        improve(
            grids.of_points(form, asked, grids.survey(form, asked, count)[0], form.lot_ends()),
            labels,
        )
    layers = min(form.steps or 1, form.lots)
    prices = grids.within_the_bands(form, asked, int(_MOST_STATES / (layers * form.lots)))
    bounds = improve(grids.of_cells(form, asked, prices, form.lot_ends(), DOUBT), _LABELS[-1])
    bounds[bounds >= worst] = math.inf
    # The weights that only break ties can add this much to a path's cost.
    bounds = np.maximum(bounds - DOUBT * worst * (len(belief.weights) + 2), 0.0)
    return [
        Answer(None, bound)
        if draft is None
        else Answer(with_every_entry(form, asked, draft), bound, loss=maximal_loss(form, draft))
        for draft, bound in zip(drafts, bounds.tolist(), strict=True)
    ]
