"""Other solvers that Pyomo can run, chosen by name."""

import io
import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from mml_opt.core.errors import InputError, SolverError
from mml_opt.programs.settings import Outcome, Request

_Ended = pyo.TerminationCondition


def run(model: Any, request: Request, linear: bool) -> tuple[Outcome, dict[int, float] | None]:
    """The outcome, and duals by the `id` of each row where the solver gives them."""
    name = request.settings.solver or ""
    integer = any(variable.is_integer() for variable in model.component_data_objects(pyo.Var))
    goals = list(model.component_data_objects(pyo.Objective, active=True))
    for goal in goals:
        goal.deactivate()
    model.mml_goal = pyo.Objective(expr=request.objective)
    borrows_suffix = linear and not integer and model.component("dual") is None
    if borrows_suffix:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    try:
        # Pyomo logs a warning for each failure that is reported here as an error.
        with LoggingIntercept(io.StringIO(), "pyomo"):
            outcome = _solve(model, name, request, linear, integer)
        duals = {id(row): dual for row, dual in model.dual.items()} if borrows_suffix else None
        return outcome, duals or None
    finally:
        model.del_component("mml_goal")
        if borrows_suffix:
            model.del_component("dual")
        for goal in goals:
            goal.activate()


def _solve(model: Any, name: str, request: Request, linear: bool, integer: bool) -> Outcome:
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        raise InputError(f"Pyomo finds no solver {name!r}: install it, or name no solver.")
    seconds = request.settings.seconds_left
    limit = {"timelimit": max(seconds, 1e-3)} if seconds < math.inf else {}
    try:
        options = dict(request.settings.options)
        results = solver.solve(model, options=options, load_solutions=False, **limit)
    except Exception as error:
        raise SolverError(
            f"Solver {name!r} failed: {error}. Try it with no solver named."
        ) from error
    ended = results.solver.termination_condition
    # Only on a linear program is a solver's word a proof: on others it may be a local one.
    if linear and ended in (_Ended.infeasible, _Ended.infeasibleOrUnbounded):
        return Outcome("infeasible", name, math.inf, str(ended))
    if not len(results.solution):
        return Outcome("failed", name, message=str(ended))
    model.solutions.load_from(results)
    solved, bound = ended == _Ended.optimal, -math.inf
    if linear and integer and isinstance(results.problem.lower_bound, float):
        bound = results.problem.lower_bound
    elif linear and not integer and solved:
        bound = pyo.value(request.objective)
    return Outcome("solved" if solved else "stopped", name, bound, str(ended))
