"""What a solver hands back, in standard units."""

from dataclasses import dataclass

from mml_opt.core.standard import Draft

# A bid is called optimal when its loss is within this share of a proven lower bound.
OPTIMALITY_GAP = 1e-4


def is_proved_optimal(loss: float, bound: float) -> bool:
    return loss * (1 - OPTIMALITY_GAP) <= bound


@dataclass(frozen=True)
class Answer:
    """`bound` is a proven lower bound on the loss."""

    draft: Draft
    bound: float
