"""Which columns of a history hold the cut-off prices and the forecasts."""

import re
from collections.abc import Set

from mml_opt.tables import names, vocabulary
from mml_opt.tables.columns import holds_amounts, is_index
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import words


def named_column(sheet: Sheet, wanted: str | int, flag: str) -> int:
    """Exchanges' headers are long, so some of the words of one will do."""
    parts = set(words(str(wanted)))
    found = names.matching(sheet.titles, wanted) or [
        at for at, title in enumerate(sheet.titles) if parts and parts <= set(words(title))
    ]
    return sheet.only(found, f"called {wanted!r}", sheet.options.flag(flag))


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


def price_column(sheet: Sheet, taken: Set[int | None]) -> int:
    """The only column that can hold prices, or else the only one named like a cut-off price."""
    if sheet.options.value_column is not None:
        return named_column(sheet, sheet.options.value_column, "value-column")
    titles = {
        at: title
        for at, title in enumerate(sheet.titles)
        if at not in taken and holds_amounts(sheet, at) and not _is_forecast(title)
        if not (title and is_index(sheet, at)) or names.says_value(title) or "price" in words(title)
        if not (named := names.meaning(title)) or named.role == "value"
    }
    cut_offs = [
        at
        for at, title in titles.items()
        if vocabulary.CUT_OFFS.intersection(words(title)) and not names.says_cost(title)
    ]
    prices = [
        at for at, title in titles.items() if names.says_value(title) and not names.says_cost(title)
    ]
    found = sorted({*cut_offs, *prices}) or list(titles)
    flag, hint = sheet.options.flag("value-column"), " A few words of the name will do."
    return sheet.only(found, "that may hold the cut-off price", flag, hint)
