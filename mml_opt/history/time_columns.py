"""When each auction of a history was held."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.history.dates import is_date, read_dates, time_ranks
from mml_opt.tables import names, vocabulary
from mml_opt.tables.numbers import Cell, as_text
from mml_opt.tables.sheet import Row, Sheet
from mml_opt.tables.text import label_key, listed, words

_DATES_TRIED = 40
# How a date is counted: the range of likely numbers, the start, and the unit.
_COUNTS = (
    (25_000, 75_000, datetime(1899, 12, 30), timedelta(days=1)),
    (1e8, 5e9, datetime(1970, 1, 1), timedelta(seconds=1)),
    (1e11, 5e12, datetime(1970, 1, 1), timedelta(milliseconds=1)),
)
_PARTS_OF_TIME = {"hour": "%H", "weekday": "%A", "month": "%m"}
_PERIODS_A_DAY = (24, 48, 96, 288)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::\d\d)? ?([ap]m)?", re.IGNORECASE)


def with_counts_as_dates(sheet: Sheet) -> Sheet:
    """Spreadsheets count days, and databases seconds. Under a date's header these are dates."""
    for column, title in enumerate(sheet.titles):
        if not names.says_date(title) or names.meaning(title):
            continue
        counts = sheet.estimates(column)
        known = counts[~np.isnan(counts)]
        for low, high, start, unit in _COUNTS if len(known) else ():
            if low < known.min() and known.max() < high:
                rows = [
                    row if np.isnan(count) else row.with_cells({column: _text(start, count * unit)})
                    for row, count in zip(sheet.rows, counts.tolist(), strict=True)
                ]
                note = f"column {sheet.label(column)} counts from {start.date()}"
                sheet = replace(sheet, rows=rows).noting(note)
    return sheet


def _text(start: datetime, elapsed: timedelta) -> str:
    return str(start + timedelta(seconds=round(elapsed.total_seconds())))


def date_columns(sheet: Sheet) -> list[int]:
    """The columns in which most of the first cells are dates, or years under such a header."""

    def holds_dates(column: int) -> bool:
        cells = [cell for row in sheet.rows[:_DATES_TRIED] if (cell := row.at(column)) != ""]
        if vocabulary.YEARS.intersection(words(sheet.titles[column])) and len(sheet.titles) == 2:
            return all(re.fullmatch(r"\d{4}", as_text(cell)) for cell in cells[:1])
        return 2 * sum(map(is_date, cells)) >= len(cells) > 0

    found = [column for column in range(len(sheet.titles)) if holds_dates(column)]
    # Dates that cannot be read must be refused, or the order would be left to chance.
    return found or [at for at, title in enumerate(sheet.titles) if names.is_date_title(title)]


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


def part_of_time(sheet: Sheet, name: str) -> str | None:
    """The format of the hour, weekday or month that `name` asks for, unless a column has it."""
    return None if names.matching(sheet.titles, name) else _PARTS_OF_TIME.get(str(name).lower())


def without_time_filters(sheet: Sheet) -> tuple[Sheet, dict[str, str]]:
    """The sheet with the filters on its columns, and apart from it those on parts of the date."""
    where = sheet.options.where
    moments = {name: str(label) for name, label in where.items() if part_of_time(sheet, name)}
    others = {name: label for name, label in where.items() if name not in moments}
    return replace(sheet, options=replace(sheet.options, where=others)), moments


def at_moments(
    sheet: Sheet, times: list[datetime], moments: dict[str, str]
) -> tuple[Sheet, list[datetime]]:
    """The rows, with their times, that fall in the wanted hour, weekday or month."""
    for name, wanted in moments.items():
        labels = [moment.strftime(_PARTS_OF_TIME[name.lower()]) for moment in times]
        kept = [at for at, label in enumerate(labels) if label_key(label) == label_key(wanted)]
        if not kept:
            raise InputError(
                f"{sheet.name}: no date has the {name} {wanted!r}. Give "
                f"{sheet.options.flag('where')} one of {listed(sorted(set(labels)), 24)}."
            )
        sheet = replace(sheet, rows=[sheet.rows[at] for at in kept])
        times = [times[at] for at in kept]
    return sheet, times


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
        none = sheet.options.setting("date-column", "none")
        raise InputError(
            f"{sheet.name}: {error} To keep the order of the rows, give {none}."
        ) from None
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
