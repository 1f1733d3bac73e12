"""The result of `solve`."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.stages import StageReport
from mml_opt.basics.tolerances import LEAST_GAIN, OPTIMALITY_GAP
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Problem
from mml_opt.regret.evaluation import Evaluation, evaluate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ConstraintReport:
    """How one constraint stands on the returned bid, in your own units.

    Attributes
    ----------
    name : str
        The constraint's name.
    binding : bool
        Whether it has no room left. On ticks or lots, too little room for a move of one counts.
    slack : float or None
        The room left in its tightest row, or None if it has no row that can be measured.
    shadow_price : float or None
        What the objective, by default the loss, gains per unit by which its rows are loosened.
        For ``a == b`` that is per unit rise in b. It is None where there is no derivative.
    """

    name: str
    binding: bool
    slack: float | None
    shadow_price: float | None

    def __str__(self) -> str:
        if not self.binding:
            return "slack" if self.slack is None else f"slack by {self.slack:.7g}"
        price = self.shadow_price
        return "binds" if price is None else f"binds, shadow price {price:.7g}"


class Outcome(Tabular):
    """What follows from a loss, its bound and the constraints, for one auction or for several."""

    loss: float
    lower_bound: float
    constraints: tuple[ConstraintReport, ...]
    timed_out: bool
    own_objective: float | None = None
    maximises: bool = False

    @property
    def objective(self) -> float:
        """The value of a built model's objective at the returned bid. By default it is the loss."""
        return self.loss if self.own_objective is None else self.own_objective

    @property
    def _minimised(self) -> float:
        return -self.objective if self.maximises else self.objective

    @property
    def objective_bound(self) -> float:
        """No bid has a better objective than this. It is an upper bound if you maximise."""
        return -self.lower_bound if self.maximises else self.lower_bound

    @property
    def gap(self) -> float:
        """The share of the objective, by default the loss, that a better bid might still gain."""
        distance = self._minimised - self.lower_bound
        return (
            distance / abs(self.objective) if self.objective else math.inf if distance > 0 else 0.0
        )

    @property
    def status(self) -> Literal["optimal", "feasible", "time_limit"]:
        """Whether the bid is proved to be the best.

        It is "optimal" only if the bound is within 0.01% of the objective. Otherwise it is
        "time_limit" if the time ran out, and "feasible" if the methods could do no more.
        """
        minimised = self._minimised
        if minimised * (1 - math.copysign(OPTIMALITY_GAP, minimised)) <= self.lower_bound:
            return "optimal"
        return "time_limit" if self.timed_out else "feasible"

    @property
    def binding(self) -> tuple[str, ...]:
        """The names of the constraints that have no room left."""
        return tuple(report.name for report in self.constraints if report.binding)

    @property
    def shadow_prices(self) -> dict[str, float | None]:
        """Each constraint's shadow price by its name, as `ConstraintReport` defines it."""
        return {report.name: report.shadow_price for report in self.constraints}

    def _facts(self) -> dict[str, Any]:
        own = {"objective": self.objective, "bound on objective": self.objective_bound}
        return {
            "maximal loss": self.loss,
            **({"lower bound": self.lower_bound} if self.own_objective is None else own),
            "status": self.status
            if self.gap < LEAST_GAIN
            else f"{self.status} (gap {self.gap:.2g})",
        }


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Outcome):
    """The result of `solve`: a bid, its maximal loss, and a bound on what a better bid could save.

    Attributes
    ----------
    problem : Problem
        The problem that was solved.
    bid : Bid
        The bid to submit.
    loss : float
        Its maximal loss, worked out from the bid itself.
    lower_bound : float
        No bid within the constraints loses less. If a built model has an objective of your own,
        the bound is on that, with the sign turned if you maximise: see `objective_bound`.
    backend : str
        The back end that was used.
    solver : str
        The method or solver that found the bid.
    recursive_loss : float
        The loss of the recursion's bid, which knows of no constraint.
    constraints : tuple of ConstraintReport
        How each constraint stands on the bid.
    timed_out : bool
        Whether `time_limit` cut the search short.
    notes : tuple of str
        What you should know about the result, such as units that were left out.
    rejected_bounds : tuple of (str, float)
        The source and the value of each bound that a real bid showed to be wrong.
    stages : tuple of StageReport
        What each stage of the solve found, in order.
    own_objective : float or None
        The value of your own objective, or None if the objective is the loss: see `objective`.
    maximises : bool
        Whether that objective is maximised.

    Examples
    --------
    >>> import mml_opt as mml
    >>> solution = mml.solve(mml.Problem([100, 80, 60], "pab", tick=1), constraints=mml.Budget(60))
    >>> solution.loss, solution.status, solution.binding
    (120.0, 'optimal', ('budget',))
    """

    problem: Problem
    bid: Bid
    loss: float
    lower_bound: float
    backend: str
    solver: str
    recursive_loss: float
    constraints: tuple[ConstraintReport, ...] = ()
    timed_out: bool = False
    notes: tuple[str, ...] = ()
    rejected_bounds: tuple[tuple[str, float], ...] = ()
    stages: tuple[StageReport, ...] = ()
    own_objective: float | None = None
    maximises: bool = False

    @property
    def distance_from_recursion(self) -> float:
        """The loss less that of the recursion's bid."""
        return self.loss - self.recursive_loss

    @property
    def constraint_cost(self) -> float:
        """What the constraints add to the loss of the unconstrained optimum."""
        return max(self.distance_from_recursion, 0.0) if self.constraints else 0.0

    @cached_property
    def evaluation(self) -> Evaluation:
        """The bid's regret at each quantity, and its worst case."""
        return evaluate(self.problem, self.bid)

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Draw the values, the bid, the band of optimal bids and the regret at each quantity.

        Parameters
        ----------
        path : str or Path, optional
            Where to save the figure. The suffix picks the format.

        Returns
        -------
        matplotlib.figure.Figure
            The figure.
        """
        from mml_opt.plots import plot_solution

        return plot_solution(self, path)

    def table(self) -> Table:
        library = "" if self.backend == "recursive" else f" ({self.backend})"
        facts = self._facts() | {"solver": self.solver + library}
        if self.constraints:
            free = f"{self.recursive_loss:.7g}"
            facts["cost of constraints"] = f"{self.constraint_cost:.7g} (unconstrained loss {free})"
            facts.update({f"constraint {report.name}": report for report in self.constraints})
        elif self.solver not in ("recursion", "none") and self.own_objective is None:
            same = abs(self.distance_from_recursion) <= LEAST_GAIN * self.loss
            facts["loss above recursion"] = 0 if same else f"{self.distance_from_recursion:.4g}"
        title = f"Minimax-loss {'bid' if self.problem.sign > 0 else 'offer'}"
        columns = self.bid.table().columns
        return Table(f"{title}: {self.problem.describe()}", columns, facts, self.notes)
