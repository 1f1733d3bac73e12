"""Share solves out among processes. The results are the same with any number of them."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

from mml_opt.api import solve
from mml_opt.basics.arrays import as_count
from mml_opt.basics.display import with_progress
from mml_opt.core.belief import Belief
from mml_opt.core.curves import Values
from mml_opt.core.problem import Problem

# A new process takes about a second to load its libraries and the compiled search. The time of a
# solve grows with its steps, and solves with this many steps in all take about twice as long.
_STEPS_PER_PROCESS = 200
_MOST_STEPS_COUNTED = 10

Result = TypeVar("Result")


def worker_count(workers: int | None, solves: int, steps: float | None) -> int:
    """The user's number, or else as many of the cores as have enough solves to gain from."""
    if workers is not None:
        return as_count(workers, "workers (--workers)")
    allowed = getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))(0)
    work = solves * int(min(steps or _MOST_STEPS_COUNTED, _MOST_STEPS_COUNTED))
    # Windows cannot wait for more than 61 processes.
    return max(min(len(allowed), work // _STEPS_PER_PROCESS, 61), 1)


def processes(count: int) -> AbstractContextManager[futures.Executor | None]:
    if count == 1:
        return nullcontext()
    # If the search is not compiled yet, this does so once and says so. Each worker would otherwise
    # do it for itself, and in silence.
    solve(Problem(Values([3, 2]), "pab", 1, tick=1, belief=Belief([0, 1, 2])), "recursive")
    context = multiprocessing.get_context("spawn")
    return futures.ProcessPoolExecutor(count, context, initializer=_end_with_the_parent)


def shared_out(
    work: Callable[..., Result],
    tasks: Sequence[tuple[Any, ...]],
    executor: futures.Executor | None,
    progress: bool,
    unit: str,
) -> Iterator[Result]:
    """The result of `work` on the arguments of each task, in order."""
    if executor is None:
        yield from (work(*task) for task in with_progress(tasks, progress, unit))
        return
    pending = [executor.submit(work, *task) for task in tasks]
    try:
        yield from (future.result() for future in with_progress(pending, progress, unit))
    finally:
        # After an error or an interrupt, the executor must not work through the rest.
        for future in pending:
            future.cancel()


def _end_with_the_parent() -> None:
    """After Ctrl-C the command ends at once, and its workers would wait for it for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
