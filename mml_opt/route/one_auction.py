"""`solve`: check the request, search, and add the notes."""

import math
from dataclasses import replace
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Constraints, is_ready_made, name_constraints
from mml_opt.core.problem import Problem, require_problem
from mml_opt.formulations.program import Program
from mml_opt.program_search.ceilings import wide_ceiling
from mml_opt.regret.submission import loss_of
from mml_opt.route.notes import notes_on
from mml_opt.route.request import Request
from mml_opt.route.search import search
from mml_opt.route.size_limits import require_within_limits
from mml_opt.route.solution import Solution
from mml_opt.search_space.solving_form import solving_form
from mml_opt.solvers.settings import Settings

BACKENDS = ("pyomo", "cvxpy", "recursive")


def solve_auction(
    problem: Problem,
    backend: str = "pyomo",
    *,
    constraints: Constraints | None = None,
    cold: bool = False,
    settings: Settings | None = None,
    seconds: float = math.inf,
) -> Solution:
    """For one auction. The public `solve` in `api` describes the arguments."""
    require_backend(backend)
    rules = name_constraints(constraints)
    require_problem(problem)
    form = solving_form(problem, rules.values())
    return _solve(Request(form, backend, rules, cold, settings or Settings()), seconds)


def solve_built(
    program: Program, native: Any, cold: bool, settings: Settings, seconds: float
) -> Solution:
    with program.adopted(native, wide_ceiling(program.formulation)) as built:
        request = Request(built.form, built.model.backend, built.rules, cold, settings, built)
        return _solve(request, seconds)


def require_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise InputError(f"Unknown backend {backend!r}: choose 'pyomo', 'cvxpy' or 'recursive'.")


def _solve(request: Request, seconds: float) -> Solution:
    form, backend = request.form, request.backend
    _require_what_the_backend_takes(request)
    if len(form.curve):
        require_within_limits(form, backend)
        searched = replace(request, backend="recursive") if form.is_curve else request
        solution = search(searched, seconds)
    else:
        nothing = Bid([], sell=form.sign < 0)
        solution = Solution(form.problem, nothing, loss_of(form, nothing), 0, backend, "none", 0)
    return replace(solution, notes=notes_on(request, solution))


def _require_what_the_backend_takes(request: Request) -> None:
    names_a_solver = request.settings.are_the_users
    if request.form.is_curve and (request.rules or names_a_solver):
        raise InputError(
            "A curve is found in closed form, which takes no constraints, solver or solver "
            "options: give a finite number of steps."
        )
    if request.backend != "recursive":
        return
    if names_a_solver:
        raise InputError(
            "The recursion takes no solver or solver options: use backend 'pyomo' or 'cvxpy'."
        )
    for name, rule in request.rules.items():
        if not is_ready_made(rule):
            raise InputError(
                f"The recursion takes no constraints but the ready-made ones, and {name!r} is a "
                "function: use backend 'pyomo' or 'cvxpy'."
            )
