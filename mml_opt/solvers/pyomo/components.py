"""The components of a Pyomo model that our solvers can honour. All others are refused by name."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.core.expr.visitor import replace_expressions
from pyomo.gdp import Disjunct, Disjunction

from mml_opt.basics.errors import InputError

_CONTAINERS = (pyo.Block, pyo.Piecewise, Disjunct)
_LOGIC = (Disjunction, pyo.LogicalConstraint)
_KNOWN = {
    *(pyo.Var, pyo.BooleanVar, pyo.Param, pyo.Expression, pyo.Constraint, pyo.Objective),
    *(pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
    *_CONTAINERS,
    *_LOGIC,
}
_REMEDIES = {
    pyo.SOSConstraint: "state it with binaries or a Disjunction; for Piecewise, set pw_repn='INC'"
}


def active(model: Any, kind: Any) -> list[Any]:
    """The active components of a kind that are in force: not those inside a disjunct."""
    blocks = (pyo.Block, pyo.Piecewise)
    return list(model.component_objects(kind, active=True, descend_into=blocks))


def active_rows(component: Any) -> list[Any]:
    return [row for row in component.values() if row.active]


def require_known(model: Any) -> None:
    for component in model.component_objects(active=True, descend_into=_CONTAINERS):
        kind = component.ctype
        if kind is pyo.Suffix and component.local_name == "sosno":
            kind = pyo.SOSConstraint
        if kind not in _KNOWN:
            remedy = _REMEDIES.get(kind, "restate it with variables and constraints")
            raise InputError(
                f"Component {component.name!r} is a {kind.__name__}, which these solvers cannot "
                f"honour: {remedy}, or solve the model with a solver of your own."
            )
    for variable in model.component_data_objects(pyo.Var, descend_into=_CONTAINERS):
        if variable.fixed and variable.value is None:
            raise InputError(f"Variable {variable.name!r} is fixed without a value: give it one.")
        if not (variable.is_continuous() or variable.is_integer()):
            raise InputError(
                f"Variable {variable.name!r} has the domain {variable.domain}, which is neither an "
                "interval nor the whole numbers in one: write it as a step times a whole number."
            )


def forget_invalid_values(model: Any) -> None:
    """A row must not count as met by a start value that is outside its variable's own domain."""
    for variable in model.component_data_objects(pyo.Var, descend_into=_CONTAINERS):
        if (value := variable.value) is not None and not variable.fixed:
            lower, upper = (value if end is None else end for end in variable.bounds)
            if not lower <= value <= upper or (variable.is_integer() and value % 1):
                variable.set_value(None)


def has_logic(model: Any) -> bool:
    return bool(active(model, (*_LOGIC, Disjunct)))


class LinearLogic:
    """A model's disjunctions and logical constraints as linear rows, by Pyomo's big-M method.

    The transformation runs on a copy, so that the model can be edited and solved again.
    Attributes in `shared` are not copied.
    """

    def __init__(self, model: Any, shared: Sequence[Any]) -> None:
        copies = {id(item): item for item in shared}
        self._copy = model.clone(copies)
        self._pairs = {
            kind: [
                (variable, copies[id(variable)])
                for variable in model.component_data_objects(kind, descend_into=_CONTAINERS)
            ]
            for kind in (pyo.Var, pyo.BooleanVar)
        }
        self._original = {id(copy): variable for variable, copy in self._pairs[pyo.Var]}

    def rows(self) -> Iterator[tuple[str, list[Any]]]:
        """Each logical component's name, with rows on the model's own variables."""
        seen = {id(row) for row in self._all_rows()}
        for component in active(self._copy, _LOGIC):
            name = component.name
            self._transform(component)
            new = [row for row in self._all_rows() if id(row) not in seen]
            seen.update(map(id, new))
            yield name, [replace_expressions(row.expr, self._original) for row in new]
        if left := active(self._copy, (*_LOGIC, Disjunct)):
            raise InputError(
                f"{left[0].name!r} is in no active Disjunction, so nothing says when its rows "
                "hold: add it to one, or deactivate it."
            )

    def load_booleans(self) -> None:
        """Set the model's Boolean variables from the binaries that stood in for them."""
        for boolean, copy in self._pairs[pyo.BooleanVar]:
            binary = copy.get_associated_binary()
            binary = self._original.get(id(binary), binary)
            if binary is not None and binary.value is not None and not boolean.fixed:
                boolean.set_value(binary.value > 0.5)

    def _all_rows(self) -> list[Any]:
        return [row for rows in active(self._copy, pyo.Constraint) for row in active_rows(rows)]

    def _transform(self, component: Any) -> None:
        """Logic becomes rows and further disjunctions, and disjunctions become big-M rows."""
        targets = [component]
        try:
            with LoggingIntercept(io.StringIO(), "pyomo"):
                if component.ctype is pyo.LogicalConstraint:
                    known = set(map(id, active(self._copy, Disjunction)))
                    _apply("contrib.logical_to_disjunctive", self._copy, targets)
                    targets = [d for d in active(self._copy, Disjunction) if id(d) not in known]
                if targets:
                    _apply("gdp.bigm", self._copy, targets)
        except Exception as error:
            raise InputError(
                f"Pyomo cannot make {component.name!r} linear ({error}). Give every variable of "
                "your own in it both bounds."
            ) from error


def _apply(transformation: str, model: Any, targets: list[Any]) -> None:
    pyo.TransformationFactory(transformation).apply_to(model, targets=targets)
