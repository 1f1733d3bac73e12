"""Ipopt as a Pyomo solver, for any model whose rows and objective are linear or quadratic."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition
from pyomo.opt.results.solution import Solution, SolutionStatus

from mml_opt.basics.errors import InputError, SolverError
from mml_opt.solvers import ipopt
from mml_opt.solvers.matrices import Result
from mml_opt.solvers.pyomo import components
from mml_opt.solvers.pyomo.compiler import Compiler, read, write
from mml_opt.solvers.settings import Settings

NAME = "mml_ipopt"


@pyo.SolverFactory.register(NAME, doc="Ipopt through cyipopt, for quadratic models")
class IpoptSolver:
    """Finds a local optimum from the variables' present values. `options` are Ipopt's own."""

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = dict(options or {})

    def available(self, exception_flag: bool = True) -> bool:
        try:
            return bool(ipopt.load())
        except SolverError:
            if exception_flag:
                raise
            return False

    def solve(
        self,
        model: Any,
        *,
        options: Mapping[str, Any] | None = None,
        tee: bool = False,
        timelimit: float | None = None,
        load_solutions: bool = True,
    ) -> Any:
        """Pyomo's `SolverResults`. A `dual` suffix on the model is filled with the solution."""
        objective, rows = _objective_and_rows(model)
        # The objective, which may be quadratic, becomes one more row: sense * objective <= level.
        sense, epigraph = int(objective.sense), pyo.ConcreteModel()
        epigraph.level = pyo.Var()
        epigraph.objective = pyo.Constraint(expr=sense * objective.expr <= epigraph.level)
        compiler = Compiler([*rows, epigraph.objective], [epigraph.level])
        matrices = compiler.matrices()
        if refused := compiler.unsupported or [x for x in compiler.variables if x.is_integer()]:
            raise InputError(
                f"{refused[0].name!r} is not continuous and at most quadratic, which is all that "
                f"{NAME} solves: restate it, or use another solver."
            )
        write(compiler.variables[1:], read(compiler.variables[1:]))
        epigraph.level.value = sense * pyo.value(objective)
        own = {"print_level": 5 * tee, "obj_scaling_factor": 1.0, "max_iter": 3000}
        deadline = time.monotonic() + (math.inf if timelimit is None else timelimit)
        settings = Settings(None, {**own, **self.options, **(options or {})}, deadline)
        cost = matrices.cost.copy()
        cost[0] = 1
        result = ipopt.find_local_optimum(
            replace(matrices, cost=cost), settings, read(compiler.variables)
        )
        if load_solutions and result.values is not None:
            write(compiler.variables, result.values)
            if result.duals is not None and isinstance(model.component("dual"), pyo.Suffix):
                for row, dual in zip(rows, result.duals.tolist(), strict=False):
                    model.dual[row] = sense * dual * _orientation(row)
        return _results(result, [] if load_solutions else compiler.variables)


def _objective_and_rows(model: Any) -> tuple[Any, list[Any]]:
    components.require_known(model)
    if components.has_logic(model):
        raise InputError(f"{NAME} solves no disjunctions or logic: use a mixed-integer solver.")
    objectives, rows = (
        [row for part in components.active(model, kind) for row in components.active_rows(part)]
        for kind in (pyo.Objective, pyo.Constraint)
    )
    if len(objectives) != 1:
        raise InputError(f"The model has {len(objectives)} active objectives: keep exactly one.")
    return objectives[0], rows


def _orientation(row: Any) -> int:
    """Pyomo's dual is for the row's `body`, which is its right side if the left is a constant."""
    sides = row.expr.args
    return -1 if len(sides) == 2 and row.body is sides[1] else 1


def _results(result: Result, to_load: list[Any]) -> Any:
    results, solved = SolverResults(), result.status == "solved"
    results.solver.name, results.solver.message = NAME, result.message
    results.solver.status = SolverStatus.ok if solved else SolverStatus.warning
    results.solver.termination_condition = (
        TerminationCondition.locallyOptimal if solved else TerminationCondition.other
    )
    if to_load and result.values is not None:
        solution = Solution()
        solution.status = SolutionStatus.locallyOptimal if solved else SolutionStatus.other
        solution._cuid = False
        for variable, value in zip(to_load[1:], result.values[1:].tolist(), strict=True):
            solution.variable[variable.name] = {"Value": value}
        results.solution.insert(solution)
    return results
