"""`Program` on cvxpy: the plumbing around `cvxpy_model`."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine import add_expr
from cvxpy.constraints import Equality, Inequality

from mml_opt.core.arrays import Array
from mml_opt.core.constraints import Rule
from mml_opt.programs import cvxpy_model, cvxpy_solvers
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Bound, Program, Slacks, changed_objective
from mml_opt.programs.settings import Outcome, Request
from mml_opt.programs.view import BidExpressions


class AddExpression(add_expr.AddExpression):  # type: ignore[misc]
    """A vector that acts as on Pyomo. It keeps cvxpy's name, by which atoms are looked up."""

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        return AddExpression([part]) if part.ndim else part

    def __mul__(self, other: Any) -> Any:
        return cp.multiply(self, other)

    __rmul__ = __mul__


class Model(cp.Problem):  # type: ignore[misc]
    """A cvxpy problem that also has `bid`, to write rows on, and its rows by name in `named`."""

    def __init__(self, objective: Any, named: dict[str, list[Any]], bid: BidExpressions) -> None:
        super().__init__(objective, [row for rows in named.values() for row in rows])
        self.named, self.bid = named, bid

    def extended(self, constraints: Mapping[str, Any]) -> "Model":
        """A new model with more rows: a constraint, or a list of them, under each name."""
        program = self.bid.program
        # Using `bid.payment` for the first time adds rows to the program.
        named = {**program.named_rows(), **self.named}  # type: ignore[attr-defined]
        for name, rows in constraints.items():
            named[name] = [*named.get(name, []), *(rows if isinstance(rows, list) else [rows])]
        return Model(self.objective, named, self.bid)


class CvxpyProgram(Program):
    backend = "cvxpy"

    def __init__(self, layout: Layout, rules: Mapping[str, Rule]) -> None:
        self._rows: dict[str, list[Any]] = {}
        # For each user's constraint its rows, each with the numbers it was divided by.
        self._user_rows: dict[str, list[tuple[Any, Any]]] = {}
        self._stated: dict[str, int] = {}
        self._alongs: dict[str, Any] = {}
        self._has_duals = False
        super().__init__(layout, rules)

    def _state_epigraph(self) -> None:
        rows, self.loss, self.paid, self.regret = cvxpy_model.state_epigraph(self.terms)
        for name, row in rows.items():
            self.require(name, row)

    def _state_pieces(self) -> None:
        for name, pieces in self.pieces.items():
            height, at = self.terms.surplus, self.terms.price
            if name == "value":
                height, at = -self.terms.value, self.terms.quantity
            if self._has_grown(f"{name}_lines", len(pieces.lines.step)):
                self.require(f"{name}_lines", cvxpy_model.state_lines(height, at, pieces.lines))
            if not pieces.function.is_curved or not len((arcs := pieces.arcs).step):
                continue
            if self._has_grown(f"{name}_arcs", len(arcs.step)):
                bounds = [0, arcs.length]
                along = cp.Variable(len(arcs.step), name=f"{name}_along", bounds=bounds)
                self._rows[f"{name}_arcs"] = cvxpy_model.state_arcs(height, at, along, arcs)
                self._alongs[name] = along
            self._write(self._alongs[name], arcs.nearest(self._read(at)))

    def _has_grown(self, name: str, count: int) -> bool:
        before, self._stated[name] = self._stated.get(name, 0), count
        return count > before

    def _new_variable(
        self, name: str, count: int, lower: Bound, upper: Bound, integer: bool
    ) -> Any:
        bounds = [lower, None if np.isinf(upper).all() else upper]
        return cp.Variable(count, name=name, bounds=bounds, integer=integer)

    def _read(self, vector: Any) -> Array:
        return np.zeros(vector.shape) if vector.value is None else np.array(vector.value, float)

    def _write(self, vector: Any, values: Array) -> None:
        vector.save_value(np.array(values, dtype=float))

    def require(self, name: str, rows: Any) -> None:
        self._rows[name] = [rows]

    def _call(self, rule: Rule, bid: BidExpressions) -> Any:
        with warnings.catch_warnings():
            # There `*` would be a matrix product, and on Pyomo an elementwise one.
            warnings.filterwarnings("error", message=r"(?s).*matrix multiplication")
            return rule(bid)

    def _add_user_rows(self, name: str, rows: list[Any]) -> None:
        self._user_rows[name] = []
        for row in rows:
            if not isinstance(row, cp.Constraint):
                raise TypeError(f"it returned {type(row).__name__}")
            scale = _scale(row)
            if isinstance(row, Inequality | Equality):
                row = type(row)(*(cp.multiply(1 / scale, side) for side in row.args))
            self._user_rows[name].append((row, scale))

    def times(self, left: Any, right: Any) -> Any:
        return cp.multiply(left, right)

    def join(self, *vectors: Any) -> Any:
        constant = all(isinstance(vector, np.ndarray) for vector in vectors)
        return np.concatenate(vectors) if constant else cp.hstack(vectors)

    def as_sequence(self, vector: Any) -> Any:
        return vector if isinstance(vector, np.ndarray) else AddExpression([vector])

    def named_rows(self, without: frozenset[str] = frozenset()) -> dict[str, list[Any]]:
        self._state_pieces()
        named = dict(self._rows)
        for name, rows in self._user_rows.items():
            if name not in without:
                named[name] = [*named.get(name, []), *(row for row, _ in rows)]
        return named

    def _problem(self, objective: Any, without: frozenset[str], *more: Any) -> Any:
        rows = [row for rows in self.named_rows(without).values() for row in rows]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # advice to vectorise users' rows
            return cp.Problem(cp.Minimize(objective), [*rows, *more])

    def is_linear(self) -> bool:
        return bool(self._problem(self.loss, frozenset()).is_lp())

    def run(self, request: Request) -> Outcome:
        cap = [self.loss <= request.loss_cap] if request.loss_cap < math.inf else []
        problem = self._problem(request.objective, request.without, *cap)
        if request.linear_only and not problem.is_lp():
            rows = [row for row in problem.constraints if cp.Problem(cp.Minimize(0), [row]).is_lp()]
            problem = cp.Problem(problem.objective, rows)
        tight = {self._rows[name][0].id: rows for name, rows in request.tight.items()}
        outcome, self._has_duals = cvxpy_solvers.run(problem, request, tight)
        return outcome

    def slacks(self, name: str) -> Slacks:
        rooms, scales = [np.zeros(0)], [np.zeros(0)]
        for row, scale in self._user_rows[name]:
            room = -(row.expr.value if isinstance(row, Inequality) else row.violation())
            rooms.append(np.ravel(room * (1.0 if scale is None else scale)))
            scales.append(np.resize(_scale(row) if scale is None else scale, rooms[-1].shape))
        return Slacks(np.concatenate(rooms), np.concatenate(scales))

    def multiplier(self, name: str) -> float | None:
        rows = self._user_rows[name]
        if not (self._has_duals and all(isinstance(row, Inequality | Equality) for row, _ in rows)):
            return None
        return sum(
            float(np.sum(row.dual_value / (1.0 if scale is None else scale))) for row, scale in rows
        )

    def _keep_all_values(self) -> Callable[[], None]:
        return _keep_values(self._problem(self.loss, frozenset()).variables())

    def native(self) -> Any:
        self._objective = cp.Minimize(self.layout.form.loss_scale * self.loss)
        # A problem made from this one's parts leads back here through its objective.
        self.loss.mml_program = self
        return Model(self._objective, self.named_rows(), self.bid)

    def adopt(self, native: Any) -> None:
        if native.objective is not self._objective:
            raise changed_objective()
        self._user_rows = {name: self._user_rows[name] for name in self.rules}
        known = {row.id for rows in self.named_rows().values() for row in rows}
        names = {
            row.id: name for name, rows in getattr(native, "named", {}).items() for row in rows
        }
        added = [row for row in native.constraints if row.id not in known]
        for position, row in enumerate(added, start=1):
            name = names.get(row.id, f"added constraint {position}")
            name += " (added)" * (name in self.rules)
            self._user_rows.setdefault(name, []).append((row, None))
        self.constraint_names = list(self._user_rows)


def _keep_values(variables: list[Any]) -> Callable[[], None]:
    values = [variable.value for variable in variables]

    def restore() -> None:
        for variable, value in zip(variables, values, strict=True):
            variable.save_value(value)

    return restore


def _scale(row: Any) -> Any:
    """How far each entry moves as the variables, which are of order 1, do."""
    if not isinstance(row, Inequality | Equality):
        return 1.0
    restore, random = _keep_values(row.variables()), np.random.default_rng(0)
    samples = []
    with np.errstate(all="ignore"):
        for _ in range(6):
            for variable in row.variables():
                variable.save_value(random.random(variable.shape))
            samples.append(row.expr.value)
        restore()
        if row.expr.is_affine() and not np.isfinite(samples).all():
            raise ValueError("it holds a number that is not finite")
        spread = np.ptp(samples, axis=0)
    return np.where(np.isfinite(spread) & (spread > 0), spread, 1.0)
