"""What a solver hands back, in standard units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mml_opt.core.standard import Draft

# A bid is called optimal when its loss is within this share of a proven lower bound.
OPTIMALITY_GAP = 1e-4


@dataclass(frozen=True)
class Answer:
    """`bound` is a proven lower bound on the loss. Shadow prices are in the user's units."""

    draft: Draft
    bound: float
    solver: str
    shadow_prices: Mapping[str, float] = field(default_factory=dict)
