"""The result of `solve` for a portfolio."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mml_opt.basics.display import Table
from mml_opt.basics.stages import StageReport
from mml_opt.core.bid import Bid
from mml_opt.core.portfolio import Portfolio
from mml_opt.route.solution import ConstraintReport, Outcome, Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class PortfolioSolution(Outcome):
    """The bids for a portfolio, the sum of their losses, and a proven bound on that sum.

    `status`, `gap`, `objective`, `binding` and `shadow_prices` mean what they do for a `Solution`.

    Attributes
    ----------
    portfolio : Portfolio
        The auctions that were solved.
    solutions : mapping of Solution
        Each auction's bid and loss, by its name. The `lower_bound` there is that of the auction
        alone, so only the portfolio's own `gap` tells how good the bids are.
    loss : float
        The sum of the maximal losses, each worked out from its bid.
    lower_bound : float
        A proven bound on the loss of any bids that meet the constraints. If a built model has an
        objective of your own, it bounds that instead: see `objective_bound`.
    separate_loss : float
        The sum of the losses without the shared constraints.
    solver : str
        What produced the bids.
    constraints : tuple of ConstraintReport
        How each shared constraint stands. Unless the portfolio is a linear program, a shadow price
        is an estimate: it is that of the linear master program in the decomposition.
    timed_out : bool
        Whether the time limit was reached.
    notes : tuple of str
        Warnings, and what was left out. What a belief assumes is in its auction's own notes.
    rejected_bounds : tuple
        The source and the value of each bound that real bids showed to be wrong.
    stages : tuple of StageReport
        The stages that ran, each with its time and with how the search stood after it.
    separate : mapping of Solution
        Each auction's solution without the shared constraints.
    own_objective : float or None
        The value of a built model's objective, if you have set one.
    maximises : bool
        Whether that objective is maximised.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([11.5, 9.5, 8.5], "pab", steps=2, lot=1, tick=1)
    >>> portfolio = mml.Portfolio({"am": problem, "pm": problem})
    >>> result = mml.solve(portfolio, constraints=[mml.MaxTotal(4)])
    >>> result.status, result.binding, result.bids["am"].total
    ('optimal', ('max_total',), 2.0)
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
    stages: tuple[StageReport, ...] = ()
    separate: Mapping[str, Solution] = field(default_factory=dict)
    own_objective: float | None = None
    maximises: bool = False

    @property
    def bids(self) -> dict[str, Bid]:
        """Each auction's bid, by its name."""
        return {name: solution.bid for name, solution in self.solutions.items()}

    @property
    def constraint_cost(self) -> float:
        """What the shared constraints add to the loss."""
        return max(self.loss - self.separate_loss, 0.0)

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Draw each auction's bid and loss, beside those without the shared constraints.

        Parameters
        ----------
        path : str or Path, optional
            A file to save the figure to. Its ending chooses the format.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from mml_opt.plots import plot_portfolio

        return plot_portfolio(self, path)

    def columns(self) -> dict[str, list[Any]]:
        """Return the data of `to_frame`, which has a row for each step of each bid.

        Returns
        -------
        dict
            A list for each column. The first has the auctions' names.
        """
        columns: dict[str, list[Any]] = {"auction": []}
        for name, bid in self.bids.items():
            columns["auction"] += [name] * len(bid)
            for heading, cells in bid.columns().items():
                columns.setdefault(heading, []).extend(cells)
        return columns

    def table(self) -> Table:
        """Return what is printed: a row for each auction, and the figures of the whole.

        Returns
        -------
        Table
            The columns, the facts and the notes.
        """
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
