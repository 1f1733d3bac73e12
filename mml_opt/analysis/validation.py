"""`validate`: three methods side by side, none of them fed another's answer."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.core.answer import is_proved_optimal
from mml_opt.core.bid import Bid
from mml_opt.core.display import Table, Tabular
from mml_opt.core.errors import InputError, SolverError
from mml_opt.core.evaluation import evaluate
from mml_opt.core.problem import Problem, require_problem
from mml_opt.core.standard import standardise
from mml_opt.formulations.libraries import library
from mml_opt.solving.route import solve
from mml_opt.solving.solution import Solution

LOSS_TOLERANCE = 1e-7  # relative
PRICE_TOLERANCE = 1e-8  # of the distance from the reserve to the top value

Candidate = Bid | ArrayLike | Callable[[Problem], Bid | ArrayLike]


@dataclass(frozen=True)
class Check:
    """One method against the recursion. `excess` is its loss over the recursion's, less 1."""

    method: str
    verdict: str
    ok: bool
    loss: float | None = None
    excess: float | None = None
    price_difference: float | None = None
    seconds: float | None = None


@dataclass(frozen=True, repr=False)
class Validation(Tabular):
    problem: Problem
    checks: tuple[Check, ...]

    @property
    def ok(self) -> bool:
        return all(check.ok for check in self.checks)

    def table(self) -> Table:
        def rough(name: str) -> list[float | None]:
            figures = (getattr(check, name) for check in self.checks)
            return [None if figure is None else float(f"{figure:.2g}") for figure in figures]

        columns = {
            "method": [check.method for check in self.checks],
            "loss": [check.loss for check in self.checks],
            "excess": rough("excess"),
            "price difference": rough("price_difference"),
            "seconds": rough("seconds"),
            "verdict": [check.verdict for check in self.checks],
        }
        result = {"result": "passed" if self.ok else "FAILED"}
        return Table(f"Validation: {self.problem.describe()}", columns, result)


def validate(problem: Problem, bid: Candidate | None = None) -> Validation:
    """Compare the recursion, cold Pyomo and cold cvxpy, and a `bid` of your own if given.

    `bid` is a `Bid`, a list of prices, or a formula: a function from the problem to either.
    """
    require_problem(problem)
    is_curve = problem.steps == math.inf and not (problem.lot or problem.tick)
    if is_curve and bid is None:
        raise InputError("A curve has no program to compare: give a number of steps, or a bid.")
    start = time.perf_counter()
    reference = solve(problem, "recursive")
    seconds = time.perf_counter() - start
    proved = reference.status == "optimal"
    verdict = "optimal" if proved else f"not proved optimal (gap {reference.gap:.2g})"
    checks = [Check("recursion", verdict, proved, reference.loss, 0.0, 0.0, seconds)]
    if not is_curve:
        checks += [_check_program(reference, backend) for backend in ("pyomo", "cvxpy")]
    if bid is not None:
        given = bid(problem) if callable(bid) and not isinstance(bid, Bid) else bid
        checks.append(_check_candidate(reference, given))
    return Validation(problem, tuple(checks))


def _check_program(reference: Solution, backend: str) -> Check:
    library(backend)  # loading the library is no part of the time
    start, method = time.perf_counter(), f"{backend}, cold"
    try:
        solution = solve(reference.problem, backend, cold=True)
    except SolverError as error:
        return Check(method, f"failed: {error}", False)
    seconds = time.perf_counter() - start
    excess, difference = _excess(reference, solution.loss), _difference(reference.bid, solution.bid)
    verdict, ok = _judge(reference, solution, excess, difference)
    return Check(method, verdict, ok, solution.loss, excess, difference, seconds)


def _judge(
    reference: Solution, solution: Solution, excess: float, difference: float
) -> tuple[str, bool]:
    problem = reference.problem
    if abs(excess) <= LOSS_TOLERANCE:
        # Only the multi-unit bid without ticks is singled out among the optimal ones.
        unique = problem.steps is None and problem.tick is None
        if unique and difference > PRICE_TOLERANCE * abs(problem.values(0) - problem.reserve):
            return "DISAGREES on prices", False
        return "agrees", True
    if excess < 0:
        within = solution.loss >= reference.lower_bound
        return ("agrees within the recursion's gap", True) if within else ("DISAGREES", False)
    if solution.solver == "Ipopt" and problem.format == "pab":
        return "local optimum", True
    proves_more = solution.lower_bound > reference.loss * (1 + LOSS_TOLERANCE)
    if (problem.lot or problem.tick) and solution.solver != "Ipopt" and not proves_more:
        return "too large to solve exactly", problem.steps is not None or bool(problem.tick)
    return "DISAGREES", False


def _check_candidate(reference: Solution, bid: Bid | ArrayLike) -> Check:
    evaluation = evaluate(reference.problem, bid)
    excess = _excess(reference, evaluation.loss)
    bound = reference.lower_bound + standardise(reference.problem).loss_dust
    ok = not evaluation.notes and is_proved_optimal(evaluation.loss, bound)
    verdict = "optimal" if ok else " ".join(evaluation.notes) or "NOT OPTIMAL"
    difference = _difference(reference.bid, evaluation.bid)
    return Check("your bid", verdict, ok, evaluation.loss, excess, difference)


def _excess(reference: Solution, loss: float) -> float:
    if abs(loss - reference.loss) <= standardise(reference.problem).loss_dust:
        return 0.0
    return loss / reference.loss - 1 if reference.loss else math.inf


def _difference(first: Bid, second: Bid) -> float:
    """The largest difference in price: step by step if they pair up, else quantity by quantity."""
    if len(first) == len(second):
        return float(np.abs(first.prices - second.prices).max(initial=0.0))
    points = np.union1d(first.quantities, second.quantities)
    points = points[points <= min(first.total, second.total)]
    return float(np.abs(first(points) - second(points)).max(initial=0.0))
