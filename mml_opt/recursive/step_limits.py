"""Restrictions as the recursions use them: on the problem's grids, with a range for each step."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mml_opt.basics.arrays import Array, from_zero, widths
from mml_opt.basics.grids import Grid, Listed, Multiples
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, ROUNDING, THINNEST_STEP, TINY, WHOLE_NUMBER
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.ranges import Ranges
from mml_opt.regret.standard import Draft, StandardForm


@dataclass(frozen=True, eq=False)
class StepLimits:
    """The bids that meet some restrictions, in at most `steps` steps.

    `prices` and `ends` have a range for each step. `last_price` and `last_end` have one for each
    number of steps from 0, and limit the last step of a bid that stops there.
    """

    form: StandardForm
    restrictions: Restrictions
    per_unit: bool
    price_grid: Grid
    lot_grid: Grid
    gap: float
    width: float
    prices: Ranges
    ends: Ranges
    last_price: Ranges
    last_end: Ranges

    @property
    def steps(self) -> int:
        return len(self.prices.lower)

    @property
    def has_given_ends(self) -> bool:
        """Whether only the prices are chosen, for each unit or for fixed points."""
        return self.per_unit or self.restrictions.points is not None

    @cached_property
    def simple(self) -> "StepLimits":
        """A relaxation, with only the limits that the paper's recursions for bid points take."""
        given, kept = self.restrictions, Restrictions()
        if given.points is None and (self.form.format != "pab" or given.bands is None):
            names = ["floor", "cap", "quantity", "total", "budget"]
            names += [] if self.form.format == "pab" else ["within_value", "bands"]
            kept = Restrictions(**{name: getattr(given, name) for name in names})
        return limits_from(replace(self.form, steps=self.steps), kept)

    def real_steps(self, draft: Draft) -> Draft:
        """Without empty steps and those that stand for no bid. Points of one price are merged."""
        kept = (widths(draft.quantities) > 0) & (draft.prices >= self.form.lowest_price / 2)
        prices, ends = draft.prices[kept], draft.quantities[kept]
        kept = np.diff(prices, append=-1.0) < (math.inf if self.per_unit else 0.0)
        return Draft(prices[kept], ends[kept])

    @cached_property
    def price_range(self) -> tuple[float, float]:
        """It holds the prices of all steps. With nothing restricted, 0 stands for no bid."""
        lowest = float(self.prices.lower.min()) if self.restrictions else 0.0
        return lowest, max(float(self.prices.upper.max()), lowest)

    @property
    def real_width(self) -> float:
        """The least width of a step that is returned. Bounds allow for any, down to `width`."""
        given = self.form.lot or self.restrictions.step_size
        return self.width if given else THINNEST_STEP * self.form.curve.total

    @property
    def greatest_loss(self) -> float:
        """More than any bid within the ranges loses."""
        return (2 + float(self.prices.upper.max(initial=0.0))) * self.form.curve.total

    @property
    def budget(self) -> float:
        return self._with_room(self.restrictions.budget)

    @property
    def final_payment(self) -> float:
        return self._with_room(self.restrictions.final_payment)

    def _with_room(self, payment: float) -> float:
        """A payment that equals its limit in decimals may be a few bits above it in floats."""
        return payment + ROUNDING * (1 + abs(self.form.standard_reserve))

    def highest_price(self, ends: Array, *, last: bool = False) -> Array:
        """The highest price that values, and uniform-price payments, allow at each end."""
        form, highest = self.form, self.restrictions.cap_at(ends)
        if self.restrictions.within_value:
            highest = np.minimum(highest, form.curve.marginal(ends * (1 - ROUNDING)))
        limit = min(self.budget, self.final_payment) if last else self.budget
        if form.format != "pab" and limit < math.inf:
            highest = np.minimum(highest, limit / np.maximum(ends, TINY) - form.standard_reserve)
        return self.price_grid.down(highest)

    def admits(self, draft: Draft) -> bool:
        """Whether a bid on the grids, with no empty step, meets every restriction."""
        prices, ends, _ = draft
        count = len(prices)
        if count > self.steps:
            return False
        payments = self.form.payments(draft) - LIMIT_TOLERANCE * (
            1 + abs(self.form.standard_reserve)
        )
        conditions = [
            self.prices.at(slice(count)).hold(prices),
            self.ends.at(slice(count)).hold(ends),
            self.last_price.at(count).hold(prices[-1:]),
            self.last_end.at(count).hold(ends[-1] if count else 0.0),
            -np.diff(prices) >= self.gap - LIMIT_TOLERANCE,
            widths(ends) >= self.width - LIMIT_TOLERANCE,
            prices <= self.highest_price(ends) + LIMIT_TOLERANCE,
            prices >= self.restrictions.floor_at(from_zero(ends)[:-1]) - LIMIT_TOLERANCE,
            payments <= self.budget,
            payments[-1] <= self.final_payment,
        ]
        if self.restrictions.bands is not None:
            conditions.append(self.price_grid.up(prices) <= prices + LIMIT_TOLERANCE)
        return all(np.all(condition) for condition in conditions)


def limits_from(form: StandardForm, restrictions: Restrictions) -> StepLimits:
    points, bands, total = restrictions.points, restrictions.bands, form.curve.total
    shape = points if points is not None else bands
    per_unit = shape is None and form.steps is None
    steps = len(shape) if shape is not None else form.lots if per_unit else int(form.steps or 0)
    ticks = Multiples(form.ticks.size if form.ticks else 0.0, form.lowest_price)
    price_grid, lot_grid = ticks if bands is None else Listed(bands[::-1]), Multiples(form.lot)
    gap = float(Multiples(ticks.spacing).up(np.array(restrictions.gap)))
    width = max(
        float(lot_grid.up(np.array(restrictions.step_size))), form.lot or 2 * LIMIT_TOLERANCE
    )
    if shape is None and not per_unit:
        steps = min(steps, max(int(total / width + WHOLE_NUMBER), 1))

    entries = 1 + max([steps, *restrictions.step_prices, *restrictions.step_quantities])
    prices = Ranges.of(restrictions.step_prices, entries)
    ends = Ranges.of(restrictions.step_quantities, entries)
    # The entries after a bid's last step repeat its price and quantity.
    last_price, last_end = prices.from_here_on(), ends.from_here_on().within(restrictions.quantity)
    possible = restrictions.cap >= 0 and restrictions.budget >= 0
    last_end.lower[: restrictions.fewest_steps] = math.inf
    if points is not None:
        ends = ends.at(slice(steps)).within(points, points)
        last_end = last_end.within(points[-1])
    if restrictions.needs_a_step or restrictions.final_payment < 0 or not last_price.hold(0.0)[0]:
        last_end.lower[0] = math.inf
    if not possible:
        last_end.lower[:] = math.inf

    # Lowering a price that is above all values and lower limits, and their gaps, does no harm.
    lowest = max(restrictions.floor, form.lowest_price)
    ceiling = ticks.up(np.array(max(1.0, lowest, *(low for low, _ in restrictions.price_limits))))
    cap = min(restrictions.cap, float(ceiling) + steps * gap if bands is None else bands[0])
    return StepLimits(
        form=form,
        restrictions=restrictions,
        per_unit=per_unit,
        price_grid=price_grid,
        lot_grid=lot_grid,
        gap=gap,
        width=width,
        prices=prices.at(slice(steps)).within(lowest, cap).on(price_grid),
        ends=ends.at(slice(steps)).within(width, min(total, restrictions.total)).on(lot_grid),
        last_price=last_price.at(slice(steps + 1)).on(price_grid),
        last_end=last_end.at(slice(steps + 1)).on(lot_grid),
    )
