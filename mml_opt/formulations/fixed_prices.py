"""Quantities at fixed prices: an LP, or a MILP on lots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.basics.tolerances import WHOLE_NUMBER
from mml_opt.core.restrictions import Restrictions
from mml_opt.formulations.algebra import Algebra
from mml_opt.formulations.formulation import Formulation, Terms
from mml_opt.formulations.last_value import by_block_binaries, by_top_value, has_few_blocks
from mml_opt.regret.standard import Draft


@dataclass(frozen=True, eq=False)
class FixedPrices(Formulation):
    """There is a step, which may be empty, at each of the falling prices `bands`."""

    bands: Array
    chooses_prices = False

    def state(self, model: Algebra) -> Terms:
        quantity, value = self.chosen_quantities(model, 0, self.form.curve.total)
        bid = Terms(self, model, self.bands, self.form.curve.surplus(self.bands), quantity, value)
        model.require("increasing_quantities", bid.size >= self.least_size)
        return self.put_on_grids(bid)

    def last_value(self, bid: Terms) -> Any:
        return (
            by_block_binaries(bid) if self.on_lots and has_few_blocks(self) else by_top_value(bid)
        )

    def entries(self, draft: Draft) -> Draft:
        if np.array_equal(draft.prices, self.bands):
            return draft
        steps_at_least = np.searchsorted(-draft.prices, -self.bands + WHOLE_NUMBER, side="right")
        return Draft(self.bands, from_zero(draft.quantities)[steps_at_least])

    def draft(self, bid: Terms) -> Draft:
        return Draft(self.bands, bid.read_quantities())

    @property
    def given(self) -> Restrictions:
        return Restrictions(bands=self.bands)
