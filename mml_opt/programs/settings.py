"""What a solver is asked, and what it answers."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from mml_opt.core.arrays import Indices


@dataclass(frozen=True)
class Settings:
    """The user's choice of solver, and the moment (on `time.monotonic`) at which to stop."""

    solver: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    deadline: float = math.inf

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0

    def for_side_problems(self) -> "Settings":
        """The user's solver and options are for the main program, not for refits and proofs."""
        return Settings(deadline=self.deadline)


@dataclass(frozen=True)
class Request:
    """Minimise `objective`, an expression of the modelling library."""

    objective: Any
    settings: Settings
    loss_cap: float = math.inf
    # A guess at the rows that hold with equality, as positions under each name.
    tight: Mapping[str, Indices | slice] = field(default_factory=dict)
    barrier: float = 1e-4  # Ipopt's first barrier weight: the smaller, the nearer it stays
    without: frozenset[str] = frozenset()  # users' constraints to leave out
    linear_only: bool = False  # leave out every nonlinear row too, for a relaxation


@dataclass(frozen=True)
class Outcome:
    """'solved' and 'stopped' leave a point in the model. Only a proof gives 'infeasible'."""

    status: Literal["solved", "stopped", "infeasible", "failed"]
    solver: str
    bound: float = -math.inf  # proven, on the objective
    message: str = ""

    @property
    def has_point(self) -> bool:
        return self.status in ("solved", "stopped")

    @property
    def is_exact(self) -> bool:
        """Whether the point is known to meet the rows, which a local solver's may not."""
        return self.solver == "HiGHS"
