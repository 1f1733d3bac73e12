"""The leanest bid points at a uniform price within each of many losses.

The loss alone sets the least total. The least budget whose staircase gets there is searched for.
"""

import math

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.core.restrictions import UNRESTRICTED
from mml_opt.recursive.frontiers.frontier import LOSS, Trace, in_columns
from mml_opt.recursive.paper.uniform_points import staircases
from mml_opt.recursive.ranges import TOLERANCE
from mml_opt.recursive.step_limits import limits_from
from mml_opt.regret.standard import StandardForm

_PASSES, _BUDGETS = 2, 24  # for each loss in a pass


class UniformFrontier:
    marked, slack = LOSS, 0.0

    def __init__(self, form: StandardForm, *, pays: bool) -> None:
        """Unless the payment matters (`pays`), any staircase will do."""
        self._form, self._allowed, self._pays = form, limits_from(form, UNRESTRICTED), pays

    def trace(self, marks: Array) -> Trace:
        curve, losses, every = self._form.curve, marks + TOLERANCE, np.arange(len(marks))
        needed = curve.quantity_worth(np.maximum(curve.total_value - losses, 0.0))
        totals = self._allowed.lot_grid.up(needed)
        prices, ends, payments = self._up_to(totals, losses, math.inf)
        reached = np.where(payments < math.inf, marks, math.inf)
        # No bid pays less than the reserve for its total.
        too_low = self._form.standard_reserve * totals
        payments = np.where(payments < math.inf, payments, too_low)
        for _ in range(_PASSES * self._pays):
            # The last budget just fails the bid in hand, so that its failure ends the search.
            budgets = np.linspace(too_low, payments * (1 - 1e-8), _BUDGETS + 1, axis=1)
            tried = self._up_to(totals.repeat(_BUDGETS), losses.repeat(_BUDGETS), budgets[:, 1:])
            failures = (tried[2] == math.inf).reshape(-1, _BUDGETS).sum(axis=1)
            too_low, is_better = budgets[every, failures], failures < _BUDGETS
            for best, found in zip((prices, ends, payments), tried, strict=True):
                best[..., is_better] = found[..., (every * _BUDGETS + failures)[is_better]]
        floors, offers = (np.column_stack((reached, totals, paid)) for paid in (too_low, payments))
        return Trace(floors[:, np.newaxis], offers[:, np.newaxis], in_columns(prices, ends))

    def _up_to(self, totals: Array, losses: Array, budgets: Array | float) -> tuple[Array, ...]:
        """Columns of prices and ends, with payments that are infinite where they fall short."""
        prices, ends = staircases(self._allowed, losses, np.ravel(budgets))
        ends = np.minimum(ends, totals)
        payments = (prices + self._form.standard_reserve) * ends
        return prices, ends, np.where(ends[-1] < totals, math.inf, payments.max(axis=0))
