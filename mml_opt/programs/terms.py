"""The vectors an epigraph program is written in, one entry a step.

Each is a constant, a variable or a linearised product, as the layout demands. So the rows of
the model are the same for an LP, a MILP and an NLP.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mml_opt.core.arrays import Array, from_zero, widths
from mml_opt.core.standard import Draft

if TYPE_CHECKING:
    from mml_opt.programs.program import Program

# A number as a sum of weights times binary vectors.
Digits = list[tuple[float, Any]]

MOST_BLOCK_BINARIES = 400


class Terms:
    def __init__(self, program: "Program") -> None:
        self._program = program
        self.layout = layout = program.layout
        self.form = form = layout.form
        curve, count = form.curve, layout.steps

        least, most = layout.box or ((0, 0), (layout.ceiling, curve.total))

        self.price: Any = layout.bands
        self.surplus: Any  # at least W(price)
        if layout.bands is None:
            self.price = program.variable("price", count, least[0], most[0], lambda bid: bid.prices)
            self.surplus = program.variable(
                "surplus", count, 0, math.inf, lambda bid: curve.surplus(bid.prices)
            )
        else:
            self.surplus = curve.surplus(layout.bands)

        self.quantity: Any = layout.points
        self.value: Any  # at most V(quantity)
        if layout.points is None:
            self.quantity = program.variable(
                "quantity", count, least[1], most[1], lambda bid: bid.quantities
            )
            self.value = program.variable(
                "value", count, 0, math.inf, lambda bid: curve.value(bid.quantities)
            )
            self.before = (
                program.join(np.zeros(1), self.quantity[:-1]) if count > 1 else np.zeros(1)
            )
        else:
            self.value, self.before = curve.value(layout.points), from_zero(layout.points[:-1])
        self.size = self.quantity - self.before

        self.is_bid: Any = self._optional_units() if layout.optional_units else None
        self._digits: Digits = []
        if layout.on_lots:
            self._put_on_lots()
        if layout.on_ticks:
            self._put_on_ticks()

    @property
    def value_of_all(self) -> Any:
        """V of all that is bid for. Counting it by the binaries keeps the LP relaxation tight."""
        if self.is_bid is None:
            return self.value[-1]
        return self._program.times(widths(self.value), self.is_bid).sum()

    @cached_property
    def price_times_size(self) -> Any:
        return self._price_times("size", self.size, self._digits)

    @cached_property
    def price_times_quantity(self) -> Any:
        return self._price_times("quantity", self.quantity, self._digits)

    @cached_property
    def price_times_before(self) -> Any:
        """Each step's price times the quantity bid for ahead of it."""
        digits = self._digits
        if self.layout.steps == 1:
            return np.zeros(1)
        if self.layout.on_lots:
            digits = [(weight, self._program.join(np.zeros(1), bit[:-1])) for weight, bit in digits]
        return self._price_times("before", self.before, digits)

    @property
    def counts_blocks(self) -> bool:
        """Whether binaries say in which block each step ends."""
        layout, curve = self.layout, self.form.curve
        few = layout.complete or layout.steps * len(curve) <= MOST_BLOCK_BINARIES
        return few and (layout.relaxed or (layout.is_discrete and not curve.is_sloped))

    @cached_property
    def last_value(self) -> Any:
        """The marginal value at the end of each step.

        Without corners or binaries it is held only by the top value. That relaxes the program,
        and the recheck, which gives it its true value, has the last word.
        """
        layout, curve, program = self.layout, self.form.curve, self._program
        if layout.points is not None:
            return curve.marginal(layout.points)
        last = program.variable(
            "last_value", layout.steps, 0, 1, lambda bid: curve.marginal(_just_inside(bid))
        )
        if (piece := layout.corners) is not None:
            fall = program.times(curve.value.curvatures[piece], self.quantity - curve.edges[piece])
            program.require("before_corner", self.quantity <= curve.edges[piece + 1])
            program.require("below_corner", last <= curve.highs[piece])
            if curve.is_sloped:
                program.require("below_slope", last <= curve.highs[piece] + fall)
            return last
        if not self.counts_blocks:
            return last
        level: Any = np.ones(layout.steps)
        for block in np.flatnonzero(np.diff(curve.highs) < 0).tolist():
            edge, drop = curve.edges[block + 1], curve.highs[block] - curve.highs[block + 1]
            past = program.variable(f"past_block_{block}", layout.steps, 0, 1, integer=True)
            room = curve.total - edge
            program.require(f"ends_in_block_{block}", self.quantity <= edge + room * past)
            level = level - drop * past
        program.require("value_of_block", last <= level)
        return last

    def stay_near(self, draft: Draft) -> None:
        """Keep within a few lots and ticks of `draft`, where its tangent plane is a fair guide."""
        ticks, require = self.form.ticks, self._program.require
        reach_price = max(3 * ticks.size if ticks else 0, 0.02)
        reach_quantity = max(3 * self.form.lot, 0.002 if self.form.lot else 0.05)
        require("price_not_far_above", self.price <= draft.prices + reach_price)
        require("price_not_far_below", self.price >= draft.prices - reach_price)
        require("quantity_not_far_above", self.quantity <= draft.quantities + reach_quantity)
        require("quantity_not_far_below", self.quantity >= draft.quantities - reach_quantity)

    def _optional_units(self) -> Any:
        program, layout = self._program, self.layout
        least, most = layout.units_bid or (0, layout.steps)
        certain, possible = (
            (np.arange(layout.steps) < count).astype(float) for count in (least, most)
        )
        is_bid = program.variable(
            "is_bid",
            layout.steps,
            certain,
            possible,
            lambda bid: np.sign(widths(bid.quantities)),
            integer=layout.units_bid is None,
        )
        if layout.ceiling < math.inf:
            program.require("no_price_unless_bid", self.price <= layout.ceiling * is_bid)
        if layout.steps > 1:
            program.require("units_in_order", is_bid[1:] <= is_bid[:-1])
        return is_bid

    def _put_on_lots(self) -> None:
        counted = self.size if self.form.format == "pab" else self.quantity
        lots = self._count("lots", self.form.lot, self.form.lots)
        self._program.require("on_lots", counted == lots)

    def _put_on_ticks(self) -> None:
        ticks, layout = self.form.ticks, self.layout
        assert ticks is not None
        price = self._count("ticks", ticks.size, np.ceil(layout.ceiling / ticks.size))
        if lowest := self.form.lowest_price:
            price = price + lowest * (1 if self.is_bid is None else self.is_bid)
        self._program.require("on_ticks", self.price == price)

    def _count(self, name: str, step: float, most: float) -> Any:
        """A multiple of `step`. Where it is a factor of a product, it is written in binary."""
        program, layout = self._program, self.layout
        if self._digits or not layout.is_bilinear:
            return step * program.variable(name, layout.steps, 0, most, integer=True)
        self._digits = [
            (
                step * 2**place,
                program.variable(f"{name}_{2**place}", layout.steps, 0, 1, integer=True),
            )
            for place in range(layout.digit_count)
        ]
        return sum(weight * bit for weight, bit in self._digits)

    def _price_times(self, name: str, factor: Any, digits: Digits) -> Any:
        layout, program = self.layout, self._program
        if layout.anchor is not None and layout.points is None and layout.bands is None:
            return self._tangent_plane(name, factor, layout.anchor)
        if not digits:
            return program.times(self.price, factor)
        if layout.on_lots:
            return self._digits_times(name, digits, self.price, layout.ceiling)
        lowest = self.form.lowest_price
        product = self._digits_times(name, digits, factor, self.form.curve.total)
        return product + lowest * factor if lowest else product

    def _digits_times(self, name: str, digits: Digits, other: Any, most: float) -> Any:
        """The exact product of a number in binary and one in [0, most], in linear rows."""
        program, product = self._program, 0
        for place, (weight, bit) in enumerate(digits):
            label = f"price_times_{name}_{place}"
            part = program.variable(label, self.layout.steps, 0, most)
            program.require(f"{label}_if_one", part >= other - most * (1 - bit))
            program.require(f"{label}_if_zero", part <= most * bit)
            program.require(f"{label}_at_most", part <= other)
            product = product + weight * part
        return product

    def _tangent_plane(self, name: str, factor: Any, anchor: Draft) -> Any:
        program, points = self._program, anchor.quantities
        at = {"size": widths(points), "quantity": points, "before": from_zero(points[:-1])}[name]
        if self.layout.relaxed and name == "size":
            at = np.full(len(points), self.layout.least_size)
        plane = program.times(anchor.prices, factor - at) + program.times(at, self.price)
        if not self.layout.relaxed:
            return plane
        product = program.variable(f"price_times_{name}", len(points), 0, math.inf)
        program.require(f"price_times_{name}_at_least", product >= plane)
        program.require(
            f"price_times_{name}_at_most", product <= self.form.curve.total * self.price
        )
        return product


def _just_inside(bid: Draft) -> Array:
    """Rounding error must not push a step that ends on an edge into the next block."""
    return bid.quantities * (1 - 1e-12)
