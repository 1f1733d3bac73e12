"""Dates and times as people write them.

A whole column is read in one way. Parsers that take a cell at a time read 01/02 and 13/02 by
different rules, which shuffles a history without any error.
"""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.basics.errors import InputError

# How the names of the months begin in English, German, French, Spanish, Italian and Dutch.
_MONTH_STEMS = (
    "jan|jän|ene|gen feb|fév|fev mar|mär|mrz|maa|mrt apr|avr|abr may|mai|mag|mei jun|juin|giu "
    "jul|juil|lug aug|aoû|aou|ago sep|set oct|okt|ott nov dec|dez|déc|dic"
).split()
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?|[^\W\d]{2}\.?,) ")
_RANGE_END = re.compile(r"(?: (?:-|\u2013|to) .*|(?<= \d\d:\d\d)-\d\d:\d\d$)")
_CLOCK = re.compile(
    r"[ t,_]+(?P<hour>\d\d?)[ab]?:(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[ap]m)?"
    rf" ?\(?(?P<zone>{'|'.join(_ZONE_HOURS)})?(?P<offset>[-+]\d\d(?::?\d\d)?)?\)?$"
)
_DATE_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d_]+)")
_CHOICE = "day_first=True (--day-first) or day_first=False (--month-first)"


class Dates(NamedTuple):
    """`notes` say what was assumed in reading the `times`."""

    times: tuple[datetime, ...]
    notes: tuple[str, ...] = ()


def is_date(cell: Any) -> bool:
    """Whether a cell can be read as a date. A year on its own is not taken for one."""
    readings = _readings(cell)
    return bool(readings) and not re.fullmatch(r"\d{4}(\.0)?", str(cell).strip())


def read_dates(
    cells: Sequence[Any],
    day_first: bool | None = None,
    place: Callable[[int], str] = lambda index: f"Date {index + 1}",
) -> Dates:
    """Read text, or the dates of Python, NumPy and pandas. `place` names a cell in errors."""
    readings = [_readings(cell) for cell in cells]
    orders = {None: ["dmy", "mdy", "ymd"], True: ["dmy"], False: ["mdy"]}[day_first]
    for index, reading in enumerate(readings):
        cell = f"{place(index)} is {str(cells[index])[:60]!r}"
        if not reading:
            raise InputError(
                f"{cell}, which is no date: write it as 2024-01-31 or 2024-01-31 18:00."
            )
        if not (fitting := [order for order in orders if order in reading]):
            first = "day" if orders[0] == "dmy" else "month"
            raise InputError(
                f"{cell}, but the dates are read with the {first} first: write them all one way, "
                f"or choose {_CHOICE}."
            )
        orders = fitting
    columns = {order: tuple(reading[order] for reading in readings) for order in orders}
    zoned = [moment.tzinfo is not None for moment in columns[orders[0]]]
    if any(zoned) and not all(zoned):
        raise InputError(
            f"{place(zoned.index(False))} has no time zone, but others do: give it to all or none."
        )
    return _settle(columns, cells)


def time_ranks(times: Sequence[datetime]) -> Indices:
    """0 for the earliest time, 1 for the next and so on. Equal times share a rank."""
    # Python compares two times of one zone by the clock, which repeats when summer time ends.
    instants = [moment.astimezone(UTC) if moment.tzinfo else moment for moment in times]
    ranks = {instant: rank for rank, instant in enumerate(sorted(set(instants)))}
    return np.array([ranks[instant] for instant in instants], dtype=np.intp)


def _settle(columns: dict[str, tuple[datetime, ...]], cells: Sequence[Any]) -> Dates:
    """Choose among the orders of day, month and year that every cell allows."""
    if len(set(columns.values())) == 1:
        return Dates(next(iter(columns.values())))
    spans = {order: max(times) - min(times) for order, times in columns.items()}
    # Most dates with a short year can be read backwards, but are then spread over decades.
    if "ymd" in spans and spans["ymd"] > min(spans.values()):
        return _settle({order: columns[order] for order in columns if order != "ymd"}, cells)
    first, *others = columns.values()
    differing = next(i for i, time in enumerate(first) if any(time != row[i] for row in others))
    example = str(cells[differing]).strip()
    dotted = "ymd" not in columns and re.match(r"\d+\.", example)
    if dotted or all(np.array_equal(time_ranks(first), time_ranks(row)) for row in others):
        reason = "as is usual with dots" if dotted else "which gives the same order as any other"
        return Dates(first, (f"{example!r} is read as {first[differing].date()}, {reason}.",))
    meanings = " or ".join(sorted({str(times[differing].date()) for times in columns.values()}))
    raise InputError(
        f"{example!r} may be {meanings}, and the other dates do not settle it: write them as "
        f"2024-01-31, or choose {_CHOICE}."
    )


def _readings(cell: Any) -> dict[str, datetime]:
    """What a cell means under each order of day, month and year that makes it a date."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    cell = getattr(cell, "start_time", cell)  # A period of pandas counts from its start.
    if isinstance(cell, date):
        if cell != cell:  # This is how pandas marks a missing date.
            return {}
        clock = cell.timetz() if isinstance(cell, datetime) else time()
        return dict.fromkeys(("dmy", "mdy", "ymd"), datetime.combine(cell, clock))
    text = f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).lower().split())
    text = _WEEKDAY.sub("", _RANGE_END.sub("", text[:100]))
    clock_text = _CLOCK.search(text)
    readings = {}
    for order, day in _days(text[: clock_text.start()] if clock_text else text).items():
        try:
            readings[order] = _at_clock(datetime(*day), clock_text)
        except (ValueError, OverflowError):
            continue
    return readings


def _days(text: str) -> dict[str, tuple[int, int, int]]:
    """The year, month and day under each order. A longer period counts from its first day."""
    if compact := re.fullmatch(r"((?:19|20)\d\d)(?:(\d\d)(\d\d))?", text):
        text = "-".join(compact.groups("1"))
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])|q([1-4])[-/ ](\d{4})", text):
        text = f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}"
    if re.fullmatch(r"-?\d*\.?\d*|-?[\d. ]*,[\d.,]*", text) or _DATE_PARTS.sub("", text).strip(
        "-/., "
    ):
        return {}
    parts = _DATE_PARTS.findall(text)
    numbers = [digits for digits, _ in parts if digits]
    words = [word for _, word in parts if word not in ("", "de", "of")]
    if words:
        months = [n for n, stems in enumerate(_MONTH_STEMS, 1) if re.match(stems, words[0])]
        if len(words) > 1 or not months:
            return {}
        numbers.insert(1, str(months[0]))
    if len(numbers) == 2 and 4 in map(len, numbers):
        numbers = [*sorted(numbers, key=len, reverse=True), "1"]
    if len(numbers) != 3:
        return {}
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return dict.fromkeys(("dmy", "mdy", "ymd"), (first, second, third))
    if len(numbers[2]) not in (2, 4):
        return {}
    year = _full_year(third)
    days = {"dmy": (year, second, first), "mdy": (year, first, second)}
    if words:
        return dict.fromkeys(("dmy", "mdy", "ymd"), days["dmy"])
    if len(numbers[0]) == len(numbers[2]):
        days["ymd"] = (_full_year(first), second, third)
    return days


def _full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 69 else 1900)


def _at_clock(day: datetime, clock: re.Match[str] | None) -> datetime:
    """24:00 is the midnight at the end of the day."""
    if clock is None:
        return day
    hour, minute, second = (float(clock[part] or 0) for part in ("hour", "minute", "second"))
    if hour > (12 if clock["half"] else 24) or max(minute, second) >= 60:
        raise ValueError("not a time of day")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    if clock["zone"] or clock["offset"]:
        digits = (clock["offset"] or "+00").replace(":", "")
        hours = _ZONE_HOURS.get(clock["zone"], 0) + int(digits[:3])
        offset = timedelta(hours=hours, minutes=int(digits[0] + (digits[3:] or "0")))
        day = day.replace(tzinfo=timezone(offset))
    return day + timedelta(hours=hour, minutes=minute, seconds=second)
