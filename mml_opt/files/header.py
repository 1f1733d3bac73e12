"""Find the table in a file: its delimiter or sheet, its header, and the rows of data."""

import re
from dataclasses import dataclass
from itertools import islice

from mml_opt.core.errors import InputError
from mml_opt.files import names
from mml_opt.files.grids import Grid, Row, is_workbook, sheet_grids, text_grids
from mml_opt.files.numbers import Cell, as_text, is_number
from mml_opt.files.options import Reading
from mml_opt.files.source import Source

_ROWS_SEARCHED = 200


@dataclass(frozen=True)
class Located:
    """`header` is None for bare numbers. `rows` is everything below it, footers included."""

    grid: Grid
    header: Row | None
    rows: list[Row]


def locate(source: Source, options: Reading) -> Located:
    workbook = is_workbook(source)
    grids = (sheet_grids if workbook else text_grids)(source, options)
    tops = [(grid, _top_rows(grid, workbook)) for grid in grids]
    if not (tops := [(grid, top) for grid, top in tops if top]):
        raise InputError(f"{source.name} is empty: give a column of values.")
    named = [
        (grid, top, at) for grid, top in tops if (at := _named_header(top, options)) is not None
    ]
    if workbook and len(named or tops) > 1:
        titles = ", ".join(choice[0].name.rpartition(" sheet ")[2] for choice in named or tops)
        raise InputError(
            f"{source.name} has the sheets {titles}: choose with {options.flag('sheet')}."
        )
    if named:
        grid, top, at = max(named, key=lambda choice: _fit(choice[1][choice[2]]))
    else:
        grid, top = _likeliest_split(tops, options)
        at = _row_above_numbers(grid, top, options)
    return Located(grid, None if at < 0 else top[at], [*top[at + 1 :], *grid.rows])


def _fit(header: Row) -> tuple[int, int]:
    """Under the right delimiter a header falls into the most cells, with no separator left over."""
    return len(header.cells), -sum(len(as_text(cell)) for cell in header.cells)


def _top_rows(grid: Grid, workbook: bool) -> list[Row]:
    try:
        return list(islice(grid.rows, _ROWS_SEARCHED))
    except InputError:
        # Quotes can look broken under a wrong delimiter, but a comma is the last to be tried.
        if workbook or grid.delimiter == ",":
            raise
        return []


def matching(header: list[Cell], wanted: str | int) -> list[int]:
    """The columns called `wanted`, with or without their units, or else the one of that number."""
    titles, goal = [as_text(cell) for cell in header], names.plain(str(wanted))
    for spelling in (titles, map(names.without_units, titles)):
        if found := [at for at, title in enumerate(spelling) if names.plain(title) == goal]:
            return found
    return [int(goal) - 1] if goal.isdecimal() and 1 <= int(goal) <= len(header) else []


def value_columns(header: list[Cell], options: Reading) -> list[int]:
    if options.value_column is not None:
        return matching(header, options.value_column)
    return [at for at, cell in enumerate(header) if names.role(as_text(cell)) == "value"]


def _named_header(top: list[Row], options: Reading) -> int | None:
    """The last row that names a column of values, before numbers start in that column."""
    if str(options.value_column).isdecimal():
        return None
    found, columns = None, list[int]()
    for at, row in enumerate(top):
        # 'Price;70' among the title rows is a setting, not a header.
        if (here := value_columns(row.cells, options)) and not _is_setting(
            row, top[at + 1 :], here
        ):
            found, columns = at, here
        elif any(is_number(row.at(column)) for column in columns):
            break
    return found


def _is_setting(row: Row, below: list[Row], columns: list[int]) -> bool:
    has_number = any(is_number(cell) for cell in row.cells)
    return has_number and not (below and is_number(below[0].at(columns[0])))


def _likeliest_split(
    tops: list[tuple[Grid, list[Row]]], options: Reading
) -> tuple[Grid, list[Row]]:
    """With no header to go by: a delimiter that splits most rows, else one that splits none."""
    whole = max(tops, key=lambda choice: sum(is_number(row.cells[0]) for row in choice[1]))
    for grid, top in tops:
        if grid.delimiter and 2 * sum(len(row.cells) > 1 for row in top) > len(top):
            if grid.delimiter != "," or not _could_be_one_column(tops[0][1], top, options):
                return grid, top
            return tops[0]
    return whole


def _could_be_one_column(lines: list[Row], split: list[Row], options: Reading) -> bool:
    """Whether commas may be inside numbers. If that is in doubt, reading the numbers refuses."""
    first = next((at for at, row in enumerate(lines) if is_number(row.cells[0])), None)
    if first is None or str(options.quantity_column).isdecimal():
        return False
    return first == 0 or len(split[first - 1].cells) == 1


def _row_above_numbers(grid: Grid, top: list[Row], options: Reading) -> int:
    first = next((at for at, row in enumerate(top) if _is_data(row)), None)
    if first is None:
        raise InputError(
            f"{grid.name} has no column of numbers under a header that is understood: name the "
            f"column 'value', or give {options.flag('value-column')}."
        )
    # Whatever starts like a number is data to be refused, not a title to be skipped.
    while first and any(looks_like_data(cell) for cell in top[first - 1].cells[:1]):
        first -= 1
    return first - 1


def _is_data(row: Row) -> bool:
    return any(map(is_number, row.cells))


_MISSING = {
    "n/a",
    "na",
    "nan",
    "null",
    "none",
    "-",
    "?",
    "tbd",
    "tbc",
    "x",
    "inf",
    "-inf",
    "true",
    "false",
}


def looks_like_data(cell: Cell) -> bool:
    """A number, a garbled one such as '8O' or '50 MW', or a mark for a missing one."""
    text = as_text(cell)
    if is_number(cell) or text.casefold() in _MISSING or re.fullmatch(r"#[A-Z/0]+[!?]?", text):
        return True
    is_date = re.match(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}", text)
    is_count = re.search(r"\b(rows?|records?|lines?)\b", text, re.IGNORECASE)
    short = len(text.split()) <= 2 and re.match(
        r"(?i)(about|approx|around|circa|ca)?\W{0,2}\w?\d", text
    )
    return bool(short and not is_date and not is_count)
