"""Which columns of a history hold the cut-off prices, the forecasts and the times."""

import re
from collections.abc import Set
from datetime import datetime, time, timedelta

import numpy as np

from mml_opt.core.dates import is_date, read_dates, time_ranks
from mml_opt.core.errors import InputError
from mml_opt.core.tables import names, vocabulary
from mml_opt.core.tables.columns import holds_amounts, is_index
from mml_opt.core.tables.numbers import Cell, as_text
from mml_opt.core.tables.sheet import Row, Sheet
from mml_opt.core.tables.text import words

_DATES_TRIED = 40
_PERIODS_A_DAY = (24, 48, 96, 288)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::\d\d)? ?([ap]m)?", re.IGNORECASE)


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
    return sheet.only(found, "that may hold the cut-off price", sheet.options.flag("value-column"))


def date_columns(sheet: Sheet) -> list[int]:
    """The columns in which most of the first cells are dates, or years under such a header."""

    def holds_dates(column: int) -> bool:
        cells = [cell for row in sheet.rows[:_DATES_TRIED] if (cell := row.at(column)) != ""]
        if vocabulary.YEARS.intersection(words(sheet.titles[column])) and len(sheet.titles) == 2:
            return all(re.fullmatch(r"\d{4}", as_text(cell)) for cell in cells[:1])
        return 2 * sum(map(is_date, cells)) >= len(cells) > 0

    return [column for column in range(len(sheet.titles)) if holds_dates(column)]


def times_of(
    sheet: Sheet, others: list[Row], dates: list[int], day_first: bool | None
) -> tuple[list[datetime], tuple[str, ...]]:
    """The time of each row, and what was assumed. `others` help to tell the day from the month.

    Of several columns of `dates` the first is used, provided that they agree on the order.
    """
    times, notes = _read(sheet, others, dates[0], day_first)
    for column in dates[1:]:
        if all(row.at(column) != "" for row in sheet.rows):
            ranks = time_ranks(_read(sheet, others, column, day_first)[0])
            if (np.diff(ranks[np.lexsort((ranks, time_ranks(times)))]) < 0).any():
                sheet.only(dates, "of dates", sheet.options.flag("date-column"))
    hours = [at for at in sheet.other_columns if at not in dates and _holds_hours(sheet, at)]
    if not hours or any(moment.time() != time() for moment in times):
        return times, notes
    offsets = _times_of_day([as_text(row.at(hours[0])) for row in sheet.rows])
    note = f"The time of day comes from column {sheet.label(hours[0])}."
    return [day + offset for day, offset in zip(times, offsets, strict=True)], (*notes, note)


def _read(
    sheet: Sheet, others: list[Row], column: int, day_first: bool | None
) -> tuple[list[datetime], tuple[str, ...]]:
    rows: dict[Cell, Row] = {}
    for row in sheet.rows:
        rows.setdefault(row.at(column), row)
    for cell, row in {row.at(column): row for row in others}.items():
        if cell not in rows and is_date(cell):
            rows[cell] = row
    numbers = [row.number for row in rows.values()]
    try:
        dates = read_dates(
            list(rows), day_first, lambda at: f"row {numbers[at]}, column {sheet.label(column)}"
        )
    except InputError as error:
        raise InputError(f"{sheet.name}: {error}") from None
    by_cell = dict(zip(rows, dates.times, strict=True))
    return [by_cell[row.at(column)] for row in sheet.rows], dates.notes


def _holds_hours(sheet: Sheet, column: int) -> bool:
    texts = {as_text(row.at(column)) for row in sheet.rows}
    if all(_CLOCK.match(text) for text in texts):
        return True
    is_named = vocabulary.HOURS.intersection(words(sheet.titles[column]))
    return bool(is_named) and all(
        re.fullmatch(r"\D{0,2}\d{1,3}([^\d.,].*)?", text) for text in texts
    )


def _times_of_day(texts: list[str]) -> list[timedelta]:
    """From times such as 18:30, or from the numbers of hours, half hours or quarter hours."""
    clocks = [clock for text in texts if (clock := _CLOCK.match(text))]
    if len(clocks) == len(texts):
        return [
            timedelta(
                hours=int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour),
                minutes=int(minute),
            )
            for hour, minute, half in (clock.groups("") for clock in clocks)
        ]
    periods = [int(re.findall(r"\d+", text)[0]) for text in texts]
    # The day on which the clocks go back has an hour more.
    count = next((n for n in _PERIODS_A_DAY if max(periods) <= n * 25 / 24), max(periods))
    first = min(*periods, 1)
    return [timedelta(days=(period - first) / count) for period in periods]
