"""The one reader that every command uses: from a file to its rows of data."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any

from mml_opt.core.errors import InputError
from mml_opt.files import columns, names
from mml_opt.files.grids import Row
from mml_opt.files.header import Located, locate, looks_like_data, matching, value_columns
from mml_opt.files.numbers import Cell, as_text, is_number, mark_shown_by, readings
from mml_opt.files.options import Reading
from mml_opt.files.sheet import Sheet
from mml_opt.files.source import Source

log = logging.getLogger("mml_opt")


def read_sheet(source: Source, options: Reading, keys: Sequence[str | None] = ()) -> Sheet:
    """`keys` name columns that serve another purpose, and so hold no values or quantities."""
    located = locate(source, options)
    grid = located.grid
    sheet = Sheet(
        grid.name, options, _titles(located, options), located.rows, delimiter=grid.delimiter
    )
    where = options.where.items()
    filters = {sheet.column(name, options.flag("where")): wanted for name, wanted in where}
    taken = {at for key in keys if key for at in matching(sheet.titles, key)}
    sheet, footers = _without_margins(columns.with_columns(sheet, taken))
    columns.require_headers_over_all_cells(sheet)
    if sheet.titles == [""] and options.decimal is None:
        columns.require_not_pairs(sheet)
    columns.require_no_unknown_quantities(sheet, {*taken, *filters})

    # Only the columns in use show the decimal mark: elsewhere 1.2 may be a version or a section.
    cells = (row.at(column) for row in sheet.rows for column in sheet.numeric_columns)
    sheet = replace(sheet, decimal=options.decimal or mark_shown_by(cells))
    chosen = _filtered(sheet, filters)
    _log_use(chosen, len(sheet.rows), footers, grid.encoding)
    return chosen


def _titles(located: Located, options: Reading) -> list[Cell]:
    data = (row for row in located.rows[:200] if any(map(is_number, row.cells)))
    width = max((len(row.cells) for row in data), default=1)
    above = located.header.cells if located.header else []
    # A line that is too short and names no values is a title, not a header.
    return above if len(above) >= width or value_columns(above, options) else [""] * width


def _without_margins(sheet: Sheet) -> tuple[Sheet, list[Row]]:
    """Leave out a row of units under the header, and totals and remarks under the data."""
    rows = [row for row in sheet.rows if row.cells != [""] or len(sheet.titles) == 1]
    first = [as_text(cell) for cell in rows[0].cells if cell not in ("", "-")] if rows else []
    if first and all(map(names.is_unit, first)):
        rows = rows[1:]
    end = len(rows)
    while end and _is_footer(sheet, rows, end - 1):
        end -= 1
    return replace(sheet, rows=rows[:end]), rows[end:]


def _is_footer(sheet: Sheet, rows: list[Row], at: int) -> bool:
    row = rows[at]
    for column, cell in enumerate(row.cells):
        # A bidder may be called Total; then the name stands in other rows too.
        if names.is_total(as_text(cell)) and all(other.at(column) != cell for other in rows[:at]):
            if not _sums_up(sheet, row, rows[:at]):
                problem = (
                    f"{cell!r} reads like a total, but does not add up. "
                    "Delete the row, or rename it if it is data."
                )
                raise sheet.fault(row, column, problem)
            return True
    # In a single column, one word right under the numbers is a bad number sooner than a remark.
    text = as_text(row.cells[0])
    follows = len(sheet.titles) == 1 and at > 0 and rows[at - 1].number + 1 == row.number
    if follows and is_number(rows[at - 1].cells[0]) and text.isalpha():
        return text.casefold() in ("end", "eof")
    return not any(looks_like_data(row.at(column)) for column in sheet.numeric_columns)


def _sums_up(sheet: Sheet, row: Row, above: list[Row]) -> bool:
    """False for a row that is complete enough to be data, and is no sum or mean of those above."""
    columns_used = sheet.numeric_columns
    if not all(is_number(row.at(column)) for column in columns_used):
        return True
    data = [other for other in above if not any(names.is_total(as_text(c)) for c in other.cells)]
    for column, mark in product(columns_used, range(2)):
        total = sum(readings(other.at(column))[:2][mark] or 0.0 for other in data)
        stated = readings(row.at(column))[:2][mark] or 0.0
        if total and any(math.isclose(stated * n, total, rel_tol=1e-3) for n in (1, len(data))):
            return True
    return False


def _filtered(sheet: Sheet, filters: dict[int, Any]) -> Sheet:
    rows = sheet.rows
    for column, wanted in filters.items():
        present = dict.fromkeys(row.at(column) for row in rows)
        matches = {cell for cell in present if _same(cell, str(wanted))}
        if not matches:
            listed = ", ".join(repr(as_text(cell)) for cell in list(present)[:10])
            raise InputError(
                f"{sheet.name}: no row left has {wanted!r} in column {sheet.label(column)}. "
                f"Give {sheet.options.flag('where')} one of {listed}."
            )
        rows = [row for row in rows if row.at(column) in matches]
    return replace(sheet, rows=rows)


def _same(cell: Cell, wanted: str) -> bool:
    if isinstance(cell, float):
        return cell == readings(wanted).point
    return names.label_key(cell) == names.label_key(wanted)


def _log_use(sheet: Sheet, available: int, footers: list[Row], encoding: str | None) -> None:
    count = len(sheet.rows)
    parts = [f"{count:,} row{'s' * (count != 1)}" + f" of {available:,}" * (count != available)]
    parts.append(f"prices from column {sheet.label(sheet.value)}")
    if sheet.cumulative is not None:
        parts.append(f"cumulative quantities from column {sheet.label(sheet.cumulative)}")
    else:
        parts.append(
            "one unit a row"
            if sheet.size is None
            else f"sizes from column {sheet.label(sheet.size)}"
        )
    if len(sheet.titles) == 1 and count:
        # In a single column an empty row may be a missing value.
        numbers = pairwise(row.number for row in sheet.rows)
        if gap := next((above + 1 for above, below in numbers if below > above + 1), None):
            parts.append(f"empty rows skipped, the first being row {gap}")
    if sheet.decimal == ",":
        parts.append("decimal comma")
    if encoding and not encoding.startswith("utf-8"):
        parts.append(f"encoding {encoding}")
    if footers:
        opening = as_text(footers[0].cells[0])[:30]
        parts.append(f"skipped as a footer: from row {footers[0].number} ({opening!r})")
    log.info("%s: %s", sheet.name, "; ".join(parts))
