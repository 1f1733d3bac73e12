"""`solve`: check the request, search, and add the notes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mml_opt.basics.arrays import as_number
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Constraints, is_ready_made, name_constraints
from mml_opt.core.problem import Problem, require_problem
from mml_opt.methods.ceilings import wide_ceiling
from mml_opt.regret.solving_form import solving_form
from mml_opt.regret.submission import loss_of
from mml_opt.solvers.settings import Settings
from mml_opt.solving.build import program_of
from mml_opt.solving.notes import notes_on
from mml_opt.solving.request import Request
from mml_opt.solving.search import search
from mml_opt.solving.size_limits import require_within_limits
from mml_opt.solving.solution import Solution

BACKENDS = ("pyomo", "cvxpy", "recursive")


def solve(
    problem: Problem | Any,
    backend: str = "pyomo",
    *,
    constraints: Constraints | None = None,
    cold: bool = False,
    time_limit: float | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> Solution:
    """For one auction. The public `solve` in `portfolios.route` describes the arguments."""
    if backend not in BACKENDS:
        raise InputError(f"Unknown backend {backend!r}: choose 'pyomo', 'cvxpy' or 'recursive'.")
    rules, settings = name_constraints(constraints), Settings(solver, dict(solver_options or {}))
    seconds = math.inf if time_limit is None else as_number(time_limit, "time_limit", positive=True)
    if isinstance(problem, Problem) or (program := program_of(problem)) is None:
        require_problem(problem)
        return _solve(
            Request(solving_form(problem, rules.values()), backend, rules, cold, settings), seconds
        )
    if rules:
        raise InputError("A built model takes no more constraints here: pass them to build.")
    with program.adopted(problem, wide_ceiling(program.formulation)) as built:
        request = Request(built.form, built.model.backend, built.rules, cold, settings, built)
        return _solve(request, seconds)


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
