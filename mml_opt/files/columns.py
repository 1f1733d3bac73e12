"""Decide which columns hold values and quantities, and refuse to guess."""

import re
from dataclasses import replace

from mml_opt.core.errors import InputError
from mml_opt.files import names
from mml_opt.files.header import looks_like_data
from mml_opt.files.numbers import Cell, as_text, is_number
from mml_opt.files.sheet import Sheet


def with_columns(sheet: Sheet, taken: set[int]) -> Sheet:
    """`taken` are the columns that name bidders, groups or the supply."""
    options, flag = sheet.options, sheet.options.flag("quantity-column")
    roles = {at: names.role(as_text(title)) for at, title in enumerate(sheet.titles)}

    def free(role: names.Role, *used: int | None) -> list[int]:
        return [at for at in roles if roles[at] == role and at not in {*taken, *used}]

    size = cumulative = None
    if options.quantity_column is not None and str(options.quantity_column).lower() != "none":
        size = sheet.column(options.quantity_column, flag)
    if options.value_column is not None:
        value = sheet.column(options.value_column, options.flag("value-column"))
    else:
        found = free("value", size) or [at for at in _lone_column(sheet) if not roles.get(at)]
        value = sheet.only(found, "of values or prices", options.flag("value-column"))
    if options.quantity_column is None:
        if found := free("size", value):
            size = sheet.only(found, "of quantities", flag)
        if found := free("cumulative", value):
            cumulative = sheet.only(found, "of cumulative quantities", flag)

    if size == value:
        raise InputError(
            f"{sheet.name}: column {sheet.label(value)} cannot hold both values and quantities: "
            f"give {flag} another."
        )
    named_so = size is not None and names.says_cumulative(as_text(sheet.titles[size]))
    if cumulative is None and (options.cumulative or named_so):
        if size is None:
            raise InputError(f"{sheet.name} has no column of quantities to add up: give {flag}.")
        size, cumulative = None, size
    return replace(sheet, value=value, size=size, cumulative=cumulative)


def _lone_column(sheet: Sheet) -> list[int]:
    filled = {at for row in sheet.rows[:200] for at, cell in enumerate(row.cells) if cell != ""}
    return [*filled] if len(filled) == 1 else []


def require_headers_over_all_cells(sheet: Sheet) -> None:
    """A cell too many is often half of a number that holds the separator."""
    for row in sheet.rows:
        if len(row.cells) > len(sheet.titles):
            problem = (
                f"{row.cells[-1]!r} has no header. Name the column, or put quotes round numbers "
                "that hold the separator."
            )
            raise sheet.fault(row, len(row.cells) - 1, problem)


def require_not_pairs(sheet: Sheet) -> None:
    """With no header, lines like 92,50 may be one column or two."""
    cells = [as_text(row.at(0)) for row in sheet.rows]
    if cells and sheet.delimiter and all(re.fullmatch(r"-?[\d.]+,[\d.]+", cell) for cell in cells):
        problem = (
            f"{cells[0]!r} may be one number or two. Add a header row, or give "
            f"{sheet.options.flag('decimal')} if it is one."
        )
        raise sheet.fault(sheet.rows[0], 0, problem)


def require_no_unknown_quantities(sheet: Sheet, taken: set[int]) -> None:
    """Sizes of 1 are assumed only if no other column could hold the sizes."""
    if sheet.options.quantity_column is not None or len(sheet.numeric_columns) > 1:
        return
    for column in sorted(set(range(len(sheet.titles))) - taken - {sheet.value}):
        cells = [row.at(column) for row in sheet.rows]
        is_counter = names.is_counter(as_text(sheet.titles[column])) and _counts_up(cells)
        if any(map(_may_be_quantity, cells)) and not is_counter:
            flag = sheet.options.flag("quantity-column")
            raise InputError(
                f"{sheet.name}: column {sheet.label(column)} holds numbers that may be quantities. "
                f"Give {flag} its name or number if so, or `{flag} none` for one unit a row."
            )


def _may_be_quantity(cell: Cell) -> bool:
    return is_number(cell) or (as_text(cell)[:1].isdigit() and looks_like_data(cell))


def _counts_up(cells: list[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells]
    return any(texts == [str(first + at) for at in range(len(texts))] for first in (0, 1))
