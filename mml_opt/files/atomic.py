"""Write a file completely or not at all."""

import os
import shutil
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

from mml_opt.basics.errors import InputError

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

# Held during each write, so that an interrupted program can wait for it to end.
WRITING = threading.RLock()
_PENDING: ContextVar[ExitStack | None] = ContextVar("pending", default=None)


def checked_output(path: str | Path, suffixes: Collection[str]) -> Path:
    """Refuse now what would fail after a long solve."""
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {target}: end it in {', '.join(suffixes)}.")
    if target.is_dir() or not target.resolve().parent.is_dir():
        raise InputError(f"Cannot write {target}: name a file in a folder that exists.")
    return target


@contextmanager
def all_or_none() -> Iterator[None]:
    """The files written in this block take their places at its end, and none does if it fails.

    They are renamed one by one, the first that was written last. So if the system refuses a rename,
    as Windows does for a file that is open elsewhere, that first file is still the old one.
    """
    with ExitStack() as pending:
        token = _PENDING.set(pending)
        try:
            yield
        finally:
            _PENDING.reset(token)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file beside `path`, which takes its place if the block ends without an error."""
    with ExitStack() as own:
        yield (_PENDING.get() or own).enter_context(_scratch_for(path))


@contextmanager
def _scratch_for(path: Path) -> Iterator[Path]:
    target = path.resolve()
    scratch = target.with_name(f".{os.urandom(8).hex()}{path.suffix.lower()}")
    with WRITING:
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Close it if it is open elsewhere, or "
                "choose another place."
            ) from error
        finally:
            scratch.unlink(missing_ok=True)
