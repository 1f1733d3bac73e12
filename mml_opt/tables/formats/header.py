"""Find the table in a file: its delimiter or sheet, its header, and the rows of data."""

import re
from itertools import islice, pairwise

from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import warn
from mml_opt.tables import names
from mml_opt.tables.formats.aligned import aligned_grid
from mml_opt.tables.formats.delimited import ROWS_SEARCHED, Grid, text_grids
from mml_opt.tables.formats.source import Source, decode
from mml_opt.tables.formats.workbook import is_workbook, sheet_grids
from mml_opt.tables.numbers import as_text, is_number, looks_like_data, looks_like_date
from mml_opt.tables.options import Reading
from mml_opt.tables.sheet import Row

# A grid and its first rows.
Top = tuple[Grid, list[Row]]
# The package saves a day's bids in the first of these sheets, and explains them in the second.
_SHEETS_OF_SAVED_BIDS = ["'result'", "'bands'"]


def locate(source: Source, options: Reading) -> tuple[Top, int, tuple[str, ...]]:
    """The table, the place of its header in the first rows or else -1, and what was assumed."""
    (grid, top), notes = (_chosen_sheet if is_workbook(source) else _chosen_split)(source, options)
    at = _named_header(top, options)
    return (grid, top), _row_above_numbers(grid, top, options) if at is None else at, notes


def _chosen_sheet(source: Source, options: Reading) -> tuple[Top, tuple[str, ...]]:
    tops = _tops(source, sheet_grids(source, options))
    if [grid.name.rpartition(" sheet ")[2] for grid, _ in tops] == _SHEETS_OF_SAVED_BIDS:
        return tops[0], ()
    tables = [t for t in tops if _named_header(t[1], options) is not None or _is_table(t[1])]
    chosen, *rivals = tables or tops
    others = rivals or [t for t in tops if t is not chosen and any(map(Row.has_number, t[1]))]
    own, *titles = (grid.name.rpartition(" sheet ")[2] for grid, _ in [chosen, *others])
    if rivals:
        every, flag = ", ".join([own, *titles]), options.flag("sheet")
        raise InputError(f"{source.name} has the sheets {every}: choose with {flag}.")
    return chosen, (f"sheet {', '.join(titles)} not read",) if others else ()


def _is_table(top: list[Row]) -> bool:
    """Whatever its headers are. Remarks, and settings with a name and a number each, are not."""
    filled = [[cell for cell in row.cells if cell != ""] for row in top]
    counts = [sum(map(is_number, cells)) for cells in filled]
    bare = sum(count == len(cells) for count, cells in zip(counts, filled, strict=True))
    return sum(count > 1 for count in counts) > 1 or bare > 1 or (bare == 1 and counts[-1] > 1)


def _chosen_split(source: Source, options: Reading) -> tuple[Top, tuple[str, ...]]:
    if options.sheet is not None:
        raise InputError(f"{source.name} is text and has no sheets: drop {options.flag('sheet')}.")
    text, encoding = decode(source, options.encoding, options.flag("encoding"))
    notes = () if encoding.startswith("utf-8") else (f"encoding {encoding}",)
    # Western words seldom have three accented letters running, and other scripts always do.
    is_guess = options.encoding is None and encoding in ("cp1252", "latin-1")
    if is_guess and (garbled := re.search(r"[^\0-\x7f]{3,12}", text[:10_000])):
        remedy = f"Name the encoding with {options.flag('encoding')}, such as cp932 for Shift-JIS."
        warn("encoding", f"{source.name}: letters such as {garbled[0]!r} look wrong. {remedy}")
    tops = _tops(source, text_grids(source.name, text))
    # Under the right delimiter a header falls into the most cells, with no separator left over.
    fits = [
        (len(top[at].cells), -len("".join(map(as_text, top[at].cells))), -place)
        for place, (_, top) in enumerate(tops)
        if (at := _named_header(top, options)) is not None
    ]
    if not (fits and max(fits)[0] > 1) and (grid := aligned_grid(source.name, text, options)):
        return (grid, list(islice(grid.rows, ROWS_SEARCHED))), notes
    return tops[-max(fits)[2]] if fits else _likeliest_split(tops, options), notes


def _tops(source: Source, grids: list[Grid]) -> list[Top]:
    tops = []
    for grid in grids:
        try:
            tops.append((grid, list(islice(grid.rows, ROWS_SEARCHED))))
        except InputError:
            # Quotes can look broken under a wrong delimiter, but a comma is the last to be tried.
            if grid.delimiter is None or grid is grids[-1]:
                raise
    if not (tops := [(grid, top) for grid, top in tops if top]):
        raise InputError(f"{source.name} is empty: give a column of values.")
    return tops


def value_columns(header: Row, options: Reading) -> list[int]:
    titles = [as_text(cell) for cell in header.cells]
    if options.value_column is not None:
        return names.matching(titles, options.value_column)
    return [at for at, title in enumerate(titles) if names.says_value(title)]


def _named_header(top: list[Row], options: Reading) -> int | None:
    """The last row that names a column of values, before numbers start in that column."""
    if str(options.value_column).isdecimal():
        return None
    found, columns = None, list[int]()
    for at, row in enumerate(top):
        here = value_columns(row, options)
        # 'Price;70' among the title rows is a setting, unless a number stands below it.
        heads_numbers = here and any(is_number(below.at(here[0])) for below in top[at + 1 : at + 2])
        if here and (heads_numbers or not row.has_number()):
            found, columns = at, here
        elif any(is_number(row.at(column)) for column in columns):
            break
    return found


def _likeliest_split(tops: list[Top], options: Reading) -> Top:
    """With no header to go by: a delimiter that splits most rows, else one that splits none."""
    splits = [each for each in tops if 2 * sum(len(r.cells) > 1 for r in each[1]) > len(each[1])]
    if not splits:
        return max(tops, key=lambda choice: sum(is_number(row.cells[0]) for row in choice[1]))
    # A mark that only stands inside cells leaves numbers joined to text, or the header whole.
    counts = [sum(is_number(cell) for row in top for cell in row.cells) for _, top in splits]
    merits = [(n == max(counts)) + _has_header(t) for n, (_, t) in zip(counts, splits, strict=True)]
    grid, top = splits[merits.index(max(merits))]
    is_whole = grid.delimiter == "," and _could_be_one_column(tops[0][1], top, options)
    return tops[0] if is_whole else (grid, top)


def _has_header(top: list[Row]) -> bool:
    first = next((at for at, row in enumerate(top) if row.has_number()), 0)
    return first > 0 and len(top[first - 1].cells) >= len(top[first].cells)


def _could_be_one_column(lines: list[Row], split: list[Row], options: Reading) -> bool:
    """Whether commas may be inside numbers. If that is in doubt, reading the numbers refuses."""
    first = next((at for at, row in enumerate(lines) if is_number(row.cells[0])), None)
    if first is None or str(options.quantity_column).isdecimal() or _numbers_its_columns(split):
        return False
    return first == 0 or len(split[first - 1].cells) == 1


def _row_above_numbers(grid: Grid, top: list[Row], options: Reading) -> int:
    first = next((at for at, row in enumerate(top) if row.has_number()), None)
    if first is None:
        raise InputError(
            f"{grid.name} has no column of numbers under a header that is understood: name the "
            f"column 'value', or give {options.flag('value-column')}."
        )
    if _numbers_its_columns(top[first:]) and not _has_header(top):
        return first
    # Whatever starts like a number is data to be refused, not a title to be skipped.
    dated = looks_like_date(top[first].at(0))
    while first and (
        looks_like_data(above := top[first - 1].at(0)) or (dated and looks_like_date(above))
    ):
        first -= 1
    # Under a header whose words are unknown, a row of units would be taken for the header.
    units = [as_text(cell) for cell in top[first - 1].cells if cell != ""] if first > 1 else []
    is_short = units and len(units) < len(top[first - 2].cells) - top[first - 2].cells.count("")
    return first - 1 - bool(is_short and all(map(names.is_unit, units)))


def _numbers_its_columns(rows: list[Row]) -> bool:
    """pandas calls columns with no name 0, 1 and so on, after the name of the index, if any."""
    cells = [as_text(cell) for cell in rows[0].cells]
    # The hours of a day, across the top.
    hours = [cell for cell in cells[1:] if cell.isdecimal()]
    if len(hours) > 22 and not (looks_like_date(cells[0]) or is_number(cells[0])):
        return all(0 <= int(b) - int(a) <= 2 for a, b in pairwise(hours)) and int(hours[0]) < 2
    if "0" not in cells[1:] or len(rows) < 2:
        return False
    start, below = cells.index("0", 1), rows[1].at(0)
    is_name = looks_like_date(below) and not (looks_like_date(cells[0]) or is_number(cells[0]))
    counts_up = cells[start:] == [*map(str, range(len(cells) - start))]
    return counts_up and (is_name or (below != "" and not any(cells[:start])))
