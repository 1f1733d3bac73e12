"""What a search of the programs is given, and what kind of program that is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.restrictions import Restrictions
from mml_opt.formulations.bid_points import BidPoints, GridPoints
from mml_opt.formulations.fixed_quantities import OptionalUnits
from mml_opt.formulations.formulation import Ceiling, Formulation
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.libraries import program_in
from mml_opt.formulations.model import Model
from mml_opt.formulations.program import Program
from mml_opt.regret.standard import Draft
from mml_opt.solvers.settings import Settings

# A MILP is small up to these sizes.
MOST_DIGITS = 24
MOST_UNITS_ON_TICKS = 200

ProgramKind = Literal[
    "ladder", "for SCIP", "optional units", "nonlinear", "linear", "small MILP", "large MILP"
]


@dataclass(frozen=True, eq=False)
class Task:
    """One formulation to solve under `rules`. `restrictions` is what is known of their meaning."""

    formulation: Formulation
    library: type[Model]
    rules: Mapping[str, Rule]
    restrictions: Restrictions
    settings: Settings
    start: Draft | None = None  # a good bid to start from; None in a cold solve
    enough: float = 0.0  # a known lower bound, at which a search may end

    def program(self) -> Program:
        return program_in(self.library, self.formulation, self.rules)

    def on(self, formulation: Formulation) -> "Task":
        return replace(self, formulation=formulation)

    def with_real_steps(self) -> list["Task"]:
        """The cases of exactly M, M - 1, ... bid points, where the number of steps is free."""
        formulation = self.formulation
        if not isinstance(formulation, BidPoints):
            return []
        return [self.on(formulation.with_real_steps(n)) for n in range(formulation.steps, 0, -1)]

    def aside(self) -> "Task":
        """For a refit or a proof, to which the user's solver and its options do not apply."""
        return replace(self, settings=self.settings.for_side_problems())

    def before_scip(self) -> "Task":
        """Where SCIP is to close the gap, the stages before it use their own solvers."""
        return self.aside() if self.settings.names("scip") else self

    @property
    def kind(self) -> ProgramKind:
        """What decides how the program is searched."""
        formulation = self.formulation
        if isinstance(formulation, PriceLadder):
            return "ladder"
        if self.settings.names("scip") and self.is_small:
            return "for SCIP"
        if isinstance(formulation, OptionalUnits) and not formulation.on_ticks:
            return "optional units"
        if not formulation.is_linear:
            return "nonlinear"
        if not formulation.is_discrete:
            return "linear"
        return "small MILP" if self.is_small else "large MILP"

    @property
    def is_small(self) -> bool:
        """Whether one linear program states the task exactly, and is likely to be solved."""
        formulation = self.formulation
        if not formulation.is_discrete:
            return formulation.is_linear
        if not formulation.has_coarse_grids:
            return False
        if not isinstance(formulation, GridPoints):
            return formulation.steps <= MOST_UNITS_ON_TICKS
        if self.restrictions.within_value and not formulation.counts_blocks:
            return False
        return formulation.steps * formulation.under(Ceiling(1.0)).digit_count <= MOST_DIGITS

    @property
    def has_functions(self) -> bool:
        return not all(map(is_ready_made, self.rules.values()))
