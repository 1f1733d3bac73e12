"""`compare`: the formats side by side, and what each further bid point is worth."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any

from mml_opt.api import solve
from mml_opt.basics.display import Table, Tabular
from mml_opt.core.problem import FORMATS, Format, Problem, require_problem
from mml_opt.route.solution import Solution

DEFAULT_STEPS = (1, 2, 3, 5, 10, 20)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Tabular):
    """One problem solved in every format, and with more and more bid points. `compare` makes it.

    Attributes
    ----------
    solutions : mapping of str to Solution
        For each format, the solution of the problem as it was given.
    steps : tuple of float
        The numbers of bid points that were tried.
    losses : mapping of str to tuple of float
        For each format, the least loss with each of those numbers.
    """

    solutions: Mapping[Format, Solution]
    steps: tuple[float, ...]
    losses: Mapping[Format, tuple[float, ...]]

    def table(self) -> Table:
        counts = ["any" if count == math.inf else count for count in self.steps]
        columns: dict[str, Any] = {"bid points": ["as given", *map(str, counts)]}
        facts = {}
        for name, solution in self.solutions.items():
            columns[f"{name} loss"] = [solution.loss, *self.losses[name]]
            if len(bid := solution.bid):
                prices = f"{bid.prices[0]:.7g} to {bid.prices[-1]:.7g}"
                facts[f"{name} as given"] = f"prices from {prices}, for {bid.total:.7g} in all"
        rules = self.solutions["pab"].problem.describe().partition(", ")[2]
        return Table(f"Minimax loss by format: {rules}", columns, facts)


def compare(problem: Problem, steps: Iterable[float] = DEFAULT_STEPS) -> Comparison:
    """Show what the format, and each further bid point, is worth to a bidder.

    Every problem is solved by the recursions. The bid points keep the problem's lots, or the units
    of a multi-unit problem.

    Parameters
    ----------
    problem : Problem
        The problem to vary. Its own format makes no difference.
    steps : iterable of int or math.inf, default (1, 2, 3, 5, 10, 20)
        The numbers of bid points to try.

    Returns
    -------
    Comparison
        The losses, which print as a table.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([1], [1]), "pab", steps=1)
    >>> [round(loss, 3) for loss in mml.compare(problem, steps=[1, 2]).losses["lab"]]
    [0.382, 0.308]
    """
    require_problem(problem)
    counts = tuple(steps)
    solutions, losses = {}, {}
    for name in FORMATS:
        solutions[name] = solve(replace(problem, format=name), "recursive")
        stepped = (replace(problem, format=name, steps=count, lot=problem.unit) for count in counts)
        losses[name] = tuple(solve(each, "recursive").loss for each in stepped)
    return Comparison(MappingProxyType(solutions), counts, MappingProxyType(losses))
