"""Solve the products of a round: one by one, or as a portfolio if they share limits."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from mml_opt.api import solve
from mml_opt.basics.arrays import as_number
from mml_opt.basics.display import with_progress
from mml_opt.basics.errors import MmlError
from mml_opt.cli.day_report import Day
from mml_opt.cli.report import shows_progress
from mml_opt.cli.workers import processes
from mml_opt.core.portfolio import Portfolio
from mml_opt.files.statement import ProblemFile
from mml_opt.route.solution import Solution


def solved(
    day: Day, problems: Mapping[str, ProblemFile], workers: int, seconds: float | None
) -> Day:
    if seconds is not None:
        as_number(seconds, "--time-limit", positive=True)
    with processes(workers) as executor:
        if shared := day.stated.shared:
            portfolio = Portfolio(
                {name: own.problem for name, own in problems.items()},
                {name: own.constraints for name, own in problems.items()},
            )
            together = solve(portfolio, constraints=shared, executor=executor, time_limit=seconds)
            return replace(day, solutions=together.solutions, together=together)
        solve_one = partial(_solve_one, seconds and seconds * min(workers / len(problems), 1))
        results = (executor.map if executor else map)(solve_one, problems.values())
        names = with_progress([*problems], shows_progress(), "product")
        found = dict(zip(names, results, strict=True))
    return replace(
        day,
        solutions={name: own for name, own in found.items() if isinstance(own, Solution)},
        errors={name: own for name, own in found.items() if isinstance(own, MmlError)},
    )


def _solve_one(seconds: float | None, given: ProblemFile) -> Solution | MmlError:
    try:
        return solve(given.problem, constraints=given.constraints, time_limit=seconds)
    except MmlError as error:
        return error
