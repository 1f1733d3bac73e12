"""cvxpy's rows on HiGHS as matrices, or through cvxpy on Ipopt, Clarabel or a named solver."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.basics.errors import InputError, SolverError
from mml_opt.solvers import ipopt, scip
from mml_opt.solvers.bridge import Bridge
from mml_opt.solvers.cvxpy import convex, expressions
from mml_opt.solvers.cvxpy.linear import Compiler
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings, require_known_solver

# cvxpy has no common name for a time limit.
_TIME_OPTIONS = {
    "CLARABEL": "time_limit",
    "GUROBI": "TimeLimit",
    "OSQP": "time_limit",
    "SCIP": "limits/time",
    "SCS": "time_limit_secs",
}
# An inaccurate point shows in the recheck or in the gap.
_ADVICE = (
    "may be inaccurate|infeasible or unbounded|could not verify that the denominator|"
    "too many subexpressions|order of the flatten"
)


class CvxpyBridge(Bridge):
    def __init__(self, constraints: Sequence[Any], variables: Sequence[Any]) -> None:
        """`variables` get a column even if no row has them."""
        self._constraints, self._variables = list(constraints), variables
        self._linear = [row for row in constraints if expressions.is_linear(row)]
        self._savings: dict[int, float] | None = None
        self.is_linear = len(self._linear) == len(constraints)
        self.is_convex = all(row.is_dcp() for row in constraints)

    @cached_property
    def _compiler(self) -> Compiler:
        present = {x.id for row in self._linear for x in row.variables()}
        absent = [cp.sum(x) for x in self._variables if x.id not in present]
        return Compiler(self._linear, 0 * sum(absent))

    @property
    def _unscaled(self) -> Matrices:
        return self._compiler.matrices

    @property
    def _of_order_one(self) -> Indices:
        return np.array([column for x in self._variables for column in self.columns(x)], np.intp)

    def columns(self, variable: Any) -> Indices:
        return self._compiler.columns(variable)

    def rows(self, constraint: Any) -> Indices:
        return self._compiler.rows(constraint)

    def _load(self, result: Result) -> None:
        self._compiler.load(result)
        self._savings = None if result.duals is None else {}

    def saving(self, constraint: Any) -> Any:
        if self._savings is None or not expressions.is_comparison(constraint):
            return None
        if constraint.id in self._savings:
            return self._savings[constraint.id]
        return constraint.dual_value

    def solve(self, objective: Any, settings: Settings, capped: Any, cap: float) -> Result:
        rows = [*self._constraints, *([capped <= cap] if cap < math.inf else [])]
        with expressions.filtered("ignore", _ADVICE):
            problem = cp.Problem(cp.Minimize(objective), rows)
        if settings.names("scip") and self.is_linear:
            compiler = Compiler(rows, objective)
            compiler.load(result := scip.find_global_optimum(compiler.matrices, settings))
            return result
        integer, is_named = problem.is_mixed_integer(), not settings.names("", "highs", "ipopt")
        if not self.is_linear:
            self._savings = None
        if not is_named and (settings.solver or integer or not self.is_convex):
            settings.require_ipopt(integer=integer)
            return _solve_by_ipopt(problem, settings)
        try:
            result = _solve_by_name(problem, settings, (settings.solver or "CLARABEL").upper())
        except SolverError as error:
            if is_named or settings.options:
                raise
            result = Result("failed", "CLARABEL", message=str(error))
        if self.is_convex and not (self.is_linear or integer):
            result, self._savings = convex.prove(rows, objective, result, settings)
        return result


def _solve_by_ipopt(problem: Any, settings: Settings) -> Result:
    ipopt.load()
    for row in problem.constraints:
        if not (expressions.is_comparison(row) and row.is_dnlp()):
            raise InputError(
                f"A constraint of the class {type(row).__name__} is outside cvxpy's rules for "
                "smooth programs: restate it with smooth terms, or as several linear rows."
            )
    restore, message = expressions.keep_values(problem.variables()), ""
    try:
        with expressions.filtered("ignore", _ADVICE):
            problem.solve(nlp=True, solver=cp.IPOPT, **ipopt.options(settings))
    except (TypeError, OverflowError):
        ipopt.require_usable_options(settings)
        raise
    except cp.SolverError as error:
        message = str(error)
    if not message and problem.status in cp.settings.SOLUTION_PRESENT:
        return Result("stopped" if problem.status == cp.USER_LIMIT else "solved", "Ipopt")
    restore()
    ipopt.require_usable_options(settings)
    return Result("failed", "Ipopt", message=message or "it stopped at an infeasible point")


def _solve_by_name(problem: Any, settings: Settings, name: str) -> Result:
    """cvxpy passes on no bound, so nothing that the solver says is taken as a proof."""
    require_known_solver(name, "cvxpy")
    options = {"verbose": settings.shows_log, **settings.options}
    if settings.deadline < math.inf:
        if name not in _TIME_OPTIONS:
            raise InputError(f"Give {name} its time limit in solver_options, not as time_limit.")
        options[_TIME_OPTIONS[name]] = max(settings.seconds_left, 1e-3)
    try:
        with expressions.filtered("ignore", _ADVICE), np.errstate(all="ignore"):
            problem.solve(solver=name, nlp=not problem.is_dcp(), **options)
    except (cp.SolverError, TypeError, ValueError) as error:
        raise SolverError(f"Solver {name} failed: {error} Try it with no solver named.") from error
    result = Result("failed", name, message=problem.status)
    if problem.status not in cp.settings.SOLUTION_PRESENT:
        return result
    return replace(result, status="solved" if problem.status == cp.OPTIMAL else "stopped")
