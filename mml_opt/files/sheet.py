"""Rows of data with known columns, and the numbers in them."""

from dataclasses import dataclass, replace

import numpy as np

from mml_opt.core.arrays import Array
from mml_opt.core.errors import InputError
from mml_opt.files.grids import Row
from mml_opt.files.header import matching
from mml_opt.files.names import label_key
from mml_opt.files.numbers import Cell, as_text, readings
from mml_opt.files.options import Reading


@dataclass(frozen=True)
class Sheet:
    """Rows of data, with the columns that hold values, sizes and cumulative quantities."""

    name: str
    options: Reading
    titles: list[Cell]
    rows: list[Row]
    value: int = 0
    size: int | None = None
    cumulative: int | None = None
    decimal: str | None = None  # None if nothing in the file settles it
    delimiter: str | None = None

    @property
    def numeric_columns(self) -> list[int]:
        return [column for column in (self.value, self.size, self.cumulative) if column is not None]

    def label(self, column: int) -> str:
        title = as_text(self.titles[column]) if column < len(self.titles) else ""
        return repr(title) if title else str(column + 1)

    def fault(self, row: Row, column: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {row.number}, column {self.label(column)}: {problem}")

    def column(self, wanted: str | int, flag: str) -> int:
        return self.only(matching(self.titles, wanted), f"called {wanted!r}", flag)

    def only(self, found: list[int], sought: str, flag: str) -> int:
        if len(found) == 1:
            return found[0]
        listed = ", ".join(map(self.label, found or range(min(len(self.titles), 30))))
        problem = f"more than one column {sought}:" if found else f"no column {sought}, only"
        remedy = f"Give {flag} the name or number of one."
        if not (found or listed.isascii()):
            remedy += f" If letters look wrong, set {self.options.flag('encoding')}."
        raise InputError(f"{self.name} has {problem} {listed}. {remedy}")

    def numbers(self, column: int) -> Array:
        mark, currency, numbers = self.decimal or self._assumed_mark(column), "", []
        for row in self.rows:
            both = readings(cell := row.at(column))
            number = both.comma if mark == "," else both.point
            unsettled = mark is None or (self.decimal is None and "," in str(cell))
            if number is None or (unsettled and both.is_ambiguous):
                raise self.fault(row, column, self._why_unreadable(cell))
            currency = currency or both.currency
            if both.currency not in ("", currency):
                problem = f"{cell!r} follows amounts in {currency}. Use one currency."
                raise self.fault(row, column, problem)
            numbers.append(number)
        return np.array(numbers)

    def _assumed_mark(self, column: int) -> str | None:
        """What 1.234 means if nothing settles it. Semicolons suggest that it may be a thousand."""
        if self.delimiter == "\t" and len(self.titles) > 1:
            return "." if all("." in as_text(row.at(column)) for row in self.rows) else None
        return None if self.delimiter == ";" and len(self.titles) > 1 else "."

    def _why_unreadable(self, cell: Cell) -> str:
        both, flag = readings(cell), self.options.flag("decimal")
        if cell == "":
            return "the cell is empty. Fill it in, or delete the row."
        if both.is_ambiguous:
            return (
                f"{cell!r} may be {both.point:.12g} or {both.comma:.12g}. "
                f"Name the decimal mark with {flag} . or {flag} ,"
            )
        if both.is_number:
            return (
                f"{cell!r} does not fit the decimal mark {self.decimal or '.'!r}. "
                f"Write all numbers one way, or set {flag}."
            )
        return f"{as_text(cell)[:60]!r} is not a number. Correct it, or delete the row."

    def groups(self, column: int) -> dict[str, "Sheet"]:
        """The rows for each value in a column, in order of first appearance."""
        members: dict[str, list[Row]] = {}
        spellings: dict[str, str] = {}
        for row in self.rows:
            if not (key := as_text(row.at(column))):
                raise self.fault(row, column, "the cell is empty. Fill it in, or delete the row.")
            members.setdefault(spellings.setdefault(label_key(key), key), []).append(row)
        return {key: replace(self, rows=rows) for key, rows in members.items()}
