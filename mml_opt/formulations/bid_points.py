"""The programs in which both the price and the end of each step are chosen.

The regrets multiply prices by quantities, and the formulations differ in how they state those
products. `FreePoints` leaves them as they are. `GridPoints` writes one factor in binary, so that
McCormick's inequalities state each product exactly. `TangentPoints` takes the tangent plane at a
given bid, and `RelaxedPoints` takes the part of the McCormick envelope that loses no bid.
"""

import math
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np

from mml_opt.basics.arrays import Indices, from_zero, widths
from mml_opt.formulations import last_value
from mml_opt.formulations.algebra import Algebra
from mml_opt.formulations.formulation import (
    NO_CEILING,
    Factor,
    Formulation,
    Terms,
)
from mml_opt.regret.standard import Draft

Kind = TypeVar("Kind", bound="BidPoints")


@dataclass(frozen=True, eq=False)
class BidPoints(Formulation):
    """The variables and rows that the formulations below share."""

    _: KW_ONLY
    box: tuple[Draft, Draft] | None = None  # the least and the greatest bid allowed
    end_pieces: Indices | None = None  # the piece of the curve that each step's value is read on

    def state(self, model: Algebra) -> Terms:
        least, most = self.box or ((0, 0), (self.ceiling.price, self.form.curve.total))
        price, surplus = self.chosen_prices(model, least[0], most[0])
        quantity, value = self.chosen_quantities(model, least[1], most[1])
        bid = Terms(self, model, price, surplus, quantity, value)
        model.require("increasing_quantities", bid.size >= self.least_size)
        if self.complete and not self.least_size:
            self._fill_up_with_copies(bid)
        return self.put_on_grids(bid)

    def real_steps(self, bid: Terms) -> Any:
        """1 for each step that has a width, and then 0 for the rest.

        They are binaries in a complete MILP. Elsewhere they are fractions, which is a relaxation.
        There are none where every step must have a width.
        """
        if bid.is_real is None and not self.least_size:
            model, is_whole = bid.model, self.complete and self.is_linear
            bid.is_real = is_real = model.variable(
                "step_is_bid", self.steps, 0, 1, lambda b: np.sign(widths(b[1])), integer=is_whole
            )
            model.require("size_needs_a_step", bid.size <= self.form.curve.total * is_real)
            model.require("step_needs_a_size", bid.size >= self.least_real_size * is_real)
            if self.steps > 1:
                model.require("steps_in_order", is_real[1:] <= is_real[:-1])
        return bid.is_real

    def _fill_up_with_copies(self, bid: Terms) -> None:
        """An empty step repeats the price before it, so that it sets no price and no revenue.

        A first step that is empty shows the reserve. An NLP takes no binaries, so there a step
        pays for each change of price with a width that is too small to matter.
        """
        changes = bid.price[:1]
        if self.steps > 1:
            changes = bid.model.join(changes, bid.price[:-1] - bid.price[1:])
        if self.is_linear:
            rows = changes <= self.ceiling.price * self.real_steps(bid)
        else:
            rows = self.least_real_size * changes <= bid.size
        bid.model.require("empty_steps_repeat", rows)

    def has_a_price(self, bid: Terms) -> Any:
        return 1 if bid.is_real is None else bid.is_real[0]

    def last_value(self, bid: Terms) -> Any:
        if self.end_pieces is not None:
            return last_value.by_given_pieces(bid, self.end_pieces)
        if self.counts_blocks:
            return last_value.by_block_binaries(bid)
        return last_value.by_top_value(bid)

    @property
    def counts_blocks(self) -> bool:
        exact = self.is_discrete and not self.form.curve.is_sloped
        return exact and last_value.has_few_blocks(self)

    def entries(self, draft: Draft) -> Draft:
        """Some steps are left out, or empty ones are added at the end."""
        count, steps = len(draft.prices), self.steps
        if count == 0:
            return Draft(np.zeros(steps), np.zeros(steps))
        kept = np.minimum(np.arange(steps), count - 1)
        if count > steps:
            kept = np.ceil(np.arange(1, steps + 1) * count / steps).astype(np.intp) - 1
        return Draft(draft.prices[kept], draft.quantities[kept])

    def draft(self, bid: Terms) -> Draft:
        return Draft(bid.read_prices(), bid.read_quantities())

    def with_real_steps(self, steps: int) -> Self:
        """Exactly `steps` steps, none of them empty."""
        return replace(self, steps=steps, least_size=self.least_real_size)

    def restated_as(self, kind: type[Kind], **changes: Any) -> Kind:
        shared = {field.name: getattr(self, field.name) for field in fields(BidPoints)}
        return kind(**{**shared, **changes})

    def continuous(self) -> "FreePoints":
        return self.restated_as(FreePoints, on_grids=False)

    def relaxed(self) -> "RelaxedPoints":
        least = Draft(np.zeros(self.steps), np.zeros(self.steps))
        return self.restated_as(
            RelaxedPoints, anchor=least, on_grids=False, ceiling=NO_CEILING, complete=False
        )


class FreePoints(BidPoints):
    """The paper's bid-point problem: a bilinear NLP."""

    @property
    def is_linear(self) -> bool:
        return False


class GridPoints(BidPoints):
    """A MILP: a binary expansion of the lots, or else the ticks, with McCormick's inequalities."""

    @property
    def needs_ceiling(self) -> bool:
        return True

    @property
    def digit_count(self) -> int:
        if self.on_lots:
            return self.form.lots.bit_length()
        assert self.form.ticks is not None
        return math.ceil(self.ceiling.price / self.form.ticks.size).bit_length()

    def whole_lots(self, bid: Terms) -> Any:
        return self._in_binary(bid, "lots", self.form.lot)

    def whole_ticks(self, bid: Terms) -> Any:
        assert self.form.ticks is not None
        if self.on_lots:
            return super().whole_ticks(bid)
        return self._in_binary(bid, "ticks", self.form.ticks.size)

    def _in_binary(self, bid: Terms, name: str, unit: float) -> Any:
        bid.digits = [
            (unit * weight, bid.model.variable(f"{name}_{weight}", self.steps, 0, 1, integer=True))
            for weight in (2**place for place in range(self.digit_count))
        ]
        return sum(weight * bit for weight, bit in bid.digits)

    def price_times(self, bid: Terms, factor: Factor) -> Any:
        other, most = getattr(bid, factor), self.form.curve.total
        if self.on_lots:
            other, most = bid.price, self.ceiling.price
        lowest = 0 if self.on_lots else self.form.lowest_price
        product = lowest * other if lowest else 0
        for place, (weight, bit) in enumerate(bid.digits):
            bit = bid.previous(bit) if self.on_lots and factor == "before" else bit
            name = f"price_times_{factor}_{place}"
            part = bid.model.variable(name, self.steps, 0, most)
            bid.model.require(f"{name}_if_one", part >= other - most * (1 - bit))
            bid.model.require(f"{name}_if_zero", part <= most * bit)
            bid.model.require(f"{name}_at_most", part <= other)
            product = product + weight * part
        return product


@dataclass(frozen=True, eq=False, kw_only=True)
class TangentPoints(BidPoints):
    """An approximation: each product is replaced by its tangent plane at the bid `anchor`."""

    anchor: Draft

    def price_times(self, bid: Terms, factor: Factor) -> Any:
        times, at = bid.model.times, self._at_anchor(factor)
        return times(self.anchor.prices, getattr(bid, factor) - at) + times(at, bid.price)

    def _at_anchor(self, factor: Factor) -> Any:
        points = self.anchor.quantities
        return {"size": widths(points), "quantity": points, "before": from_zero(points[:-1])}[
            factor
        ]


class RelaxedPoints(TangentPoints):
    """A McCormick relaxation: no bid is below `anchor`, so products are above its plane."""

    def price_times(self, bid: Terms, factor: Factor) -> Any:
        name, model = f"price_times_{factor}", bid.model
        product = model.variable(name, self.steps, 0, math.inf)
        model.require(f"{name}_at_least", product >= super().price_times(bid, factor))
        model.require(f"{name}_at_most", product <= self.form.curve.total * bid.price)
        return product

    def _at_anchor(self, factor: Factor) -> Any:
        if factor == "size":
            return np.full(self.steps, self.least_size)
        return super()._at_anchor(factor)

    @property
    def counts_blocks(self) -> bool:
        return last_value.has_few_blocks(self)
