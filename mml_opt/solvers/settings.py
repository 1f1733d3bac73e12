"""The user's choice of solver, and the check that it suits a program."""

import io
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import Any

from mml_opt.basics.errors import InputError


@dataclass(frozen=True)
class Settings:
    """Which solver runs, and when it stops.

    `deadline` is the moment, on `time.monotonic`, at which the user's time limit ends. Every other
    limit counts work, so that a busy machine gives the same answer as an idle one. `nodes` limits
    a branch and bound; without it, each solver has a default. `shows_log` prints the solver's log.
    """

    solver: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    deadline: float = math.inf
    barrier: float = 1e-4  # Ipopt's first barrier weight: the smaller, the nearer it stays
    nodes: int | None = None
    shows_log: bool = False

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
        return Settings(deadline=self.deadline, nodes=self.nodes, shows_log=self.shows_log)

    def within_nodes(self, nodes: int) -> "Settings":
        """With a limit on the nodes of each branch and bound. The user's own options prevail."""
        return replace(self, nodes=nodes)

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
        """With a deadline that many seconds from now. It is only for the user's time limit."""
        return replace(self, deadline=time.monotonic() + seconds)


def require_known_solver(name: str | None, backend: str) -> None:
    """Refuse a solver that is not installed, even if the problem turns out not to need one."""
    if name is not None and not isinstance(name, str):
        raise InputError(f"solver is {name!r}: give a solver's name, such as 'scip'.")
    if not name or name.lower() in ("highs", "ipopt") or backend == "recursive":
        return
    if name.lower() == "scip":
        if find_spec("pyscipopt") is None:
            raise InputError(
                "SCIP is not installed: run `pip install pyscipopt`, or name no solver."
            )
    elif backend == "cvxpy":
        from cvxpy import installed_solvers

        if name.upper() not in installed_solvers():
            known = ", ".join(installed_solvers())
            raise InputError(f"cvxpy finds no solver {name!r}: install it, or choose from {known}.")
    else:
        from pyomo.common.log import LoggingIntercept
        from pyomo.environ import SolverFactory

        # Pyomo logs a traceback for a name that it does not know.
        with LoggingIntercept(io.StringIO(), "pyomo"):
            if not SolverFactory(name).available(exception_flag=False):
                raise InputError(f"Pyomo finds no solver {name!r}: install it, or name no solver.")
