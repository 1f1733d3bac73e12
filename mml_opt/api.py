"""`solve` and `build`, for one auction or for a portfolio.

`solve` checks its arguments and runs a table of stages, which names each algorithm and says when
it runs. The table is in `route/stages.py` for one auction, and in `portfolios/stages.py` for a
portfolio.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any, Literal, TypedDict, Unpack, overload

from mml_opt.basics.arrays import as_number
from mml_opt.basics.errors import InputError
from mml_opt.basics.stages import logging_to_terminal
from mml_opt.core.named_constraints import Constraints, name_constraints
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.problem import Problem
from mml_opt.formulations.model_bid import BuiltModel, ModelBid
from mml_opt.portfolios.program import JointProgram, ModelBids, on_full_units_where_needed
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.portfolios.shared import require_shareable
from mml_opt.portfolios.stages import solve_built_portfolio, solve_portfolio
from mml_opt.route import build as single_build
from mml_opt.route import built_model, one_auction, stages
from mml_opt.route.loss_table import LossTable, TableBid
from mml_opt.route.one_auction import Backend
from mml_opt.route.solution import Solution
from mml_opt.solvers.settings import Settings, require_known_solver

Library = Literal["pyomo", "cvxpy"]


class _Options(TypedDict, total=False):
    """The keywords of `solve`, stated once for all its overloads."""

    constraints: Constraints | None
    cold: bool
    time_limit: float | None
    solver: str | None
    solver_options: Mapping[str, Any] | None
    executor: Executor | None
    verbose: bool
    solver_log: bool


@overload
def solve(problem: Problem, backend: Backend = ..., **options: Unpack[_Options]) -> Solution: ...
@overload
def solve(
    problem: Portfolio, backend: Backend = ..., **options: Unpack[_Options]
) -> PortfolioSolution: ...
@overload
def solve(
    problem: BuiltModel[ModelBid], backend: Backend = ..., **options: Unpack[_Options]
) -> Solution: ...
@overload
def solve(
    problem: BuiltModel[ModelBids], backend: Backend = ..., **options: Unpack[_Options]
) -> PortfolioSolution: ...
@overload
def solve(problem: Any, backend: Backend = ..., **options: Unpack[_Options]) -> Any: ...
def solve(
    problem: Problem | Portfolio | Any,
    backend: Backend = "pyomo",
    *,
    constraints: Constraints | None = None,
    cold: bool = False,
    time_limit: float | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    executor: Executor | None = None,
    verbose: bool = False,
    solver_log: bool = False,
) -> Solution | PortfolioSolution:
    """Find the bid with the least worst-case loss.

    The same arguments always give the same bid, unless `time_limit` cuts the search short.

    Parameters
    ----------
    problem : Problem, Portfolio or a model from `build`
        One auction, several under shared limits, or a model with your own rows and objective.
    backend : {'pyomo', 'cvxpy', 'recursive'}, default 'pyomo'
        The library that states the explicit programs. The recursions run first on every back end,
        and 'recursive' runs nothing else. A built model keeps its own library.
    constraints : constraint, list or dict, optional
        Ready-made constraints, or functions that take the bid and return rows. A dict gives them
        names. For a portfolio these are the shared ones. 'recursive' takes no functions.
    cold : bool, default False
        Whether the programs must find the bid without help, so that they can be compared with the
        recursions. The recursions then supply only a bound.
    time_limit : float, optional
        The seconds after which the best bid so far is returned. A search that has no bid by then
        goes on until it has one, and a solver gets two more seconds.
    solver : str, optional
        Another installed solver for the main program. 'scip' closes a gap that the others leave.
    solver_options : dict, optional
        Options for the solver of the main program, under that solver's own names.
    executor : concurrent.futures.Executor, optional
        Solves a portfolio's auctions side by side. It is refused for a single auction.
    verbose : bool, default False
        Whether to print each stage's bid, bound and time on standard error. The logger
        ``mml_opt`` has the same lines at the level INFO.
    solver_log : bool, default False
        Whether HiGHS, Ipopt or a named solver prints its own log.

    Returns
    -------
    Solution or PortfolioSolution
        The bid, its loss worked out from the bid itself, and a proven lower bound.

    Raises
    ------
    InputError
        If an argument is wrong, or the problem is too large for the back end.
    InfeasibleError
        If it is proved that no bid meets the constraints.
    SolverError
        If no bid was found, though none is proved impossible.

    Examples
    --------
    >>> import mml_opt as mml
    >>> values = mml.Values([92, 88, 80], sizes=[50, 30, 20])
    >>> problem = mml.Problem(values, "lab", steps=2, reserve=60, lot=1, tick=1)
    >>> solution = mml.solve(problem, constraints=[mml.MaxTotal(80)])
    >>> solution.status, solution.loss, solution.bid.prices.tolist()
    ('optimal', 840.0, [80.0, 72.0])
    >>> [stage.name for stage in solution.stages][0]
    'uniform-price staircase'
    """
    one_auction.require_backend(backend)
    rules = name_constraints(constraints)
    settings = Settings(solver, dict(solver_options or {}), shows_log=solver_log)
    seconds = math.inf if time_limit is None else as_number(time_limit, "time_limit", positive=True)
    built = None if isinstance(problem, Problem | Portfolio) else single_build.program_of(problem)
    require_known_solver(solver, backend if built is None else built.model.backend)
    if built is not None and rules:
        raise InputError("A built model takes no more constraints here: pass them to build.")
    with logging_to_terminal(verbose):
        if isinstance(built, JointProgram):
            return solve_built_portfolio(built, problem, cold, settings.lasting(seconds), executor)
        if isinstance(problem, Portfolio):
            return solve_portfolio(
                problem, backend, rules, cold, settings.lasting(seconds), executor
            )
        if executor is not None:
            raise InputError("An executor shares out a portfolio's auctions: leave it out.")
        if built is not None:
            return built_model.solve_built(built, problem, cold, settings, seconds)
        request = one_auction.request_for(problem, backend, rules, cold, settings)
        return one_auction.solution_of(request, stages.search(request, seconds))


@overload
def build(
    problem: Problem, backend: Library = ..., *, constraints: Constraints | None = ...
) -> BuiltModel[ModelBid]: ...
@overload
def build(
    problem: Portfolio, backend: Library = ..., *, constraints: Constraints | None = ...
) -> BuiltModel[ModelBids]: ...
def build(
    problem: Problem | Portfolio,
    backend: Library = "pyomo",
    *,
    constraints: Constraints | None = None,
) -> Any:
    """State the problem as a model that you can extend, with the loss as its objective.

    Add variables and rows, or change the objective, and then pass the model to `solve`. Write them
    on ``model.bid``, which is in your own units. The model's other variables are scaled.

    Parameters
    ----------
    problem : Problem or Portfolio
        One auction, or several. A portfolio's model has the bids by name, as ``model.bids[name]``,
        and the sum of their losses as ``model.bid.loss``.
    backend : {'pyomo', 'cvxpy'}, default 'pyomo'
        The modelling library.
    constraints : constraint, list or dict, optional
        Ready-made constraints or functions, as for `solve`.

    Returns
    -------
    pyomo.ConcreteModel or cvxpy.Problem
        The model, with a `ModelBid` as its ``bid``. A cvxpy problem cannot be changed, so its
        ``extended(constraints, objective)`` returns a new one.

    Raises
    ------
    InputError
        If nothing is worth a bid, or the problem has no finite model or too large a one.

    Examples
    --------
    >>> import mml_opt as mml
    >>> import pyomo.environ as pyo
    >>> model = mml.build(mml.Problem([100, 80, 60], "pab", tick=1))
    >>> model.loan = pyo.Var(bounds=(0, 50))
    >>> model.cash = pyo.Constraint(expr=model.bid.payment <= 40 + model.loan)
    >>> model.objective.expr = model.bid.loss + 0.5 * model.loan
    >>> solution = mml.solve(model)
    >>> solution.status, solution.loss, round(solution.objective, 6)
    ('optimal', 99.0, 124.0)
    """
    if not isinstance(problem, Portfolio):
        return single_build.build(problem, backend, constraints=constraints)
    single_build.require_library(backend)
    require_shareable(problem, rules := name_constraints(constraints))
    return JointProgram(
        problem, backend, on_full_units_where_needed(problem, backend, rules)
    ).native()


@overload
def block(
    problem: Problem, backend: Library = ..., *, constraints: Constraints | None = ...
) -> BuiltModel[ModelBid]: ...
@overload
def block(problem: LossTable, backend: Library = ...) -> BuiltModel[TableBid]: ...
def block(
    problem: Problem | LossTable,
    backend: Library = "pyomo",
    *,
    constraints: Constraints | None = None,
) -> Any:
    """State an auction's variables and rows, without an objective, for a model of your own.

    Use ``bid.loss`` in your objective, solve your model with any solver, and read the bid with
    ``bid.solved()``. A model may hold any number of blocks. Printing ``bid`` lists its parts, and
    says which bids the block leaves out.

    Parameters
    ----------
    problem : Problem or LossTable
        The auction. A table from `loss_by_total` gives a much smaller block, with one binary for
        each total, in which rows can use only the bid's total and its loss.
    backend : {'pyomo', 'cvxpy'}, default 'pyomo'
        The modelling library.
    constraints : constraint, list or dict, optional
        Ready-made constraints or functions, as for `solve`. A table has its constraints already.

    Returns
    -------
    block
        For Pyomo, a block to assign to your model. For cvxpy, an object whose ``constraints`` go
        into your problem. Either has a `ModelBid` as its ``bid``, or for a table a `TableBid`.

    Raises
    ------
    InputError
        If nothing is worth a bid, or the problem has no finite model or too large a one.

    Examples
    --------
    >>> import mml_opt as mml
    >>> import pyomo.environ as pyo
    >>> plant = pyo.ConcreteModel()
    >>> plant.noon = mml.block(mml.Problem([100, 80, 60], "pab", tick=1))
    >>> plant.room = pyo.Constraint(expr=plant.noon.bid.total <= 1)
    >>> plant.cost = pyo.Objective(expr=plant.noon.bid.loss)
    >>> results = pyo.SolverFactory("highs").solve(plant)
    >>> plant.noon.bid.solved().prices.tolist()
    [25.0]
    """
    if not isinstance(problem, LossTable):
        return single_build.block(problem, backend, constraints=constraints)
    single_build.require_library(backend)
    if constraints is not None:
        raise InputError("A table takes no more constraints here: pass them to loss_by_total.")
    return TableBid(problem, backend)._block
