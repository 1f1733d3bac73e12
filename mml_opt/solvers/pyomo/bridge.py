"""Pyomo's rows on HiGHS, Ipopt and SCIP as matrices, or on any solver that Pyomo can run.

Pyomo's own bridge to cyipopt needs a compiled library that pip does not install.
"""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.repn import generate_standard_repn

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.errors import InputError, SolverError
from mml_opt.solvers import ipopt, scip
from mml_opt.solvers.bridge import Bridge
from mml_opt.solvers.matrices import Matrices, Products, Result
from mml_opt.solvers.pyomo.compiler import Compiler, read, write
from mml_opt.solvers.pyomo.expressions import indexed
from mml_opt.solvers.settings import Settings, require_known_solver


class PyomoBridge(Bridge):
    def __init__(self, constraints: Sequence[Any], variables: Sequence[Any] = ()) -> None:
        """`variables` get a column even if no row has them."""
        self._constraints, self._compiler = constraints, Compiler(constraints, variables)
        self._quadratic = self._compiler.matrices()
        self._duals: Array | None = None
        self._places: dict[int, tuple[Any, Indices]] = {}
        self.variables = self._compiler.variables
        self.is_linear = not (self._compiler.unsupported or len(self._quadratic.products.rows))
        self.is_convex = self.is_linear
        self._named = variables

    @property
    def _of_order_one(self) -> Indices:
        return self._compiler.columns(self._named)

    @cached_property
    def _unscaled(self) -> Matrices:
        whole = self._quadratic
        lower, upper = whole.row_lower.copy(), whole.row_upper.copy()
        lower[whole.products.rows], upper[whole.products.rows] = -math.inf, math.inf
        return replace(whole, row_lower=lower, row_upper=upper, products=Products())

    def columns(self, variable: Any) -> Indices:
        return self._looked_up(variable, lambda: self._compiler.columns(variable.tolist()))

    def rows(self, constraint: Any) -> Indices:
        return self._looked_up(constraint, lambda: self._compiler.rows(constraint.values()))

    def _looked_up(self, part: Any, look_up: Callable[[], Indices]) -> Indices:
        """Every round asks for the same parts. Holding on to a part keeps its id its own."""
        if id(part) not in self._places:
            self._places[id(part)] = part, look_up()
        return self._places[id(part)][1]

    def _load(self, result: Result) -> None:
        self._duals = result.duals
        if result.values is not None:
            write(self.variables, result.values)

    def saving(self, constraint: Any) -> float | None:
        if self._duals is None:
            return None
        (row,) = self._compiler.rows([constraint])
        dual = float(self._duals[row])
        return (
            -dual if self._quadratic.row_lower[row] == self._quadratic.row_upper[row] else abs(dual)
        )

    def solve(self, objective: Any, settings: Settings, capped: Any, cap: float) -> Result:
        if settings.solver and not settings.names("highs", "ipopt", "scip"):
            self._duals = self._duals if self.is_linear else None
            rows = [row.expr for row in self._constraints]
            rows += [capped.sum() <= cap] if cap < math.inf else []
            return self._solve_by_name(objective, rows, settings)
        if unsupported := self._compiler.unsupported:
            raise InputError(
                f"Constraint {unsupported[0].name!r} is neither linear nor quadratic, which is all "
                "that the Pyomo back end passes to its solvers: restate it, use "
                "backend='cvxpy', or name a solver that Pyomo can run (solver=...)."
            )
        goal = generate_standard_repn(objective, quadratic=False)
        cost, upper = np.zeros(len(self._quadratic.cost)), self._quadratic.upper.copy()
        upper[self.columns(capped)] = np.minimum(upper[self.columns(capped)], cap)
        cost[self._compiler.columns(goal.linear_vars)] = goal.linear_coefs
        matrices = replace(self._quadratic, cost=cost, upper=upper)
        if settings.names("scip"):
            result = scip.find_global_optimum(matrices, settings)
        else:
            settings.require_ipopt(integer=bool(matrices.integer.any()))
            result = ipopt.find_local_optimum(matrices, settings, read(self.variables))
        self._load(result)
        return result

    def _solve_by_name(self, objective: Any, rows: list[Any], settings: Settings) -> Result:
        name = settings.solver or ""
        # A model of just these rows, so that the solver sees what the other solvers see.
        model = pyo.ConcreteModel()
        model.variables = pyo.Reference(self.variables)
        model.rows = indexed(rows)
        model.objective = pyo.Objective(expr=objective)
        # Pyomo logs a warning for each failure that is reported here as an error.
        with LoggingIntercept(io.StringIO(), "pyomo"):
            results = _run_by_name(model, name, settings)
            ended, ways = results.solver.termination_condition, pyo.TerminationCondition
            # Only the search of a linear program ends in a proof. Others may be local.
            proves = self.is_linear and self._quadratic.integer.any()
            if proves and ended in (ways.infeasible, ways.infeasibleOrUnbounded):
                return Result("infeasible", name, math.inf, str(ended))
            if not len(results.solution):
                return Result("failed", name, message=str(ended))
            model.solutions.load_from(results)
        bound = results.problem.lower_bound
        bound = bound if proves and isinstance(bound, float) else -math.inf
        solved = ended in (ways.optimal, ways.locallyOptimal)
        return Result("solved" if solved else "stopped", name, bound, str(ended))


def _run_by_name(model: Any, name: str, settings: Settings) -> Any:
    require_known_solver(name, "pyomo")
    solver, seconds = pyo.SolverFactory(name), settings.seconds_left
    keywords: dict[str, Any] = {"options": dict(settings.options), "tee": settings.shows_log}
    if seconds < math.inf:
        keywords["timelimit"] = max(seconds, 1e-3)
    try:
        return solver.solve(model, load_solutions=False, **keywords)
    except Exception as error:
        raise SolverError(f"Solver {name!r} failed: {error}. Try it with none named.") from error
