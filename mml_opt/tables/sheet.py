"""Rows of data with known columns, and the numbers in them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note, warn
from mml_opt.tables import names
from mml_opt.tables.numbers import NO_RESULT, Cell, as_text, is_number, readings
from mml_opt.tables.options import Reading
from mml_opt.tables.text import label_key

GROUP_SEPARATOR = ", "
NO_SAVED_RESULT = (
    "the formula has no saved result, so the cell is empty. Open the workbook in a spreadsheet "
    "and save it, or paste the values."
)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[Cell]
    hidden: bool = False
    merged: tuple[int, ...] = ()  # the columns that continue a merged cell above
    doubt: str = ""  # why the row is refused if it is used
    suspect: bool = False  # like a total, but read as a step with a warning
    origins: Mapping[int, int] | None = None  # where cells stood, if they were moved

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    def key(self, column: int) -> str:
        return label_key(as_text(self.at(column)))

    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    def numbers_columns(self) -> bool:
        """Whether the cells are 1, 2, 3 and so on, or (1), (2), (3), as in official statistics."""
        texts = [as_text(cell).strip("()") for cell in self.cells if cell != ""]
        return len(texts) > 1 and texts == [str(at + 1) for at in range(len(texts))]

    def with_cells(self, changes: Mapping[int, Cell]) -> "Row":
        width = max(len(self.cells), max(changes) + 1)
        return self._replace(cells=[changes.get(at, self.at(at)) for at in range(width)])


def trimmed(cells: list[Cell]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


@dataclass(frozen=True)
class PlainRows(Sequence[Row]):
    """Rows with no marks, kept as columns. Making a `Row` of each is most of the work."""

    numbers: Sequence[int]
    columns: list[list[Cell]]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return [self[place] for place in range(len(self))[at]]
        return Row(self.numbers[at], trimmed([column[at] for column in self.columns]))


def filled_down(cells: list[Cell]) -> list[Cell]:
    last: Cell = ""
    return [last := last if cell == "" else cell for cell in cells]


@dataclass(frozen=True)
class Sheet:
    """Rows of data, with the columns that hold values, sizes and cumulative quantities."""

    name: str
    options: Reading
    titles: list[str]
    rows: Sequence[Row]
    value: int = 0
    size: int | None = None
    cumulative: int | None = None
    more_steps: tuple[tuple[int, int], ...] = ()  # further pairs of price and quantity in a row
    decimal: str | None = None  # None if nothing in the file settles it
    delimiter: str | None = None
    hidden_columns: frozenset[int] = frozenset()
    caption: str = ""  # the text above the header
    notes: tuple[str, ...] = ()  # what was skipped or assumed

    @property
    def numeric_columns(self) -> list[int]:
        first = [at for at in (self.value, self.size, self.cumulative) if at is not None]
        return first + [at for pair in self.more_steps for at in pair]

    @property
    def other_columns(self) -> list[int]:
        return sorted(set(range(len(self.titles))) - set(self.numeric_columns))

    @property
    def measure(self) -> str | None:
        return names.measure_of("".join(self.titles[self.value : self.value + 1]))

    @property
    def marked_rows(self) -> Sequence[Row]:
        """The rows that may be hidden, suspect or in doubt."""
        return () if isinstance(self.rows, PlainRows) else self.rows

    @property
    def row_numbers(self) -> Indices:
        rows = self.rows
        return np.array(rows.numbers if isinstance(rows, PlainRows) else [r.number for r in rows])

    def cells(self, column: int) -> list[Cell]:
        if isinstance(self.rows, PlainRows):
            return self.rows.columns[column]
        # This is `Row.at` without a call for each row, which is slow in a large table.
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def label(self, column: int) -> str:
        title = self.titles[column] if column < len(self.titles) else ""
        return repr(title) if title else str(column + 1)

    def example_filter(self, column: int) -> str:
        """The flag that would keep the rows with this column's first label."""
        label = next(as_text(cell) for cell in self.cells(column) if cell != "")
        return self.options.setting("where", f"{self.titles[column] or column + 1}={label}")

    def keeping(self, wanted: Iterable[Any]) -> "Sheet":
        if isinstance(self.rows, PlainRows):
            kept = list(wanted)
            columns = [[*compress(column, kept)] for column in self.rows.columns]
            return replace(self, rows=PlainRows([*compress(self.rows.numbers, kept)], columns))
        return replace(self, rows=[*compress(self.rows, wanted)])

    def noting(self, note: str) -> "Sheet":
        return replace(self, notes=(*self.notes, note))

    def warn(self, warning: str, kind: str = "table") -> Note:
        return warn(kind, f"{self.name}: {warning}")

    def fault(self, row: Row, column: int, problem: str) -> InputError:
        column = (row.origins or {}).get(column, column)
        return InputError(f"{self.name}, row {row.number}, column {self.label(column)}: {problem}")

    def column(self, wanted: str | int, flag: str) -> int:
        return self.only(names.matching(self.titles, wanted), f"called {wanted!r}", flag)

    def only(self, found: list[int], sought: str, flag: str, hint: str = "") -> int:
        if len(found) == 1:
            return found[0]
        listed = ", ".join(map(self.label, found or range(min(len(self.titles), 30))))
        problem = f"more than one column {sought}:" if found else f"no column {sought}, only"
        remedy = f"Give {flag} the name or number of one.{hint * bool(found)}"
        if not listed.isascii() and any(note.startswith("encoding") for note in self.notes):
            remedy += f" If letters look wrong, set {self.options.flag('encoding')}."
        raise InputError(f"{self.name} has {problem} {listed}. {remedy}")

    def estimates(self, column: int) -> Array:
        """The numbers of a column, with NaN for every other cell. Nothing is refused."""
        which, cells = int(self.decimal == ","), self.cells(column)
        with suppress(ValueError):
            if not which and np.isfinite(plain := np.array([*map(float, cells)])).all():
                return plain
        found = (readings(cell)[which] for cell in cells)
        return np.array([math.nan if number is None else number for number in found], float)

    def numbers(self, column: int) -> Array:
        """The numbers of a column. Any other cell is refused, and so is a row in doubt."""
        mark, unit, numbers = self.decimal or self._assumed_mark(column), "", []
        if mark and not any(row.doubt for row in self.marked_rows):
            # Most columns hold only bare digits, which need none of the checks below.
            with suppress(TypeError, ValueError):
                cells: list[Any] = self.cells(column)
                if not "".join(cells).encode().translate(None, f"-0123456789{mark}".encode()):
                    cells = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
                    if np.isfinite(bare := np.fromiter(map(float, cells), float, len(cells))).all():
                        return bare
        is_percent = None
        for row in self.rows:
            if row.doubt:
                raise InputError(f"{self.name}, row {row.number}: {row.doubt}")
            both = readings(cell := row.at(column))
            number = both.comma if mark == "," else both.point
            unsettled = mark is None or (self.decimal is None and "," in str(cell))
            if number is None or (unsettled and both.is_ambiguous):
                raise self.fault(row, column, self._why_unreadable(cell))
            unit = unit or both.unit
            if number and is_percent is None:
                is_percent = both.unit == "%"
            elif number and is_percent != (both.unit == "%"):
                problem = f"{as_text(cell)!r} is not a number of the same kind as those above."
                remedy = "Give all of them as percentages, or none."
                raise self.fault(row, column, f"{problem} {remedy}")
            if both.unit not in ("", unit):
                problem = f"{cell!r} follows amounts in {unit}. Use one currency."
                raise self.fault(row, column, problem)
            numbers.append(number)
        return np.array(numbers)

    def _assumed_mark(self, column: int) -> str | None:
        """What 1.234 means if nothing settles it; None where it may well be a thousand."""
        if self.delimiter == "," or len(self.titles) == 1:
            return "."
        texts = [cell for cell in self.cells(column) if isinstance(cell, str)]
        if self.delimiter == ";" or not names.is_english(self.titles[column]):
            return "." if all(text.endswith("%") for text in texts) else None
        # Sizes are seldom padded to three decimals, and thousands often end in 0.
        padded = column != self.value and any(text.endswith("0") for text in texts)
        return "." if all("." in text for text in texts) and not padded else None

    def _why_unreadable(self, cell: Cell) -> str:
        both, setting = readings(cell), self.options.setting
        if cell in ("", NO_RESULT):
            return NO_SAVED_RESULT if cell else "the cell is empty. Fill it in, or delete the row."
        if both.is_ambiguous:
            remedy = f"the decimal mark with {setting('decimal', '.')} or {setting('decimal', ',')}"
            return f"{cell!r} may be {both.point:.12g} or {both.comma:.12g}. Name {remedy}"
        if is_number(cell):
            remedy = f"Write all numbers one way, or set {self.options.flag('decimal')}."
            return f"{cell!r} does not fit the decimal mark {self.decimal or '.'!r}. {remedy}"
        return f"{as_text(cell)[:60]!r} is not a number. Correct it, or delete the row."

    def groups(self, columns: Sequence[int]) -> dict[str, "Sheet"]:
        """The rows for each combination of labels, in order of first appearance."""
        members: dict[tuple[str, ...], list[Row]] = {}
        for row in self.rows:
            members.setdefault(tuple(map(row.key, columns)), []).append(row)
        named = {}
        for rows in members.values():
            name = GROUP_SEPARATOR.join(as_text(rows[0].at(at)) for at in columns)
            named[name] = replace(self, rows=rows)
        if len(named) < len(members):
            remedy = "Take the commas out of the labels."
            raise InputError(f"{self.name}: two groups get one name. {remedy}")
        return named


def group_key(name: str) -> tuple[str, ...]:
    """The same for all spellings of a group's name."""
    return tuple(map(label_key, name.split(GROUP_SEPARATOR)))
