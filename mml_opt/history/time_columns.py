"""Which columns of a history say when each auction is delivered."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from typing import Any

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.history.companions import is_in_utc, with_companions, with_ends
from mml_opt.history.date_shapes import is_date
from mml_opt.history.dates import read_dates
from mml_opt.history.timeline import PARTS, Timeline, coded, ranks_of
from mml_opt.history.times_of_day import Calendar, on_days, plain_time, says_end, time_of_day
from mml_opt.history.zones import zone_in
from mml_opt.tables import names, vocabulary
from mml_opt.tables.numbers import as_text
from mml_opt.tables.selection import selected
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import label_key, listed, words

_DATES_TRIED = 40
# How a date is counted: the range of likely numbers, the start, and the unit.
_COUNTS = (
    (25_000, 75_000, datetime(1899, 12, 30), timedelta(days=1)),
    (1e8, 5e9, datetime(1970, 1, 1), timedelta(seconds=1)),
    (1e11, 5e12, datetime(1970, 1, 1), timedelta(milliseconds=1)),
)


def with_counts_as_dates(sheet: Sheet) -> Sheet:
    """Spreadsheets count days, and databases seconds. Under a date's header these are dates."""
    for column, title in enumerate(sheet.titles):
        if not (names.says_date(title) or "delivery" in words(title)) or names.meaning(title):
            continue
        if any(is_date(row.at(column)) for row in sheet.rows[:3]):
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
    found.sort(key=lambda column: _preference(sheet.titles[column]))
    # Dates that cannot be read must be refused, or the order would be left to chance.
    return found or [at for at, title in enumerate(sheet.titles) if names.is_date_title(title)]


def _preference(title: str) -> tuple[bool, ...]:
    """Local time comes before UTC, a start before an end, and delivery before the auction."""
    named = words(title)
    return zone_in(title) == UTC, says_end(title), "delivery" not in named, "auction" not in named


def time_columns(sheet: Sheet, dates: Sequence[int]) -> list[int]:
    """The column with the time of day, and then the one that parts an hour, if there are such."""
    found = [at for at in range(len(sheet.titles)) if at not in dates and _holds_times(sheet, at)]
    labels = {at: {*filter(time_of_day, map(as_text, set(sheet.cells(at))))} for at in found}
    # A clock says more than a number, a start more than an end, and an hour more than its quarter.
    quarters = [at for at in found if labels[at] == {"1", "2", "3", "4"}]
    found.sort(
        key=lambda at: (
            not all(map(plain_time, labels[at])),
            at in quarters,
            _preference(sheet.titles[at]),
        )
    )
    is_hour = found and found[0] not in quarters and not any(map(plain_time, labels[found[0]]))
    return found[:1] + quarters[:1] * bool(is_hour and len(labels[found[0]]) <= 25)


def _holds_times(sheet: Sheet, column: int) -> bool:
    """Whether most of the first cells are times of day. Numbers need a header that says so."""
    title = sheet.titles[column]
    texts = [as_text(row.at(column)) for row in sheet.rows[:_DATES_TRIED]]
    if not vocabulary.HOURS.isdisjoint(words(title)) and not names.meaning(title):
        return 2 * sum(time_of_day(text) is not None for text in texts) > len(texts)
    return 2 * sum(bool(text[:1].isdigit() and plain_time(text)) for text in texts) > len(texts)


def timeline_of(
    sheet: Sheet, whole: Sheet, dates: list[int], hours: list[int], calendar: Calendar, series: Any
) -> tuple[Timeline, list[int]]:
    """The time of each row, and which of the columns of `hours` were needed.

    Of several columns of `dates` the first is used, provided that it is named as the day of
    delivery or of the auction, or that they agree on the order. `whole` has the rows of all groups.
    """
    title = sheet.titles[dates[0]]
    in_header = zone_in(" ".join(sheet.titles[at] for at in [dates[0], *hours]))
    own = calendar.stamps_zone or in_header or calendar.zone
    read = cache(lambda column: _read(sheet, whole, column, calendar.day_first, own))
    line = read(dates[0])
    days_recur = ranks_of(line.days).max() + 1 < len(line.days)
    is_timed = days_recur or not vocabulary.HOURS.isdisjoint(words(title))
    ends = calendar.are_ends(says_end(title) and is_timed)
    for column in dates[1:] if all(_preference(title)[2:]) else []:
        if "" not in sheet.cells(column) and not is_in_utc(sheet.titles[column], title):
            days = read(column).days
            if (np.diff(days[np.lexsort((days, line.local))]) < 0).any():
                sheet.only(dates, "of dates", sheet.options.flag("date-column"))
    others = [at for at in date_columns(sheet) if at != dates[0]]
    line, order = with_companions(sheet, line, title, others, read, in_header)
    if hours and not days_recur:
        # With one row a day, Q3 is a quarter of a year, and a missing time does no harm.
        cells = {*map(as_text, sheet.cells(hours[0]))}
        is_hour = not re.search(r"(?i)quarter|period", sheet.titles[hours[0]])
        hours = hours if all(map(time_of_day if is_hour else plain_time, cells)) else []
    hours = [] if line.clocks.any() else hours
    if hours:
        line = line.noting(f"The time of day comes from column {sheet.label(hours[0])}.")
        labels = with_ends(sheet, hours[0], _labels(sheet, hours[0]))
        line, ends = on_days(line, labels, sheet.titles[hours[0]], calendar, order)
    if hours[1:]:
        quarters = np.array(_labels(sheet, hours[1]), float) - 1
        line = replace(line, clocks=line.clocks + quarters * 900, lengths=line.lengths / 4)
    return line.settled(calendar.zone, series, ends, calendar.day_start), hours


def _labels(sheet: Sheet, column: int) -> list[str]:
    cells, codes = coded(sheet.cells(column))
    for code, cell in enumerate(cells):
        if not time_of_day(text := as_text(cell)):
            problem = f"{text[:60]!r} is no time of day. Correct it, or delete the row."
            raise sheet.fault(sheet.rows[int(np.argmax(codes == code))], column, problem)
    return np.array([*map(as_text, cells)], object)[codes].tolist()


def part_of_time(sheet: Sheet, name: str, dates: Sequence[int]) -> str | None:
    """The time, hour, weekday or month that `name` asks for, unless a column of labels has it."""
    part, columns = str(name).lower(), names.matching(sheet.titles, name)
    is_own = not columns or (part == "time" and set(columns) <= set(dates))
    return part if part in PARTS and dates and is_own else None


def at_moment(sheet: Sheet, line: Timeline, part: str, wanted: str) -> tuple[Sheet, Timeline]:
    """The rows that have the wanted time, hour, weekday or month."""
    labels, codes = coded(line.labels(part))
    if not (found := [at for at, own in enumerate(labels) if label_key(own) == label_key(wanted)]):
        raise InputError(
            f"{sheet.name}: no date has the {part} {wanted!r}. Give "
            f"{sheet.options.flag('where')} one of {listed(sorted(labels), 24)}."
        )
    kept = np.isin(codes, found)
    return sheet.keeping(kept.tolist()), line.take(kept)


def at_label(sheet: Sheet, line: Timeline, column: int, wanted: Any) -> tuple[Sheet, Timeline]:
    passed = set(selected(sheet, {column: wanted}, []).cells(column))
    kept = [cell in passed for cell in sheet.cells(column)]
    return sheet.keeping(kept), line.take(np.array(kept))


def _read(
    sheet: Sheet, whole: Sheet, column: int, day_first: bool | None, zone: tzinfo | None
) -> Timeline:
    try:
        return read_dates(
            sheet.cells(column),
            day_first,
            lambda at: f"row {sheet.rows[at].number}, column {sheet.label(column)}",
            zone,
            lambda: [*set(whole.cells(column))],
        )
    except InputError as error:
        # Without its dates, a table that runs from the newest would be read backwards.
        has_dates = any(is_date(row.at(column)) for row in sheet.rows[:_DATES_TRIED])
        none = sheet.options.setting("date-column", "none")
        advice = f" If the rows run from the oldest, you can give {none}." * (not has_dates)
        raise InputError(f"{sheet.name}: {error}{advice}") from None
