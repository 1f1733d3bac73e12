"""Time zones by name, and their offsets. Times are in seconds from 1970, offsets in seconds."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.tables.text import words

HOUR, DAY = 3600, 86400
PLACE = r"[A-Za-z]+(?:/[A-Za-z_]+)+"
# A zone's offset in winter, in hours, and its names: in winter, in summer, and all year.
_ZONES = {
    "UTC": (0, "utc z", "", ""),
    "Europe/London": (0, "gmt", "bst", ""),
    "Europe/Lisbon": (0, "wet", "west", ""),
    "Europe/Berlin": (1, "cet mez", "cest mesz", ""),
    "Europe/Helsinki": (2, "eet", "eest", ""),
    "America/New_York": (-5, "est", "edt", "ept et"),
    "America/Chicago": (-6, "cst", "cdt", "cpt ct"),
    "America/Denver": (-7, "mst", "mdt", "mpt mt"),
    "America/Los_Angeles": (-8, "pst", "pdt", "ppt pt"),
    "Asia/Tokyo": (9, "jst", "", ""),
    "Australia/Sydney": (10, "aest", "aedt", "aet"),
    "Pacific/Auckland": (12, "nzst", "nzdt", "nzt"),
}
_NAMES = {
    name: (place, (hours + shift) * HOUR)
    for place, (hours, *seasons) in _ZONES.items()
    for names, shift in zip(seasons, (0, 1, np.nan), strict=True)
    for name in names.split()
}
# Europe's exchanges write these for the local time of the whole year.
_LOCAL_TIMES = {"cet", "mez", "eet", "wet"}


def as_zone(zone: str | tzinfo | None) -> tzinfo | None:
    if zone is None or isinstance(zone, tzinfo):
        return zone
    if all(word in _NAMES or word.isdigit() for word in words(str(zone))) and (
        by_name := zone_in(str(zone))
    ):
        return by_name
    try:
        return ZoneInfo(str(zone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"Unknown time zone {zone!r}: give one such as Europe/Berlin.") from None


def zone_in(title: str) -> tzinfo | None:
    """The zone of a header such as 'MTU (CET/CEST)', 'time_ept' or 'Time (UTC+1)'."""
    if place := re.search(r"(?:Europe|America|Asia|Australia|Africa|Pacific)/[\w/]+", title):
        return as_zone(place[0])
    if shift := re.search(r"(?i)(?:^|utc|gmt) ?([-+])([01]?\d)(?::?([0-5]\d))?\b", title):
        offset = timedelta(hours=int(shift[2]), minutes=int(shift[3] or 0))
        return timezone(offset if shift[1] == "+" else -offset)
    # In 'Date et heure' the short word is no zone.
    names = [w for w in words(title) if w in _NAMES and (len(w) > 2 or w.upper() in title)]
    if not names:
        return None
    place_name, offset_of_name = _NAMES[names[0]]
    if len(set(names)) > 1 or names[0] in _LOCAL_TIMES or np.isnan(offset_of_name):
        return UTC if place_name == "UTC" else ZoneInfo(place_name)
    return timezone(timedelta(seconds=offset_of_name))


def named(name: str, given: tzinfo | None) -> tuple[tzinfo | None, float]:
    """The zone and the offset that a name after a time stands for, or None and NaN.

    The `given` zone's own names come first, as CST is China's too.
    """
    for month in (1, 7) if given else ():
        if (moment := datetime(2024, month, 1, tzinfo=given)).tzname() == name.upper():
            return given, _offset(moment)
    if "/" in name:
        return as_zone(name), np.nan
    place, offset = _NAMES.get(name.lower(), (None, np.nan))
    return (UTC if place == "UTC" else place and ZoneInfo(place)) or None, offset


def _offset(moment: datetime) -> float:
    return (moment.utcoffset() or timedelta()).total_seconds()


def offsets_at(instants: Array, zone: tzinfo) -> Array:
    def look_up(seconds: Array) -> Array:
        epoch, within = datetime(1970, 1, 1, tzinfo=UTC), seconds.clip(-6e10, 2.5e11).tolist()
        return np.array([_offset((epoch + timedelta(0, s)).astimezone(zone)) for s in within])

    # Only where the clocks change within a few days is each instant looked up.
    span = 4 * DAY
    spans, places = np.unique(instants // span, return_inverse=True)
    offsets = look_up(spans * span)[places]
    changing = offsets != look_up((spans + 1) * span)[places]
    offsets[changing] = look_up(instants[changing])
    return offsets


def offsets_of(local: Array, zone: tzinfo) -> tuple[Array, Array]:
    """The offsets when the clocks first and last show a time. They differ in a repeated hour."""
    first, last = offsets_at(local - DAY, zone), offsets_at(local + DAY, zone)
    near = np.flatnonzero(first != last)
    before, after = first[near], last[near]
    fits_before, fits_after = (offsets_at(local[near] - o, zone) == o for o in (before, after))
    first[near] = np.where(fits_after & ~fits_before, after, before)
    last[near] = np.where(fits_after, after, before)
    return first, last


def clock_change(day: int, zone: tzinfo | None) -> tuple[tzinfo, float] | None:
    """The zone whose clocks change on a day, and the seconds that the day gains.

    With no zone given, the days of Central Europe, North America and Australia are tried.
    """
    usual = ("Europe/Berlin", "America/New_York", "Australia/Sydney")
    for each in [zone] if zone else map(ZoneInfo, usual):
        start, end = offsets_of(np.array([day, day + 1.0]) * DAY, each)[0]
        if start != end:
            return each, start - end
    return None
