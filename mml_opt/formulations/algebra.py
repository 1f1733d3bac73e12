"""The few operations that a formulation needs of a modelling library."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from mml_opt.basics.arrays import Array
from mml_opt.regret.standard import Draft

Bound = float | Array
ValuesAt = Callable[[Draft], Array]


class Algebra(ABC):
    """Its vectors slice, add and compare elementwise, with each other and with NumPy's."""

    def __init__(self) -> None:
        # The variables whose values follow from the bid, each with the function that gives them.
        self.following: list[tuple[Any, ValuesAt]] = []

    def variable(
        self,
        name: str,
        count: int,
        lower: Bound,
        upper: Bound,
        values_at: ValuesAt | None = None,
        *,
        integer: bool = False,
    ) -> Any:
        vector = self._new_variable(name, count, lower, upper, integer)
        if values_at:
            self.following.append((vector, values_at))
        return vector

    @abstractmethod
    def _new_variable(
        self, name: str, count: int, lower: Bound, upper: Bound, integer: bool
    ) -> Any: ...

    @abstractmethod
    def require(self, name: str, rows: Any) -> None:
        """Add a vector of rows in standard units."""

    @abstractmethod
    def times(self, left: Any, right: Any) -> Any:
        """The elementwise product."""

    @abstractmethod
    def join(self, *vectors: Any) -> Any: ...

    @abstractmethod
    def read(self, vector: Any) -> Array:
        """The present values of a vector of variables."""

    @abstractmethod
    def for_users(self, expression: Any) -> Any:
        """As users' functions get it: a vector has `len`, and its `*` is elementwise."""
