"""Numba's compiler, as the two kernels use it.

Only the kernels' modules import this one, so Numba is loaded by the first solve under a belief.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from mml_opt.basics.notes import inform

Function = TypeVar("Function", bound=Callable[..., Any])

# A minimum is vectorised only if it may ignore NaN and the sign of zero. The kernels hold infinite
# costs, but they never multiply them or subtract them from each other, so no NaN arises.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"nnan", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """The function in machine code, which is kept on disk if there is a folder to write to."""
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # Numba found no such folder, so each process compiles for itself.
        return cast(Function, numba.njit(function, **_OPTIONS))


def part_of_a_kernel(function: Function) -> Function:
    """A function that only a kernel calls. With no way in from Python, it compiles sooner."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


class _Announcer(event.Listener):  # type: ignore[misc]
    """Tells the user why the first solve is slow. Loading from the disk raises no such event."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith(__package__):
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


@cache
def _announce() -> None:
    inform("compiling", "Compiling the search under a belief, which takes ten seconds or so, once.")


event.register("numba:compile", _Announcer())
