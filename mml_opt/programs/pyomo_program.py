"""`Program` on Pyomo: the plumbing around `pyomo_model`."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn

from mml_opt.core.arrays import Array
from mml_opt.core.constraints import Rule
from mml_opt.core.errors import InputError
from mml_opt.programs import highs, ipopt, pyomo_model, pyomo_solvers
from mml_opt.programs.layout import Layout
from mml_opt.programs.matrices import Point
from mml_opt.programs.program import Bound, Program, Slacks, changed_objective, choose_solver
from mml_opt.programs.pyomo_matrices import Compiler
from mml_opt.programs.settings import Outcome, Request


class Vector(np.ndarray):  # type: ignore[type-arg, unused-ignore]
    """An array of Pyomo expressions whose comparisons give rows, not truth values."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)
        result = getattr(ufunc, method)(*map(_as_objects, inputs), **{**options, "dtype": object})
        return result.view(Vector) if isinstance(result, np.ndarray) else result


def _as_objects(item: Any) -> Any:
    return np.asarray(item).astype(object)


def _vector(items: Any) -> Any:
    return np.fromiter(items, dtype=object).view(Vector)


class PyomoProgram(Program):
    backend = "pyomo"

    def __init__(self, layout: Layout, rules: Mapping[str, Rule]) -> None:
        self.model = pyo.ConcreteModel("minimax_loss")
        self._compiler = Compiler(self.model)
        # For each user's constraint its rows, each with the number it was divided by.
        self._user_rows: dict[str, list[tuple[Any, float]]] = {}
        self._duals: dict[int, float] | None = None
        self._built: set[str] = set()
        super().__init__(layout, rules)
        for name in self.pieces:
            self.model.add_component(f"{name}_lines", pyo.ConstraintList())
            self.model.add_component(f"{name}_arcs", pyo.ConstraintList())
            self.model.add_component(f"{name}_along", pyo.VarList())

    def _state_epigraph(self) -> None:
        pyomo_model.state_epigraph(self.model, self.terms)
        self.loss = self.model.loss
        for name in ("paid", "regret"):
            if (variable := self.model.component(name)) is not None:
                setattr(self, name, _vector(variable.values()))

    def _state_pieces(self) -> None:
        terms, component = self.terms, self.model.component
        for name, pieces in self.pieces.items():
            height, at = terms.surplus, terms.price
            if name == "value":
                height, at = -terms.value, terms.quantity
            height, at = height.tolist(), at.tolist()
            pyomo_model.state_lines(component(f"{name}_lines"), height, at, pieces.lines)
            if pieces.function.is_curved:
                arcs, alongs = pieces.arcs, component(f"{name}_along")
                pyomo_model.state_arcs(component(f"{name}_arcs"), alongs, height, at, arcs)
                self._write(_vector(alongs.values()), arcs.nearest(self._read(at)))

    def _new_variable(
        self, name: str, count: int, lower: Bound, upper: Bound, integer: bool
    ) -> Any:
        domain = pyo.Integers if integer else pyo.Reals
        lows, tops = (np.broadcast_to(bound, count).tolist() for bound in (lower, upper))
        variable = pyo.Var(range(count), domain=domain, bounds=lambda _, k: (lows[k], tops[k]))
        self.model.add_component(self._free_name(name), variable)
        return _vector(variable.values())

    def _read(self, vector: Any) -> Array:
        return np.array([variable.value or 0.0 for variable in vector], dtype=float)

    def _write(self, vector: Any, values: Array) -> None:
        variables = vector.tolist() if isinstance(vector, Vector) else [vector]
        for variable, value in zip(variables, np.ravel(values).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)

    def require(self, name: str, rows: Any) -> None:
        self._built.add(self._add_component(name, rows.tolist()).name)

    def _add_component(self, name: str, rows: list[Any]) -> Any:
        component = pyo.Constraint(range(len(rows)), rule=lambda _, index: rows[index])
        self.model.add_component(self._free_name(name), component)
        return component

    def _free_name(self, name: str) -> str:
        """A name that is safe in every file format, and not yet taken."""
        name = re.sub(r"\W", "_", name, flags=re.ASCII)[:200]
        reserved = re.fullmatch(r"(surplus|value)_(lines|arcs|along)|bid|objective|dual", name)
        if reserved or not name[:1].isalpha():
            name = f"constraint_{name}"
        while hasattr(self.model, name):
            name += "_"
        return name

    def _add_user_rows(self, name: str, rows: list[Any]) -> None:
        for row in rows:
            if not isinstance(row, RelationalExpression):
                raise TypeError(f"it returned {type(row).__name__}")
        self._user_rows[name] = []
        for constraint in self._add_component(name, rows).values():
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            if any(bound is not None and math.isnan(bound) for bound in (lower, upper)):
                raise ValueError("it compares with NaN")
            scale, is_equality = _scale(body), constraint.equality
            lower, upper = (None if bound is None else bound / scale for bound in (lower, upper))
            scaled = body / scale
            constraint.set_value(scaled == upper if is_equality else (lower, scaled, upper))
            self._user_rows[name].append((constraint, scale))

    def times(self, left: Any, right: Any) -> Any:
        return left * right

    def join(self, *vectors: Any) -> Any:
        return self.as_sequence(np.concatenate(vectors))

    def as_sequence(self, vector: Any) -> Any:
        return vector.view(Vector) if vector.dtype == object else vector

    def is_linear(self) -> bool:
        self._state_pieces()
        return not self._nonlinear_rows()

    def _nonlinear_rows(self) -> list[Any]:
        rows = self.model.component_data_objects(pyo.Constraint, active=True)
        return [row for row in rows if row.expr.polynomial_degree() not in (0, 1)]

    def run(self, request: Request) -> Outcome:
        self._state_pieces()
        ignored = [row for name in request.without for row, _ in self._user_rows[name]]
        if request.linear_only:
            ignored += self._nonlinear_rows()
        previous_cap = self.loss.ub
        if request.loss_cap < math.inf:
            self.loss.setub(request.loss_cap)
        try:
            if (request.settings.solver or "highs").lower() in ("highs", "ipopt"):
                return self._run_builtin(request, ignored)
            outcome, self._duals = pyomo_solvers.run(self.model, request, self.is_linear())
            return outcome
        finally:
            self.loss.setub(previous_cap)

    def _run_builtin(self, request: Request, ignored: list[Any]) -> Outcome:
        compiler = self._compiler
        matrices = compiler.matrices(request.objective, ignored)
        linear, integer = not len(matrices.products.rows), bool(matrices.integer.any())
        point: Point
        if choose_solver(request.settings.solver, linear=linear, integer=integer) == "highs":
            tight = [
                compiler.rows_of(self.model.component(name).values())[rows]
                for name, rows in request.tight.items()
            ]
            point = highs.solve(matrices, request.settings, tight)
        else:
            point = ipopt.solve(matrices, request, self._read(compiler.variables))
        if point.values is not None:
            self._write(_vector(compiler.variables), point.values)
        self._duals = None
        if point.duals is not None and not ignored:
            rows = [row for rows in self._user_rows.values() for row, _ in rows]
            duals = point.duals[compiler.rows_of(rows)].tolist()
            self._duals = dict(zip(map(id, rows), duals, strict=True))
        return point.outcome

    def slacks(self, name: str) -> Slacks:
        rooms, scales = [], []
        for row, scale in self._user_rows[name]:
            rooms.append(min(row.lslack(), row.uslack()) * scale)
            scales.append(scale if scale != 1 else _scale(row.body))
        return Slacks(np.array(rooms), np.array(scales))

    def multiplier(self, name: str) -> float | None:
        if (duals := self._duals) is None:
            return None
        return sum(
            (-duals[id(row)] if row.equality else abs(duals[id(row)])) / scale
            for row, scale in self._user_rows[name]
        )

    def _keep_all_values(self) -> Callable[[], None]:
        variables = _vector(self.model.component_data_objects(pyo.Var))
        values = self._read(variables)
        return lambda: self._write(variables, values)

    def native(self) -> Any:
        self._state_pieces()
        model = self.model
        model.objective = pyo.Objective(expr=self.layout.form.loss_scale * self.loss)
        self._objective = model.objective.expr
        model.bid, model.mml_program = self.bid, self
        self._built = {component.name for component in model.component_objects(pyo.Constraint)}
        return model

    def adopt(self, native: Any) -> None:
        if native is not self.model:
            raise InputError("This is a copy of a built model: extend the model itself.")
        objectives = list(native.component_data_objects(pyo.Objective, active=True))
        if [goal.expr is self._objective for goal in objectives] != [True]:
            raise changed_objective()
        self._compiler = Compiler(native)  # rows may have been changed or switched off
        own = {name: self._user_rows[name] for name in self.rules}
        self._user_rows = {
            name: [(row, scale) for row, scale in rows if row.active] for name, rows in own.items()
        }
        for component in native.component_objects(pyo.Constraint, active=True):
            if component.name not in self._built:
                rows = [(row, 1.0) for row in component.values() if row.active]
                self._user_rows[component.name] = rows
        self.constraint_names = list(self._user_rows)


def _scale(body: Any) -> float:
    terms = generate_standard_repn(body)
    weights = [*terms.linear_coefs, *terms.quadratic_coefs]
    if not all(map(math.isfinite, [terms.constant, *weights])):
        raise ValueError("it holds a number that is not finite")
    return float(max(map(abs, weights), default=0.0)) or 1.0
