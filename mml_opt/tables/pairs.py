"""Numbered pairs of columns, such as Price1, Qty1, Price2, Qty2: the steps of one row's curve."""

from collections.abc import Set
from dataclasses import replace

from mml_opt.basics.errors import InputError
from mml_opt.tables import names
from mml_opt.tables.sheet import Sheet


def with_pairs(sheet: Sheet, keys: Set[int]) -> Sheet | None:
    """The sheet with its pairs of columns; None if it has none, or the user chose the columns."""
    options = sheet.options
    if options.value_column is not None or options.quantity_column is not None:
        return None
    prices, sizes, totals = (_family(sheet, role, keys) for role in ("value", "size", "cumulative"))
    amounts = sizes or totals
    if not (prices and amounts) or (len(prices) == len(amounts) == 1 and min(prices) > 1):
        return None
    if prices.keys() != amounts.keys() or sorted(prices) != [*range(min(prices), max(prices) + 1)]:
        raise InputError(
            f"{sheet.name}: the numbered columns "
            f"{', '.join(map(sheet.label, sorted([*prices.values(), *amounts.values()])))} do not "
            "pair up as steps 1, 2 and so on. Complete them, or choose two with "
            f"{options.flag('value-column')} and {options.flag('quantity-column')}."
        )
    (value, amount), *more = [(prices[step], amounts[step]) for step in sorted(prices)]
    size, cumulative = (None, amount) if options.cumulative or not sizes else (amount, None)
    return replace(sheet, value=value, size=size, cumulative=cumulative, more_steps=tuple(more))


def _family(sheet: Sheet, role: str, keys: Set[int]) -> dict[int, int]:
    """The numbered columns of a role, by number. A column with no number may be the first."""
    family: dict[int, int] = {}
    unnumbered = []
    for at, title in enumerate(sheet.titles):
        found, named = names.numbered(title), names.meaning(title)
        if found and found[0] == role and at not in keys:
            if family.setdefault(found[1], at) != at:
                return {}
        elif named and named.role == role and named.rank < names.Rank.GUESSED and at not in keys:
            unnumbered.append(at)
    if family and len(unnumbered) == 1 and unnumbered[0] < min(family.values()):
        family[min(min(family) - 1, 1)] = unnumbered[0]
    return family


def one_step_a_row(sheet: Sheet, may_join: bool) -> Sheet:
    """Each filled pair as a row of its own, in the columns of the first pair."""
    if not sheet.more_steps:
        return sheet
    if len(sheet.rows) > 1 and not may_join:
        flag = sheet.options.flag
        raise InputError(
            f"{sheet.name} has a curve in each of {len(sheet.rows):,} rows: choose one with "
            f"{flag('where')}, solve each with --by, or join them with {flag('sort')}. To read one "
            f"pair of columns alone, give {flag('value-column')} and {flag('quantity-column')}."
        )
    value, amount = sheet.numeric_columns[:2]
    steps = [
        row.with_cells({value: row.at(price), amount: row.at(size)})._replace(
            origins={value: price, amount: size}, merged=(amount,) if size in row.merged else ()
        )
        for row in sheet.rows
        for price, size in [(value, amount), *sheet.more_steps]
        if (row.at(price), row.at(size)) != ("", "")
    ]
    return replace(sheet, rows=steps, more_steps=())
