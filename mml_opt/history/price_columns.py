"""Which columns of a history hold the cut-off prices and the forecasts."""

import re
from collections.abc import Set
from itertools import pairwise

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.tables import names, vocabulary
from mml_opt.tables.columns import holds_amounts, is_index
from mml_opt.tables.interpret import with_decimal_mark
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import listed, words


def named_column(sheet: Sheet, wanted: str | int, flag: str) -> int:
    return sheet.only(_named(sheet, wanted), f"called {wanted!r}", sheet.options.flag(flag))


def _named(sheet: Sheet, wanted: str | int) -> list[int]:
    """Exchanges' headers are long, so some of the words of one will do."""
    parts = set(words(str(wanted)))
    return names.matching(sheet.titles, wanted) or [
        at for at, title in enumerate(sheet.titles) if parts and parts <= _spellings(title)
    ]


def _spellings(title: str) -> set[str]:
    """The words of a header, and each two of them run together, as 'priceeur' in 'UpPriceEUR'."""
    named = words(title)
    return {*named, *map("".join, pairwise(named))}


def forecast_columns(sheet: Sheet) -> list[int]:
    """The columns that are named like a forecast of the price."""
    return [
        at
        for at, title in enumerate(sheet.titles)
        if _is_forecast(title) and holds_amounts(sheet, at)
        if names.says_value(rest := _without_forecast(title))
        or not words(rest)
        or names.is_unit(rest)
    ]


def _is_forecast(title: str) -> bool:
    return any(stem in word for word in words(title) for stem in vocabulary.FORECAST_STEMS)


def _without_forecast(title: str) -> str:
    stems = "|".join(vocabulary.FORECAST_STEMS)
    return re.sub(rf"({stems})\w*", " ", " ".join(words(title)))


def price_column(
    sheet: Sheet, taken: Set[int | None], measure: str | None, usual: str | None
) -> int:
    """The only column that can hold prices, or else the only one that plainly holds the cut-off.

    `measure` is that of the bidder's values, if it is known.
    """
    if sheet.options.value_column is not None:
        return named_column(sheet, sheet.options.value_column, "value-column")
    titles = {
        at: title
        for at, title in enumerate(sheet.titles)
        if at not in taken and holds_amounts(sheet, at) and not _is_forecast(title)
        if not (title and is_index(sheet, at)) or names.says_value(title) or "price" in words(title)
        if not (named := names.meaning(title)) or named.role == "value"
    }
    titles = {at: own for at, own in titles.items() if not _is_identifier(sheet, at)} or titles
    flag = sheet.options.flag("value-column")
    if len(titles) < 2:
        return sheet.only(list(titles), "that may hold the cut-off price", flag)
    if usual and len(found := _named(sheet, usual)) == 1:
        return found[0]
    alike = [
        at for at, title in titles.items() if measure in (None, names.measure_of(title) or "price")
    ]
    whole = [at for at in alike if not _is_part(titles[at])]
    found = [at for at in whole if _is_cut_off(titles[at])]
    named_so = [at for at in alike if not vocabulary.MORE_VALUES.isdisjoint(words(titles[at]))]
    if measure and not found and len(named_so) == 1:
        found = [at for at in named_so if at in whole and names.meaning(titles[at])]
    if len(found) == 1:
        return found[0]
    ranges = [f"{sheet.label(at)} ({_range(sheet, at)})" for at in titles]
    raise InputError(
        f"{sheet.name} has more than one column that may hold the cut-off price: "
        f"{listed(ranges, 40)}. Give {flag} the name or number of one. A few words of the name "
        "will do."
    )


def _is_identifier(sheet: Sheet, column: int) -> bool:
    """Whole numbers under a header such as TENDER_NUMBER, Node ID or PTID."""
    last = "".join(words(sheet.titles[column])[-1:])
    is_named = last in vocabulary.IDENTIFIERS or re.fullmatch(r".*(?<![bam])id", last)
    return bool(is_named) and not (sheet.estimates(column) % 1 > 0).any()


def _is_part(title: str) -> bool:
    """Such as the marginal loss in a nodal price, or the mean of the accepted bids."""
    others = vocabulary.PRICE_PARTS | vocabulary.STATISTICS
    return names.says_cost(title) or not others.isdisjoint(words(title))


def _is_cut_off(title: str) -> bool:
    # A treasury's cut-off is its high yield, where a high price is only the top of a range.
    is_high = "high" in words(title) and names.measure_of(title) in ("yield", "rate")
    return is_high or names.says_value(title) or not vocabulary.CUT_OFFS.isdisjoint(words(title))


def _range(sheet: Sheet, column: int) -> str:
    numbers = with_decimal_mark(sheet, [column]).estimates(column)
    known = numbers[~np.isnan(numbers)]
    return f"{known.min():.7g} to {known.max():.7g}" if len(known) else "no plain numbers"
