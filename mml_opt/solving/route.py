"""`solve`."""

from collections.abc import Mapping
from typing import Any

from mml_opt.core.bid import Bid
from mml_opt.core.constraints import Constraints
from mml_opt.core.limits import require_within_limits
from mml_opt.core.problem import Problem
from mml_opt.core.standard import standardise
from mml_opt.recursive import solve_recursively
from mml_opt.solving.solution import Solution
from mml_opt.solving.submission import loss_of, to_bid

BACKENDS = ("pyomo", "cvxpy", "recursive")


def solve(
    problem: Problem,
    backend: str = "pyomo",
    *,
    constraints: Constraints | None = None,
    cold: bool = False,
    time_limit: float | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> Solution:
    if backend != "recursive" or constraints:
        raise NotImplementedError("Only the recursive back end is built so far.")
    form = standardise(problem)
    require_within_limits(form, backend)
    if not len(form.curve):
        return Solution(problem, Bid([]), 0.0, 0.0, backend, "none", 0.0)
    answer = solve_recursively(form)
    bid = to_bid(problem, form, answer.draft)
    loss = loss_of(form, bid)
    return Solution(
        problem, bid, loss, min(loss, answer.bound * form.loss_scale), backend, "recursion", loss
    )
