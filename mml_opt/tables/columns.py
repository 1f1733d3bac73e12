"""Decide which columns hold values and quantities, and refuse to guess between two."""

import re
from collections.abc import Set
from dataclasses import replace

from mml_opt.basics.errors import InputError
from mml_opt.tables import names, vocabulary
from mml_opt.tables.names import Rank, Role
from mml_opt.tables.numbers import as_text, is_number, may_be_amount
from mml_opt.tables.pairs import with_pairs
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import words

# The rows that are looked at to tell what kind of cells a column holds.
SAMPLE = 200
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")


def with_columns(sheet: Sheet, keys: Set[int], filters: Set[int]) -> Sheet:
    """`keys` name bidders, groups or the supply. `filters` are the columns that pick rows."""
    if wide := with_pairs(sheet, keys):
        return wide
    options, flag = sheet.options, sheet.options.flag("quantity-column")
    size = cumulative = None
    if options.quantity_column is not None and str(options.quantity_column).lower() != "none":
        size = sheet.column(options.quantity_column, flag)
    value = value_column(sheet, {*keys, size}, filters)
    if options.quantity_column is None:
        sizes, size_rank = _surest(sheet, "size", {*keys, value}, filters)
        if size_rank > Rank.USUAL and vocabulary.RATES.isdisjoint(words(sheet.titles[value])):
            # Beside a price, an amount of money may be the price times the size.
            sizes = [at for at in sizes if not names.has_money(sheet.titles[at])]
        totals, total_rank = _surest(sheet, "cumulative", {*keys, value}, filters)
        if sizes and (not totals or size_rank < Rank.GUESSED):
            size = sheet.only(sizes, "of quantities", flag)
        if totals and (size is None or total_rank == Rank.USUAL):
            cumulative = sheet.only(totals, "of cumulative quantities", flag)

    if size == value:
        problem = f"column {sheet.label(value)} cannot hold both values and quantities"
        raise InputError(f"{sheet.name}: {problem}: give {flag} another.")
    named_so = size is not None and names.says_cumulative(sheet.titles[size])
    if cumulative is None and (options.cumulative or named_so):
        if size is None:
            raise InputError(f"{sheet.name} has no column of quantities to add up: give {flag}.")
        size, cumulative = None, size
    return replace(sheet, value=value, size=size, cumulative=cumulative)


def value_column(sheet: Sheet, taken: Set[int | None], filters: Set[int]) -> int:
    flag = sheet.options.flag("value-column")
    if sheet.options.value_column is not None:
        return sheet.column(sheet.options.value_column, flag)
    found = _surest(sheet, "value", taken, filters)[0] or _lone_column(sheet)
    if sheet.rows and not found:
        _require_prices_down_the_page(sheet)
    # In 'Price C' the letter is a cent, unless there is a 'Price B' too.
    stems = [re.sub(r"(?<=[ _])[A-Za-z]$", "#", title) for title in sheet.titles]
    if len(found) == 1 and found[0] < len(stems) and stems[found[0]].endswith("#"):
        found = [at for at, stem in enumerate(stems) if stem == stems[found[0]]]
    hint = " If they are the steps of one curve, call the pairs Price1, Qty1, Price2, Qty2."
    return sheet.only(found, "of values or prices", flag, hint)


def _surest(
    sheet: Sheet, role: Role, taken: Set[int | None], filters: Set[int]
) -> tuple[list[int], Rank]:
    """The columns that name a role most surely, and how surely."""
    meanings = {at: names.meaning(title) for at, title in enumerate(sheet.titles)}
    for rank in Rank:
        found = [at for at in meanings if meanings[at] == (role, rank) and at not in taken]
        if rank > Rank.USUAL:
            found = [at for at in found if at not in filters and holds_amounts(sheet, at)]
        if found and rank == Rank.GUESSED:
            # A guess stands only if no column of numbers is left that could be meant instead.
            unknown = {at for at in meanings if not meanings[at]} - taken - filters
            if any(holds_amounts(sheet, at) and not is_index(sheet, at) for at in unknown):
                break
        if found and sheet.hidden_columns.issuperset(found):
            # A hidden column never wins over one that the user sees.
            shown = meanings.keys() - sheet.hidden_columns - taken - filters
            found += [at for at in sorted(shown) if (seen := meanings[at]) and seen.role == role]
        if found:
            return found, rank
    return [], Rank.GUESSED


def holds_amounts(sheet: Sheet, column: int) -> bool:
    return any(may_be_amount(row.at(column)) for row in sheet.rows[:SAMPLE])


def is_index(sheet: Sheet, column: int) -> bool:
    title = sheet.titles[column]
    is_time = names.says_date(title) or not vocabulary.HOURS.isdisjoint(words(title))
    return is_time or names.is_counter(title)


def _lone_column(sheet: Sheet) -> list[int]:
    """The only column, unless its header or its cells show that it holds something else."""
    rows = sheet.rows[:SAMPLE]
    filled = {at for row in rows for at, cell in enumerate(row.cells) if cell != ""}
    if len(filled) != 1 or (column := min(filled)) >= len(sheet.titles):
        return [*filled] if len(filled) == 1 else []
    title = sheet.titles[column]
    named = names.meaning(title)
    size_rank = named.rank if named and named.role != "value" else Rank.GUESSED
    are_dates = all(_COMPACT_DATE.fullmatch(as_text(row.at(column))) for row in rows)
    if size_rank == Rank.USUAL or names.is_date_title(title) or are_dates:
        return []
    if size_rank == Rank.KNOWN:
        sheet.warn(f"the only column, {title!r}, is read as prices, though it is named like sizes.")
    return [column]


def _require_prices_down_the_page(sheet: Sheet) -> None:
    first, *rest = sheet.rows[0].cells
    if len(rest) > 1 and all(map(is_number, rest)) and not (is_number(first) or any(sheet.titles)):
        raise InputError(
            f"{sheet.name}, row {sheet.rows[0].number}: prices across the top are not read. Give "
            "a row for each step, under headers such as price and quantity, or a row for each "
            "curve under Price1, Qty1, Price2, Qty2 and so on. If the table has no header, give "
            f"{sheet.options.flag('value-column')} the number of a column."
        )


def require_headers_over_all_cells(sheet: Sheet) -> None:
    """A cell too many is often half of a number that holds the separator."""
    for row in sheet.rows:
        if len(row.cells) > len(sheet.titles):
            remedy = "Name the column, or put quotes round numbers that hold the separator."
            raise sheet.fault(row, len(row.cells) - 1, f"{row.cells[-1]!r} has no header. {remedy}")


def require_one_number_a_cell(sheet: Sheet) -> None:
    """Lines like 92,50 or 92 250 may be one column or two, unless a header tells."""
    if len(sheet.titles) > 1 or not sheet.delimiter or sheet.options.decimal:
        return
    title, cells = sheet.titles[0], [as_text(row.at(0)) for row in sheet.rows]
    is_one_name = len(title.split()) != 2 or vocabulary.OTHER_FIGURES.intersection(words(title))
    if title and (is_one_name or names.is_understood(title)):
        return
    pair = rf"-?[\d.]+[{' ' if title else ', '}][\d.]+"
    if cells and all(re.fullmatch(pair, cell) for cell in cells) and not _are_thousands(cells):
        problem = (
            f"{cells[0]!r} may be one number or two. Add a header row such as price,quantity, or "
            f"give {sheet.options.flag('decimal')} if it is one."
        )
        raise sheet.fault(sheet.rows[0], 0, problem)


def _are_thousands(cells: list[str]) -> bool:
    """No size is written 050, and 1 250 over 1 100 would be two steps at a price of 1."""
    if not all(re.fullmatch(r"-?\d{1,3} \d{3}(\.\d+)?", cell) for cell in cells):
        return False
    heads = [cell.split()[0].lstrip("-") for cell in cells]
    repeats = len(set(heads)) < len(heads) and max(map(len, heads)) == 1
    return repeats or any(" 0" in cell for cell in cells)


def require_no_unknown_quantities(sheet: Sheet, taken: Set[int]) -> None:
    """Sizes of 1 are assumed only if no other column could hold the sizes."""
    options = sheet.options
    if options.quantity_column is not None or len(sheet.numeric_columns) > 1:
        return
    for column in sorted(set(sheet.other_columns) - taken):
        cells = sheet.cells(column)
        counts = ([str(first + at) for at in range(len(cells))] for first in (0, 1))
        is_counter = names.is_counter(sheet.titles[column]) and [*map(as_text, cells)] in counts
        if any(map(may_be_amount, cells)) and not is_counter:
            raise InputError(
                f"{sheet.name}: column {sheet.label(column)} holds numbers that may be quantities. "
                f"Give {options.flag('quantity-column')} its name or number if so, with "
                f"{options.flag('cumulative')} if they are running totals, or "
                f"`{options.setting('quantity-column', 'none')}` for one unit a row."
            )
