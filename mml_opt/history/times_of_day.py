"""Times of day as labels: a start, an interval, an hour ending, or the number of a period."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.history import zones
from mml_opt.history.timeline import Timeline, clock_labels, coded, ranks_of
from mml_opt.history.zones import DAY, HOUR
from mml_opt.tables import vocabulary
from mml_opt.tables.text import words

_TIME = r"(\d\d?)(?:[ab]?:([0-5]\d)(?::\d\d)?)?\s*([ap]m)?"
_INTERVAL = re.compile(rf"(?:\D*[\s_])?{_TIME}\s*(?:[-_\u2013]|to)\s*{_TIME}(?:\s\D*)?")
_CLOCK = re.compile(rf"(?=\d+(?:[ab]?:|\s*[ap]m)){_TIME}(?!\d)")
_NUMBER = re.compile(r"(?:\D{0,2}|(?:h[oebr]|period|stunde)\D{0,10})(\d{1,3})(?:[.,]0|[^\d.,].*)?")
_QUARTER = re.compile(r"h(\d\d?)q([1-4])")


class TimeOfDay(NamedTuple):
    """What a label says, in seconds, with NaN for what it does not."""

    clock: float = np.nan
    length: float = np.nan
    number: float = np.nan
    repeats: bool = False


class Calendar(NamedTuple):
    """What the user says of a table's times, with None for all that is to be judged from them.

    The fields are the keywords of `read_history`. `day_start` is in seconds from midnight.
    """

    day_first: bool | None = None
    zone: tzinfo | None = None
    stamps: str | None = None
    stamps_zone: tzinfo | None = None
    day_start: float | None = None

    def are_ends(self, header_says_so: bool) -> bool | None:
        return self.stamps == "end" if self.stamps else header_says_so or None


def as_day_start(given: Any) -> float | None:
    """A day that starts after noon starts on the evening before its date."""
    if given is None:
        return None
    found = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d)(?::00)?)?", str(given).strip())
    if not found:
        raise InputError(f"The day's start is {given!r}: give a time of day such as 23:00.")
    seconds = _seconds(found[1], found[2], None)
    return seconds - DAY * (seconds > DAY / 2)


def time_of_day(label: str) -> TimeOfDay | None:
    """Of a label such as 18:00, 6 PM, 18 - 19, POS_16_20, HE19, 3B or 37."""
    text = label.strip().lower()
    repeats = bool(re.search(r"\d ?[bx*](?![a-z])", text))
    if found := _INTERVAL.fullmatch(text):
        start, end = _seconds(*found.groups()[:3]), _seconds(*found.groups()[3:])
        if start < DAY and end <= DAY:
            return TimeOfDay(start, (end - start) % DAY or np.nan, repeats=repeats)
    if found := _CLOCK.match(text):
        clock = _seconds(*found.groups())
        return TimeOfDay(clock, repeats=repeats) if clock <= DAY + HOUR else None
    if found := _QUARTER.fullmatch(text):
        return TimeOfDay(number=4 * int(found[1]) - 4 + int(found[2]))
    found = _NUMBER.fullmatch(text)
    return TimeOfDay(number=int(found[1]), repeats=repeats) if found else None


def plain_time(label: str) -> TimeOfDay | None:
    """Of a label that needs no header to be a time. '2-10 years' and '13' are none."""
    found = time_of_day(label)
    is_plain = re.search(r"(?i):|\d ?[ap]m\b|\d\d\s*[-_\u2013]\s*\d\d\s*$", label)
    return found if found and is_plain and np.isnan(found.number) else None


def _seconds(hour: str, minute: str | None, half: str | None) -> int:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return hours * HOUR + 60 * int(minute or 0)


def says_end(title: str) -> bool:
    named = words(re.sub(r"\d", " ", title))
    return not vocabulary.ENDS.isdisjoint(named) and vocabulary.STARTS.isdisjoint(named)


def on_days(
    line: Timeline, labels: Sequence[str], title: str, calendar: Calendar, order: Array
) -> tuple[Timeline, bool | None]:
    """The delivery days of `line` at the times of `labels`, and whether those are ends, if known.

    `order` rises with time if the table has another sign of that, and else with the rows.
    """
    distinct, codes = coded(labels)
    clocks, lengths, numbers, repeats = np.array([*map(time_of_day, distinct)], float)[codes].T
    line = replace(line, repeats=line.repeats | (repeats == 1), is_timed=True)
    is_clock = np.isnan(numbers).all()
    if is_clock and clocks.max() <= DAY:
        ends = calendar.are_ends(says_end(title) and bool(np.isnan(lengths).all()))
        if (start := calendar.day_start) is not None:
            # The day's own start is the first of its starts, and the last of its ends.
            clocks = start + (DAY - (start - clocks) % DAY if ends else (clocks - start) % DAY)
        return replace(line, clocks=clocks, lengths=lengths), ends
    if calendar.stamps:
        raise InputError(f"The column {title!r} numbers its periods: leave out --stamps.")
    # A column that runs to 25:00 counts the hours of its day.
    numbers = np.where(np.isnan(numbers), clocks // HOUR, numbers)
    is_start = not vocabulary.STARTS.isdisjoint(words(title)) and numbers.max() < 24
    first = 0 if is_start else min(numbers.min(), 1)
    start = calendar.day_start or 0
    (label,) = clock_labels(np.array([start]))
    line = line.noting(f"In each day, period {first:g} starts at {label}.")
    return _numbered(line, _with_hour_25_in_place(line, numbers - first, order), start), False


def _with_hour_25_in_place(line: Timeline, passed: Array, order: Array) -> Array:
    """Some markets keep the numbers of all the hours, and call the repeated one 25.

    That shows where 25 stands in the place of the repeated hour, or the short day still has a 24.
    """
    if passed.max() != 24:
        return passed
    passed, days = passed.copy(), np.unique(line.days[passed >= 23])
    changes = {day: found for day in days if (found := zones.clock_change(day, line.zone))}
    keeps_numbers = line.zone is not None and any(gain < 0 for _, gain in changes.values())
    for day, (zone, gain) in changes.items():
        own = np.flatnonzero(line.days == day)
        first, last = zones.offsets_of(day * DAY + np.arange(24.0) * HOUR, zone)
        twin = int(np.argmax(first != last))
        running = np.where(passed[own] == 24, twin + 1, passed[own] + (passed[own] > twin))
        listed = [*dict.fromkeys(running[np.argsort(order[own], kind="stable")])]
        is_in_place = sorted(listed) in (listed, listed[::-1])
        if gain == HOUR and passed[own].max() == 24 and (keeps_numbers or is_in_place):
            passed[own] = running
    return passed


def _numbered(line: Timeline, passed: Array, start: float) -> Timeline:
    """`passed` counts the periods of its day that come before each one, from the day's `start`."""
    codes = ranks_of(line.days)
    highest = np.zeros(codes.max() + 1)
    np.maximum.at(highest, codes, passed + 1)
    counts = _periods_by_day(highest)
    lengths = DAY / counts[codes]
    clocks, repeats = start + passed * lengths, line.repeats.copy()
    # Where the numbers run on through a change of the clocks, the day ends an hour early or late.
    gains = (highest - counts) * DAY / counts
    for code in np.flatnonzero(abs(gains) == HOUR):
        day = line.days[own := np.flatnonzero(codes == code)][0]
        zone, gain = zones.clock_change(day, line.zone) or (None, 0)
        if zone and gain == gains[code]:
            at_midnight = zones.offsets_of(np.array([day * DAY]), zone)[0]
            offsets = zones.offsets_at(day * DAY + clocks[own] - at_midnight, zone)
            clocks[own] += offsets - at_midnight
            repeats[own] = offsets != zones.offsets_of(day * DAY + clocks[own], zone)[0]
            if line.zone is None:
                when = np.datetime64(int(day), "D")
                note = f"The clocks change on {when} as in {zone}. If not, give --timezone."
                line = line if any("clocks" in each for each in line.notes) else line.noting(note)
    beyond = clocks >= start + DAY
    return replace(line, clocks=clocks - HOUR * beyond, lengths=lengths, repeats=repeats | beyond)


def periods_a_day(highest: Any) -> Any:
    """How many periods a day has if one has this number. The longest day has an hour more."""
    usual = (24, 48, 96, 288)
    return np.select([highest <= count * 25 / 24 for count in usual], usual, np.max(highest))


def _periods_by_day(highest: Array) -> Array:
    """A day that is cut short has periods no longer than those of the whole day next to it."""
    counts = periods_a_day(highest)
    is_whole = highest >= counts * 23 / 24
    # The last day may be half done, and would then look like a whole one of longer periods.
    is_whole[-1] &= not is_whole[:-1].any()
    if not (whole := np.flatnonzero(is_whole)).size:
        return np.full(len(counts), counts.max())
    before = (whole.searchsorted(np.arange(len(counts)), "right") - 1).clip(min=0)
    return np.maximum(counts, counts[whole[before]])
