"""Readable tables for the terminal and for notebooks, and progress bars."""

import html
import math
import numbers
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from mml_opt.basics.errors import MmlError

if TYPE_CHECKING:
    import pandas as pd

SHOWN_ROWS = 60
SHOWN_DIGITS = 7
_FULL_DIGITS = 15
_MOST_NAMED = 5
_NARROWEST_WRAP = 10

Item = TypeVar("Item")


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in text
    )


def with_progress(items: Sequence[Item], shown: bool, unit: str) -> Iterable[Item]:
    """The items, with a progress bar on standard error if `shown`."""
    if not shown:
        return items
    from tqdm import tqdm

    return tqdm(items, unit=unit, leave=False, delay=0.5)


def cell_text(cell: Any, digits: int = 14) -> str:
    if cell is None:
        return "-"
    if _is_float(cell):
        return f"{float(cell) + 0.0:.{digits}g}"
    return printable(str(cell))


class Fixed(NamedTuple):
    """A number that a table shows with so many decimals, and with no note that it is rounded."""

    number: float
    decimals: int

    def __str__(self) -> str:
        return f"{round(self.number, self.decimals) + 0.0:.{self.decimals}f}"


def decimals_for(numbers: Iterable[float], digits: int = 4) -> int:
    """As many decimals as give the largest of the numbers `digits` significant digits."""
    largest = max(map(abs, numbers), default=0) or 10**digits
    return max(digits - 1 - math.floor(math.log10(largest)), 0)


def _span(text: str) -> int:
    """The columns that text takes in a terminal, where a Japanese letter takes two."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)


def _wrapped(text: str, width: int | None) -> list[str]:
    if width is None or _span(text) <= width:
        return [text]
    return textwrap.wrap(text, width // (1 + (_span(text) > len(text))), break_on_hyphens=False)


def _is_float(cell: Any) -> bool:
    return isinstance(cell, numbers.Real) and not isinstance(cell, numbers.Integral)


def _looks_chosen(number: float) -> bool:
    """Whether a number is a short decimal or a multiple of 1/256, as ticks and lots are."""
    return float(f"{number:.9g}") == number or (abs(number) < 1e12 and number * 256 % 1 == 0)


def _shorten(number: float) -> str:
    """Seven significant digits, or all those before the decimal point if there are more."""
    large = 10**SHOWN_DIGITS - 1 <= abs(number) < 10**_FULL_DIGITS
    return f"{number:.0f}" if large else cell_text(number, SHOWN_DIGITS)


def _column_text(cells: Sequence[Any]) -> tuple[list[str], bool]:
    """The cells as text, and whether any was rounded by more than a float's own error."""
    floats = [float(cell) for cell in cells if _is_float(cell) and math.isfinite(cell)]
    if all(map(_looks_chosen, floats)):
        return [
            repr(float(c) + 0.0).removesuffix(".0") if _is_float(c) else cell_text(c) for c in cells
        ], False
    texts = [_shorten(cell) if _is_float(cell) else cell_text(cell) for cell in cells]
    kept = (math.isclose(float(_shorten(number)), number, rel_tol=1e-14) for number in floats)
    return texts, not all(kept)


@dataclass(frozen=True)
class Table:
    """A title, columns of equal length, labelled facts and closing sentences.

    With a `width`, the sentences and the widest column of text are wrapped to fit in it.
    """

    title: str
    columns: Mapping[str, Any] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    width: int | None = None

    def text(self, most_rows: int | None = SHOWN_ROWS) -> str:
        rows, facts, notes = self._as_text(most_rows)
        width = max((len(label) for label, _ in facts), default=0)
        blocks = [
            _wrapped(printable(self.title), self.width),
            self._aligned([[printable(name) for name in self.columns], *rows]) if rows else [],
            [f"{label:<{width}}  {fact}" for label, fact in facts],
            [line for note in notes for line in _wrapped(printable(note), self.width)],
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def html(self, most_rows: int | None = SHOWN_ROWS) -> str:
        def row(cells: Sequence[str], tag: str = "td") -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        rows, facts, notes = self._as_text(most_rows)
        parts = [f"<p><b>{html.escape(self.title)}</b></p>"]
        if rows:
            parts += ["<table>", row(list(self.columns), "th"), *map(row, rows), "</table>"]
        if facts:
            parts += ["<table>", *map(row, facts), "</table>"]
        return "".join([*parts, *(f"<p>{html.escape(note)}</p>" for note in notes)])

    def _as_text(self, most: int | None) -> tuple[list[list[str]], list[list[str]], list[str]]:
        """The rows, the facts and the notes, the last of which names what was rounded."""
        count = len(next(iter(self.columns.values()), ()))
        shown: Sequence[int] = range(count)
        if most is not None and count > most:
            shown = [*shown[: most // 2], *shown[-most // 2 :]]
        columns = {
            name: _column_text([column[row] for row in shown])
            for name, column in self.columns.items()
        }
        rows = [list(row) for row in zip(*(texts for texts, _ in columns.values()), strict=True)]
        if len(shown) < count:
            rows.insert(len(shown) // 2, ["..."] * len(columns))

        facts = {label: _column_text([fact]) for label, fact in self.facts.items()}
        notes = list(self.notes)
        if rounded := [name for name, (_, lost) in [*columns.items(), *facts.items()] if lost]:
            names = ", ".join(rounded[:_MOST_NAMED]) + " and more" * (len(rounded) > _MOST_NAMED)
            notes.append(f"Shown rounded: {names}. JSON and saved files keep every digit.")
        return rows, [[printable(label), *texts] for label, (texts, _) in facts.items()], notes

    def _aligned(self, rows: list[list[str]]) -> list[str]:
        is_text = [isinstance(column[0], str) for column in self.columns.values()]
        spans = [max(map(_span, cells)) for cells in zip(*rows, strict=True)]
        if (
            self.width
            and any(is_text)
            and (excess := sum(spans) + 2 * len(spans) - 2 - self.width) > 0
        ):
            widest = int(np.argmax(np.multiply(spans, is_text)))
            spans[widest] = max(spans[widest] - excess, min(spans[widest], _NARROWEST_WRAP))
            rows = [
                list(line)
                for row in rows
                for line in zip_longest(*map(_wrapped, row, spans), fillvalue="")
            ]

        def padded(cell: str, span: int, is_left: bool) -> str:
            gap = " " * (span - _span(cell))
            return cell + gap if is_left else gap + cell

        return ["  ".join(map(padded, row, spans, is_text)).rstrip() for row in rows]


class MissingPandasError(MmlError, ImportError):
    """`to_frame` was called where pandas is not installed."""


class Tabular:
    """An immutable object that prints as its `table`. Dataclasses need `repr=False` for that."""

    def table(self) -> Table:
        """What `print` and a notebook show.

        Returns
        -------
        Table
            Its `title`, `columns`, `facts` and `notes`, which `text()` and `html()` lay out.
        """
        raise NotImplementedError

    def columns(self) -> Mapping[str, Any]:
        """The data of `to_frame`, without the need for pandas.

        Returns
        -------
        mapping of str to sequence
            The cells of each column, by its name, with every digit.
        """
        return self.table().columns

    def to_frame(self) -> "pd.DataFrame":
        """The rows as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A copy of the data, with every digit.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        try:
            import pandas as pd
        except ImportError:
            raise MissingPandasError(
                "to_frame() needs pandas, which is not installed: run `pip install pandas`, or "
                "use columns() for a plain dict."
            ) from None
        return pd.DataFrame(dict(self.columns()))

    def __repr__(self) -> str:
        return self.table().text()

    def _repr_html_(self) -> str:
        return self.table().html()

    def __getstate__(self) -> dict[str, Any]:
        """A read-only mapping cannot be pickled, so it travels as a dict."""
        return {
            name: dict(part) if isinstance(part, MappingProxyType) else part
            for name, part in vars(self).items()
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """NumPy makes the arrays of a copy writable again."""
        vars(self).update({name: read_only(part) for name, part in state.items()})


def read_only(part: Any) -> Any:
    """`part` with its arrays locked, also those in a tuple or a dict. A dict becomes a view."""
    if isinstance(part, np.ndarray):
        part.setflags(write=False)
    elif isinstance(part, tuple | dict):
        for item in part.values() if isinstance(part, dict) else part:
            read_only(item)
    return MappingProxyType(part) if isinstance(part, dict) else part
