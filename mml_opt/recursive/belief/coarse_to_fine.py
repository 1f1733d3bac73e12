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
from dataclasses import replace

import numpy as np

from mml_opt.basics.tolerances import (
    OPTIMALITY_GAP,
    OUTSIDE_WEIGHT,
    SOLVER_NOISE,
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
from mml_opt.search_space.ladder import belief_of

# The coarse grid has up to three times the prices that are asked for if a bid has many steps.
_FEW_STEPS, _COARSE_STATES = 12, 1_500_000
# A bound does not count more steps than this. So many lose little more than any number does.
_MOST_COUNTED_STEPS = 100
_FIRST_SHARES = 3
# With more lots than this, a fraction of one is too little to matter to a bound.
_FEW_LOTS = 2_000
# A state keeps few labels where a good path will do, and many where the best one is to be proved.
# A limit on the payment is a third resource, which leaves far more labels undominated.
_FEW_LABELS, _MANY_LABELS, _MOST_LABELS = 8, 64, 1000
# A window has so many points on each side of a step, and shrinks by this factor at each zoom.
_WINDOW_POINTS, _SHRINKING, _MOST_ZOOMS = 4, 3, 18
_MOST_STEPS = 400  # of a bid that is zoomed in on
# A round's table may have so many entries, or else so many times those of the round before.
_SMALL_TABLE, _GROWTH = 600_000, 8
# Below this gap, a large table is worth its time only if it can lead to the exact optimum.
_SMALL_GAP = 0.003
_PARTS: tuple[float, ...] = (16, 12, 8, 6, 4, 3, 2)


class Search:
    """Holds the best `draft` found so far, its `cost` with the charges, and a proven `bound`."""

    def __init__(
        self, form: StandardForm, asked: Restrictions, charges: Charges, prices: int
    ) -> None:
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
        count = int(prices * min(max(steps / _FEW_STEPS, 1), 3))
        # A layer for each step takes room, unless the grid is too coarse for so many steps.
        count = int(min(count, max(math.sqrt(_COARSE_STATES / 2 / steps), 0.6 * steps)))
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
        found = self._best_on(swept, _FEW_LABELS)
        # A limit can bind with no multiplier, if a mix of paths meets it and no single path does.
        binds = self._multiplier or (swept.limits_payment and found.bound < found.cost - TIE)
        has_few_lots = self.form.lot and self.form.lots <= _FEW_LOTS
        self._branches_on_totals = bool(binds and has_few_lots and self.asked.points is None)
        self._shares = len(swept.bounds.table)

    def zoom(
        self, draft: Draft | None, zooms: int = _MOST_ZOOMS, labels: int = _FEW_LABELS
    ) -> None:
        """Look on ever narrower windows around some steps, which need not meet the restrictions."""
        form, (ladder, cells, _), cost, entries = self.form, self._coarse, math.inf, 0
        tick, asked = form.ticks.size if form.ticks else 0.0, self._for_bids
        if self._branches_on_totals and draft:
            total = draft.quantities[-1:].sum()
            floor = draft.prices.min(initial=self._lowest_useful_price())
            asked &= Restrictions(floor, quantity=total, total=total)
        for _ in range(zooms):
            if not (draft and 0 < len(draft.prices) <= _MOST_STEPS) or entries > MOST_ENTRIES / 3:
                return
            prices, ends, _ = draft
            count = max(min(_WINDOW_POINTS, 200 // len(prices)), 1)
            price_reach = self._scale * ladder_grids.spacing_at(ladder.lows[::-1], prices)
            end_reach = self._scale * ladder_grids.spacing_at(cells.lows, ends)
            kinks = form.curve.edges[form.curve.piece_ending(ends) + np.array([[0], [1]])]
            prices = ladder_grids.around(prices, np.maximum(price_reach, count * tick), count)
            ends = ladder_grids.around(ends, np.maximum(end_reach, count * form.lot), count)
            # Steps that the belief leaves free may go anywhere outside the bands.
            prices = np.append(prices, ladder.lows[ladder.weights <= OUTSIDE_WEIGHT])
            windows = grids.of_points(form, asked, prices, np.append(ends, kinks))
            swept = SweptGrid(form, asked, grids.near(form, asked, windows, draft), self.charges)
            if cost == math.inf:
                self._multiplier = swept.best_multiplier(_FIRST_SHARES)
            found = self._best_on(swept, labels)
            entries += swept.bounds.table.size
            gain, cost, draft = cost - found.cost, found.cost, found.draft
            on_grids = price_reach.max() <= count * tick and end_reach.max() <= count * form.lot
            if (on_grids or self._scale < OPTIMALITY_GAP) and not gain > SOLVER_NOISE * abs(cost):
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

    def polish(self) -> None:
        """Finish the bid. If the coarse grid's is proved, only its ties remain to be broken."""
        if not self.is_exact:
            self.zoom(self.draft)
        elif self._scale == 1 and self.form.ticks:
            self._scale = 0.0
            self.zoom(self.draft)

    def prove(self, enough: float, most_rounds: int) -> None:
        """Raise the bound, but not beyond `enough`.

        Under a limit on the payment, the multiplier's bound is that of a mix of two totals, which
        spends the last fraction of a lot. So the bid's own total is proved apart from those below
        and above it, each range with a multiplier of its own. This is branch and bound.
        """
        form, asked, lot = self.form, self.asked, self.form.lot
        if not (self._branches_on_totals and self.draft):
            self.bound = max(self.bound, self._bound_under(asked, enough, most_rounds))
            return
        ranges, bounds = [(0, form.lots)], []
        while ranges:
            fewest, most = ranges.pop()
            own = round(self.draft.quantities[-1:].sum() / lot)
            if fewest < most and fewest <= own <= most:
                near = [total for total in (own - 1, own + 1, own) if fewest <= total <= most]
                ranges += [(fewest, own - 2), (own + 2, most), *zip(near, near, strict=True)]
            elif fewest <= most:
                floor = self._lowest_useful_price() if fewest else 0.0
                within = asked & Restrictions(floor, quantity=fewest * lot, total=most * lot)
                bounds.append(self._bound_under(within, enough, most_rounds))
        self.bound = max(self.bound, min(bounds))

    def _lowest_useful_price(self) -> float:
        """The lowest edge of the bands, if a bid stays as good and valid without its steps below.

        Such steps never trade, but they fill up any total at next to no cost. Each range of totals
        would then hold all the smaller bids too, and branching would not raise the bound.
        """
        # These four limits still hold if steps are taken away. Any other may need them.
        others = replace(
            self.asked, budget=math.inf, cap=math.inf, total=math.inf, within_value=False
        )
        return 0.0 if others or any(self.charges) else float(belief_of(self.form).edges[0])

    def _bound_under(self, asked: Restrictions, enough: float, most_rounds: int) -> float:
        """A bound on the bids that meet `asked`, from ever finer cells."""
        form = self.form
        if (form.steps or 0) > _MOST_COUNTED_STEPS and not asked.numbers_steps:
            form = replace(form, steps=math.inf)
        grid: Grid | None = grids.of_cells(form, asked, *self._survey)
        bound, shares, multiplier, fineness = self.bound, self._shares, 0.0, 1.0
        for _ in range(most_rounds):
            if grid is None or bound >= self.cost - SUM_ROUNDING:
                break
            swept = SweptGrid(form, asked, grid, self.charges)
            if fineness == 1 or swept.states * shares < _SMALL_TABLE / 2:
                multiplier = swept.best_multiplier(shares, multiplier)
            bound = max(bound, swept.sweep(shares, multiplier))
            if (is_exact := grids.is_exact(grid)) or fineness > 1:
                many = _MOST_LABELS if swept.limits_payment else _MANY_LABELS
                labels = many if is_exact else _FEW_LABELS
                found = swept.cheapest(labels, min(self.cost, enough) + SUM_ROUNDING)
                bound = max(bound, found.bound)
                if found.cost < self.cost - SUM_ROUNDING:
                    self._scale = 0.0 if is_exact else 1 / fineness
                    self.zoom(found.draft, 1 if is_exact else 3, labels)
            if asked is self.asked:  # A time limit may end the search at any moment.
                self.bound = max(self.bound, min(bound, enough))
            if bound >= (limit := min(self.cost, enough)) - SUM_ROUNDING:
                break
            if is_exact and found.cost >= self.cost - SUM_ROUNDING:
                break
            shares = len(swept.bounds.table)
            grid, parts, bound = self._finer(swept, bound, limit)
            fineness *= parts
            del swept  # Its table may be large.
        # The rounds have dropped the bids that cost more than these, so they say nothing of them.
        return min(bound, enough, self.cost + SUM_ROUNDING)

    def _finer(
        self, swept: SweptGrid, bound: float, limit: float
    ) -> tuple[Grid | None, float, float]:
        """The next round's grid, if one is worth its work, its parts to a cell, and the bound."""
        form, shares, entries = swept.form, len(swept.bounds.table), swept.bounds.table.size
        gap = (limit - bound) / max(abs(limit), TIE) if limit < math.inf else math.inf
        # The loss in pay-as-bid is so flat that a small gap leaves nearly as many states as before.
        small_gap = _SMALL_GAP if form.format == "pab" else OPTIMALITY_GAP / 2
        if gap <= small_gap and (entries > MOST_ENTRIES / 3 or not (form.lot and form.ticks)):
            return None, 1, bound
        if not len((paths := swept.cheap_states(limit + SUM_ROUNDING)).labels):
            return None, 1, max(bound, min(paths.tally[:2]))
        left = grids.remainder(swept.asked, swept.grid, paths.reached, paths.has_step)
        ways = grids.Refinement(form, swept.asked, left)
        allowed, choices = min(max(_GROWTH * entries, _SMALL_TABLE), MOST_ENTRIES), _PARTS
        if ways.most_parts < math.inf and shares * ways.states(math.inf) <= MOST_ENTRIES:
            choices = (ways.most_parts, *_PARTS)
        elif gap <= _SMALL_GAP:
            allowed, choices = _SMALL_TABLE, _PARTS[:-2]
        parts = next((parts for parts in choices if shares * ways.states(parts) <= allowed), 1)
        # If only single ticks and lots are left, they make an exact grid without being cut.
        is_finer = parts > 1 or (ways.most_parts == 1 and not grids.is_exact(swept.grid))
        return ways.grid(parts) if is_finer else None, parts, bound
