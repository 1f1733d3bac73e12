"""What comes before and after the stages for one auction: the checks, and the solution."""

import math
from dataclasses import replace
from typing import Literal, get_args

from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Constraints, is_ready_made, name_constraints
from mml_opt.core.problem import Problem, require_problem
from mml_opt.regret.submission import loss_of
from mml_opt.route import stages
from mml_opt.route.no_bid import is_conflict, no_bid_error
from mml_opt.route.notes import notes_on
from mml_opt.route.request import Request
from mml_opt.route.search import Search
from mml_opt.route.size_limits import require_within_limits
from mml_opt.route.solution import Solution
from mml_opt.search_space.solving_form import solving_form
from mml_opt.solvers.settings import Settings

Backend = Literal["pyomo", "cvxpy", "recursive"]
BACKENDS: tuple[Backend, ...] = get_args(Backend)


def solve_auction(
    problem: Problem,
    backend: str = "pyomo",
    *,
    constraints: Constraints | None = None,
    cold: bool = False,
    settings: Settings | None = None,
    seconds: float = math.inf,
) -> Solution:
    """Solve one auction with settings that are already checked, as for a part of a portfolio."""
    request = request_for(problem, backend, constraints, cold, settings or Settings())
    return solution_of(request, stages.search(request, seconds))


def request_for(
    problem: Problem, backend: str, constraints: Constraints | None, cold: bool, settings: Settings
) -> Request:
    """Refuse what the back end cannot take, and state the rest in standard form."""
    require_backend(backend)
    rules = name_constraints(constraints)
    require_problem(problem)
    request = Request(form := solving_form(problem, rules.values()), backend, rules, cold, settings)
    _require_what_the_backend_takes(request)
    if len(form.curve):
        require_within_limits(form, backend)
    return replace(request, backend="recursive") if form.is_curve else request


def require_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise InputError(f"Unknown backend {backend!r}: choose 'pyomo', 'cvxpy' or 'recursive'.")


def solution_of(request: Request, search: Search | None) -> Solution:
    """The best bid of a search, with its notes. There is no search if no unit is worth a bid."""
    form = request.form
    if search is None:
        nothing = Bid([], sell=form.sign < 0)
        loss = loss_of(form, nothing)
        solution = Solution(form.problem, nothing, loss, 0, request.backend, "none", 0)
    elif search.findings.best is None:
        raise no_bid_error(request, search.findings, search.timed_out, is_conflict)
    else:
        reports = tuple(search.reports)
        solution = replace(search.findings.solution(), timed_out=search.timed_out, stages=reports)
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
