"""`build`, and the way back from a model that the user has extended."""

from dataclasses import replace
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.core.named_constraints import Constraints, name_constraints
from mml_opt.core.problem import Problem, require_problem
from mml_opt.formulations.bid_points import BidPoints
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.ladder.rungs import ladder_to_build
from mml_opt.program_search.ceilings import wide_ceiling, with_ceiling
from mml_opt.program_search.task import Task
from mml_opt.recursive import solve_recursively
from mml_opt.route.request import Request
from mml_opt.route.size_limits import MOST_MODEL_ROWS, require_within_limits
from mml_opt.search_space.solving_form import solving_form


def build(
    problem: Problem, backend: str = "pyomo", *, constraints: Constraints | None = None
) -> Any:
    """The model of one auction. The public `build` in `api` describes it."""
    require_problem(problem)
    task = complete_task(problem, backend, constraints)
    program = task.program()
    if not task.formulation.is_linear and (start := solve_recursively(program.form).draft):
        program.assign(start)
    return program.native()


def complete_task(
    problem: Problem, backend: str, constraints: Constraints | None, *, is_block: bool = False
) -> Task:
    """A portfolio's block may leave steps empty, and so bid nothing."""
    require_library(backend)
    rules = name_constraints(constraints)
    form = solving_form(problem, rules.values())
    if not len(form.curve):
        raise InputError("Nothing is worth bidding for, so there is no model: check the reserve.")
    if form.is_curve:
        raise InputError("A curve has no finite model: give a number of steps.")
    require_within_limits(form, backend)
    request = Request(form, backend, rules)
    task = request.task()
    if isinstance(task.formulation, PriceLadder):
        best = None if is_block else request.recursion.draft
        return task.on(ladder_to_build(task.formulation, task.restrictions, best))
    formulation = replace(task.formulation, complete=True)
    if (rows := formulation.steps * len(form.curve)) > MOST_MODEL_ROWS:
        raise InputError(
            f"The complete model has {rows:,} rows for the pieces of the curve, and the limit is "
            f"{MOST_MODEL_ROWS:,}: use a larger lot (--lot) or fewer steps (--steps). "
            "`solve` needs no complete model, and takes constraints too."
        )
    # Off-tick reserves aside, any bid can be cut into real steps at no loss.
    if isinstance(formulation, BidPoints) and not (form.lowest_price or is_block):
        formulation = formulation.with_real_steps(formulation.steps)
    task = task.on(formulation)
    if formulation.is_linear and formulation.needs_ceiling:
        task = with_ceiling(task) or task.on(formulation.under(wide_ceiling(formulation)))
    return task


def require_library(backend: str) -> None:
    if backend not in ("pyomo", "cvxpy"):
        raise InputError(f"Backend {backend!r} has no model to build: choose 'pyomo' or 'cvxpy'.")


def program_of(model: Any) -> Any:
    """The program behind a model from `build`, or behind a cvxpy problem made from its parts."""
    is_cvxpy = type(model).__module__.startswith(("cvxpy.problems", "mml_opt.formulations"))
    carriers = model.variables() if is_cvxpy else [model]
    programs = (getattr(carrier, "mml_program", None) for carrier in carriers)
    return next((program for program in programs if program is not None), None)


def pyomo_ipopt() -> Any:
    """Ipopt as a Pyomo solver for any model with linear and quadratic rows and objective.

    It needs no executable. After this call, `SolverFactory("mml_ipopt")` gives it too.
    """
    from mml_opt.solvers.pyomo.ipopt_solver import IpoptSolver

    return IpoptSolver()
