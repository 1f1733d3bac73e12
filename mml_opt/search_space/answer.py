"""What a recursion or a program hands back, in standard units."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from mml_opt.basics.tolerances import OPTIMALITY_GAP
from mml_opt.regret.standard import Draft
from mml_opt.search_space.constraint_checks import Slacks


def is_proved_optimal(loss: float, bound: float) -> bool:
    return loss * (1 - OPTIMALITY_GAP) <= bound


@dataclass(frozen=True, eq=False)
class Answer:
    """`draft` is None if no bid was found. `bound` is proven, and infinite if there is no bid.

    The other fields are for programs. `loss` serves to compare their drafts, and is never reported.
    `slacks_at` tells how users' own rows stand on a draft, with their variables as in this answer.
    """

    draft: Draft | None
    bound: float
    solver: str = "recursion"
    message: str = ""
    loss: float = math.inf
    shadow_prices: Mapping[str, float | None] = field(default_factory=dict)
    slacks_at: Callable[[Draft], dict[str, Slacks]] | None = None
