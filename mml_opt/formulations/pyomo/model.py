"""`Model` on Pyomo."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from typing import Any, Self

import numpy as np
import pyomo.environ as pyo

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.formulations.algebra import Bound
from mml_opt.formulations.formulation import Terms
from mml_opt.formulations.model import Epigraph, Model, Replacement, equation_sign
from mml_opt.formulations.pieces import Pieces
from mml_opt.formulations.pyomo import epigraph
from mml_opt.formulations.pyomo.edits import AsBuilt
from mml_opt.search_space.constraint_checks import Slacks
from mml_opt.solvers.pyomo import compiler, expressions
from mml_opt.solvers.pyomo.bridge import PyomoBridge
from mml_opt.solvers.pyomo.expressions import Vector, vector


class PyomoModel(Model):
    backend = "pyomo"

    def __init__(self) -> None:
        super().__init__()
        self._model = pyo.ConcreteModel("minimax_loss")
        self._divisors = pyo.ComponentMap()  # what each row of a constraint was divided by
        self._written = pyo.ComponentMap()  # and the row before that
        self._variables: list[Any] = []
        self._bridge: tuple[int, PyomoBridge] | None = None
        self._as_built: AsBuilt | None = None

    def _add(self, name: str, component: Any, *, own: bool = True) -> Any:
        """Add a component under a name that is free, and safe in every file format."""
        name = re.sub(r"\W", "_", name, flags=re.ASCII)[:200]
        reserved = re.fullmatch(r"(surplus|value)_(lines|arcs|along)|bids?|objective|dual", name)
        if not own and (reserved or not name[:1].isalpha()):
            name = f"constraint_{name}"
        # A rule of an indexed block makes Pyomo move our components into a block of its own.
        block = self._variables[0].parent_block() if self._variables else self._model
        while hasattr(block, name):
            name += "_"
        block.add_component(name, component)
        if component.ctype is pyo.Var:
            self._variables.append(component)
        if own and component.ctype is pyo.Constraint:
            self._own(name, component)
        holder: Any = self._whole[1] if self._whole else self
        if own and holder._as_built:
            holder._as_built.remember(component)
        return component

    def _take_in(self, label: str, block: Self) -> None:
        self._add(f"auction_{label}", block._model)
        for key, rows in block.constraints.items():
            if rows:
                self._own(f"{label}: constraint {key}", rows[0].parent_component())

    def _new_variable(
        self, name: str, count: int, lower: Bound, upper: Bound, integer: bool
    ) -> Any:
        bounds: Any = (lower, upper)
        if np.ndim(lower) or np.ndim(upper):
            lows, tops = (np.broadcast_to(bound, count).tolist() for bound in bounds)
            bounds = dict(enumerate(zip(lows, tops, strict=True)))
        domain = pyo.Integers if integer else pyo.Reals
        return vector(self._add(name, pyo.Var(range(count), domain=domain, bounds=bounds)).values())

    def require(self, name: str, rows: Any) -> None:
        self._add(name, expressions.indexed(rows.tolist()))

    def times(self, left: Any, right: Any) -> Any:
        return left * right

    def join(self, *vectors: Any) -> Any:
        joined = np.concatenate(vectors)
        return joined.view(Vector) if joined.dtype == object else joined

    def for_users(self, expression: Any) -> Any:
        entries = map(expressions.keeping_its_side, expressions.entries(expression))
        return vector(entries) if isinstance(expression, np.ndarray) else next(entries)

    def read(self, vector: Any) -> Array:
        return compiler.read(vector.tolist())

    def value_of(self, expression: Any) -> Array | None:
        values = [pyo.value(entry, exception=False) for entry in expressions.entries(expression)]
        return None if None in values else np.array(values, dtype=float)

    def write(self, vector: Any, values: Array) -> None:
        compiler.write(vector.tolist(), values)

    def keep_values(self) -> Callable[[], None]:
        rows = (row.expr for rows in self.constraints.values() for row in rows)
        named = (x for row in rows for x in expressions.variables_in(row))
        variables = [*self._model.component_data_objects(pyo.Var), *named]
        values = compiler.read(variables)
        return lambda: compiler.write(variables, values)

    def state_epigraph(self, bid: Terms) -> Epigraph:
        model = self._model
        model.steps = pyo.RangeSet(0, bid.formulation.steps - 1)
        model.loss = pyo.Var(bounds=(0, None))
        epigraph.EPIGRAPHS[bid.formulation.epigraph](model, bid)
        self.own_rows.update(model.component_map(pyo.Constraint))
        self._variables = list(model.component_objects(pyo.Var))
        found = map(model.component, Epigraph._fields)
        return Epigraph(*(None if part is None else vector(part.values()) for part in found))

    def state_pieces(self, name: str, height: Any, at: Any, pieces: Pieces) -> None:
        if f"{name}_lines" not in self.own_rows:
            self._add(f"{name}_lines", pyo.ConstraintList())
            self._add(f"{name}_arcs", pyo.ConstraintList())
            self._add(f"{name}_along", pyo.VarList())
        lines, arcs, along = (
            self._model.component(f"{name}_{part}") for part in ("lines", "arcs", "along")
        )
        epigraph.state_lines(lines, height.tolist(), at.tolist(), pieces.lines)
        if pieces.has_arcs:
            epigraph.state_arcs(arcs, along, height.tolist(), at.tolist(), pieces.arcs)
            compiler.write(along.values(), pieces.arcs.nearest(self.read(at)))

    def impose(self, name: str, state_rows: Callable[[], list[Any]]) -> None:
        component = self._add(name, expressions.indexed(state_rows()), own=False)
        self.constraints[name] = list(component.values())
        self._normalise(self.constraints[name])

    def _normalise(self, rows: list[Any]) -> None:
        for row in rows:
            self._written[row] = row.expr
            self._divisors[row] = expressions.normalise(row)

    def written(self, name: str) -> list[Any]:
        return [self._written.get(row, row.expr) for row in self.constraints[name]]

    def replaced(self, items: list[Any], parts: Mapping[Any, Any], new: Replacement) -> list[Any]:
        return expressions.replaced(items, parts, new)

    def largest_weight(self, expression: Any) -> float:
        return expressions.largest_weight(expression)

    def own_variables(self) -> set[int]:
        return {id(x) for component in self._variables for x in component.values()}

    def variables_in(self, items: list[Any]) -> set[int]:
        return {id(x) for item in items for x in expressions.variables_in(item)}

    def bridge(self) -> PyomoBridge:
        count = sum(map(len, self.own_rows.values()))
        if self._bridge is None or self._bridge[0] != count:
            own = (rows.values() for rows in self.own_rows.values())
            rows = [row for group in (*own, *self.constraints.values()) for row in group]
            variables = [x for vector, _ in self.following for x in vector.tolist()]
            self._bridge = count, PyomoBridge(rows, variables)
        return self._bridge[1]

    def slacks(self, name: str) -> Slacks:
        rows = self.constraints[name]
        divisors = np.array([self._divisors.get(row, 1.0) for row in rows])
        rooms, scales = np.array([expressions.room_and_scale(row) for row in rows]).reshape(-1, 2).T
        return Slacks(rooms * divisors, scales * divisors, name not in self.logical)

    def saving(self, name: str) -> float | None:
        own = {id(x) for vector, _ in self.following for x in vector.tolist()}
        total, bridge = 0.0, self.bridge()
        for row in self.constraints[name]:
            sign = equation_sign(
                expressions.sides_of_equation(row),
                lambda side: any(id(x) in own for x in expressions.variables_in(side)),
            )
            if (saving := bridge.saving(row)) is None or sign is None or name in self.logical:
                return None
            total += sign * saving / self._divisors.get(row, 1.0)
        return total

    def keeping(self, names: Collection[str]) -> Self:
        model = copy(self)
        model.constraints, model._bridge = {name: self.constraints[name] for name in names}, None
        return model

    def native(self, loss: Any, bid: Any, program: Any) -> Any:
        model = self._model
        model.objective = pyo.Objective(expr=loss)
        model.bid, model.mml_program = bid, program
        self._as_built = AsBuilt(model, self.own_rows.values(), self.constraints)
        return model

    def as_block(self, bid: Any) -> Any:
        self._model.bid = bid
        return self._model

    @contextmanager
    def adopted(self, native: Any, ceiling: float) -> Iterator[Self]:
        if native is not self._model or self._as_built is None:
            raise InputError("This is a copy of a built model: extend the model itself.")
        with self._as_built.edits(ceiling) as edits:
            model = self.keeping(())
            model.constraints, model.edited = edits.constraints, edits.changed
            model.logical = edits.logical
            intact = [row for name in edits.intact for row in edits.constraints[name]]
            model._divisors, model._written = (
                pyo.ComponentMap((row, kept[row]) for row in intact)
                for kept in (self._divisors, self._written)
            )
            # Solvers' tolerances are absolute, so the user's linear rows are scaled too, as copies.
            for name in sorted(edits.changed - edits.intact):
                if all(expressions.is_linear(row.body) for row in model.constraints[name]):
                    model.constraints[name] = edits.free_standing(model.written(name))
                    model._normalise(model.constraints[name])
            if (goal := edits.objective) is not None:
                model.aim_at(int(goal.sense) * goal.expr, int(goal.sense))
            yield model
