"""The bid as constraints see it: expressions in the user's own units and side."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mml_opt.core.arrays import Array, widths
from mml_opt.core.errors import InputError
from mml_opt.core.grids import keep_digits, snap_to_whole
from mml_opt.core.standard import Draft
from mml_opt.core.submission import user_prices, user_quantities

if TYPE_CHECKING:
    from mml_opt.programs.program import Program


class BidExpressions:
    """Implements `BidView`. Rows that a property needs are added when it is first used."""

    def __init__(self, program: "Program", shown_steps: int) -> None:
        self.program, self._terms, self._layout = program, program.terms, program.layout
        self._form = program.layout.form
        self._filler = max(shown_steps - program.layout.steps, 0)
        self.sign = self._form.sign

    @cached_property
    def bands(self) -> Array | None:
        bands = self._layout.bands
        return None if bands is None else user_prices(self._form, bands)

    @cached_property
    def prices(self) -> Any:
        prices = self._form.user_prices(self._terms.price) if self.bands is None else self.bands
        return self._filled(prices, prices[-1:])

    @cached_property
    def quantities(self) -> Any:
        quantities = self._form.user_quantities(self._quantity)
        if isinstance(quantities, np.ndarray) and quantities.dtype == float:
            quantities = user_quantities(self._form, self._quantity)
        return self._filled(quantities, quantities[-1:])

    @cached_property
    def sizes(self) -> Any:
        if self._terms.is_bid is not None:
            sizes = self._form.user_quantities(self._form.lot * self._terms.is_bid)
        elif self._layout.points is None:
            sizes = self._form.user_quantities(self._terms.size)
        else:
            points = user_quantities(self._form, self._layout.points)
            sizes = keep_digits(widths(points), 15, of=points)
        return self._filled(sizes, np.zeros(1))

    @property
    def payment(self) -> Any:
        if self.program.payment is None:
            self.program.payment = self._state_payment()
        return self.program.payment

    def within_value(self) -> Any:
        form, terms = self._form, self._terms
        if (bands := self._layout.bands) is not None:
            reach = form.curve.demand(bands - 1e-12)
            return form.user_quantities(terms.quantity) <= form.user_quantities(reach)
        if self._layout.complete and not (self._layout.points is not None or terms.counts_blocks):
            raise InputError(
                "NeverAboveValue on freely placed bid points is not one smooth program, so it "
                "cannot be built or exported: use solve, or add a lot or FixedPoints."
            )
        return form.price_scale * terms.price <= form.price_scale * terms.last_value

    def covers(self, quantity: float) -> Any:
        form = self._form
        most = float(user_quantities(form, np.array([form.curve.total]))[0])
        if quantity > most * (1 + 1e-12):
            raise InputError(
                f"A quantity of {quantity:.12g} must be bid for, but only {most:.12g} can be "
                "traded at a gain: ask for less, or change the curve, reserve or max_quantity."
            )
        if unit := form.problem.unit:
            lots = np.ceil(snap_to_whole([quantity / unit]))
            quantity = float(user_quantities(form, lots * form.lot)[0])
        return self.quantities[-1] >= quantity

    def _filled(self, vector: Any, filler: Any) -> Any:
        if self._filler:
            vector = self.program.join(vector, *[filler] * self._filler)
        return self.program.as_sequence(vector)

    @property
    def _quantity(self) -> Any:
        """Cumulative quantity, less the units of a multi-unit problem that are left out."""
        program, is_bid = self.program, self._terms.is_bid
        if is_bid is None:
            return self._terms.quantity
        if program.quantity_bid is None:
            total = program.variable(
                "quantity_bid", self._layout.steps, 0, math.inf, lambda bid: bid.quantities
            )
            before = program.join(np.zeros(1), total)[:-1]
            program.require("units_add_up", total == before + self._form.lot * is_bid)
            program.quantity_bid = total
        return program.quantity_bid

    def _state_payment(self) -> Any:
        form, program = self._form, self.program
        pay_as_bid = form.format == "pab"
        above_reserve = program.paid if pay_as_bid else self._terms.price_times_quantity
        # What changes hands if the bid is accepted up to each step, as a share of `scale`.
        scale = (abs(form.reserve) + form.price_scale) * form.quantity_scale
        at_reserve = form.reserve * form.quantity_scale / scale
        at_bid = form.sign * form.loss_scale / scale
        amounts = at_reserve * self._quantity + at_bid * above_reserve
        if form.sign < 0 or (pay_as_bid and form.reserve >= 0):
            return scale * amounts[-1]

        def largest(bid: Draft) -> Array:
            spent = bid.paid() if pay_as_bid else bid.prices * bid.quantities
            return np.array([(at_reserve * bid.quantities + at_bid * spent).max(initial=0.0)])

        payment = program.variable("payment", 1, 0, math.inf, largest)
        program.require("payment_covers_each_step", amounts <= payment[0])
        return scale * payment[0]
