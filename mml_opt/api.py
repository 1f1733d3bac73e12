"""`solve` and `build`, for one auction or for a portfolio."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from typing import Any, overload

from mml_opt.basics.arrays import as_number
from mml_opt.basics.errors import InputError, MmlError
from mml_opt.core.named_constraints import Constraints, Rule, is_ready_made, name_constraints
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.problem import Problem
from mml_opt.portfolios.program import JointProgram
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.portfolios.search import PortfolioSearch
from mml_opt.portfolios.shared import require_shareable
from mml_opt.program_search.ceilings import wide_ceiling
from mml_opt.route import build as single_build
from mml_opt.route import one_auction, stages
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution
from mml_opt.search_space.solving_form import solving_form
from mml_opt.solvers.settings import Settings


@overload
def solve(problem: Problem, backend: str = ..., **options: Any) -> Solution: ...
@overload
def solve(problem: Portfolio, backend: str = ..., **options: Any) -> PortfolioSolution: ...
@overload
def solve(problem: Any, backend: str = ..., **options: Any) -> Any: ...
def solve(  # type: ignore[misc]
    problem: Problem | Portfolio | Any,
    backend: str = "pyomo",
    *,
    constraints: Constraints | None = None,
    cold: bool = False,
    time_limit: float | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
) -> Any:
    """The bid with the least maximal loss, for a `Problem` or for a model from `build`.

    backend: 'pyomo', 'cvxpy' or 'recursive'.
    constraints: ready-made constraints or functions of the bid, in a list or by name in a dict.
        The recursion takes only ready-made ones.
    cold: the programs use starts of their own, and never the recursion's bid.
    time_limit: seconds after which the best bid so far is returned. A recursion goes on until it
        has a first bid, and a solver that has none gets two more seconds.
    solver, solver_options: another installed solver, and options for the main program's solver.
        'scip' closes a gap that the other methods leave.
    executor: solves a portfolio's auctions alone side by side, which is the first stage.

    A `Portfolio` gives a `PortfolioSolution`, and its `constraints` are the shared ones.
    """
    one_auction.require_backend(backend)
    rules, settings = name_constraints(constraints), Settings(solver, dict(solver_options or {}))
    seconds = math.inf if time_limit is None else as_number(time_limit, "time_limit", positive=True)
    built = None if isinstance(problem, Problem | Portfolio) else single_build.program_of(problem)
    if built is not None and rules:
        raise InputError("A built model takes no more constraints here: pass them to build.")
    if isinstance(built, JointProgram):
        return _solve_built(built, problem, settings.lasting(seconds))
    if isinstance(problem, Portfolio):
        return _solve_portfolio(problem, backend, rules, cold, settings.lasting(seconds), executor)
    if executor is not None:
        raise InputError("An executor shares out a portfolio's auctions: leave it out.")
    with ExitStack() as restoring:
        if built is None:
            request = one_auction.request_for(problem, backend, rules, cold, settings)
        else:
            model = restoring.enter_context(built.adopted(problem, wide_ceiling(built.formulation)))
            request = Request(model.form, model.model.backend, model.rules, cold, settings, model)
        return one_auction.solution_of(request, stages.search(request, seconds))


def _solve_portfolio(
    problem: Portfolio,
    backend: str,
    rules: Mapping[str, Rule],
    cold: bool,
    settings: Settings,
    executor: Executor | None,
) -> PortfolioSolution:
    _require_solvable(problem, rules)
    if backend == "recursive" and (
        cold or settings.are_the_users or not all(map(is_ready_made, rules.values()))
    ):
        raise InputError(
            "The recursion takes no functions, solver, solver options or cold start: use "
            "backend 'pyomo' or 'cvxpy'."
        )
    alone = _each_alone(problem, backend, settings, executor)
    return PortfolioSearch(problem, backend, rules, alone, settings).solution(cold)


def build(
    problem: Problem | Portfolio, backend: str = "pyomo", *, constraints: Constraints | None = None
) -> Any:
    """The complete model: a Pyomo `ConcreteModel` or a cvxpy `Problem`, with the loss as objective.

    `model.bid` has the prices, quantities, sizes and payment in the user's units. Add variables
    and rows, then pass the model to `solve`. An NLP's variables start at the recursion's bid.
    With a belief the prices are those of a ladder, which includes the recursion's.
    A portfolio's model has a block for each auction, and their bids by name in `model.bids`.
    """
    if not isinstance(problem, Portfolio):
        return single_build.build(problem, backend, constraints=constraints)
    single_build.require_library(backend)
    _require_solvable(problem, rules := name_constraints(constraints))
    return JointProgram(problem, backend, rules, is_open=True).native()


def _require_solvable(portfolio: Portfolio, rules: Mapping[str, Rule]) -> None:
    require_shareable(portfolio, rules)
    for name, problem in portfolio.problems.items():
        if rules and problem.steps == math.inf and solving_form(problem).is_curve:
            raise InputError(
                f"Auction {name!r} is a curve, which takes no constraints: give a finite "
                f"number of steps."
            )


def _solve_built(built: JointProgram, native: Any, settings: Settings) -> PortfolioSolution:
    blocks = built.bids.programs.values()
    ceiling = max((wide_ceiling(block.formulation).price for block in blocks), default=1.0)
    with built.model.adopted(native, ceiling) as model:
        # Rows that the user has added or changed are checked by the library, as functions are.
        rules: dict[str, Any] = {
            name: None if name in model.edited else built.rules[name] for name in model.constraints
        }
        alone = _each_alone(built.portfolio, built.backend, settings, None)
        search = PortfolioSearch(
            built.portfolio, built.backend, rules, alone, settings, built.on(model)
        )
        return search.solution(cold=True)


def _each_alone(
    portfolio: Portfolio, backend: str, settings: Settings, executor: Executor | None
) -> dict[str, Solution]:
    """Half of a time limit goes to this. Functions stay here, since they cannot be pickled."""
    seconds, jobs = max(settings.seconds_left / (2 * len(portfolio)), 1e-3), {}
    for name, problem in portfolio.problems.items():
        own = portfolio.constraints[name]
        job = partial(_alone, name, problem, backend, own, seconds)
        is_sent = all(map(is_ready_made, own.values()))
        jobs[name] = executor.submit(job).result if executor and is_sent else job
    return {name: job() for name, job in jobs.items()}


def _alone(
    name: str, problem: Problem, backend: str, own: Mapping[str, Rule], seconds: float
) -> Solution:
    try:
        return one_auction.solve_auction(problem, backend, constraints=own, seconds=seconds)
    except MmlError as error:
        error.args = (f"Auction {name!r}: {error}", *error.args[1:])
        raise
