"""Columns that add to a history's main column of times: its ends, or the same times in UTC."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.history.timeline import Timeline
from mml_opt.history.times_of_day import says_end
from mml_opt.history.zones import offsets_at, zone_in
from mml_opt.tables import vocabulary
from mml_opt.tables.numbers import as_text
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import counted, words


def with_companions(
    sheet: Sheet,
    line: Timeline,
    title: str,
    others: list[int],
    read: Callable[[int], Timeline],
    zone: tzinfo | None,
) -> tuple[Timeline, Array]:
    """`line` with what the `others` add to it, and the best sign of the rows' order in time.

    `title` is the header of `line`, and `zone` the one that it names. `read` reads a column.
    """
    order = np.arange(float(len(sheet.rows)))
    for column in others:
        name = sheet.titles[column]
        try:
            if not line.clocks.any():
                order = read(column).local if zone_in(name) == UTC else order
            elif is_in_utc(name, title):
                line = _at_instants(line, read(column).local, zone, sheet.label(column))
            elif _holds_ends(name, title) and zone_in(name) == zone_in(title):
                # An end such as 03:59 is the last minute of its period.
                lengths = np.rint((read(column).local - line.local) / 300) * 300
                line = replace(line, lengths=np.where(lengths > 0, lengths, np.nan))
        except InputError:
            # The history can do without this column, so a fault in it is no reason to refuse.
            line = line.noting(f"Column {sheet.label(column)} has faulty times, and is not used.")
    for column, name in enumerate(sheet.titles):
        if re.search(r"(?i)dst.?flag|repeated.?hour", name):
            line = replace(line, repeats=np.isin(sheet.cells(column), ["Y", "y", "true", "True"]))
    return line, order


def is_in_utc(title: str, local_title: str) -> bool:
    """Whether a column has the same times as another, as HourUTC has those of HourDK."""
    stem = [word for word in words(title) if word != "utc"]
    is_twin = stem in (words(local_title), words(local_title)[:-1])
    return is_twin and zone_in(title) == UTC != zone_in(local_title)


def _at_instants(line: Timeline, instants: Array, zone: tzinfo | None, column: str) -> Timeline:
    """Times in UTC tell the two hours apart when the clocks go back, and overrule local ones.

    `zone` is the one that the header of the local times names.
    """
    offsets = line.local - instants
    # A file may keep standard time all year, under the name of a zone that does not.
    if zone is None or (offsets[0] and not np.ptp(offsets)):
        return replace(line, offsets=offsets, zone=zone if line.zone == UTC else line.zone)
    there = offsets_at(instants, zone)
    if wrong := int(np.sum(there != offsets)):
        line = line.noting(f"In {counted(wrong, 'row')} the local time is corrected by {column}.")
    return replace(line.at_local(instants + there), offsets=there, zone=zone)


def _holds_ends(title: str, of_starts: str) -> bool:
    is_end = says_end(title) or not vocabulary.UNTIL.isdisjoint(words(title))
    return is_end and not says_end(of_starts)


def with_ends(sheet: Sheet, column: int, starts: list[str]) -> list[str]:
    """As intervals such as 08:00-20:00, where another column has the times of day of the ends."""
    for at, title in enumerate(sheet.titles):
        if at != column and _holds_ends(title, sheet.titles[column]):
            intervals = [f"{a}-{as_text(b)}" for a, b in zip(starts, sheet.cells(at), strict=True)]
            if all(re.fullmatch(r"\d\d?(:\d\d)+-\d\d?(:\d[05])+", own) for own in {*intervals}):
                return intervals
    return starts
