"""Proofs for convex rows by outer approximation, which is Kelley's cutting-plane method.

A conic solver's value proves nothing: on a badly scaled row it can be far off and still be called
optimal. Every tangent of a convex row holds wherever the row does, so the LP of tangents gives a
bound. At the true optimum its tangents alone give the true value.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, ROW_TOLERANCE, SOLVER_NOISE
from mml_opt.solvers import highs
from mml_opt.solvers.cvxpy import expressions
from mml_opt.solvers.cvxpy.linear import Compiler
from mml_opt.solvers.matrices import Result
from mml_opt.solvers.settings import Settings

_MOST_ROUNDS = 100
# A row is met more closely than the recheck asks, to leave room for rounding the bid.
_MET = ROW_TOLERANCE / 10


def prove(
    constraints: Sequence[Any], objective: Any, conic: Result, settings: Settings
) -> tuple[Result, dict[int, float] | None]:
    """The best point and a proven bound, with the saving for each curved row by its id.

    `conic` tells of the point now in the variables, which may be wrong or missing.
    """
    linear = [row for row in constraints if expressions.is_linear(row)]
    curved = [row for row in constraints if not expressions.is_linear(row)]
    sloped = [row for row in curved if expressions.is_comparison(row)]
    domains = [rule for row in sloped for rule in row.expr.domain if expressions.is_linear(rule)]
    variables = list({x.id: x for row in constraints for x in row.variables()}.values())
    tangents = _Tangents(sloped, variables)
    restore, value = expressions.keep_values(variables), np.inf
    if conic.has_point:
        value = float(objective.value) if _are_met(curved) else np.inf
        tangents.add()

    for _ in range(_MOST_ROUNDS):
        compiler = Compiler([*linear, *domains, *tangents.rows], objective)
        result = highs.find_optimum(compiler.matrices, settings.for_side_problems())
        if result.status != "solved":
            break
        compiler.load(result)
        savings = tangents.savings()
        if len(sloped) == len(curved) and _are_met(curved):
            return result, savings
        if value - result.bound <= SOLVER_NOISE * abs(result.bound) + LIMIT_TOLERANCE:
            restore()
            return replace(conic, bound=result.bound), savings
        if not tangents.add():
            break
    if result.status == "infeasible":
        return result, None
    restore()
    return replace(conic, bound=result.bound), None


def _are_met(rows: Sequence[Any]) -> bool:
    return all((expressions.room(row) >= -_MET * expressions.scale_of(row)).all() for row in rows)


class _Tangents:
    def __init__(self, curved: Sequence[Any], variables: Sequence[Any]) -> None:
        self._curved, self._variables = curved, variables
        self._inside: list[Any] | None = None  # a point at which every row has a tangent
        self._stated: list[tuple[int, Any, Array]] = []

    @property
    def rows(self) -> list[Any]:
        return [tangent for _, tangent, _ in self._stated]

    def add(self) -> bool:
        """Tangents at the variables' values, or from the edge of a domain, further inside it."""
        for _ in range(20):
            if any(variable.value is None for variable in self._variables):
                return False
            found = [_tangent(row) for row in self._curved]
            if all(found):
                self._stated += [tangent for tangent in found if tangent]
                self._inside = [variable.value for variable in self._variables]
                return bool(found)
            if self._inside is None:
                return False
            for variable, inside in zip(self._variables, self._inside, strict=True):
                expressions.write(variable, (variable.value + inside) / 2)
        return False

    def savings(self) -> dict[int, float]:
        total = dict.fromkeys((row.id for row in self._curved), 0.0)
        for key, tangent, scale in self._stated:
            total[key] += float(np.sum(tangent.dual_value / scale))
        return total


def _tangent(row: Any) -> tuple[int, Any, Array] | None:
    """The row's id, its tangent with weights of order 1, and what that was divided by."""
    if not np.isfinite(expressions.room(row)).all():
        return None
    if (slopes := expressions.jacobians(row.expr)) is None:
        return None
    scale = sum(abs(part).sum(axis=1) for part in slopes.values())
    scale = np.where(scale > 0, scale, 1.0)
    level = np.ravel(row.expr.value, order="F") / scale
    for variable, part in slopes.items():
        move = cp.vec(variable, order="F") - np.ravel(variable.value, order="F")
        level = level + cp.Constant(part.multiply(1 / scale[:, np.newaxis]).tocsc()) @ move
    return row.id, level <= 0, scale
