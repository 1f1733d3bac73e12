"""What a user has done to a built Pyomo model. Every edit becomes a constraint, or is refused."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from mml_opt.basics.errors import InputError
from mml_opt.formulations.model import changed_own_part, nonlinear_objective
from mml_opt.solvers.pyomo import components, expressions


@dataclass
class Edits:
    constraints: dict[str, list[Any]] = field(default_factory=dict)
    intact: set[str] = field(default_factory=set)  # passed to `build`, with no row rewritten
    changed: set[str] = field(default_factory=set)  # added since, or no longer whole
    logical: set[str] = field(default_factory=set)
    objective: Any = None  # the user's own, if it is not the loss
    scratch: Any = field(default_factory=pyo.ConcreteModel)

    def free_standing(self, rows: list[Any]) -> list[Any]:
        """Constraints outside the user's model, which is left as it was."""
        component = expressions.indexed(rows)
        self.scratch.add_component(f"rows_{len(self.scratch.component_map())}", component)
        return list(component.values())

    def add(self, name: str, rows: list[Any]) -> str:
        name += " (added)" * (name in self.constraints)
        self.constraints[name] = rows
        self.changed.add(name)
        return name


class AsBuilt:
    """A record of a model as `build` returned it."""

    def __init__(
        self, model: Any, own: Iterable[Any], constraints: Mapping[str, list[Any]]
    ) -> None:
        self._model, self._objective = model, model.objective.expr
        self._own_rows: list[tuple[Any, Any, Any]] = []
        self._variables: list[tuple[Any, Any, Any]] = []
        self._constraints = {
            name: [(row, row.expr) for row in rows] for name, rows in constraints.items()
        }
        for component in (*own, *model.component_objects(pyo.Var)):
            self.remember(component)

    def remember(self, component: Any) -> None:
        """Record a component of the program's own."""
        if component.ctype is pyo.Var:
            self._variables += [(x, _bounds(x), x.domain) for x in component.values()]
        else:
            self._own_rows += [(row, row.expr, component) for row in component.values()]

    @contextmanager
    def edits(self, ceiling: float) -> Iterator[Edits]:
        """While this lasts, the program's variables have the bounds that they were built with."""
        model, edits = self._model, Edits()
        components.require_known(model)
        _refuse_suffixes(model)
        edits.objective = self._own_objective()
        components.forget_invalid_values(model)
        self._add_rows(edits)
        with ExitStack() as undo:
            self._add_bounds(edits, undo)
            if components.has_logic(model):
                self._add_logic(edits, undo, ceiling)
            for name in edits.changed:
                _require_finite(name, edits.constraints[name])
            yield edits

    def _own_objective(self) -> Any:
        goals = [goal for _, goals in _active(self._model, pyo.Objective) for goal in goals]
        if len(goals) != 1:
            names = " and ".join(repr(goal.name) for goal in goals) or "none"
            raise InputError(
                f"The objective was changed, and the active ones are now {names}: keep exactly "
                "one active, or set model.objective.expr."
            )
        (goal,) = goals
        if goal.expr is self._objective and goal.is_minimizing():
            return None
        if goal.expr is None or not expressions.is_linear(goal.expr):
            raise nonlinear_objective(goal.name)
        return goal

    def _add_rows(self, edits: Edits) -> None:
        in_force = _active(self._model, pyo.Constraint)
        unclaimed = {id(row) for _, rows in in_force for row in rows}
        for row, relation, component in self._own_rows:
            if id(row) not in unclaimed or row.expr is not relation:
                raise changed_own_part(component.local_name)
            unclaimed.remove(id(row))
        for name, built in self._constraints.items():
            kept = [row for row, was in built if id(row) in unclaimed and row.expr is was]
            unclaimed.difference_update(map(id, kept))
            if kept or not built:
                edits.constraints[name] = kept
                edits.intact.add(name)
            if kept and len(kept) < len(built):
                edits.changed.add(name)
        own = {id(component) for _, _, component in self._own_rows}
        for component, rows in in_force:
            if added := [row for row in rows if id(row) in unclaimed]:
                if id(component) in own:
                    raise changed_own_part(component.local_name)
                edits.add(component.name, added)

    def _add_bounds(self, edits: Edits, undo: ExitStack) -> None:
        """A fixed or bounded variable becomes a constraint, so that it is rechecked and priced."""
        for variable, (lowest, highest), domain in self._variables:
            least, most = _bounds(variable)
            removed = variable.model() is not self._model
            if removed or variable.domain is not domain or least < lowest or most > highest:
                raise changed_own_part(variable.name)
            rows = [variable == variable.value] if variable.fixed else []
            rows += [variable >= least] if least > lowest else []
            rows += [variable <= most] if most < highest else []
            if rows:
                _rebound(variable, lowest, highest, undo)
                edits.add(variable.name, edits.free_standing(rows))

    def _add_logic(self, edits: Edits, undo: ExitStack, ceiling: float) -> None:
        # A big M needs bounds. No variable of ours is larger than the highest price plus 1.
        for variable, (lowest, highest), _ in self._variables:
            most = ceiling if variable.parent_component().local_name == "price" else ceiling + 1
            if lowest == -math.inf or highest == math.inf:
                _rebound(variable, max(lowest, -most), min(highest, most), undo)
        logic = components.LinearLogic(self._model, [self._model.bid, self._model.mml_program])
        for name, rows in logic.rows():
            edits.logical.add(edits.add(name, edits.free_standing(rows)))
        undo.callback(logic.load_booleans)


def _active(model: Any, kind: Any) -> list[tuple[Any, list[Any]]]:
    return [(part, components.active_rows(part)) for part in components.active(model, kind)]


def _refuse_suffixes(model: Any) -> None:
    """Several solves lie behind one result, and the last need not be of this model."""
    for suffix in components.active(model, pyo.Suffix):
        if suffix.import_enabled():
            raise InputError(
                f"solve does not fill the suffix {suffix.name!r}: delete it and read "
                "solution.shadow_prices, which is in your own units, or use a solver of your own."
            )


def _bounds(variable: Any) -> tuple[float, float]:
    lower, upper = variable.bounds
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _rebound(variable: Any, lower: float, upper: float, undo: ExitStack) -> None:
    undo.callback(variable.setlb, variable.lower)
    undo.callback(variable.setub, variable.upper)
    if variable.fixed:
        undo.callback(variable.fix, variable.value, skip_validation=True)
    variable.unfix()
    variable.bounds = (lower, upper)


def _require_finite(name: str, rows: list[Any]) -> None:
    try:
        for row in rows:
            expressions.scale_of(row)
    except ValueError as error:
        raise InputError(f"Constraint {name!r} cannot be solved: {error}. Correct it.") from error
