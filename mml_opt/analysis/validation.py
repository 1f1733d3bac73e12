"""`validate`: three methods side by side, none of them fed another's answer."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.analysis.oracle import oracle_loss
from mml_opt.api import solve
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InfeasibleError, InputError, SolverError
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Constraints, Rule, name_constraints
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.problem import Problem, require_problem
from mml_opt.formulations.libraries import library
from mml_opt.regret.evaluation import evaluate
from mml_opt.regret.standard import standardise
from mml_opt.route.one_auction import Backend
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution
from mml_opt.search_space.answer import is_proved_optimal
from mml_opt.search_space.solving_form import solving_form

LOSS_TOLERANCE = 1e-7  # relative
LADDER_TOLERANCE = 0.05  # relative, for a belief's program on a ladder that lacks some prices
ORACLE_TOLERANCE = 1e-5  # of the top value times the whole quantity
PRICE_TOLERANCE = 1e-8  # of the distance from the reserve to the top value
_WRONG_BOUND = "DISAGREES: a lower bound is above the loss of a real bid"

Candidate = Bid | ArrayLike | Callable[[Problem], Bid | ArrayLike]


@dataclass(frozen=True)
class Check:
    """How one method, or a bid of your own, compares with the recursion.

    Attributes
    ----------
    method : str
        What was checked.
    verdict : str
        The outcome in words, such as 'agrees'.
    ok : bool
        Whether the check passed.
    loss : float or None
        The loss of the method's bid, or None if it found none.
    excess : float or None
        The share by which that loss is above the recursion's.
    price_difference : float or None
        The largest difference in price from the recursion's bid.
    seconds : float or None
        The time that the method took.
    """

    method: str
    verdict: str
    ok: bool
    loss: float | None = None
    excess: float | None = None
    price_difference: float | None = None
    seconds: float | None = None


@dataclass(frozen=True, repr=False)
class Validation(Tabular):
    """Several methods side by side on one problem. `validate` makes it.

    Attributes
    ----------
    problem : Problem or Portfolio
        What was solved.
    checks : tuple of Check
        One for each method, with the recursion first and your own bid last.
    """

    problem: Problem | Portfolio
    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return all(check.ok for check in self.checks)

    def columns(self) -> dict[str, list[Any]]:
        names = ("method", "loss", "excess", "price_difference", "seconds", "verdict")
        return {
            name.replace("_", " "): [getattr(check, name) for check in self.checks]
            for name in names
        }

    def table(self) -> Table:
        columns = self.columns()
        for name in ("excess", "price difference", "seconds"):
            columns[name] = [figure and float(f"{figure:.2g}") for figure in columns[name]]
        result = {"result": "passed" if self.ok else "FAILED"}
        return Table(f"Validation: {self.problem.describe()}", columns, result)


def validate(
    problem: Problem | Portfolio,
    bid: Candidate | None = None,
    *,
    constraints: Constraints | None = None,
) -> Validation:
    """Check the solvers against each other, and a bid or formula of your own against them.

    The problem is solved by the recursion, and cold in Pyomo and in cvxpy, so that no method starts
    from another's answer.

    Parameters
    ----------
    problem : Problem or Portfolio
        For a portfolio, the decomposition stands in for the recursion.
    bid : Bid, array_like or callable, optional
        A bid, a list of prices, or a function from the problem to either. It passes if it keeps the
        rules and is optimal. A portfolio takes none.
    constraints : constraint, list or dict, optional
        Ready-made constraints only, since the recursion takes no others.

    Returns
    -------
    Validation
        A verdict on each method.

    Raises
    ------
    InputError
        If the problem asks for a curve and there is no bid to check, since a curve has no program.

    Examples
    --------
    >>> import mml_opt as mml
    >>> result = mml.validate(mml.Problem([1, 0.8], "pab"), bid=[0.5, 0.4])
    >>> [check.verdict for check in result.checks]
    ['optimal', 'agrees', 'agrees', 'NOT OPTIMAL']
    """
    rules = name_constraints(constraints)
    if isinstance(problem, Portfolio):
        if bid is not None:
            raise InputError("A portfolio is validated without a bid: evaluate each bid alone.")
        return Validation(problem, tuple(_check_portfolio(problem, rules)))
    require_problem(problem)
    form = solving_form(problem, rules.values())
    if form.is_curve and bid is None:
        raise InputError("A curve has no program to compare: give a number of steps, or a bid.")
    start = time.perf_counter()
    reference = solve(problem, "recursive", constraints=rules)
    seconds = time.perf_counter() - start
    verdict, ok = "optimal", True
    if reference.rejected_bounds:
        verdict, ok = _WRONG_BOUND, False
    elif reference.status != "optimal":
        # Only under constraints or a belief is the recursion known to leave a gap at times.
        verdict, ok = f"not proved optimal (gap {reference.gap:.2g})", bool(rules or form.belief)
    checks = [Check("recursion", verdict, ok, reference.loss, 0.0, 0.0, seconds)]
    if not form.is_curve:
        checks += [_check_program(reference, backend, rules) for backend in ("pyomo", "cvxpy")]
    if problem.belief is not None:
        checks.append(_check_oracle(reference))
    if bid is not None:
        given = bid(problem) if callable(bid) and not isinstance(bid, Bid) else bid
        checks.append(_check_candidate(reference, given, rules))
    return Validation(problem, tuple(checks))


def _check_portfolio(portfolio: Portfolio, rules: Mapping[str, Rule]) -> Iterator[Check]:
    """No method's bound may pass another's loss."""
    start = time.perf_counter()
    found = solve(portfolio, "recursive", constraints=rules)
    verdict = (
        "optimal" if found.status == "optimal" else f"not proved optimal (gap {found.gap:.2g})"
    )
    ok, seconds = not found.rejected_bounds, time.perf_counter() - start
    yield Check(
        "decomposition", verdict if ok else _WRONG_BOUND, ok, found.loss, 0.0, None, seconds
    )
    for backend in ("pyomo", "cvxpy"):
        library(backend)
        start, method = time.perf_counter(), f"{backend}, cold"
        try:
            cold = solve(portfolio, backend, constraints=rules, cold=True)
        except (SolverError, InfeasibleError, InputError) as error:
            yield Check(method, f"failed: {error}", False)
            continue
        least, bound = min(cold.loss, found.loss), max(cold.lower_bound, found.lower_bound)
        ok = bound <= least * (1 + 10 * LOSS_TOLERANCE) and not cold.rejected_bounds
        excess = cold.loss / found.loss - 1 if found.loss else cold.loss and math.inf
        verdict = "agrees" if abs(excess) <= LOSS_TOLERANCE else "agrees within the gaps"
        seconds = time.perf_counter() - start
        yield Check(method, verdict if ok else _WRONG_BOUND, ok, cold.loss, excess, None, seconds)
    for name, solution in found.solutions.items():
        if solution.problem.belief is not None:
            yield replace(_check_oracle(solution), method=f"oracle, {name}")


def _check_program(reference: Solution, backend: Backend, rules: Mapping[str, Rule]) -> Check:
    library(backend)  # loading the library is no part of the time
    start, method = time.perf_counter(), f"{backend}, cold"
    try:
        solution = solve(reference.problem, backend, constraints=rules, cold=True)
    except (SolverError, InfeasibleError) as error:
        return Check(method, f"failed: {error}", False)
    seconds = time.perf_counter() - start
    excess, difference = _excess(reference, solution.loss), _difference(reference.bid, solution.bid)
    verdict, ok = _judge(reference, solution, excess, difference)
    return Check(method, verdict, ok, solution.loss, excess, difference, seconds)


def _judge(
    reference: Solution, solution: Solution, excess: float, difference: float
) -> tuple[str, bool]:
    problem = reference.problem
    is_plain = not reference.constraints and problem.belief is None
    if solution.rejected_bounds:
        return _WRONG_BOUND, False
    if abs(excess) <= LOSS_TOLERANCE:
        # Only the multi-unit bid without ticks is singled out among the optimal ones.
        unique = is_plain and problem.steps is None and problem.tick is None
        if unique and difference > PRICE_TOLERANCE * standardise(problem).price_scale:
            return "DISAGREES on prices", False
        return "agrees", True
    if excess < 0:
        within = solution.loss >= reference.lower_bound
        return ("agrees within the recursion's gap", True) if within else ("DISAGREES", False)
    if solution.lower_bound > reference.loss * (1 + LOSS_TOLERANCE):
        return "DISAGREES", False
    if solution.solver.startswith("Ipopt") and "rounded" not in solution.solver:
        may_be_local = problem.format == "pab" or not is_plain
        return ("local optimum", True) if may_be_local else ("DISAGREES", False)
    if problem.belief is not None:
        is_too_large = excess <= LADDER_TOLERANCE
    else:
        has_points_on_lots = problem.lot and problem.steps not in (None, math.inf)
        is_too_large = bool("rounded" in solution.solver or has_points_on_lots or problem.tick)
    return ("too large to solve exactly", True) if is_too_large else ("DISAGREES", False)


def _check_oracle(reference: Solution) -> Check:
    """The loss of the recursion's bid, found by playing supply curves against it."""
    start, form = time.perf_counter(), standardise(reference.problem)
    try:
        loss = oracle_loss(reference.problem, reference.bid)
    except InputError as error:
        return Check("oracle", f"not played: {error}", True)
    ok = abs(loss - reference.loss) <= ORACLE_TOLERANCE * form.loss_scale * form.whole_curve.total
    verdict, seconds = "agrees" if ok else "DISAGREES", time.perf_counter() - start
    return Check("oracle", verdict, ok, loss, _excess(reference, loss), None, seconds)


def _check_candidate(reference: Solution, bid: Bid | ArrayLike, rules: Mapping[str, Rule]) -> Check:
    evaluation = evaluate(reference.problem, bid)
    form = solving_form(reference.problem, rules.values())
    unmet = Request(form, "recursive", rules).broken_by(evaluation.bid)
    faults = [*evaluation.notes, *(f"The bid breaks {name!r}." for name in unmet)]
    loss, difference = evaluation.loss, _difference(reference.bid, evaluation.bid)
    if faults:
        verdict, ok = " ".join(faults), False
    elif is_proved_optimal(loss, reference.lower_bound + form.loss_rounding):
        verdict, ok = "optimal", True
    else:
        ok = loss <= reference.loss
        verdict = "no worse than the recursion's" if ok else "NOT OPTIMAL"
    return Check("your bid", verdict, ok, loss, _excess(reference, loss), difference)


def _excess(reference: Solution, loss: float) -> float:
    if abs(loss - reference.loss) <= standardise(reference.problem).loss_rounding:
        return 0.0
    return loss / reference.loss - 1 if reference.loss else math.inf


def _difference(first: Bid, second: Bid) -> float:
    """The largest difference in price: step by step if they pair up, else quantity by quantity."""
    if len(first) == len(second):
        return float(np.abs(first.prices - second.prices).max(initial=0.0))
    points = np.union1d(first.quantities, second.quantities)
    points = points[points <= min(first.total, second.total)]
    return float(np.abs(first(points) - second(points)).max(initial=0.0))
