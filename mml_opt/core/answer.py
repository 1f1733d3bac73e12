"""What a solver hands back, in standard units."""

from dataclasses import dataclass

from mml_opt.core.standard import Draft

# A bid is called optimal when its loss is within this share of a proven lower bound.
OPTIMALITY_GAP = 1e-4


@dataclass(frozen=True)
class Answer:
    """`bound` is a proven lower bound on the loss."""

    draft: Draft
    bound: float
