"""Notes and warnings: sentences for the user, each with a kind that a program can rely on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

log = logging.getLogger("mml_opt")

_listeners: ContextVar[tuple[list["Note"], ...]] = ContextVar("listeners", default=())


class Note(str):
    """A sentence about an input or a result. It is a string, with a kind beside its text.

    The wording of a note may change from one release to the next, and its kind does not. So a
    program that looks for a certain note should test `kind`, and never the text.

    Parameters
    ----------
    text : str
        What the user reads.
    kind : str, default "note"
        A short name for what it is about, such as "spike" or "stale".
    is_warning : bool, default False
        Whether the result may be wrong unless the user acts. Other notes only say what was done.

    Examples
    --------
    >>> import mml_opt as mml
    >>> note = mml.predict([61.5, None, 58.0, 60.2, 59.1, 62.3, 57.4]).notes[0]
    >>> note
    'Skipped 1 auction without a price.'
    >>> note.kind, note.is_warning
    ('skipped', False)
    """

    kind: str
    is_warning: bool

    def __new__(cls, text: str, kind: str = "note", is_warning: bool = False) -> Self:
        note = super().__new__(cls, text)
        note.kind, note.is_warning = kind, is_warning
        return note


def note_record(text: str) -> dict[str, Any]:
    """The kind and the text of a note, for JSON. A plain string has the kind "note"."""
    return {"kind": getattr(text, "kind", "note"), "text": str(text)}


def warn(kind: str, text: str) -> Note:
    """Log a warning, pass it to those who are `collecting`, and return it."""
    return _announced(Note(text, kind, is_warning=True))


def inform(kind: str, text: str) -> Note:
    """Log a note at the level INFO, pass it to those who are `collecting`, and return it."""
    return _announced(Note(text, kind))


def _announced(note: Note) -> Note:
    log.log(logging.WARNING if note.is_warning else logging.INFO, "%s", note)
    for heard in _listeners.get():
        if note not in heard:
            heard.append(note)
    return note


@contextmanager
def collecting() -> Iterator[list[Note]]:
    """A list that gains each note and warning that this thread announces in the block, once.

    A logging handler would not do, as it hears nothing when the user has silenced the logger.
    """
    heard: list[Note] = []
    token = _listeners.set((*_listeners.get(), heard))
    try:
        yield heard
    finally:
        _listeners.reset(token)
