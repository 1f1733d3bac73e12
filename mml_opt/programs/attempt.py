"""The best that one route made of one layout."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from mml_opt.core.regret import maximal_loss
from mml_opt.core.standard import Draft
from mml_opt.programs.program import Program


@dataclass(frozen=True, eq=False)
class Attempt:
    """`draft` is None if no bid was found. `bound` is proven, and infinite if there is no bid.

    `program` can check the users' constraints on the draft. Shadow prices are in users' units.
    """

    program: Program
    draft: Draft | None
    bound: float
    solver: str
    message: str = ""
    shadow_prices: Mapping[str, float | None] = field(default_factory=dict)

    @cached_property
    def loss(self) -> float:
        if self.draft is None:
            return float("inf")
        return maximal_loss(self.program.layout.form, self.draft)


def shadow_prices(program: Program) -> dict[str, float | None]:
    """From the duals of the last run, whose objective was the loss."""
    if program.layout.is_discrete:
        return {}
    scale = program.layout.form.loss_scale
    multipliers = {name: program.multiplier(name) for name in program.constraint_names}
    return {name: None if rate is None else rate * scale for name, rate in multipliers.items()}
