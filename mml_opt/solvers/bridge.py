"""What the two modelling libraries offer alike: their rows as matrices, and their own solvers."""

from abc import ABC, abstractmethod
from typing import Any

from mml_opt.basics.arrays import Indices
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings

# A linear row as its weights and its upper limit, or None for any other row.
RowAsRead = tuple[dict[Any, float], float] | None


class Bridge(ABC):
    """A fixed list of a library's rows, ready to be solved for any linear objective.

    Linear rows go to HiGHS as matrices, because neither library passes it a starting basis.
    """

    is_linear: bool
    is_convex: bool  # as far as the library can tell

    @property
    @abstractmethod
    def matrices(self) -> Matrices:
        """The linear rows alone, which relax the program, with a cost of 0."""

    @abstractmethod
    def columns(self, variable: Any) -> Indices: ...

    @abstractmethod
    def rows(self, constraint: Any) -> Indices: ...

    @abstractmethod
    def load(self, result: Result) -> None:
        """Put a result for `matrices`, perhaps with more rows after them, into the variables."""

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
