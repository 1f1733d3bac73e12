"""The bids at a uniform price that reach the furthest within each of many losses.

The paper's staircase gives the greatest quantity that a loss allows, and the loss alone sets the
least total. The least budget whose staircase gets that far is found by trying many at once.
"""

import math

import numpy as np

from mml_opt.basics.arrays import Array, Indices, from_zero
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, ROW_TOLERANCE
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.frontiers.frontier import Frontier, Leanest, StepsOf
from mml_opt.recursive.paper.uniform_points import staircases
from mml_opt.recursive.step_limits import limits_from
from mml_opt.regret.standard import StandardForm

_PASSES, _BUDGETS = 2, 24  # for each loss in a pass


class UniformFrontier(Frontier):
    def __init__(self, form: StandardForm) -> None:
        super().__init__(form)
        # A staircase that must cover everything goes on even where it has nothing more to gain.
        self._allowed = limits_from(form, Restrictions(quantity=form.curve.total))

    def leanest(self, losses: Array, pays: bool) -> Leanest:
        curve, within, every = self._form.curve, losses + LIMIT_TOLERANCE, np.arange(len(losses))
        needed = curve.quantity_worth(np.maximum(curve.total_value - within, 0.0))
        totals = self._allowed.lot_grid.up(needed)
        prices, ends, payments = self._up_to(totals, within, math.inf)
        reached = np.where(payments < math.inf, losses, math.inf)
        # No bid pays less than the reserve for its total.
        too_low = self._form.standard_reserve * totals
        payments = np.where(payments < math.inf, payments, too_low)
        for _ in range(_PASSES * pays):
            # The last budget just fails the bid in hand, so that its failure ends the search.
            budgets = np.linspace(too_low, payments * (1 - ROW_TOLERANCE), _BUDGETS + 1, axis=1)
            tried = self._up_to(totals.repeat(_BUDGETS), within.repeat(_BUDGETS), budgets[:, 1:])
            failures = (tried[2] == math.inf).reshape(-1, _BUDGETS).sum(axis=1)
            too_low, is_better = budgets[every, failures], failures < _BUDGETS
            for best, found in zip((prices, ends, payments), tried, strict=True):
                best[..., is_better] = found[..., (every * _BUDGETS + failures)[is_better]]
        least, found = (np.column_stack((reached, totals, paid)) for paid in (too_low, payments))
        return Leanest(least, found, list(map(self._draft, prices.T, ends.T)))

    def _stopping_regrets(self, losses: Array) -> tuple[Array, StepsOf]:
        curve, totals = self._form.curve, from_zero(self._form.lot_ends())
        prices, ends = staircases(self._allowed, losses + LIMIT_TOLERANCE)
        not_won = curve.total_value - curve.value(totals)

        def steps_of(rows: Indices, lots: Indices) -> tuple[Array, Array]:
            return prices[:, rows], np.minimum(ends[:, rows], totals[lots])

        return np.where(totals <= ends[-1][:, np.newaxis], not_won, math.inf), steps_of

    def _up_to(self, totals: Array, losses: Array, budgets: Array | float) -> tuple[Array, ...]:
        """Columns of prices and ends, with payments that are infinite where they fall short."""
        prices, ends = staircases(self._allowed, losses, np.ravel(budgets))
        ends = np.minimum(ends, totals)
        is_real = np.diff(ends, axis=0, prepend=0.0) > 0
        payments = ((prices + self._form.standard_reserve) * ends * is_real).max(axis=0)
        return prices, ends, np.where(ends[-1] < totals, math.inf, payments)
