"""What the sweep needs to know of each rung and quantity: its regrets, and the steps allowed."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.ranges import Ranges
from mml_opt.recursive.step_limits import StepLimits, limits_from
from mml_opt.regret.band_regret import overbidding, underbidding
from mml_opt.regret.standard import StandardForm
from mml_opt.search_space.ladder import Cells, Ladder, Mask, belief_of, prices_each_lot

# A price, quantity or payment that misses a limit by no more than this is taken to meet it.
TOLERANCE = 1e-13
EVERY = slice(None)


class Regrets(NamedTuple):
    """Tables by rung and quantity, net of the premium that pay-as-bid pays at that rung."""

    at_rung: Array
    passing: Array  # the worst on holding the quantity from the rung down to the next


class Charges(NamedTuple):
    """Added to the loss: for each unit bid for, for each unit of a pay-as-bid payment, and once."""

    total: float = 0.0
    money: float = 0.0
    once: float = 0.0

    def on(self, form: StandardForm, total: Any, paid: Any) -> Any:
        """`paid` is the payment above the reserve."""
        return self.total * total + self.money * (paid + form.standard_reserve * total) + self.once


NO_CHARGES = Charges()


@dataclass(frozen=True, eq=False)
class RungTable:
    """A ladder and its quantities, with two Lagrange multipliers that can stand in for limits.

    money_price: the loss charged for each unit of a pay-as-bid payment above its limit.
    step_price: the loss charged for each step above the limit, which saves counting them.
    """

    form: StandardForm
    restrictions: Restrictions
    ladder: Ladder
    quantities: Cells
    money_price: float = 0.0
    step_price: float | None = None
    charges: Charges = NO_CHARGES

    @property
    def money_weight(self) -> float:
        return self.money_price + self.charges.money

    @cached_property
    def numbered(self) -> StepLimits | None:
        """The limits on single steps, if there are any. Steps that are priced have no numbers."""
        is_numbered = self.restrictions.numbers_steps and self.step_price is None
        return limits_from(self.form, self.restrictions) if is_numbered else None

    @cached_property
    def steps(self) -> int | None:
        """The limit on steps, or None if they are priced or no bid on this table could pass it."""
        if self.numbered:
            return self.numbered.steps
        steps, (lows, highs) = self.form.steps, self.quantities
        most = min(len(lows) - np.array_equal(lows, highs), int(self.ladder.biddable.sum()))
        return None if steps is None or steps >= most or self.step_price is not None else int(steps)

    def underbidding(self, rungs: slice | Indices, cells: slice = EVERY) -> Array:
        prices = self.ladder.highs[rungs, np.newaxis]
        return underbidding(self.form, self.quantities.highs[cells], prices)

    def overbidding(self, rungs: slice | Indices) -> Array:
        prices = (self.ladder.highs if self.form.format == "pab" else self.ladder.lows)[rungs]
        return overbidding(self.form, belief_of(self.form), self.quantities.lows, prices[:, None])

    def regrets(self, start: int, stop: int) -> Regrets:
        """For the rungs from `start` up to `stop`. A fine table is too large to hold at once."""
        rungs, ladder = slice(start, stop + 1), self.ladder
        under, over = self.underbidding(rungs), self.overbidding(rungs)
        at_rung = np.maximum(under, over)
        if self.form.format == "pab":
            drops = ladder.lows[rungs][:-1] - ladder.highs[rungs][1:]
            passing = at_rung[1:] + np.outer(drops, self.quantities.lows)
        else:
            passing = np.maximum(over[:-1], under[1:])
        if stop >= len(ladder):
            passing = np.vstack((passing, at_rung[-1:]))
        return Regrets(at_rung[: len(passing)], passing)

    @cached_property
    def all_regrets(self) -> Regrets:
        return self.regrets(0, len(self.ladder))

    @property
    def payment_limit(self) -> float:
        return min(self.restrictions.budget, self.restrictions.final_payment)

    @cached_property
    def payment_room(self) -> float:
        return TOLERANCE * (1 + abs(self.form.standard_reserve))

    @cached_property
    def end_counts(self) -> Indices:
        """For a step at each rung, how many of the quantities its value and the budget allow."""
        form, limits, ends = self.form, self.restrictions, self.quantities.lows
        # No format pays less for a quantity than its last price on every unit.
        highest = (limits.budget + self.payment_room) / np.maximum(ends, 1e-100)
        highest = np.minimum(highest - form.standard_reserve, limits.cap_at(ends) + TOLERANCE)
        if limits.within_value:
            highest = np.minimum(highest, form.curve.marginal(ends * (1 - 1e-14)) + TOLERANCE)
        return (-highest).searchsorted(-self.ladder.lows, side="right")

    @cached_property
    def too_low(self) -> Mask:
        """By rung and quantity: whether a step that starts there is below a floor."""
        floors = self.restrictions.floor_at(self.quantities.highs)
        return self.ladder.highs[:, np.newaxis] < floors - TOLERANCE

    def costs_within(self, prices: Ranges, ends: Ranges) -> tuple[Array, Array]:
        """Infinite for the rungs, and the quantities, outside a step's ranges; by steps left."""
        cells = (self.ladder.lows, self.ladder.highs), self.quantities
        by_rung, by_end = (
            np.where(Ranges(*(side[::-1, None] for side in ranges)).meet(Ranges(*its)), 0, math.inf)
            for ranges, its in zip((prices, ends), cells, strict=True)
        )
        return by_rung, by_end

    @cached_property
    def stopping_costs(self) -> tuple[Array, Array]:
        if (limits := self.numbered) is None:
            return np.zeros((1, len(self.ladder))), np.zeros((1, len(self.quantities.lows)))
        later = slice(1, None)
        return self.costs_within(limits.last_price.at(later), limits.last_end.at(later))

    def last_step_costs(self, rung: int) -> Array:
        """Infinite where a step at this rung cannot be the last, by steps left and quantity."""
        price, (lows, highs) = self.ladder.lows[rung] + self.form.standard_reserve, self.quantities
        least = price * (lows if price > 0 else highs) - self.payment_room
        by_rung, by_end = self.stopping_costs
        costs = by_rung[:, rung, np.newaxis] + by_end
        return np.where(least <= self.restrictions.final_payment, costs, math.inf)

    @cached_property
    def closing_costs(self) -> Array:
        """What it costs for a bid to end at each quantity."""
        limits, (lows, highs) = self.restrictions, self.quantities
        least = limits.quantity if limits.points is None else limits.points[-1]
        costs = np.where(
            (highs >= least - TOLERANCE) & (lows <= limits.total + TOLERANCE), 0.0, math.inf
        )
        is_ruled_out = self.numbered and not self.numbered.last_end.hold(0.0)[0]
        if limits.needs_a_step or limits.final_payment < 0 or is_ruled_out:
            costs[0] = math.inf
        costs += np.minimum(*(self.charges.on(self.form, ends, 0.0) for ends in (lows, highs)))
        if self.money_price:
            reserve = self.form.standard_reserve
            at_reserve = np.minimum(reserve * lows, reserve * highs)
            costs += self.money_price * (at_reserve - self.payment_limit)
        if self.step_price:
            costs -= self.step_price * (self.form.steps or 0)
        return costs

    @cached_property
    def first_ends(self) -> Indices:
        """For a step that starts at each quantity, the first at which it may end."""
        lows, highs = self.quantities
        wide_enough = highs.searchsorted(lows + self.restrictions.step_size - TOLERANCE)
        return np.maximum(wide_enough, highs.searchsorted(lows, side="right"))

    @cached_property
    def takes_every_point(self) -> bool:
        """Whether a gap keeps fixed points or lots from sharing a rung, so a step takes one."""
        limits, ends = self.restrictions, self.quantities.highs
        lots = prices_each_lot(self.form, limits) and np.diff(ends).max(initial=0) <= self.form.lot
        widest = (self.ladder.highs - self.ladder.lows).max()
        return (limits.points is not None or lots) and widest < limits.gap - TOLERANCE

    @cached_property
    def next_rungs(self) -> Indices:
        """After a step at each rung, the first at which another may follow."""
        ladder = self.ladder
        far_enough = (-ladder.lows).searchsorted(self.restrictions.gap - ladder.highs - TOLERANCE)
        return np.maximum(far_enough, np.arange(len(ladder)) + (self.numbered is None))
