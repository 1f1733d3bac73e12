"""The two kernels put to work on one grid: its cheapest path, and the states of all cheap paths.

A limit on a pay-as-bid payment is not part of the graph. The labels keep to it exactly, and the
sweep's bounds allow for it by Lagrangian relaxation, with a multiplier for each unit of payment.
"""

import math
from typing import NamedTuple

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import LEAST_GAIN, OPTIMALITY_GAP, TIE
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief import labels as kernel
from mml_opt.recursive.belief.graph import Charges, Grid, build_graph, draft_along, payment_room
from mml_opt.recursive.belief.labels import Limits, Paths
from mml_opt.recursive.belief.sweep import sweep
from mml_opt.regret.standard import Draft, StandardForm

# A sweep's table has at most so many entries, of 8 bytes each, and so many shares.
MOST_ENTRIES, _MOST_SHARES = 24_000_000, 33
# A pass of the labels gives up after so many comparisons, which take well under a second, and
# after so many for each label that a state may keep.
MOST_WORK, _WORK_A_LABEL = 150_000_000, 1_000_000
# Below this many comparisons, a pass is too quick for a tighter sweep to pay.
_LITTLE_WORK = 20_000
# The margin between a pass's limit and the sweep's bound grows by this factor from pass to pass.
_WIDENING, _MOST_PASSES = 3, 40
# To mark the states of cheap paths, a few merged labels in each state are nearly as good as all.
_MERGED_LABELS = 4


class Cheapest(NamedTuple):
    """The cheapest path found, if any, and a bound on the cost of all paths."""

    draft: Draft | None
    cost: float
    bound: float


class SweptGrid:
    """A grid with its graph, and the bounds of the latest sweep."""

    def __init__(
        self, form: StandardForm, asked: Restrictions, grid: Grid, charges: Charges
    ) -> None:
        self.form, self.asked, self.grid = form, asked, grid
        self.graph = build_graph(form, asked, grid, charges)
        self.states = int(
            np.maximum(self.graph.corridor.stops - self.graph.corridor.firsts, 0).sum()
        )
        limits = (asked.budget, asked.final_payment) if form.format == "pab" else (math.inf,) * 2
        # These are by cell, and net of what its quantity would cost at the reserve.
        at_reserve = np.minimum(*(form.standard_reserve * ends for ends in grid.cells))
        self._budgets = limits[0] + payment_room(form) - at_reserve
        self._final_budgets = min(limits) + payment_room(form) - at_reserve
        self.limits_payment = min(limits) < math.inf

    def sweep(self, shares: int, multiplier: float = 0.0) -> float:
        """Fill the tables, and return their bound on all paths."""
        closing = self.graph.closing
        if multiplier:
            closing = closing - multiplier * self._final_budgets
        vars(self).pop("bounds", None)  # Two large tables at once would take too much memory.
        self.bounds = sweep(self.graph, shares, multiplier, closing)
        return self.bounds.least

    def best_multiplier(self, shares: int, near: float = 0.0) -> float:
        """The multiplier of the limit on payments that gives the highest bound."""
        if not self.limits_payment or (free := self.sweep(shares)) == math.inf:
            return 0.0
        from scipy.optimize import minimize_scalar  # slow to import, and only needed here

        powers = (math.log(near) - 0.5, math.log(near) + 0.5) if near else (-9, 7)
        best = minimize_scalar(
            lambda power: -self.sweep(shares, math.exp(power)),
            bounds=powers,
            options={"xatol": 0.01},
        )
        return math.exp(best.x) if -best.fun > free else 0.0

    def cheapest(self, labels: int, ceiling: float = math.inf) -> Cheapest:
        """The cheapest path that costs at most `ceiling`, with so many `labels` in a state.

        The limit on the labels' bounds starts just above the sweep's, where few labels meet it,
        and widens until no label that was cut off for its bound could have done better. If that
        lets in so many labels that another sweep is cheaper, one with more shares is made.
        """
        bound, limit, draft, cost = -math.inf, -math.inf, None, math.inf
        shares_help = True
        for _ in range(_MOST_PASSES):
            least, (shares, states) = self.bounds.least, self.bounds.table.shape
            if (bound := max(bound, least)) > ceiling or bound == math.inf:
                break
            margin = max(_WIDENING * (limit - least), OPTIMALITY_GAP * abs(least) + LEAST_GAIN)
            limit = min(max(least + margin, bound), ceiling, cost + TIE)
            can_grow = (
                shares_help and shares < _MOST_SHARES and (2 * shares - 1) * states <= MOST_ENTRIES
            )
            work = shares * states + _LITTLE_WORK if can_grow else _WORK_A_LABEL * labels
            paths = self.paths(limit, labels, work if labels > 1 else MOST_WORK)
            if len(costs := self.costs(paths)) and costs.min() < cost:
                draft, cost = self.draft(paths, int(costs.argmin())), float(costs.min())
            bound = max(bound, min(cost, *paths.tally[:2]))
            if (gave_up := paths.tally[kernel.CROWDED_OUT] == -math.inf) and can_grow:
                margin, limit = limit - least, self.sweep(2 * shares - 1, self.bounds.multiplier)
                shares_help = limit - least > margin / 20
            elif gave_up and labels > 1 and cost == ceiling == math.inf:
                labels = 1  # Any path is better than none.
            elif gave_up or limit >= ceiling or paths.tally[kernel.ABOVE_LIMIT] >= cost:
                break
        return Cheapest(draft, cost, bound)

    def paths(self, limit: float, labels: int, work: int) -> Paths:
        """The undominated paths whose bounds stay within `limit`."""
        clock.check()
        limits = Limits(limit, labels, min(work, MOST_WORK), self._budgets, self.limits_payment)
        return kernel.set_labels(self.graph, self.bounds, limits)

    def cheap_states(self, limit: float) -> Paths:
        """A pass that reaches every state of every path that costs at most `limit`.

        Merged labels have no payment of their own, so the multiplier becomes a charge on money.
        """
        clock.check()
        rungs, unlimited = self.graph.rungs, np.full(len(self._budgets), math.inf)
        rungs = rungs._replace(weights_below=rungs.weights_below + self.bounds.multiplier)
        graph, bounds = self.graph._replace(rungs=rungs), self.bounds._replace(multiplier=0.0)
        return kernel.set_labels(
            graph, bounds, Limits(limit, _MERGED_LABELS, MOST_WORK // 3, unlimited, False, True)
        )

    def costs(self, paths: Paths) -> Array:
        """The cost of each path that reached the bottom; infinite if it pays too much."""
        cells = paths.labels[:, kernel.CELL].astype(int)
        layers = paths.layer_starts.searchsorted(np.arange(len(cells)), "right") - 1
        costs = paths.labels[:, kernel.B] + self.graph.closing[layers, cells]
        return np.where(
            paths.labels[:, kernel.PREMIUM] <= self._final_budgets[cells], costs, math.inf
        )

    def draft(self, paths: Paths, label: int) -> Draft:
        """The bid of one of the paths, with each step at the low end of its rung and its cell."""
        rows = [int(paths.labels[label, kernel.LAST_STEP])]
        while rows[-1] >= 0:
            rows.append(paths.steps[rows[-1], 0])
        path = paths.steps[rows[-2::-1] if len(rows) > 1 else [], 1:]
        return draft_along(self.form, self.asked, self.grid, self.graph.moves, path)
