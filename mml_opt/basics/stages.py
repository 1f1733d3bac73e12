"""A solve as a table of stages, and the loop that runs, times and logs them.

The tables themselves are in `route/stages.py` for one auction, and in `portfolios/stages.py` for
several. The clock is read here only to report, and never decides what runs.
"""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

LOGGER = logging.getLogger("mml_opt")

State = TypeVar("State")
# How many stages the running one lies within, as when a portfolio's stage solves each auction.
_DEPTH = ContextVar("depth", default=0)


@dataclass(frozen=True)
class StageReport:
    """What one stage of a solve found, and how long it took.

    Attributes
    ----------
    name : str
        The stage's name, as the manual lists it.
    seconds : float
        The time that the stage took.
    loss : float or None
        The maximal loss of the stage's bid, or None if it found no bid that meets the constraints.
    lower_bound : float or None
        The lower bound that the stage proved, or None if it proved none.
    """

    name: str
    seconds: float
    loss: float | None
    lower_bound: float | None

    def __str__(self) -> str:
        loss, bound = ("none" if x is None else f"{x:.7g}" for x in (self.loss, self.lower_bound))
        return f"{self.name:<36} loss {loss:<13} bound {bound:<13} {self.seconds:.3f} s"


class Found(NamedTuple):
    """A stage's loss and bound in the user's units, and its bid in words for the log."""

    loss: float | None = None
    lower_bound: float | None = None
    bid: str = ""


class Limit(NamedTuple):
    """The most work that a stage may do. It is counted, so that no result depends on the clock."""

    most: int
    of: str


class Stage(NamedTuple, Generic[State]):
    """One row of a table. `run` gets the state of the search and the count in `limit`."""

    name: str
    when: Callable[[State], bool]
    run: Callable[[State, int], Found]
    limit: Limit = Limit(1, "pass")


def run_stages(table: Iterable[Stage[State]], state: State) -> Iterator[StageReport]:
    """Run each stage whose condition holds when its turn comes, and report on it.

    Stages that run within another are logged at DEBUG, so that INFO shows one solve at a time.
    """
    depth = _DEPTH.get()
    level, indent = logging.DEBUG if depth else logging.INFO, "  " * depth
    for stage in table:
        if not stage.when(state):
            continue
        LOGGER.debug("%s%s starts, with a limit of %d %s", indent, stage.name, *stage.limit)
        start, token = time.perf_counter(), _DEPTH.set(depth + 1)
        try:
            loss, bound, bid = stage.run(state, stage.limit.most)
        finally:
            _DEPTH.reset(token)
        loss = None if loss == math.inf else loss
        report = StageReport(stage.name, time.perf_counter() - start, loss, bound)
        LOGGER.log(level, "%s%s%s", indent, report, bid and f"\n{indent}  bid: {bid}")
        yield report


@contextmanager
def logging_to_terminal(verbose: bool) -> Iterator[None]:
    """While the block runs, show the stages on standard error if `verbose` is set."""
    if not verbose or (LOGGER.isEnabledFor(logging.INFO) and LOGGER.hasHandlers()):
        # Where the user's own logging shows the stages, a second handler would repeat them.
        yield
        return
    handler, level = logging.StreamHandler(), LOGGER.level
    LOGGER.addHandler(handler)
    LOGGER.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOGGER.removeHandler(handler)
        LOGGER.setLevel(level)
