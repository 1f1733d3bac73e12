"""What problem files and venue files share: TOML whose every key is known. Nothing is executed."""

import difflib
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.tables.formats.source import decode, load


def read_toml(path: str | Path, encoding: str | None = None) -> dict[str, Any]:
    source = load(path)
    try:
        return tomllib.loads(decode(source, encoding, "--encoding")[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{source.name} is not valid TOML: {error}. Use straight quotes and decimal points, "
            "and / in paths."
        ) from None


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """Say in any error which file it came from, if there is one."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}" if path else str(error)) from None


def check_keys(
    table: Mapping[str, Any], required: Collection[str], optional: Collection[str], place: str
) -> None:
    known = list(dict.fromkeys([*required, *optional]))
    for key in table:
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            remedy = f"use {', '.join(known)}." if known else "leave it out."
            remedy = f"did you mean {close[0]!r}?" if close else remedy
            if key in ("format", "steps", "lot", "tick", "reserve", "max_quantity", "venue"):
                remedy = "move it above the first [table]."
            raise InputError(f"Unknown key {key!r} in {place}: {remedy}")
    for key in required:
        if key not in table:
            raise InputError(f"The key {key!r} is missing from {place}: add it.")


def table_in(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(inner := table.get(key, {}), dict):
        raise InputError(f"Give {key} as a table headed [{key}].")
    return dict(inner)
