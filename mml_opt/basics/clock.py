"""The time limit of the recursions. It cuts short only work that improves on a bid in hand."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar

# The deadline, and whether there is a bid. Each thread has its own, and nothing has to pass it on.
_LIMIT = ContextVar[tuple[float, Callable[[], bool]]]("limit", default=(math.inf, lambda: False))


class _OutOfTimeError(Exception):
    pass


@contextmanager
def until(deadline: float, has_a_bid: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """`deadline` is a moment on `time.monotonic`."""
    token = _LIMIT.set((deadline, has_a_bid))
    try:
        with suppress(_OutOfTimeError):
            yield
    finally:
        _LIMIT.reset(token)


def stoppable(has_a_bid: Callable[[], bool] = lambda: True) -> AbstractContextManager[None]:
    """A block that `check` may leave early."""
    return until(_LIMIT.get()[0], has_a_bid)


def is_running() -> bool:
    return _LIMIT.get()[0] < math.inf


def check() -> None:
    deadline, has_a_bid = _LIMIT.get()
    if time.monotonic() >= deadline and has_a_bid():
        raise _OutOfTimeError
