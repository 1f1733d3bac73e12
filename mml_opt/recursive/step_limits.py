"""Restrictions as the recursions use them: on the problem's grids, with a range for each step."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mml_opt.basics.arrays import Array, Indices, from_zero, widths
from mml_opt.basics.grids import Grid, Listed, Multiples
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.ranges import TOLERANCE, Ranges
from mml_opt.regret.standard import Draft, StandardForm

# The share of a divisible good that a step covers if it is bid only to meet a restriction.
THINNEST_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class StepLimits:
    """The bids that meet some restrictions, in at most `steps` steps.

    `prices` and `ends` have a range for each step. `last_price` and `last_end` have one for each
    number of steps from 0, and limit the last step of a bid that stops there. `band_ends` limits
    the quantity that is bid at each band's price or higher.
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
    band_ends: Ranges | None

    @property
    def steps(self) -> int:
        return len(self.prices.lower)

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
        return payment + 1e-14 * (1 + abs(self.form.standard_reserve))

    def highest_price(self, ends: Array, *, last: bool = False) -> Array:
        """The highest price that values, and uniform-price payments, allow at each end."""
        form, highest = self.form, np.full(len(ends), math.inf)
        if self.restrictions.within_value:
            highest = form.curve.marginal(ends * (1 - 1e-14))
        limit = min(self.budget, self.final_payment) if last else self.budget
        if form.format != "pab" and limit < math.inf:
            highest = np.minimum(highest, limit / np.maximum(ends, 1e-100) - form.standard_reserve)
        return self.price_grid.down(highest)

    def least_start(self, prices: Array) -> Array:
        """What `band_ends` wants bid above each price."""
        if self.band_ends is None:
            return np.zeros(1)
        return np.maximum.accumulate(from_zero(self.band_ends.lower))[self._bands_above(prices)]

    def greatest_end(self, prices: Array) -> Array:
        """What `band_ends` lets be bid at each price or higher."""
        if self.band_ends is None:
            return np.full(1, math.inf)
        return self.band_ends.from_here_on().upper[self._bands_above(prices)]

    def _bands_above(self, prices: Array) -> Indices:
        assert self.restrictions.bands is not None
        return np.searchsorted(-self.restrictions.bands, -prices)

    def admits(self, draft: Draft) -> bool:
        """Whether a bid on the grids, with no empty step, meets every restriction."""
        prices, ends, _ = draft
        count = len(prices)
        if count > self.steps:
            return False
        paid = draft.paid() if self.form.format == "pab" else prices * ends
        reserve = self.form.standard_reserve
        payments = np.append(0.0, paid + reserve * ends) - TOLERANCE * (1 + abs(reserve))
        conditions = [
            self.prices.at(slice(count)).hold(prices),
            self.ends.at(slice(count)).hold(ends),
            self.last_price.at(count).hold(prices[-1:]),
            self.last_end.at(count).hold(ends[-1] if count else 0.0),
            -np.diff(prices) >= self.gap - TOLERANCE,
            widths(ends) >= self.width - TOLERANCE,
            prices <= self.highest_price(ends) + TOLERANCE,
            payments <= self.budget,
            payments[-1] <= self.final_payment,
        ]
        if (bands := self.restrictions.bands) is not None:
            conditions.append(self.price_grid.up(prices) <= prices + TOLERANCE)
            if self.band_ends is not None:
                reached = np.searchsorted(-prices, TOLERANCE - bands, side="right")
                conditions.append(self.band_ends.hold(np.append(0.0, ends)[reached]))
        return all(np.all(condition) for condition in conditions)


def limits_from(form: StandardForm, restrictions: Restrictions) -> StepLimits:
    points, bands, total = restrictions.points, restrictions.bands, form.curve.total
    shape = points if points is not None else bands
    per_unit = shape is None and form.steps is None
    steps = len(shape) if shape is not None else form.lots if per_unit else int(form.steps or 0)
    ticks = Multiples(form.ticks.size if form.ticks else 0.0, form.lowest_price)
    price_grid, lot_grid = ticks if bands is None else Listed(bands[::-1]), Multiples(form.lot)
    gap = float(Multiples(ticks.spacing).up(np.array(restrictions.gap)))
    width = max(float(lot_grid.up(np.array(restrictions.step_size))), form.lot or 2 * TOLERANCE)
    if shape is None and not per_unit:
        steps = min(steps, max(int(total / width + 1e-9), 1))

    entries = 1 + max([steps, *restrictions.step_prices, *restrictions.step_quantities])
    prices = Ranges.of(restrictions.step_prices, entries)
    ends = Ranges.of(restrictions.step_quantities, entries)
    # The entries after a bid's last step repeat its quantity, and its price too if it has points.
    last_price, last_end = prices.from_here_on(), ends.from_here_on().within(restrictions.quantity)
    possible = restrictions.cap >= 0 and restrictions.budget >= 0
    unlimited, band_ends = Ranges.of({}, entries), None
    if per_unit:
        last_end.lower[~last_price.hold(0.0)] = math.inf
        last_price = unlimited
    elif points is not None:
        ends = ends.at(slice(steps)).within(points, points)
        last_end = last_end.within(points[-1])
    elif bands is not None:
        possible &= bool(prices.hold(np.pad(bands, (0, entries - steps), "edge")).all())
        if restrictions.step_quantities:
            band_ends = ends.at(slice(steps)).on(lot_grid)
            reachable = band_ends.from_here_on().upper >= band_ends.within(0.0).lower
            possible &= bool(reachable.all())
        prices = ends = last_price = unlimited
        last_end = ends.within(last_end.lower[0], last_end.upper[steps - 1])
    if restrictions.needs_a_step or restrictions.final_payment < 0 or not last_price.hold(0.0)[0]:
        last_end.lower[0] = math.inf
    if not possible:
        last_end.lower[:] = math.inf

    # Lowering a price that is above all values and lower limits, and their gaps, does no harm.
    lowest = max(restrictions.floor, form.lowest_price)
    ceiling = ticks.up(np.array(max(1.0, lowest, last_price.lower[0], prices.lower.max())))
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
        band_ends=band_ends,
    )
