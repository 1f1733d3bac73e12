"""The best bid under a belief, and the proof that it is the best.

The two kernels give the cheapest path on any grid. On every tick and lot that path is the optimum,
but most of such a grid is far from any good bid. So the search goes from coarse to fine:

1. A coarse grid of real prices and quantities gives a first bid.
2. A coarse grid of cells, which holds every bid, gives a lower bound. The labels then mark the
   states through which a path could cost less than the bid in hand. All others are dropped.
3. What is left is cut into finer cells, and so on. In each round the cheapest path shows where to
   look for a better bid, on narrow windows of real prices and quantities around it.

The rounds end when the bound meets the bid, as it must once every cell is a single tick and lot, or
when the next grid would be too large. This is coarse-to-fine dynamic programming.
"""

import math

import numpy as np

from mml_opt.basics.tolerances import (
    LEAST_GAIN,
    OPTIMALITY_GAP,
    SUM_ROUNDING,
    THINNEST_STEP,
    TIE,
)
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief import grids
from mml_opt.recursive.belief.graph import Charges, Grid
from mml_opt.recursive.belief.paths import MOST_ENTRIES, Cheapest, SweptGrid
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space import ladder_grids
from mml_opt.search_space.ladder import DOUBT

# The coarse grid has about so many prices, and up to three times as many for a bid of many steps.
_COARSE_PRICES, _FEW_STEPS = 48, 12
_FIRST_SHARES = 3
# A state keeps few labels where a good path will do, and many where the best one is to be proved.
_FEW_LABELS, _MANY_LABELS = 8, 64
# A window has so many points on each side of a step, and shrinks by this factor at each zoom.
_WINDOW_POINTS, _SHRINKING, _MOST_ZOOMS = 4, 3, 18
_MOST_ROUNDS = 12
# A round's table may have so many entries, or else so many times those of the round before.
_SMALL_TABLE, _GROWTH = 1_000_000, 8
# Below this gap, a large table is worth its time only if it can lead to the exact optimum.
_SMALL_GAP = 0.003
_PARTS = (1024, 256, 64, 32, 16, 12, 8, 6, 4, 3, 2)


class Search:
    """Holds the best `draft` found so far, its `cost` with the charges, and a proven `bound`."""

    def __init__(self, form: StandardForm, asked: Restrictions, charges: Charges) -> None:
        self.form, self.asked, self.charges = form, asked, charges
        self.draft: Draft | None = None
        self.cost, self.bound = math.inf, -math.inf if any(charges) else 0.0
        # What the coarse grid finds of these two serves for the finer ones.
        self._shares, self._multiplier = _FIRST_SHARES, 0.0
        self._scale = 1.0  # of the next windows, against the coarse grid's spacing
        self._for_bids = asked
        if asked.final_payment < math.inf and asked.points is None and not form.lot:
            # A last step that sets the revenue must not vanish when the bid is written.
            self._for_bids &= Restrictions(step_size=THINNEST_STEP * form.curve.total)
        steps = min(form.steps or math.inf, form.lots if form.lot else math.inf)
        count = int(_COARSE_PRICES * min(max(steps / _FEW_STEPS, 1), 3))
        self._survey = grids.survey(form, asked, count)
        self._coarse = grids.of_points(form, self._for_bids, *self._survey)

    @property
    def is_exact(self) -> bool:
        """Whether the bound meets the bid, or shows that there is none."""
        return self.bound >= self.cost - SUM_ROUNDING

    def consider(self, draft: Draft) -> None:
        """Keep a bid that meets the restrictions, unless it costs more than the one in hand."""
        charged = self.charges.on(self.form, draft.quantities[-1:].sum(), draft.paid()[-1:].sum())
        if (cost := maximal_loss(self.form, draft) + float(charged)) <= self.cost + TIE:
            self.draft, self.cost = draft, cost

    def find_a_bid(self) -> None:
        """Look on the coarse grid."""
        swept = SweptGrid(self.form, self._for_bids, self._coarse, self.charges)
        self._multiplier = swept.best_multiplier(self._shares)
        self._best_on(swept, _FEW_LABELS)
        self._shares = len(swept.bounds.table)

    def zoom(
        self, draft: Draft | None, zooms: int = _MOST_ZOOMS, labels: int = _FEW_LABELS
    ) -> None:
        """Look on ever narrower windows around some steps, which need not meet the restrictions."""
        form, (ladder, cells, _), cost = self.form, self._coarse, math.inf
        tick = form.ticks.size if form.ticks else 0.0
        for _ in range(zooms):
            if draft is None or not len(draft.prices):
                return
            prices, ends, _ = draft
            count = max(min(_WINDOW_POINTS, 200 // len(prices)), 1)
            price_reach = self._scale * ladder_grids.spacing_at(ladder.lows[::-1], prices)
            end_reach = self._scale * ladder_grids.spacing_at(cells.lows, ends)
            kinks = form.curve.edges[form.curve.piece_ending(ends) + np.array([[0], [1]])]
            prices = ladder_grids.around(prices, np.maximum(price_reach, count * tick), count)
            ends = ladder_grids.around(ends, np.maximum(end_reach, count * form.lot), count)
            # Steps that the belief leaves free may go anywhere outside the bands.
            prices = np.append(prices, ladder.lows[ladder.weights <= DOUBT])
            windows = grids.of_points(form, self._for_bids, prices, np.append(ends, kinks))
            windows = grids.near(form, self._for_bids, windows, draft)
            found = self._best_on(SweptGrid(form, self._for_bids, windows, self.charges), labels)
            gain, cost, draft = cost - found.cost, found.cost, found.draft
            on_grids = price_reach.max() <= count * tick and end_reach.max() <= count * form.lot
            if on_grids and not gain > LEAST_GAIN * abs(cost):
                return
            # While the bid gains much by moving, its windows keep their size.
            if not math.inf > gain > 0.01 * self._scale * abs(cost):
                self._scale /= _SHRINKING

    def _best_on(self, swept: SweptGrid, labels: int) -> Cheapest:
        """The cheapest bid on a grid of real prices and quantities."""
        swept.sweep(self._shares, self._multiplier)
        if (found := swept.cheapest(labels)).draft is None and swept.limits_payment:
            # Labels that pay too much have crowded out the others, so money must count for more.
            swept.sweep(self._shares, 100 * self._multiplier + 10)
            found = swept.cheapest(labels)
        if found.draft is not None:
            self.consider(found.draft)
        return found

    def prove(self, enough: float = math.inf) -> None:
        """Raise the bound on ever finer cells, but not beyond `enough`."""
        grid: Grid | None = grids.of_cells(self.form, self.asked, *self._survey)
        shares, multiplier, fineness = self._shares, self._multiplier, 1.0
        for _ in range(_MOST_ROUNDS):
            if grid is None or self.is_exact:
                return
            swept = SweptGrid(self.form, self.asked, grid, self.charges)
            if swept.states * shares < _SMALL_TABLE / 2:
                multiplier = swept.best_multiplier(shares, multiplier)
            self.bound = max(self.bound, min(swept.sweep(shares, multiplier), enough))
            is_exact = grids.is_exact(grid)
            if is_exact or fineness > 1:
                labels = _MANY_LABELS if is_exact else _FEW_LABELS
                found = swept.cheapest(labels, min(self.cost, enough) + SUM_ROUNDING)
                self.bound = max(self.bound, min(found.bound, enough))
                if found.cost < self.cost - SUM_ROUNDING:
                    self._scale = 0.0 if is_exact else 1 / fineness
                    self.zoom(found.draft, 1 if is_exact else 3, labels)
            shares = len(swept.bounds.table)
            grid, parts = self._finer(swept, enough)
            fineness *= parts
            del swept  # Its table may be large.

    def _finer(self, swept: SweptGrid, enough: float) -> tuple[Grid | None, float]:
        """The next round's grid, if one is worth its work, and the parts that a cell is cut in."""
        form, limit = self.form, min(self.cost, enough) + SUM_ROUNDING
        shares, entries = len(swept.bounds.table), swept.bounds.table.size
        if self.is_exact or self.bound >= enough or entries > MOST_ENTRIES / 3:
            return None, 1
        gap = (self.cost - self.bound) / max(abs(self.cost), TIE) if self.draft else math.inf
        if gap <= OPTIMALITY_GAP / 2 and not (form.lot and form.ticks):
            return None, 1
        if not len((paths := swept.cheap_states(limit)).labels):
            self.bound = max(self.bound, min(paths.least_cut, paths.least_crowded, enough))
            return None, 1
        left = grids.remainder(self.asked, swept.grid, paths.reached, paths.has_step)
        ways = grids.Refinement(form, self.asked, left)
        allowed = min(max(_GROWTH * entries, _SMALL_TABLE), MOST_ENTRIES)
        parts = next((parts for parts in _PARTS if shares * ways.states(parts) <= allowed), 1)
        can_be_exact = (
            ways.most_parts <= _PARTS[0] and shares * ways.states(_PARTS[0]) <= MOST_ENTRIES
        )
        if parts == 1 or (gap <= _SMALL_GAP and entries > _SMALL_TABLE / 2 and not can_be_exact):
            return None, 1
        return ways.grid(parts), parts
