"""Running a cvxpy problem on HiGHS, on Ipopt, or on another solver chosen by name."""

import math
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution

from mml_opt.core.arrays import Indices
from mml_opt.core.errors import InputError, SolverError
from mml_opt.programs import highs, ipopt
from mml_opt.programs.matrices import Matrices
from mml_opt.programs.program import choose_solver
from mml_opt.programs.settings import Outcome, Request

# cvxpy has no common name for a time limit.
_TIME_OPTIONS = {
    "CLARABEL": "time_limit",
    "GUROBI": "TimeLimit",
    "OSQP": "time_limit",
    "SCIP": "limits/time",
    "SCS": "time_limit_secs",
}


def run(problem: Any, request: Request, tight: dict[int, Indices | slice]) -> tuple[Outcome, bool]:
    """The outcome, and whether the rows now hold duals. `tight` is by constraint id."""
    asked, linear, integer = request.settings.solver, problem.is_lp(), problem.is_mixed_integer()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # inaccuracy shows in the gap, which is recomputed
        if asked and asked.lower() not in ("highs", "ipopt"):
            return _run_named(problem, request, asked.upper())
        if not (asked or linear or integer) and problem.is_dcp():
            return _run_named(problem, request, "CLARABEL")
        if choose_solver(asked, linear=linear, integer=integer) == "highs":
            return _run_highs(problem, request, tight)
        return _run_ipopt(problem, request), False


def _run_highs(
    problem: Any, request: Request, tight: dict[int, Indices | slice]
) -> tuple[Outcome, bool]:
    """cvxpy compiles and HiGHS is called from here, because cvxpy passes no basis."""
    data, chain, inverse = problem.get_problem_data(cp.HIGHS)
    compiled, count = data["param_prob"], len(data["c"])
    rows, start = {}, 0
    for constraint in compiled.constraints:
        rows[constraint.id] = np.arange(start, start + constraint.size)
        start += constraint.size

    lower, upper = (
        np.full(count, default) if bounds is None else bounds.astype(float)
        for bounds, default in ((data["lower_bounds"], -math.inf), (data["upper_bounds"], math.inf))
    )
    binary = np.isin(np.arange(count), data["bool_vars_idx"])
    matrices = Matrices(
        cost=data["c"],
        linear=data["A"],
        row_lower=np.where(np.arange(start) < data["dims"].zero, data["b"], -math.inf),
        row_upper=data["b"],
        lower=np.where(binary, np.maximum(lower, 0), lower),
        upper=np.where(binary, np.minimum(upper, 1), upper),
        integer=binary | np.isin(np.arange(count), data["int_vars_idx"]),
    )
    tight_rows = [rows[key][chosen] for key, chosen in tight.items()]
    point = highs.solve(matrices, request.settings, tight_rows)
    if point.values is None:
        return point.outcome, False
    duals = np.zeros(start) if point.duals is None else -point.duals
    primal = {compiled.x.id: point.values}
    solution = Solution(cp.OPTIMAL, 0.0, primal, {key: duals[at] for key, at in rows.items()}, {})
    # The last reduction is cvxpy's own call to the solver, which was bypassed.
    for reduction, undo in reversed(list(zip(chain.reductions, inverse, strict=True))[:-1]):
        solution = reduction.invert(solution, undo)
    problem.unpack(solution)
    return point.outcome, point.duals is not None


def _run_ipopt(problem: Any, request: Request) -> Outcome:
    ipopt.load()
    if not problem.is_dnlp():
        raise InputError(
            "A constraint is outside cvxpy's rules for smooth programs: restate it with smooth "
            "terms, or as several linear rows."
        )
    start = {variable: variable.value for variable in problem.variables()}
    message = ""
    try:
        problem.solve(nlp=True, solver=cp.IPOPT, **ipopt.options(request))
    except TypeError:
        if request.settings.options:
            raise ipopt.bad_option(request) from None
        raise
    except cp.SolverError as error:
        message = str(error)
    if not message and problem.status in cp.settings.SOLUTION_PRESENT:
        return Outcome("stopped" if problem.status == cp.USER_LIMIT else "solved", "Ipopt")
    for variable, value in start.items():
        variable.save_value(value)
    return Outcome("failed", "Ipopt", message=message or "it stopped at an infeasible point")


def _run_named(problem: Any, request: Request, name: str) -> tuple[Outcome, bool]:
    if name not in cp.installed_solvers():
        known = ", ".join(cp.installed_solvers())
        raise InputError(f"cvxpy finds no solver {name!r}: install it, or choose from {known}.")
    options, convex = dict(request.settings.options), problem.is_dcp()
    if request.settings.deadline < math.inf:
        if name not in _TIME_OPTIONS:
            raise InputError(f"Give {name} its time limit in solver_options, not as time_limit.")
        options[_TIME_OPTIONS[name]] = max(request.settings.seconds_left, 1e-3)
    try:
        problem.solve(solver=name, nlp=not convex, **options)
    except (cp.SolverError, TypeError, ValueError) as error:
        raise SolverError(f"Solver {name} failed: {error} Try it with no solver named.") from error
    if convex and problem.status == cp.INFEASIBLE:
        return Outcome("infeasible", name, math.inf, problem.status), False
    if problem.status not in cp.settings.SOLUTION_PRESENT:
        return Outcome("failed", name, message=problem.status), False
    solved = problem.status == cp.OPTIMAL
    # cvxpy reports no bound for a mixed-integer program, whose solver may have allowed a gap.
    proved = solved and convex and not problem.is_mixed_integer()
    bound = float(problem.value) if proved else -math.inf
    return Outcome("solved" if solved else "stopped", name, bound, problem.status), proved
