"""What the ready-made constraints ask, read from the very statement that gives their rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import Multiples, snap_to_whole
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, WHOLE_NUMBER
from mml_opt.core.bid_view import BidView
from mml_opt.core.named_constraints import Rule, flatten, is_ready_made
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.regret.standard import StandardForm


def restrictions_of(form: StandardForm, rules: Iterable[Rule]) -> Restrictions:
    """What the ready-made constraints among `rules` ask. Users' functions add nothing."""
    return Reader(form).read(rules)


class Reader(BidView):
    """A bid whose rows are `Restrictions`. It refuses what the problem cannot take."""

    def __init__(self, form: StandardForm) -> None:
        self._form, self.sign, self._lots = form, form.sign, Multiples(form.lot)
        self.total, self.payment = _Total(form), _Payment(form)
        self.named_prices: list[float] = []

    def read(self, rules: Iterable[Rule]) -> Restrictions:
        asked = UNRESTRICTED
        for row in flatten(rule(self) for rule in rules if is_ready_made(rule)):
            asked &= row
        if asked.bands is not None and asked.counts_steps:
            raise InputError(
                "MinGap and MinStepSize cannot be combined with PriceBands, whose bands may be "
                "empty: space the bands yourself, or constrain bid.sizes in a function."
            )
        return asked

    def within_value(self) -> Restrictions:
        return Restrictions(within_value=True)

    def no_nearer_reserve_than(self, price: float) -> Restrictions:
        return Restrictions(floor=self._price(price))

    def no_further_from_reserve_than(self, price: float) -> Restrictions:
        return Restrictions(cap=self._price(price))

    def spaced_by(self, gap: float) -> Restrictions:
        return Restrictions(gap=gap / self._form.price_scale)

    def no_step_thinner_than(self, size: float) -> Restrictions:
        return Restrictions(step_size=self._up_to_a_lot(size))

    def covers(self, quantity: float) -> Restrictions:
        total = self._form.curve.total
        if quantity > (most := self._form.user_quantities(total)) * (1 + LIMIT_TOLERANCE):
            raise InputError(
                f"A quantity of {quantity:.12g} must be bid for, but only {most:.12g} can be "
                "traded at a gain: ask for less, or change the curve, reserve or max_quantity."
            )
        return Restrictions(quantity=min(self._up_to_a_lot(quantity), total))

    def ends_at(self, points: Array) -> Restrictions:
        form = self._form
        self._require_enough_steps(len(points), "FixedPoints")
        if (ends := form.standard_quantities(points))[-1] > form.curve.total * (1 + WHOLE_NUMBER):
            raise InputError(
                f"FixedPoints ends at {points[-1]:.12g}, but only "
                f"{form.user_quantities(form.curve.total):.12g} can be traded at a gain: "
                "end it there."
            )
        return Restrictions(points=np.minimum(ends, form.curve.total))

    def only_at(self, prices: Array) -> Restrictions:
        problem, bands = self._form.problem, np.array([self._price(price) for price in prices])
        self._require_enough_steps(len(prices), "PriceBands")
        if bands[-1] < 0 and problem.reserve is not None:
            raise InputError(
                f"The band at {prices[-1]:.12g} is beyond the reserve, {problem.reserve:.12g}, so "
                "it can never trade: leave it out."
            )
        if (tick := problem.tick) and (off := snap_to_whole(prices / tick) % 1 != 0).any():
            raise InputError(
                f"The band at {prices[off][0]:.12g} is no multiple of the tick, {tick:g}: round it."
            )
        return Restrictions(bands=bands)

    def _price(self, price: float) -> Any:
        self.named_prices.append(price)
        return self._form.standard_prices(price)

    def _up_to_a_lot(self, quantity: float) -> float:
        return float(self._lots.up(np.array(quantity / self._form.quantity_scale)))

    def _require_enough_steps(self, count: int, name: str) -> None:
        if count > (steps := self._form.problem.steps or count):
            raise InputError(
                f"{name} has {count} entries, but steps is {steps}: raise steps, or give fewer."
            )


@dataclass
class _Total:
    form: StandardForm

    def __le__(self, quantity: float) -> Restrictions:
        most = np.array(quantity / self.form.quantity_scale)
        return Restrictions(total=float(Multiples(self.form.lot).down(most)))


@dataclass
class _Payment:
    form: StandardForm

    def __le__(self, amount: float) -> Restrictions:
        if self.form.sign < 0:
            raise InputError(
                "A budget limits what a buyer pays, and this is a seller's problem: ask for a "
                "least revenue with MinRevenue, or limit max_quantity (--max-quantity)."
            )
        return Restrictions(budget=amount / self.form.loss_scale)

    def __ge__(self, amount: float) -> Restrictions:
        if self.form.sign > 0:
            raise InputError(
                "A least revenue is for a seller, and this is a buyer's problem: limit what is "
                "paid with Budget, or give Costs (--sell)."
            )
        return Restrictions(final_payment=-amount / self.form.loss_scale)
