"""`Model` on cvxpy."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from typing import Any, NamedTuple, Self

import cvxpy as cp
import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.core.named_constraints import flatten
from mml_opt.formulations.algebra import Bound
from mml_opt.formulations.cvxpy import epigraph
from mml_opt.formulations.formulation import Terms
from mml_opt.formulations.model import (
    Epigraph,
    Model,
    Replacement,
    changed_own_part,
    equation_sign,
    nonlinear_objective,
)
from mml_opt.formulations.pieces import Pieces
from mml_opt.search_space.constraint_checks import Slacks
from mml_opt.solvers.cvxpy import expressions
from mml_opt.solvers.cvxpy.bridge import CvxpyBridge


class Row(NamedTuple):
    """A constraint's row as it was written, and as it is solved: divided by `divisor`."""

    written: Any
    solved: Any
    divisor: Any


class BuiltProblem(cp.Problem):  # type: ignore[misc]
    """A cvxpy problem that also has `bid`, to write rows on, and its rows by name in `named`."""

    def __init__(
        self, objective: Any, named: dict[str, list[Any]], bid: Any, model: "CvxpyModel"
    ) -> None:
        rows = [row for rows in named.values() for row in rows]
        super().__init__(objective, model.with_later_rows(rows))
        self.named, self.bid, self._model = named, bid, model
        self.bids = bid  # as a portfolio's model calls it

    def extended(
        self, constraints: Mapping[str, Any] | None = None, objective: Any = None
    ) -> "BuiltProblem":
        """Return a new model with more rows or another objective. This one stays as it is.

        Parameters
        ----------
        constraints : dict, optional
            A cvxpy constraint, or a list of them, under each name.
        objective : cvxpy.Minimize or cvxpy.Maximize, optional
            The objective that takes the place of the present one.

        Returns
        -------
        BuiltProblem
            The extended model, which shares this one's variables.
        """
        # Using `bid.payment` for the first time adds rows to the program.
        named = {**{name: [row] for name, row in self._model.own_rows.items()}, **self.named}
        for name, rows in (constraints or {}).items():
            named[name] = [*named.get(name, []), *map(_as_row, flatten(rows))]
        objective = self.objective if objective is None else objective
        return BuiltProblem(objective, named, self.bid, self._model)


class CvxpyBlock:
    """An auction for a cvxpy problem of your own: `bid`, and the `constraints` that define it."""

    def __init__(self, bid: Any, model: "CvxpyModel") -> None:
        self.bid, self._model = bid, model

    @property
    def constraints(self) -> list[Any]:
        """The rows to pass to `cvxpy.Problem`, beside your own."""
        return self._model.with_later_rows(self._model.all_rows())


class CvxpyModel(Model):
    backend = "cvxpy"

    def __init__(self) -> None:
        super().__init__()
        self._stated: dict[str, int] = {}
        self._alongs: dict[str, Any] = {}
        self._bridge: CvxpyBridge | None = None
        self._later: dict[int, list[Any]] = {}  # by the id of the constraint that stands for them

    def _new_variable(
        self, name: str, count: int, lower: Bound, upper: Bound, integer: bool
    ) -> Any:
        bounds = [lower, None if np.isinf(upper).all() else upper]
        return cp.Variable(count, name=name, bounds=bounds, integer=integer)

    def require(self, name: str, rows: Any) -> None:
        self._own(name, rows)
        self._bridge = None

    def _own(self, name: str, rows: Any) -> None:
        super()._own(name, rows)
        for later in self._later.values():
            later.append(rows)

    def with_later_rows(self, rows: list[Any]) -> list[Any]:
        """`rows`, and one that stands for those that the first use of a part of the bid adds."""
        # cvxpy's interface to Ipopt takes no such constraint.
        if not all(row.is_dcp() for row in rows):
            return rows
        stand_in, self._later[stand_in.id] = expressions.later_rows()
        return [*rows, stand_in]

    def _take_in(self, label: str, block: Self) -> None:
        for key, rows in block.constraints.items():
            for place, row in enumerate(rows):
                self._own(f"{label}: constraint {key} {place}", row.solved)

    def times(self, left: Any, right: Any) -> Any:
        return cp.multiply(left, right)

    def join(self, *vectors: Any) -> Any:
        constant = all(isinstance(vector, np.ndarray) for vector in vectors)
        return np.concatenate(vectors) if constant else cp.hstack(vectors)

    def for_users(self, expression: Any) -> Any:
        return expressions.vector(expression)

    def read(self, vector: Any) -> Array:
        return np.zeros(vector.shape) if vector.value is None else np.array(vector.value, float)

    def value_of(self, expression: Any) -> Array | None:
        value = cp.Expression.cast_to_const(expression).value
        return None if value is None else np.ravel(value).astype(float)

    def write(self, vector: Any, values: Array) -> None:
        expressions.write(vector, values)

    def keep_values(self) -> Callable[[], None]:
        variables = {x.id: x for row in self.all_rows() for x in row.variables()}
        return expressions.keep_values(list(variables.values()))

    def state_epigraph(self, bid: Terms) -> Epigraph:
        loss = cp.Variable(name="loss", bounds=[0, None])
        rows, variables = epigraph.EPIGRAPHS[bid.formulation.epigraph](bid, loss)
        self.own_rows.update(rows)
        return variables

    def state_pieces(self, name: str, height: Any, at: Any, pieces: Pieces) -> None:
        if self._has_grown(f"{name}_lines", len(pieces.lines.step)):
            self.require(f"{name}_lines", epigraph.state_lines(height, at, pieces.lines))
        if not pieces.has_arcs:
            return
        arcs = pieces.arcs
        if self._has_grown(f"{name}_arcs", len(arcs.step)):
            along = self.variable(f"{name}_along", len(arcs.step), 0, arcs.length)
            self.require(f"{name}_arcs", epigraph.state_arcs(height, at, along, arcs))
            self._alongs[name] = along
        self.write(self._alongs[name], arcs.nearest(self.read(at)))

    def _has_grown(self, name: str, count: int) -> bool:
        before, self._stated[name] = self._stated.get(name, 0), count
        return count > before

    def impose(self, name: str, state_rows: Callable[[], list[Any]]) -> None:
        # There `*` would be a matrix product, and on Pyomo an elementwise one.
        with expressions.filtered("error", "matrix multiplication"):
            self.constraints[name] = [_scaled(row) for row in state_rows()]

    def written(self, name: str) -> list[Any]:
        return [row.written for row in self.constraints[name]]

    def replaced(self, items: list[Any], parts: Mapping[Any, Any], new: Replacement) -> list[Any]:
        return expressions.replaced(items, parts, new)

    def largest_weight(self, expression: Any) -> float:
        return float(expressions.scale_of(cp.Expression.cast_to_const(expression) <= 0)[0])

    def own_variables(self) -> set[int]:
        rows = [row for name, row in self.own_rows.items() if name != "objective"]
        return self.variables_in([*rows, *(x for x, _ in self.following)])

    def variables_in(self, items: list[Any]) -> set[int]:
        return {id(x) for item in items if hasattr(item, "variables") for x in item.variables()}

    def all_rows(self) -> list[Any]:
        imposed = (row.solved for rows in self.constraints.values() for row in rows)
        return [*self.own_rows.values(), *imposed]

    def bridge(self) -> CvxpyBridge:
        if self._bridge is None:
            self._bridge = CvxpyBridge(self.all_rows(), [x for x, _ in self.following])
        return self._bridge

    def slacks(self, name: str) -> Slacks:
        rows = [expressions.known_row(row.written) for row in self.constraints[name]]
        scales = (
            np.ravel(divisor) if isinstance(divisor, np.ndarray) else expressions.scale_of(row)
            for row, (*_, divisor) in zip(rows, self.constraints[name], strict=True)
        )
        room, scale = (np.hstack([[], *parts]) for parts in (map(expressions.room, rows), scales))
        return Slacks(room, scale, all(map(expressions.is_comparison, rows)))

    def saving(self, name: str) -> float | None:
        total, own = 0.0, {x.id for x, _ in self.following}
        for written, solved, divisor in self.constraints[name]:
            sign = equation_sign(
                written.args if expressions.is_equation(written) else None,
                lambda side: any(x.id in own for x in side.variables()),
            )
            if (saving := self.bridge().saving(solved)) is None or sign is None:
                return None
            total += sign * float(np.sum(saving / divisor))
        return total

    def keeping(self, names: Collection[str]) -> Self:
        model = copy(self)
        model.constraints, model._bridge = {name: self.constraints[name] for name in names}, None
        return model

    def native(self, loss: Any, bid: Any, program: Any) -> Any:
        objective = cp.Minimize(loss)
        self._loss, self._built_rows = objective.expr, dict(self.own_rows)
        # A problem made from this one's parts leads back here through the variables in them.
        for row in self.own_rows.values():
            for variable in row.variables():
                variable.mml_program = program
        named = {name: [row] for name, row in self.own_rows.items()}
        for name, rows in self.constraints.items():
            named[name] = [*named.get(name, []), *(row.solved for row in rows)]
        return BuiltProblem(objective, named, bid, self)

    def as_block(self, bid: Any) -> Any:
        return CvxpyBlock(bid, self)

    @contextmanager
    def adopted(self, native: Any, ceiling: float) -> Iterator[Self]:
        unclaimed = {row.id: row for row in native.constraints if row.id not in self._later}
        for name, row in self.own_rows.items():
            if unclaimed.pop(row.id, None) is None and name in self._built_rows:
                raise changed_own_part(name)
        model = self.keeping(())
        model.edited = set()
        for name, rows in self.constraints.items():
            kept = [row for row in rows if unclaimed.pop(row.solved.id, None) is not None]
            if kept or not rows:
                model.constraints[name] = kept
            if len(kept) < len(rows):
                model.edited.add(name)
        named, built = getattr(native, "named", {}), set(model.constraints)
        names = {row.id: name for name, rows in named.items() for row in rows}
        for position, row in enumerate(unclaimed.values(), start=1):
            name = names.get(row.id, f"added constraint {position}")
            name += " (added)" * (name in built)
            try:
                model.constraints.setdefault(name, []).append(_scaled(row))
            except (TypeError, ValueError) as error:
                raise InputError(f"Constraint {name!r} is refused: {error}. Restate it.") from error
            model.edited.add(name)
        goal, sense = native.objective.expr, 1 if isinstance(native.objective, cp.Minimize) else -1
        if goal is not self._loss or sense < 0:
            if not expressions.is_linear(goal == 0):
                raise nonlinear_objective(type(native.objective).__name__)
            model.aim_at(sense * goal.sum(), sense)
        yield model


def _as_row(row: Any) -> Any:
    """A comparison of fixed prices or quantities is decided already, and comes as a truth value."""
    return cp.Constant(float(row)) >= 0.5 if isinstance(row, bool | np.bool_) else row


def _scaled(written: Any) -> Row:
    """Only a linear row has one scale for all values of its variables."""
    row = expressions.known_row(written)
    if not (expressions.is_comparison(row) and row.expr.is_affine()):
        return Row(written, row, 1.0)
    divisor = expressions.scale_of(row).reshape(row.shape)
    return Row(written, type(row)(*(cp.multiply(1 / divisor, side) for side in row.args)), divisor)
