"""The result of `solve` for a portfolio."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mml_opt.basics.display import Table
from mml_opt.core.bid import Bid
from mml_opt.core.portfolio import Portfolio
from mml_opt.route.solution import ConstraintReport, Outcome, Solution


@dataclass(frozen=True, repr=False, eq=False)
class PortfolioSolution(Outcome):
    """A solution for each auction, the sum of their losses, and a proven bound on that sum.

    solutions: each `lower_bound` there is that of the auction alone.
    separate_loss: the loss without the shared constraints.
    constraints: the shared ones. Where there is no shadow price, the charge found stands for it.
    """

    portfolio: Portfolio
    solutions: Mapping[str, Solution]
    loss: float
    lower_bound: float
    separate_loss: float
    solver: str
    constraints: tuple[ConstraintReport, ...] = ()
    timed_out: bool = False
    notes: tuple[str, ...] = ()
    rejected_bounds: tuple[tuple[str, float], ...] = ()

    @property
    def bids(self) -> dict[str, Bid]:
        return {name: solution.bid for name, solution in self.solutions.items()}

    @property
    def constraint_cost(self) -> float:
        """What the shared constraints add to the loss."""
        return max(self.loss - self.separate_loss, 0.0)

    def columns(self) -> dict[str, list[Any]]:
        """A row for each step of each bid."""
        columns: dict[str, list[Any]] = {"auction": []}
        for name, bid in self.bids.items():
            columns["auction"] += [name] * len(bid)
            for heading, cells in bid.columns().items():
                columns.setdefault(heading, []).extend(cells)
        return columns

    def table(self) -> Table:
        columns = {
            "auction": list(self.solutions),
            "steps": [len(bid) for bid in self.bids.values()],
            "total": [bid.total for bid in self.bids.values()],
            "loss": [solution.loss for solution in self.solutions.values()],
        }
        facts = self._facts() | {"solver": self.solver}
        if self.constraints:
            cost = f"{self.constraint_cost:.7g} (separate loss {self.separate_loss:.7g})"
            facts["cost of shared limits"] = cost
            facts.update({f"constraint {report.name}": report for report in self.constraints})
        return Table(f"Minimax-loss bids: {self.portfolio.describe()}", columns, facts, self.notes)
