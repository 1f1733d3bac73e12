"""From a path, or standard input, to bytes and text."""

import codecs
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from mml_opt.basics.errors import InputError

MOST_BYTES = 100_000_000

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
# How files start that are not read, and what to do about them.
_UNPACK, _CONVERT = "unpack it first", "save it as CSV or xlsx"
_OTHER_KINDS = {
    b"\x1f\x8b": ("a gzip file", _UNPACK),
    b"BZh91AY&SY": ("a bzip2 file", _UNPACK),
    b"\xfd7zXZ": ("an xz file", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("a Zstandard file", _UNPACK),
    b"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    b"PAR1": ("a Parquet file", _CONVERT),
    b"ARROW1\0": ("an Arrow or Feather file", _CONVERT),
    b"\x89HDF": ("an HDF5 file", _CONVERT),
    b"SQLite format 3": ("an SQLite database", _CONVERT),
    b"%PDF-": ("a PDF file", "save its table as CSV or xlsx"),
    b"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file", "save it as plain xlsx"),
}
_OUTPUTS: ContextVar[tuple[Path, ...]] = ContextVar("outputs", default=())


class Source(NamedTuple):
    name: str
    data: bytes


@contextmanager
def about_to_write(paths: Iterable[Path]) -> Iterator[None]:
    """Within this block, `load` refuses a file that one of `paths` would replace."""
    token = _OUTPUTS.set(tuple(paths))
    try:
        yield
    finally:
        _OUTPUTS.reset(token)


def load(path: str | Path) -> Source:
    """The path '-' is standard input."""
    if not isinstance(path, str | Path):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    name = "standard input" if str(path) == "-" else str(path)
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else Path(path).open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    if len(data) > MOST_BYTES:
        raise too_large(name, f"is larger than {MOST_BYTES // 10**6} MB")
    require_no_output(path, data)
    for start, (kind, remedy) in _OTHER_KINDS.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}, which is not read: {remedy}.")
    if b"application/vnd.oasis.opendocument" in data[:100]:
        raise InputError(f"{name} is an OpenDocument file, which is not read: {_CONVERT}.")
    return Source(name, data)


def require_no_output(path: str | Path, data: bytes | None = None) -> None:
    """Refuse an input that the command would replace. `data` is what was read from it."""
    is_piped = str(path) == "-" or not Path(path).is_file()
    for output in _OUTPUTS.get():
        # The resolved path is the one that is written, even if 'gone/../a.csv' cannot be opened.
        target, is_same = output.resolve(), False
        with suppress(OSError):
            if is_piped and data is not None:
                # A pipe does not tell which file feeds it, but the bytes do.
                is_same = target.stat().st_size == len(data) and target.read_bytes() == data
            else:
                is_same = target.samefile(path)
        if is_same:
            raise InputError(f"{output} is also an input, and would be lost: choose another name.")


def too_large(name: str, excess: str) -> InputError:
    remedy = "split it, or join equal values into blocks"
    return InputError(f"{name} {excess}, which is the limit: {remedy}.")


def decode(source: Source, encoding: str | None, flag: str) -> tuple[str, str]:
    """The text, with plain line ends, and the encoding that was used."""
    data = source.data
    marked = next((name for name, marks in _MARKS.items() if data.startswith(marks)), None)
    candidates = [marked or encoding] if marked or encoding else _likely_encodings(data)
    for candidate in map(str, candidates):
        try:
            text = data.decode(candidate)
        except LookupError:
            raise InputError(f"Unknown encoding {candidate!r}: try {flag} cp1252.") from None
        except UnicodeError:
            if len(candidates) == 1 or not (text := _mostly_utf8(data)):
                continue
            candidate = "UTF-8 with stray bytes"
        if "\0" not in text.rstrip("\0"):
            # Old DOS programs end a file with Ctrl-Z.
            text = text.lstrip("\ufeff").rstrip("\0\x1a")
            if "\r" in text:
                text = re.sub(r"\r\r+\n", "\n", text).replace("\r\n", "\n").replace("\r", "\n")
            return text, candidate
    raise InputError(
        f"{source.name} is not text in {candidates[0]}: name its encoding with {flag}, or save "
        "it as CSV or xlsx."
    )


def _mostly_utf8(data: bytes) -> str:
    """The text if a few bytes of Windows-1252 were pasted into UTF-8, and else nothing."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 2 * len(stray.findall(text)) >= len(re.findall(r"[^\0-\x7f]", text)):
        return ""
    return stray.sub(lambda found: bytes([ord(found[0]) % 256]).decode("cp1252", "replace"), text)


def _likely_encodings(data: bytes) -> list[str]:
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    # Digits and separators are the same in every Windows and Latin code page.
    return ["utf-8", "cp1252", "latin-1"]
