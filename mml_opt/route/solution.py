"""The result of `solve`."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.stages import StageReport
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Problem
from mml_opt.regret.evaluation import Evaluation, evaluate
from mml_opt.search_space.answer import is_proved_optimal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ConstraintReport:
    """How one constraint stands on the returned bid, in the user's units.

    binding: it has no room left; on ticks or lots, too little for a move of one.
    slack: the room left in its tightest row; None if it has no rows.
    shadow_price: the loss saved per unit by which all its rows are loosened (for `a == b`, by
        which b is raised). None where there is no derivative, as on ticks or lots.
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

    @property
    def gap(self) -> float:
        """The share of the loss that a better bid might still save."""
        return (self.loss - self.lower_bound) / self.loss if self.loss else 0.0

    @property
    def status(self) -> Literal["optimal", "feasible", "time_limit"]:
        """'optimal' only where the lower bound proves it, to 1e-4."""
        if is_proved_optimal(self.loss, self.lower_bound):
            return "optimal"
        return "time_limit" if self.timed_out else "feasible"

    @property
    def binding(self) -> tuple[str, ...]:
        return tuple(report.name for report in self.constraints if report.binding)

    @property
    def shadow_prices(self) -> dict[str, float | None]:
        return {report.name: report.shadow_price for report in self.constraints}

    def _facts(self) -> dict[str, Any]:
        return {
            "maximal loss": self.loss,
            "lower bound": self.lower_bound,
            "status": self.status if self.gap < 1e-9 else f"{self.status} (gap {self.gap:.2g})",
        }


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Outcome):
    """A bid, its maximal `loss` recomputed from the bid itself, and a proven `lower_bound`.

    solver: what produced the bid.
    recursive_loss: the loss of the recursion's bid, which knows of no constraint.
    rejected_bounds: the source and value of each bound that a real bid showed to be wrong.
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
        """Regret by quantity, and the worst case."""
        return evaluate(self.problem, self.bid)

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Values, bid, optimal band and regret by quantity; saved to `path` if one is given."""
        from mml_opt.plots import plot_solution

        return plot_solution(self, path)

    def table(self) -> Table:
        library = "" if self.backend == "recursive" else f" ({self.backend})"
        facts = self._facts() | {"solver": self.solver + library}
        if self.constraints:
            free = f"{self.recursive_loss:.7g}"
            facts["cost of constraints"] = f"{self.constraint_cost:.7g} (unconstrained loss {free})"
            facts.update({f"constraint {report.name}": report for report in self.constraints})
        elif self.solver not in ("recursion", "none"):
            same = abs(self.distance_from_recursion) <= 1e-9 * self.loss
            facts["loss above recursion"] = 0 if same else f"{self.distance_from_recursion:.4g}"
        title = f"Minimax-loss {'bid' if self.problem.sign > 0 else 'offer'}"
        columns = self.bid.table().columns
        return Table(f"{title}: {self.problem.describe()}", columns, facts, self.notes)
