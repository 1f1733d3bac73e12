"""Prices at fixed quantities: an LP, or a MILP on ticks. The multi-unit problem is one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.formulations.algebra import Algebra
from mml_opt.formulations.formulation import Formulation, Terms
from mml_opt.regret.standard import Draft, StandardForm


@dataclass(frozen=True, eq=False)
class FixedQuantities(Formulation):
    """The steps end at `points`."""

    points: Array
    chooses_quantities = False

    def state(self, model: Algebra) -> Terms:
        price, surplus = self.chosen_prices(model, 0, self.ceiling.price)
        value = self.form.curve.value(self.points)
        return self.put_on_grids(Terms(self, model, price, surplus, self.points, value))

    def last_value(self, bid: Terms) -> Any:
        return self.form.curve.marginal(self.points)

    def entries(self, draft: Draft) -> Draft:
        return Draft(np.pad(draft.prices, (0, self.steps - len(draft.prices))), self.points)

    def draft(self, bid: Terms) -> Draft:
        return Draft(bid.read_prices(), self.points)

    @property
    def first_size(self) -> float:
        return float(self.points[0])

    @property
    def fixed_points(self) -> Array:
        return self.points

    @property
    def given(self) -> Restrictions:
        return Restrictions(points=self.points)


class MultiUnit(FixedQuantities):
    """The paper's multi-unit problem: a price for every unit."""

    @property
    def given(self) -> Restrictions:
        return UNRESTRICTED


@dataclass(frozen=True, eq=False)
class OptionalUnits(MultiUnit):
    """A multi-unit bid that may end early, after between `fewest` and `most` units.

    A unit that is left out loses the same as one that is bid at the reserve, so only a rule on
    quantities or money can tell the two apart. With `on_demand` the program is an LP in which
    every unit is bid, until such a rule calls `let_units_go`.
    """

    fewest: int
    most: int
    on_demand: bool = False

    def state(self, model: Algebra) -> Terms:
        units, ceiling = np.arange(self.steps), np.inf if self.on_demand else self.ceiling.price
        certain, possible = ((units < count).astype(float) for count in (self.fewest, self.most))
        price, surplus = self.chosen_prices(model, 0, np.where(possible, ceiling, 0.0))
        is_whole = self.on_grids and self.fewest < self.most and not self.on_demand
        is_bid = model.variable(
            "unit_is_bid", self.steps, certain, possible, _units_bid, integer=is_whole
        )
        value = self.form.curve.value(self.points)
        bid = Terms(self, model, price, surplus, self.points, value, is_bid, bids_every_unit=True)
        if not self.on_demand:
            self.let_units_go(bid)
        return self.put_on_grids(bid)

    def let_units_go(self, bid: Terms) -> None:
        """Add the rows by which the last units can be left out, and then have no price."""
        model, is_bid, ceiling = bid.model, bid.is_bid, self.ceiling.price
        bid.bids_every_unit = False
        if self.on_demand:
            binaries = model.variable("unit_binary", self.steps, 0, 1, _units_bid, integer=True)
            model.require("units_are_whole", is_bid == binaries)
        if self.fewest < self.most and ceiling < np.inf:
            model.require("no_price_unless_bid", bid.price <= ceiling * is_bid)
        if self.fewest < self.most and self.steps > 1:
            model.require("units_in_order", is_bid[1:] <= is_bid[:-1])

    def entries(self, draft: Draft) -> Draft:
        end = draft.quantities.max(initial=0.0)
        return Draft(super().entries(draft).prices, np.minimum(self.points, end))

    def draft(self, bid: Terms) -> Draft:
        if bid.bids_every_unit:
            return super().draft(bid)
        units = np.cumsum(np.rint(bid.model.read(bid.is_bid)))
        return Draft(bid.read_prices(), units * self.form.lot)

    @property
    def needs_ceiling(self) -> bool:
        return True


def every_unit(form: StandardForm) -> MultiUnit:
    return MultiUnit(form, form.lots, form.lot_ends())


def optional_units(form: StandardForm) -> OptionalUnits:
    return OptionalUnits(form, form.lots, form.lot_ends(), 0, form.lots)


def _units_bid(bid: Draft) -> Array:
    return np.sign(widths(bid.quantities))
