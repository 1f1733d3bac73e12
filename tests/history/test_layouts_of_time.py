"""One year of prices gives one history, however an exchange lays it out."""

from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mml_opt as mml

HOUR = timedelta(hours=1)


def starts_of(first, days, zone, step=HOUR):
    start, end = (datetime(*day.timetuple()[:3], tzinfo=zone) for day in (first, first + days))
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    return [(start + at * step).astimezone(zone) for at in range((end - start) // step)]


def numbered(starts):
    for _, day in groupby(starts, datetime.date):
        yield from range(1, len(list(day)) + 1)


def after(start, step):
    return (start.astimezone(UTC) + step).astimezone(start.tzinfo)


def marked(time):
    """A name only in the hour that needs one."""
    is_twin = time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
    return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * is_twin


def ending(start, step):
    minutes = 60 * start.hour + start.minute + step.seconds // 60
    return f"{minutes // 60:02}:{minutes % 60:02}"


# A header, and a row for each start `t`, its number in the day `n`, and the period's length `s`.
LAYOUTS = {
    "offsets": ("time", lambda t, n, s: t.isoformat()),
    "offsets without seconds": ("time", lambda t, n, s: t.isoformat(" ", "minutes")),
    "UTC": ("time", lambda t, n, s: f"{t.astimezone(UTC):%Y-%m-%dT%H:%MZ}"),
    "UTC in the header": ("time (UTC)", lambda t, n, s: f"{t.astimezone(UTC):%F %R}"),
    "names": ("time", lambda t, n, s: f"{t:%F %R %Z}"),
    "the clock alone": ("Start date", lambda t, n, s: f'"{t:%b} {t.day}, {t:%Y %I:%M %p}"'),
    "start and end": ("von,bis", lambda t, n, s: f"{t:%d.%m.%Y %R},{after(t, s):%d.%m.%Y %R}"),
    "intervals": ("MTU", lambda t, n, s: f"{t:%d.%m.%Y %R} - {after(t, s):%d.%m.%Y %R}"),
    "names on some rows": ("MTU", lambda t, n, s: f"{marked(t)} - {marked(after(t, s))}"),
    "UTC beside local": (
        "datetime_beginning_utc,datetime_beginning_local",
        lambda t, n, s: f"{t.astimezone(UTC):%m/%d/%Y %r},{t:%m/%d/%Y %r}",
    ),
    "a column of starts": ("date,from", lambda t, n, s: f"{t:%F,%R}"),
    "a column of intervals": ("date,Hours", lambda t, n, s: f"{t:%F,%R} - {ending(t, s)}"),
    "ends, with a flag": (
        "Delivery Date,Hour Ending,DSTFlag",
        lambda t, n, s: f"{t:%m/%d/%Y},{ending(t, s)},{'NY'[t.fold]}",
    ),
    "ends with their dates": ("Interval Ending", lambda t, n, s: f"{t:%F} {ending(t, s)}"),
    "numbers": ("date,period", lambda t, n, s: f"{t:%Y/%m/%d},{n}"),
}


def tables(starts, prices, step):
    for name, (header, row) in LAYOUTS.items():
        cells = zip(starts, numbered(starts), prices, strict=True)
        yield name, [f"{header},price", *(f"{row(t, n, step)},{price}" for t, n, price in cells)]
    days = groupby(zip(starts, prices, strict=True), lambda pair: pair[0].date())
    rows = [",".join([str(day), *(str(price) for _, price in own)]) for day, own in days]
    yield "across", [",".join(["Date", *map(str, range(1, 25 * HOUR // step + 1))]), *rows]


def check_all_layouts(folder, starts, step, seed):
    prices = np.random.default_rng(seed).normal(60, 40, len(starts)).round(2).tolist()
    expected = {
        "prices": prices,
        "times": [start.isoformat() for start in starts],
        "days": [start.date() for start in starts],
        "products": [f"{start:%R}" for start in starts],
        "rounds": [(start.date() - starts[0].date()).days for start in starts],
        "ranks": [*range(len(starts))],
    }
    for name, lines in tables(starts, prices, step):
        (path := folder / "prices.csv").write_text("\n".join(lines))
        history = mml.read_history(path, timezone=starts[0].tzinfo.key)
        for field, wanted in expected.items():
            found = np.array(getattr(history, field)).tolist()
            found = [time.isoformat() for time in found] if field == "times" else found
            wrong = [pair for pair in zip(found, wanted, strict=True) if pair[0] != pair[1]]
            assert not wrong[:1], (name, field)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago"])
@settings(max_examples=max(settings().max_examples // 10, 1), phases=[Phase.generate])
@given(first=st.dates(date(2008, 1, 1), date(2030, 1, 1)), seed=st.integers(0, 99))
def test_a_random_year_is_the_same_in_every_layout(zone, first, seed, tmp_path_factory):
    starts = starts_of(first, timedelta(366), ZoneInfo(zone))
    check_all_layouts(tmp_path_factory.mktemp("year"), starts, HOUR, seed)


@pytest.mark.parametrize("minutes", [15, 30])
@pytest.mark.parametrize("first", [date(2025, 3, 28), date(2025, 10, 24)])
@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London"])
def test_so_are_shorter_periods_when_the_clocks_change(zone, first, minutes, tmp_path):
    step = timedelta(minutes=minutes)
    check_all_layouts(tmp_path, starts_of(first, timedelta(4), ZoneInfo(zone), step), step, 0)
