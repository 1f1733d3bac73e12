"""The bid as constraints see it: expressions in the user's own units and side."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, as_number, widths
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import keep_digits
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, TIE
from mml_opt.core.bid_view import BidView
from mml_opt.formulations.bid_points import BidPoints
from mml_opt.formulations.formulation import Terms
from mml_opt.regret.standard import Draft
from mml_opt.regret.submission import up_to_whole_lots, user_prices, user_quantities


class BidExpressions(BidView):
    """Rows that a property needs are added when it is first used."""

    def __init__(self, terms: Terms, paid: Any) -> None:
        self._terms, self._paid, self._form, self._model = terms, paid, terms.form, terms.model
        self._formulation, self.sign = terms.formulation, terms.form.sign
        self.quantities_at: dict[float, Any] = {}  # by the price, in standard units
        if not self._formulation.chooses_prices:
            self.bands = user_prices(self._form, terms.price)

    @cached_property
    def prices(self) -> Any:
        if self.bands is not None:
            return self.bands
        return self._model.for_users(self._form.user_prices(self._terms.price))

    @cached_property
    def quantities(self) -> Any:
        if self._has_fixed_quantities:
            return user_quantities(self._form, self._terms.quantity)
        return self._model.for_users(self._form.user_quantities(self._quantity))

    @cached_property
    def sizes(self) -> Any:
        if self._has_fixed_quantities:
            return keep_digits(widths(self.quantities), 15, of=self.quantities)
        is_bid = self._terms.is_bid
        sizes = self._terms.size if is_bid is None else self._form.lot * is_bid
        return self._model.for_users(self._form.user_quantities(sizes))

    @cached_property
    def is_bid(self) -> Any:
        is_bid, formulation = self._terms.is_bid, self._formulation
        if isinstance(formulation, BidPoints):
            is_bid = formulation.real_steps(self._terms)
        return np.ones(formulation.steps) if is_bid is None else self._model.for_users(is_bid)

    @cached_property
    def total(self) -> Any:
        if self._has_fixed_quantities:
            return self.quantities[-1]
        return self._model.for_users(self._form.user_quantities(self._total))

    @cached_property
    def payment(self) -> Any:
        form, pay_as_bid = self._form, self._form.format == "pab"
        above_reserve = self._paid if pay_as_bid else self._terms.price_times_quantity
        # What changes hands if the bid is accepted up to each step, as a share of `scale`.
        scale = form.payment_scale
        at_reserve = form.reserve * form.quantity_scale / scale
        at_bid = form.sign * form.loss_scale / scale
        if form.sign < 0 and self.bands is not None and not pay_as_bid:
            return self._model.for_users(scale * self._paid_at_last_band(self.bands, scale))
        ends_anywhere = not pay_as_bid and self._terms.is_bid is not None
        if (form.sign < 0 and not ends_anywhere) or (pay_as_bid and form.reserve >= 0):
            total = at_reserve * self._total + at_bid * above_reserve[-1]
            return self._model.for_users(scale * total)
        lowest = 0 if form.sign > 0 else -math.inf
        payment = self._model.variable("payment", 1, lowest, math.inf, self._payment_of)
        amounts = at_reserve * self._quantity + at_bid * above_reserve
        if form.sign > 0:
            self._model.require("payment_covers_each_step", amounts <= payment[0])
        elif (top := self._formulation.ceiling.price) < math.inf:
            goes_on = self._model.join(self._terms.is_bid, np.zeros(1))[1:]
            most = abs(at_reserve) + abs(at_bid) * top
            self._model.require("paid_at_last_unit", amounts + most * goes_on >= payment[0])
        return self._model.for_users(scale * payment[0])

    def _payment_of(self, bid: Draft) -> Array:
        form = self._form
        return np.array([form.sign * form.payment(bid) * form.loss_scale / form.payment_scale])

    def _paid_at_last_band(self, bands: Array, scale: float) -> Any:
        """At most a seller's uniform revenue, whose price is that of the last band with volume."""
        form, model, terms, count = self._form, self._model, self._terms, self._formulation.steps
        rates, total = form.user_quantities(bands / scale), terms.quantity[-1]

        most = float(np.abs(rates).max())
        payment = model.variable("payment", 1, -most, most, self._payment_of)
        is_last = model.variable("is_last_band", count, 0, 1, integer=True)
        has_last = np.ones((1, count)) @ is_last
        model.require("one_last_band", has_last <= 1)
        model.require("volume_needs_a_last_band", form.curve.total * has_last >= total)
        model.require("no_payment_without_volume", most * has_last >= payment[0])
        model.require(
            "volume_in_last_band", terms.size >= self._formulation.least_real_size * is_last
        )
        model.require(
            "paid_at_last_band", 2 * most * (is_last - 1) + payment[0] <= model.times(rates, total)
        )
        return payment[0]

    def quantity_at(self, price: float) -> Any:
        if self.bands is None and not self._form.ticks:
            raise InputError(
                "bid.quantity_at needs a ladder of prices: give the problem a tick or a belief "
                "(and not the paper's own), or add PriceBands."
            )
        form, model = self._form, self._model
        level = float(form.standard_prices(as_number(price, "The price in quantity_at")))
        if level not in self.quantities_at:
            # A variable of its own is also right for a bid that lies between the bands.
            name = f"quantity_at_{len(self.quantities_at)}"
            quantity = model.variable(
                name, 1, 0, math.inf, lambda b: np.array([b.quantity_at(level)])
            )
            if self.bands is None:
                self._tie_to_steps(name, quantity[0], level)
            else:
                won = int((self._terms.price >= level - TIE).sum())
                on_bands = self._terms.quantity[won - 1 : won] if won else np.zeros(1)
                model.require(f"{name}_is_bid", quantity == on_bands)
            self.quantities_at[level] = model.for_users(form.user_quantities(quantity[0]))
        return self.quantities_at[level]

    def _tie_to_steps(self, name: str, quantity: Any, level: float) -> None:
        """Each step counts if it reaches the price. Off the ticks, these rows only relax that."""
        form, model, terms, formulation = self._form, self._model, self._terms, self._formulation
        assert form.ticks is not None
        total, ends, level = form.curve.total, self._quantity, float(form.ticks.up(np.array(level)))
        counts = model.variable(
            f"{name}_counts", formulation.steps, float(not level), 1, integer=formulation.on_ticks
        )
        model.require(f"{name}_if_reached", terms.price >= level * counts)
        if (top := formulation.ceiling.price) < math.inf:
            below = max(level - form.ticks.size, 0.0)
            model.require(f"{name}_unless_below", terms.price <= below + top * counts)
        model.require(f"{name}_at_least", total * (counts - 1) + ends <= quantity)
        before = model.join(terms.previous(ends) + total * counts, ends[-1:])
        model.require(f"{name}_at_most", before >= quantity)

    @property
    def prices_asked_about(self) -> Array:
        """Those that were given to `quantity_at`, in standard units."""
        return np.array(list(self.quantities_at))

    def within_value(self) -> Any:
        form, terms, formulation = self._form, self._terms, self._formulation
        if self.bands is not None:
            reach = form.curve.demand(terms.price - LIMIT_TOLERANCE)
            return form.user_quantities(terms.quantity) <= form.user_quantities(reach)
        is_free = isinstance(formulation, BidPoints) and not formulation.counts_blocks
        if is_free and formulation.complete:
            raise InputError(
                "NeverAboveValue on freely placed bid points is not one smooth program, so it "
                "cannot be built or exported: use solve, or add a lot or FixedPoints."
            )
        return form.price_scale * terms.price <= form.price_scale * terms.last_value

    def no_step_thinner_than(self, size: float) -> Any:
        if self._formulation.may_be_empty:
            return self.sizes >= size * self.is_bid
        return super().no_step_thinner_than(size)

    def has_a_step(self) -> Any:
        if self._formulation.may_be_empty:
            return True
        if self.bands is None:
            return super().has_a_step()
        return self.total >= self._form.user_quantities(self._formulation.least_real_size)

    def covers(self, quantity: float) -> Any:
        return super().covers(up_to_whole_lots(self._form, quantity))

    def no_nearer_reserve_than(self, price: float) -> Any:
        sign, reserve, floor = self.sign, self._form.reserve, self._form.standard_prices(price)
        if self.bands is not None:
            return [floor <= 0 or self.has_a_step(), self._closing(floor - self._terms.price)]
        if self._formulation.may_be_empty:
            return sign * (self.prices - reserve) >= sign * (price - reserve) * self.is_bid
        if self._terms.is_bid is None or self._formulation.steps == 1:
            return super().no_nearer_reserve_than(price)
        later = sign * (self.prices[1:] - reserve) >= sign * (price - reserve) * self.is_bid[1:]
        return [sign * self.prices[0] >= sign * price, later]

    def no_further_from_reserve_than(self, price: float) -> Any:
        if self.bands is None:
            return super().no_further_from_reserve_than(price)
        cap = self._form.standard_prices(price)
        return [cap >= 0, self._closing(self._terms.price - cap)]

    def only_at(self, prices: Array) -> Any:
        terms, levels = self._terms, self._form.standard_prices(prices)
        if self.bands is not None:
            return self._closing(np.abs(np.subtract.outer(terms.price, levels)).min(axis=1))
        steps = self._formulation.steps
        picks = [self._model.variable("is_at_band", steps, 0, 1, integer=True) for _ in levels]
        picked = sum(level * pick for level, pick in zip(levels.tolist(), picks, strict=True))
        return [sum(picks) == self.is_bid, terms.price == picked]

    def _closing(self, misses: Array) -> list[Any]:
        """Nothing is bid at the fixed prices that miss a limit."""
        return [self.sizes[band] <= 0 for band in np.flatnonzero(misses > LIMIT_TOLERANCE).tolist()]

    @property
    def _has_fixed_quantities(self) -> bool:
        return not self._formulation.chooses_quantities and self._terms.is_bid is None

    @property
    def _total(self) -> Any:
        is_bid = self._terms.is_bid
        return self._terms.quantity[-1] if is_bid is None else self._form.lot * is_bid.sum()

    @cached_property
    def _quantity(self) -> Any:
        """Cumulative quantity, less the units of a multi-unit problem that are left out."""
        terms, steps = self._terms, self._formulation.steps
        if terms.is_bid is None:
            return terms.quantity
        total = self._model.variable("quantity_bid", steps, 0, math.inf, lambda bid: bid.quantities)
        added = self._form.lot * terms.is_bid
        self._model.require("units_add_up", total == terms.previous(total) + added)
        return total
