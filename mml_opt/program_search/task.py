"""What a method is given."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.restrictions import Restrictions
from mml_opt.formulations.bid_points import BidPoints
from mml_opt.formulations.formulation import Formulation
from mml_opt.formulations.libraries import program_in
from mml_opt.formulations.model import Model
from mml_opt.formulations.program import Program
from mml_opt.regret.standard import Draft
from mml_opt.solvers.settings import Settings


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
    built: Program | None = None  # a user's model, which cannot be stated in another way

    def program(self) -> Program:
        return self.built or program_in(self.library, self.formulation, self.rules)

    def on(self, formulation: Formulation) -> "Task":
        return replace(self, formulation=formulation)

    def with_real_steps(self) -> list["Task"]:
        """The cases of exactly M, M - 1, ... bid points, where the number of steps is free."""
        formulation = self.formulation
        if self.built or not isinstance(formulation, BidPoints):
            return []
        return [self.on(formulation.with_real_steps(n)) for n in range(formulation.steps, 0, -1)]

    def aside(self) -> "Task":
        """For a refit or a proof, to which the user's solver and its options do not apply."""
        return replace(self, settings=self.settings.for_side_problems())

    @property
    def has_functions(self) -> bool:
        return not all(map(is_ready_made, self.rules.values()))
