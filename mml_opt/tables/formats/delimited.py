"""From text to grids of cells: one for each way to split it."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from mml_opt.basics.errors import InputError
from mml_opt.tables.formats.source import too_large
from mml_opt.tables.numbers import Cell
from mml_opt.tables.sheet import PlainRows, Row, trimmed

MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000
MOST_UNZIPPED_BYTES = 300_000_000
# The header is among the first rows.
ROWS_SEARCHED = 200
DELIMITERS = ("\t", ";", "|", ",")


@dataclass(frozen=True)
class Grid:
    """`rows` can be read once. It leaves out empty rows, and empty cells at the end of a row."""

    name: str
    rows: Iterator[Row]
    delimiter: str | None = None  # None for a sheet
    hidden_columns: Sequence[range] = ()
    text: str = ""


def text_grids(name: str, text: str) -> list[Grid]:
    if len(text) > MOST_ROWS and text.count("\n") > MOST_ROWS + 100:
        raise too_large(name, f"has more than {MOST_ROWS:,} rows")
    if len(text) > MOST_CELLS and max(map(text.count, DELIMITERS)) > MOST_CELLS:
        raise too_large(name, f"has more than {MOST_CELLS:,} cells")
    delimiters: tuple[str, ...] = DELIMITERS
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiters = text[declared.end() - 1 :], (declared.group(1),)
    return [Grid(name, _split(name, text, mark), mark, text=text) for mark in delimiters]


def plain_rows(grid: Grid, first: int, width: int) -> PlainRows | None:
    """The rows from number `first` on, if each is one line of `width` cells, the first filled."""
    lines = grid.text.rstrip("\n").split("\n", first - 1)
    if not (grid.text and (mark := grid.delimiter)) or len(lines) < first:
        return None
    # Each line's end becomes a cell, which shows whether all the lines are of one width.
    count, line = lines[-1].count("\n") + 1, lines[-1].replace("\n", f"{mark}\0{mark}")
    try:
        reader = csv.reader([line], delimiter=mark, skipinitialspace=True, strict=True)
        cells = next(reader) if '"' in line else line.split(mark)
    except csv.Error:
        return None
    if len(cells) + 1 != count * (width + 1) or cells[width :: width + 1].count("\0") < count - 1:
        return None
    columns: list[list[Cell]] = [[*map(str.strip, cells[at :: width + 1])] for at in range(width)]
    is_plain = all(columns[0]) and "---" not in line and "===" not in line
    return PlainRows(range(first, first + count), columns) if is_plain else None


def is_rule(cells: Sequence[Cell]) -> bool:
    """A line drawn under a header or over a total."""
    line = "".join(map(str, cells)) if "---" in str(cells[-1]) or "===" in str(cells[-1]) else ""
    # Three dashes alone may mark a missing number.
    return len(line) > 3 and not line.strip("-=+:| \n")


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    # A marker line is added at the end. If it turns up inside a cell, a quote was never closed.
    last_line = ""
    found = (line[0] + "\n" * (line[0][-1] != "\n") for line in re.finditer(r".*\n|.+", text))
    lines = (last_line := line for line in chain(found, ["\uffff\n"]))
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells == ["\uffff"]:
                return
            if cells and cells[-1].endswith("\uffff\n"):
                raise csv.Error("a quote is never closed")
            # A lone "" is how programs write an empty cell, not an empty row, in a single column.
            if filled := trimmed([cell.strip() for cell in cells]):
                if not is_rule(filled):
                    yield Row(number, filled)
            elif last_line == '""\n':
                yield Row(number, [""])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {number}: {error}. Check the quotes there.") from None
