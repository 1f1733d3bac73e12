"""Users' linear rows on named terms of a bid, and what limits on those terms ask of it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.basics.grids import Multiples
from mml_opt.basics.tolerances import LEAST_GAIN, LIMIT_TOLERANCE
from mml_opt.core.restrictions import Interval, LinearRow, Restrictions
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.ladder import has_real_floor, prices_each_lot

# A "price" or "quantity" with its step, "quantity_at" with its price, or "total" or "payment".
Term = tuple[str, Any]
Box = Mapping[Term, Interval]
TOTAL, PAYMENT = ("total", 0), ("payment", 0)
# Without ticks, a price this much lower is below another.
_JUST_BELOW = LEAST_GAIN


@dataclass(frozen=True, eq=False)
class BidTerms:
    """The terms of a bid under the restrictions `given`, in the units of `Restrictions`."""

    form: StandardForm
    given: Restrictions

    @cached_property
    def _ends(self) -> Array | None:
        """Where the steps end, unless that is chosen."""
        return self.form.lot_ends() if prices_each_lot(self.form, self.given) else self.given.points

    def standard(self, row: LinearRow, bands: Array | None = None) -> LinearRow:
        """As `converted`, with a greatest weight of 1."""
        weights, limit = self.converted(row, bands)
        most = max(map(abs, weights.values()), default=0.0) or 1.0
        return LinearRow({term: w / most for term, w in weights.items()}, limit / most)

    def converted(self, row: LinearRow, bands: Array | None = None) -> LinearRow:
        """From a row on the parts of `BidView`, whose entries may be `bands` and not steps."""
        form, weights, limit = self.form, defaultdict[Term, float](float), row.limit

        def end(step: int) -> Term:
            if bands is not None:
                return "quantity_at", float(bands[step])
            return TOTAL if step + 1 == form.steps and self._ends is None else ("quantity", step)

        for (part, at), weight in row.weights.items():
            if part == "prices":
                weights["price", at] += weight * form.sign * form.price_scale
                limit -= weight * form.reserve
            elif part == "payment":
                weights[PAYMENT] += weight * form.sign * form.loss_scale
            elif part in ("quantities", "sizes"):
                weights[end(at)] += weight * form.quantity_scale
                if part == "sizes" and at:
                    weights[end(at - 1)] -= weight * form.quantity_scale
            else:
                scale = 1.0 if part in ("price", "quantity") else form.quantity_scale
                weights[part, at] += weight * scale
        return LinearRow({term: w for term, w in weights.items() if w}, limit)

    def value(self, term: Term, draft: Draft) -> float:
        (part, at), (prices, ends, _) = term, draft
        if not len(prices) or (part == "price" and at >= len(prices) and self._ends is not None):
            return 0.0
        if part == "quantity_at":
            return draft.quantity_at(at)
        if part == "payment":
            return self.form.payment(draft)
        step = -1 if part == "total" else min(at, len(prices) - 1)
        return float((prices if part == "price" else ends)[step])

    def excess(self, row: LinearRow, draft: Draft) -> float:
        return sum(w * self.value(term, draft) for term, w in row.weights.items()) - row.limit

    def whole_range(self, term: Term) -> Interval:
        if term[0] == "price":
            return Interval(0.0 if has_real_floor(self.form, self.given) else -math.inf)
        if term == PAYMENT:
            return Interval(0.0 if self.form.sign > 0 else -math.inf)
        if term[0] == "quantity" and self._ends is not None:
            return Interval(0.0, float(self._ends[term[1]]))
        return Interval(0.0, self.form.curve.total)

    def grid(self, term: Term) -> Multiples:
        if term[0] == "price" and self.form.ticks:
            return Multiples(self.form.ticks.size, self.form.lowest_price)
        return Multiples(0.0 if term[0] in ("price", "payment") else self.form.lot)

    def on_grid(self, term: Term, lower: float, upper: float) -> Interval:
        """0 stands for no bid, so it stays in a range even if it is no tick."""
        grid = self.grid(term)
        least, most = float(grid.up(np.array(lower))), float(grid.down(np.array(upper)))
        return Interval(
            least if lower > LIMIT_TOLERANCE else min(least, 0.0),
            most if upper < -LIMIT_TOLERANCE else max(most, 0.0),
        )

    def restrictions(self, box: Box) -> Restrictions:
        """`given`, and that each term is in its range. No recursion takes a least payment."""
        form, ends, everything = self.form, self._ends, self.form.curve.total
        prices, quantities, reached = (
            {at: limits for (part, at), limits in box.items() if part == kind}
            for kind in ("price", "quantity", "quantity_at")
        )
        total, payment = box.get(TOTAL, Interval()), box.get(PAYMENT, Interval()).upper
        most = total.upper
        least = max(low for low, _ in (total, *quantities.values(), *reached.values()))
        cap, floor = prices.get(0, Interval()).upper, 0.0
        floors = [(low, price) for price, (low, _) in reached.items() if low > 0]
        ticks, caps = self.grid(("price", 0)), []
        for price, (_, high) in reached.items():
            below = float(ticks.up(np.array(price))) - (ticks.spacing or _JUST_BELOW)
            caps += [(high, below)] if high < everything else []
        if ends is None:
            floor = max([0.0, *(low for k, (low, _) in prices.items() if k + 1 == form.steps)])
            prices = {k: its for k, its in prices.items() if its.lower > floor or its.upper < cap}
        else:
            starts = from_zero(ends)
            most = min([most, *(high for k, (_, high) in quantities.items() if high < ends[k])])
            floors += [(ends[k], low) for k, (low, _) in prices.items() if low > 0]
            caps += [(starts[k], high) for k, (_, high) in prices.items() if high < cap]
            prices, quantities = {}, {}
        return self.given & Restrictions(
            floor=floor,
            cap=cap,
            quantity=max([0.0, least, *(quantity for quantity, _ in floors)]),
            total=most if most < everything else math.inf,
            budget=payment if form.sign > 0 else math.inf,
            final_payment=payment if form.sign < 0 else math.inf,
            step_prices=prices,
            step_quantities=quantities,
            floors=tuple(floors),
            caps=tuple(caps),
        )

    def with_spacing(self, rows: Iterable[LinearRow]) -> "BidTerms":
        """Given also the steps that rows keep apart, and any gap or size that they ask of all."""
        form, apart = self.form, dict[Term, float]()
        if self._ends is not None or self.given.bands is not None or form.steps == math.inf:
            return self
        steps = int(form.steps or 0)
        moves: dict[frozenset[Any], Term] = {}
        for step in range(steps):
            drop = {("prices", step - 1): -form.sign, ("prices", step): form.sign}
            for part, weights in (("gap", drop), ("size", {("sizes", step): -1})):
                moves[frozenset(self.standard(LinearRow(weights, 0)).weights.items())] = part, step
        for row in rows:
            if row.limit < -_JUST_BELOW and (move := moves.get(frozenset(row.weights.items()))):
                apart[move] = max(apart.get(move, 0.0), -row.limit)
        asked = Restrictions(
            fewest_steps=max((step + 1 for _, step in apart if step), default=0),
            gap=min((apart.get(("gap", step), 0.0) for step in range(1, steps)), default=0.0),
            step_size=min(apart.get(("size", step), 0.0) for step in range(steps)),
        )
        asked = replace(asked, step_size=self.on_grid(TOTAL, asked.step_size, 0).lower)
        return replace(self, given=self.given & asked)
