"""Solve the auctions of a round: one by one, or as a portfolio if they share limits."""

from collections.abc import Mapping
from typing import NamedTuple

from mml_opt.api import solve
from mml_opt.basics.errors import MmlError
from mml_opt.basics.notes import log
from mml_opt.core.named_constraints import Rule
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.problem import Problem
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.route.solution import Solution
from mml_opt.tables.text import listed
from mml_opt.trading.workers import processes, shared_out


class SolvedRound(NamedTuple):
    """By the name of the auction. Under shared limits the auctions were solved `together`."""

    solutions: Mapping[str, Solution]
    errors: Mapping[str, MmlError]
    together: PortfolioSolution | None = None


def solve_round(
    problems: Mapping[str, Problem],
    constraints: Mapping[str, Rule],
    shared: Mapping[str, Rule],
    workers: int = 1,
    seconds: float | None = None,
    progress: bool = False,
) -> SolvedRound:
    """`constraints` hold for each bid, and `shared` for all of them together."""
    if not problems:
        return SolvedRound({}, {})
    with processes(workers) as executor:
        if shared:
            portfolio = Portfolio(problems, dict.fromkeys(problems, constraints))
            together = solve(portfolio, constraints=shared, executor=executor, time_limit=seconds)
            return SolvedRound(together.solutions, {}, together)
        seconds_each = seconds and seconds * min(workers / len(problems), 1)
        tasks = [(name, own, constraints, seconds_each) for name, own in problems.items()]
        results = shared_out(_solve_auction, tasks, executor, progress, "product")
        found = dict(zip(problems, results, strict=True))
    return SolvedRound(
        {name: own for name, own in found.items() if isinstance(own, Solution)},
        {name: own for name, own in found.items() if isinstance(own, MmlError)},
    )


def _solve_auction(
    name: str, problem: Problem, constraints: Mapping[str, Rule], seconds: float | None
) -> Solution | MmlError:
    log.info("Solving %r", name)
    try:
        return solve(problem, constraints=constraints, time_limit=seconds)
    except MmlError as error:
        return error


def complaints(errors: Mapping[str, MmlError]) -> list[str]:
    """Each message once, with the products that it is about."""
    names: dict[str, list[str]] = {}
    for name, error in errors.items():
        names.setdefault(str(error), []).append(repr(name))
    return [f"product {listed(own)}: {message}" for message, own in names.items()]


def require_no_errors(errors: Mapping[str, MmlError]) -> None:
    """Raise the first product's error, with a message that names all the products that failed."""
    if first := next(iter(errors.values()), None):
        first.args = (" Also, ".join(complaints(errors)),)
        raise first
