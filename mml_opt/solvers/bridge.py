"""What the two modelling libraries offer alike: their rows as matrices, and their own solvers."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, Indices
from mml_opt.solvers.matrices import Matrices, Result, column_units
from mml_opt.solvers.settings import Settings


class Bridge(ABC):
    """A fixed list of a library's rows, ready to be solved for any linear objective.

    Linear rows go to HiGHS as matrices, because neither library passes it a starting basis.
    """

    is_linear: bool
    is_convex: bool  # as far as the library can tell

    @property
    @abstractmethod
    def _unscaled(self) -> Matrices: ...

    @property
    @abstractmethod
    def _of_order_one(self) -> Indices:
        """The columns of the variables that were named to the bridge, which are the program's."""

    @cached_property
    def _units(self) -> Array:
        return column_units(self._unscaled, self._of_order_one)

    @cached_property
    def matrices(self) -> Matrices:
        """The linear rows alone, which relax the program, with a cost of 0."""
        given, units = self._unscaled, self._units
        if (units == 1).all():
            return given
        linear = given.linear.multiply(units).tocsr()
        return replace(given, linear=linear, lower=given.lower / units, upper=given.upper / units)

    def minimising(
        self, variable: Any, weights: ArrayLike = 1.0, capped: Any = None, cap: float = math.inf
    ) -> Matrices:
        """`matrices` for the least weighted sum of a variable, with `capped` at most `cap`."""
        cost, upper = np.zeros(len(self._units)), self.matrices.upper.copy()
        cost[self.columns(variable)] = weights
        if capped is not None:
            columns = self.columns(capped)
            upper[columns] = np.minimum(upper[columns], cap / self._units[columns])
        return replace(self.matrices, cost=cost * self._units, upper=upper)

    def load(self, result: Result) -> None:
        """Put a result for `matrices`, perhaps with more rows and columns, into the variables."""
        if result.values is not None:
            values, given = result.values[: len(self._units)] * self._units, self._unscaled
            values = np.where(self._units > 1, np.clip(values, given.lower, given.upper), values)
            result = replace(result, values=values)
        self._load(result)

    @abstractmethod
    def columns(self, variable: Any) -> Indices: ...

    @abstractmethod
    def rows(self, constraint: Any) -> Indices: ...

    @abstractmethod
    def _load(self, result: Result) -> None: ...

    @abstractmethod
    def solve(self, objective: Any, settings: Settings, capped: Any, cap: float) -> Result:
        """Solve all the rows, with a variable at most `cap`. The point is left in the variables."""

    @abstractmethod
    def saving(self, constraint: Any) -> Any:
        """The objective saved in the last run per unit by which each entry of a row is loosened.

        An equation is loosened by raising its right side. None if the run gave no duals.
        """


def may_be_swapped(left: Any, right: Any) -> bool:
    """Python evaluates `a == b` as `b == a` if the class of b derives from that of a."""
    return type(left) is not type(right) and isinstance(left, type(right))
