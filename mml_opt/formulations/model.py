"""What a program needs of a modelling library, beyond its algebra."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, ClassVar, NamedTuple, Self

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.formulations.algebra import Algebra
from mml_opt.formulations.formulation import Terms
from mml_opt.formulations.pieces import Pieces
from mml_opt.search_space.constraint_checks import Slacks
from mml_opt.solvers.bridge import Bridge, may_be_swapped


class Epigraph(NamedTuple):
    """The variables of the regret rows."""

    loss: Any
    paid: Any = None  # in pay-as-bid, the running payment above the reserve
    regret: Any = None  # each step's greater regret, where the formulation selects


class Objective(NamedTuple):
    """An objective of the user's own. `cost` is minimised, so it is -1 times one to maximise."""

    cost: Any  # in the user's units
    sense: int  # 1 to minimise, -1 to maximise
    scale: float  # the largest weight in `cost`
    level: Any  # a variable of at least cost / scale, which is what the solvers minimise
    holder: "Model"  # keeps that variable and its row out of the user's own model


# Gives the expression that replaces a part of the bid, from that part's key.
Replacement = Callable[[Any], Any]


class Model(Algebra):
    """A library's model: the program's own rows, and each constraint's rows by its name."""

    backend: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self.own_rows: dict[str, Any] = {}
        self.constraints: dict[str, list[Any]] = {}
        # The constraints of a built model that the user has added or altered.
        self.edited: set[str] = set()
        self.logical: Collection[str] = ()  # disjunctions, whose rows rest on the price ceiling
        self.objective: Objective | None = None  # None if it is the loss
        self._labels: set[str] = set()  # of the blocks of this model
        self._whole: tuple[str, Model] | None = None  # the model that has this one as a block

    def include(self, name: Any, block: Self) -> None:
        """Make another model a block of this one. Its rows count as own rows, even later ones."""
        # Rows are filed under the block's label, so names such as 1 and "1" need different ones.
        label = str(name).replace(": ", ":")
        while label in self._labels:
            label += "_"
        self._labels.add(label)
        block._whole = label, self
        self.following += block.following
        for key, rows in block.own_rows.items():
            block._own(key, rows)
        self._take_in(label, block)

    @abstractmethod
    def _take_in(self, label: str, block: Self) -> None:
        """Add what a block has beside its own rows."""

    def aim_at(self, cost: Any, sense: int = 1) -> Objective:
        """Make a linear expression the objective."""
        holder, scale = type(self)(), self.largest_weight(cost)
        level = holder.variable("level", 1, -math.inf, math.inf)
        holder.require("objective", level >= cost / scale)
        self.own_rows = {**self.own_rows, "objective": holder.own_rows["objective"]}
        self.objective = Objective(cost, sense, scale, level, holder)
        return self.objective

    @abstractmethod
    def largest_weight(self, expression: Any) -> float: ...

    @abstractmethod
    def value_of(self, expression: Any) -> Array | None:
        """The present value of each entry, or None if one of its variables has none."""

    @abstractmethod
    def written(self, name: str) -> list[Any]:
        """A constraint's rows as they were written, before they were divided by their scale."""

    @abstractmethod
    def replaced(self, items: list[Any], parts: Mapping[Any, Any], new: Replacement) -> list[Any]:
        """Copies of rows or expressions, with `new(key)` wherever they hold `parts[key]`."""

    @abstractmethod
    def own_variables(self) -> set[int]:
        """The ids of the variables that the program has stated, as against the user's own."""

    @abstractmethod
    def variables_in(self, items: list[Any]) -> set[int]:
        """The ids of the variables in rows or expressions."""

    def _own(self, name: str, rows: Any) -> None:
        self.own_rows[name] = rows
        if self._whole:
            self._whole[1]._own(f"{self._whole[0]}: {name}", rows)

    @abstractmethod
    def state_epigraph(self, bid: Terms) -> Epigraph: ...

    @abstractmethod
    def state_pieces(self, name: str, height: Any, at: Any, pieces: Pieces) -> None:
        """Hold `height` above the pieces at `at`. Those stated before stay."""

    @abstractmethod
    def impose(self, name: str, state_rows: Callable[[], list[Any]]) -> None:
        """Add a constraint's rows, which are in the user's units, each divided by its scale."""

    @abstractmethod
    def bridge(self) -> Bridge:
        """The way to the solvers for the rows as they stand."""

    @abstractmethod
    def write(self, vector: Any, values: Array) -> None: ...

    @abstractmethod
    def keep_values(self) -> Callable[[], None]:
        """A function that puts all variables, users' own too, back to their present values."""

    @abstractmethod
    def slacks(self, name: str) -> Slacks:
        """How a constraint stands at the variables' present values."""

    @abstractmethod
    def saving(self, name: str) -> float | None:
        """The objective saved in the last run per user's unit by which a constraint is loosened."""

    @abstractmethod
    def keeping(self, names: Collection[str]) -> Self:
        """The same variables and own rows, with only these constraints."""

    @abstractmethod
    def native(self, loss: Any, bid: Any, program: Any) -> Any:
        """The library's own model, with `loss` as its objective and a way back to `program`."""

    @abstractmethod
    def as_block(self, bid: Any) -> Any:
        """The variables and rows without an objective, for a model of the user's own."""

    @abstractmethod
    def adopted(self, native: Any, ceiling: float) -> AbstractContextManager[Self]:
        """`native` as the user has left it. Every change is honoured or refused by name.

        If the changes need every variable bounded, no price is above `ceiling`.
        """


def equation_sign(sides: Sequence[Any] | None, has_bid: Callable[[Any], bool]) -> int | None:
    """-1 for an equation whose sides count the other way round; None if that is unknown; else 1.

    Where Python may have swapped the sides, the one without the bid counts as the right one.
    """
    if sides is None or not may_be_swapped(*sides):
        return 1
    return has_bid(sides[0]) - has_bid(sides[1]) or None


def nonlinear_objective(name: str) -> InputError:
    return InputError(
        f"The objective {name!r} is not linear, and solve takes only linear ones: move the other "
        "terms into a constraint on a variable of your own, or use block and your own solver."
    )


def changed_own_part(name: str) -> InputError:
    return InputError(
        f"{name!r} is part of what defines the loss or a valid bid, and it was changed, loosened "
        "or removed: build the model again, or solve it yourself and pass its bid to evaluate."
    )
