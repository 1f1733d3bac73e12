"""The search for a bid: a sweep of coarse grids, then of finer ones around the bid found."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.arrays import Array, from_zero
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief.descent import Found, descend
from mml_opt.recursive.belief.numpy_sweep import sweep
from mml_opt.recursive.belief.rung_table import NO_CHARGES, Charges, RungTable
from mml_opt.recursive.step_limits import THINNEST_STEP
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space import ladder_grids
from mml_opt.search_space.ladder import (
    DOUBT,
    Cells,
    Ladder,
    allowed_prices,
    allowed_quantities,
    build_ladder,
    every_price,
    prices_each_lot,
)

_MOST_TABLE_ENTRIES = 12_000_000
# Zooming ends when its sweeps have filled this many entries, or its windows have shrunk so far.
_MOST_ZOOM_ENTRIES = 8_000_000
_LEAST_SCALE = 1e-8
_STEP_PRICE_ROUNDS = 10
_FEW_STEPS = 12  # for which the efforts below are made


class Effort(NamedTuple):
    grid: int  # prices in the first sweep, which has about twice as many quantities
    shares: int
    groups: int
    beam: int
    zooms: int
    zoom_points: int  # on each side of each step's price and end


QUICK = Effort(grid=30, shares=3, groups=13, beam=8, zooms=0, zoom_points=0)
BRISK = Effort(grid=40, shares=3, groups=13, beam=12, zooms=3, zoom_points=3)
THOROUGH = Effort(grid=96, shares=5, groups=24, beam=24, zooms=24, zoom_points=4)
DEEP = Effort(grid=240, shares=5, groups=48, beam=96, zooms=12, zoom_points=6)
WIDE = Effort(grid=240, shares=9, groups=96, beam=1200, zooms=4, zoom_points=6)


class Search:
    """Holds the best `draft` found so far, its `loss` with `charges`, and the price of money."""

    def __init__(
        self, form: StandardForm, restrictions: Restrictions, charges: Charges = NO_CHARGES
    ) -> None:
        self.form, self.restrictions, self.charges = form, restrictions, charges
        self.draft: Draft | None = None
        self.loss = self.uncharged = math.inf
        self.most_steps = min(form.steps or math.inf, form.lots if form.lot else math.inf)
        self.step_price: float | None = None
        self.money_price = self._best_money_price()

    def tightness(self, shares: int, groups: int) -> tuple[int, int]:
        """With many steps and no limit on them the problem is convex, and only shares help."""
        is_convex = self.form.steps in (None, math.inf) and self.most_steps > _FEW_STEPS
        return (5 * shares, 0) if is_convex else (shares, groups)

    def consider(self, draft: Draft) -> None:
        charged = self.charges.on(self.form, draft.quantities[-1:].sum(), draft.paid()[-1:].sum())
        if (loss := maximal_loss(self.form, draft)) + charged <= self.loss:
            self.draft, self.loss, self.uncharged = draft, loss + float(charged), loss

    def run(self, effort: Effort, near: Draft | None = None) -> None:
        """Look everywhere, or only `near` some steps, which need not meet the restrictions."""
        shares, groups = self.tightness(effort.shares, effort.groups)
        effort = effort._replace(shares=shares, groups=groups)
        rung_table, best = self._survey(effort), Found(math.inf, None)
        if near is None:
            best = self._best_on(rung_table, effort, best)
            near = best.draft
        if (
            near is not None
            and (draft := self._zoom(rung_table, effort, near, best).draft) is not None
        ):
            self.consider(draft)

    def worth_of_a_step(self) -> float | None:
        """A price between what the last step allowed saves and what one more would, if known."""
        if self.step_price is not None:
            return self.step_price
        one_more = replace(self.form, steps=(self.form.steps or 0) + 1)
        rung_table = replace(self._survey(THOROUGH), form=one_more, money_price=self.money_price)
        bounds = sweep(rung_table, THOROUGH.shares, 3 * THOROUGH.groups, keep_tables=False).bounds[
            -3:
        ]
        if len(bounds) < 3 or np.isinf(bounds).any():
            return None
        last, another = np.maximum(-np.diff(bounds), 0.0)
        return math.sqrt(last * another)

    def _ladder(self, prices: Array) -> Ladder:
        prices = allowed_prices(self.form, self.restrictions, prices)
        return build_ladder(self.form, Cells(prices, prices), DOUBT)

    def _rung_table(self, ladder: Ladder, quantities: Array) -> RungTable:
        quantities = allowed_quantities(self.form, self.restrictions, quantities)
        if self.restrictions.gap and prices_each_lot(self.form, self.restrictions):
            quantities = from_zero(self.form.lot_ends()[: len(ladder)])
        limits = self.restrictions
        if limits.final_payment < math.inf and limits.points is None and not self.form.lot:
            # A last step that sets the revenue must not vanish when the bid is written.
            limits &= Restrictions(step_size=THINNEST_STEP * self.form.curve.total)
        return RungTable(
            self.form, limits, ladder, Cells(quantities, quantities), charges=self.charges
        )

    def _survey(self, effort: Effort) -> RungTable:
        form, limits = self.form, self.restrictions
        count = int(effort.grid * min(max(self.most_steps / _FEW_STEPS, 1), 3))
        if (prices := every_price(form, limits, count)) is None:
            prices = ladder_grids.prices_to_try(form, limits, count)
        ladder = self._ladder(prices)
        count = min(2 * count + 16, _MOST_TABLE_ENTRIES // (len(ladder) * effort.shares))
        return self._rung_table(ladder, ladder_grids.survey_quantities(form, count))

    def _best_money_price(self) -> float:
        """The multiplier of a pay-as-bid payment limit that gives the highest bound."""
        limit = min(self.restrictions.budget, self.restrictions.final_payment)
        if self.form.format != "pab" or limit == math.inf:
            return 0.0
        from scipy.optimize import minimize_scalar  # slow to import, and only needed here

        rung_table = self._survey(QUICK)

        def bound(price: float) -> float:
            priced = replace(rung_table, money_price=price)
            return sweep(priced, QUICK.shares, QUICK.groups, keep_tables=False).bound

        if (free := bound(0.0)) == math.inf:
            return 0.0
        best = minimize_scalar(
            lambda power: -bound(math.exp(power)), bounds=(-9, 7), options={"xatol": 0.02}
        )
        return math.exp(best.x) if -best.fun > free else 0.0

    def _best_on(self, rung_table: RungTable, effort: Effort, best: Found) -> Found:
        # The beam's work grows with the number of steps, and its worth does not.
        steps = rung_table.steps or min(len(rung_table.ladder), len(rung_table.quantities.lows))
        beam = max(min(effort.beam, _FEW_STEPS * effort.beam // steps), 2)
        # If the limit on payments stops every bid, a higher price of money leaves more room.
        is_limited = self.form.format == "pab" and rung_table.payment_limit < math.inf
        dearer = np.array([1.3, 3, 100] if is_limited else []) * (self.money_price or 0.1)
        for price in (self.money_price, *dearer):
            priced = replace(rung_table, money_price=price)
            if rung_table.steps and _entries(rung_table, effort) > _MOST_TABLE_ENTRIES:
                best = self._pricing_steps(priced, effort, beam, best)
            else:
                best = descend(priced, sweep(priced, effort.shares, effort.groups), beam, best)
            if best.draft is not None:
                break
        return best

    def _pricing_steps(
        self, rung_table: RungTable, effort: Effort, beam: int, best: Found
    ) -> Found:
        """Where counting the steps takes too much room, find the price at which few enough pay."""
        low, high = -12.0, 0.0
        for _ in range(_STEP_PRICE_ROUNDS):
            priced = replace(rung_table, step_price=(price := 10 ** ((low + high) / 2)))
            tables = sweep(priced, effort.shares, effort.groups)
            cost, draft = descend(priced, tables, beam, Found(math.inf, None))
            if draft is None:
                break
            if len(draft.prices) > self.most_steps:
                low = math.log10(price)
                continue
            high, self.step_price = math.log10(price), price
            best = min(best, Found(cost - price * len(draft.prices), draft), key=lambda f: f.cost)
            if len(draft.prices) == self.most_steps:
                break
        return best

    def _zoom(self, survey: RungTable, effort: Effort, draft: Draft, best: Found) -> Found:
        form, scale, entries = self.form, 1.0, 0
        tick = form.ticks.size if form.ticks else 0.0
        count = max(min(effort.zoom_points, 60 // (len(draft.prices) or 1)), 1)
        for _ in range(effort.zooms if len(draft.prices) else 0):
            if clock.is_running() and best.draft is not None:
                self.consider(best.draft)
            prices, points, _ = draft
            price_reach = scale * ladder_grids.spacing_at(survey.ladder.lows[::-1], prices)
            point_reach = scale * ladder_grids.spacing_at(survey.quantities.lows, points)
            near_prices = ladder_grids.around(prices, np.maximum(price_reach, count * tick), count)
            near = ladder_grids.around(points, np.maximum(point_reach, count * form.lot), count)
            kinks = form.curve.edges[form.curve.piece_ending(points) + np.array([[0], [1]])]
            rung_table = self._rung_table(self._ladder(near_prices), np.append(near, kinks))
            # Even a large table gets a few zooms.
            entries += min(size := _entries(rung_table, effort), _MOST_ZOOM_ENTRIES // 4)
            if size > _MOST_TABLE_ENTRIES or entries > _MOST_ZOOM_ENTRIES or scale < _LEAST_SCALE:
                break
            before, best = best.cost, self._best_on(rung_table, effort, best)
            if best.draft is None:
                break
            gain, draft = before - best.cost, best.draft
            on_grids = price_reach.max() <= count * tick and point_reach.max() <= count * form.lot
            if not len(draft.prices) or (on_grids and not gain):
                break
            # While the bid gains much by moving, its windows keep their size.
            if gain < 0.01 * scale * best.cost:
                scale /= 3
        return best


def _entries(rung_table: RungTable, effort: Effort) -> int:
    return (
        len(rung_table.ladder)
        * len(rung_table.quantities.lows)
        * (rung_table.steps or 1)
        * effort.shares
    )
