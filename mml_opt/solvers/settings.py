"""The user's choice of solver, and the check that it suits a program."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from mml_opt.basics.errors import InputError


@dataclass(frozen=True)
class Settings:
    """`deadline` is the moment, on `time.monotonic`, at which to stop."""

    solver: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    deadline: float = math.inf
    barrier: float = 1e-4  # Ipopt's first barrier weight: the smaller, the nearer it stays

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        return self.seconds_left == 0

    @property
    def are_the_users(self) -> bool:
        return bool(self.solver or self.options)

    def names(self, *solvers: str) -> bool:
        return (self.solver or "").lower() in solvers

    def for_side_problems(self) -> "Settings":
        """The user's solver and options are for the main program, not for refits and proofs."""
        return Settings(deadline=self.deadline)

    def require_ipopt(self, *, integer: bool) -> None:
        """Refuse a program that is about to go to Ipopt, if that is not possible or not wanted."""
        if integer and not self.names("ipopt"):
            raise InputError(
                "The program has both whole numbers (ticks, lots, binaries or disjunctions) and "
                "nonlinear rows, which neither HiGHS nor Ipopt solves: make the rows linear, "
                "drop the tick or lot, or name a solver for such programs (solver='scip')."
            )
        if integer or self.names("highs"):
            kind = "mixed-integer" if integer else "nonlinear"
            raise InputError(
                f"Solver {self.solver!r} cannot solve this {kind} program: name no solver."
            )

    def lasting(self, seconds: float) -> "Settings":
        """With a deadline that many seconds from now."""
        return replace(self, deadline=time.monotonic() + seconds)
