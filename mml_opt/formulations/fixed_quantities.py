"""Prices at fixed quantities: an LP, or a MILP on ticks. The multi-unit problem is one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.formulations.algebra import Algebra
from mml_opt.formulations.formulation import Formulation, Terms
from mml_opt.regret.standard import Draft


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
    """A multi-unit bid that may end early, after between `fewest` and `most` units."""

    fewest: int
    most: int

    def state(self, model: Algebra) -> Terms:
        units, ceiling = np.arange(self.steps), self.ceiling.price
        certain, possible = ((units < count).astype(float) for count in (self.fewest, self.most))
        price, surplus = self.chosen_prices(model, 0, np.where(possible, ceiling, 0.0))
        is_bid = model.variable(
            "is_bid",
            self.steps,
            certain,
            possible,
            lambda bid: np.sign(widths(bid.quantities)),
            integer=self.on_grids and self.fewest < self.most,
        )
        if self.fewest < self.most and ceiling < np.inf:
            model.require("no_price_unless_bid", price <= ceiling * is_bid)
        if self.fewest < self.most and self.steps > 1:
            model.require("units_in_order", is_bid[1:] <= is_bid[:-1])
        value = self.form.curve.value(self.points)
        return self.put_on_grids(Terms(self, model, price, surplus, self.points, value, is_bid))

    def entries(self, draft: Draft) -> Draft:
        end = draft.quantities.max(initial=0.0)
        return Draft(super().entries(draft).prices, np.minimum(self.points, end))

    def draft(self, bid: Terms) -> Draft:
        units = np.cumsum(np.rint(bid.model.read(bid.is_bid)))
        return Draft(bid.read_prices(), units * self.form.lot)

    @property
    def needs_ceiling(self) -> bool:
        return True
