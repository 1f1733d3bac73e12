"""The delivery periods of a day, which has 23 or 25 hours when the clocks change."""

from collections.abc import Hashable, Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from mml_opt.history.timeline import steps
from mml_opt.history.times_of_day import plain_time
from mml_opt.history.zones import HOUR
from mml_opt.tables.sheet import GROUP_SEPARATOR

# A product, with the start and length of a period in seconds: NaN if it has no time of day.
Slot = tuple[Hashable, float, float]


class Period(NamedTuple):
    """One period of delivery on a given day.

    Attributes
    ----------
    product : hashable
        The product that is delivered in it.
    start, end : datetime.datetime or None
        Local times, with their offset from UTC if the zone is known. They are None for a product
        that has no time of day.
    """

    product: Hashable
    start: datetime | None
    end: datetime | None


def slots_named(products: Iterable[Hashable]) -> list[Slot]:
    """From labels such as POS_00_04, 00-04 or 18:00."""
    parts = {product: str(product).split(GROUP_SEPARATOR) for product in products}
    times = {p: found for p, own in parts.items() for found in map(plain_time, own) if found}
    clocks = np.array([found.clock for found in times.values()])
    step = steps(np.zeros(len(clocks)), clocks).min(initial=np.inf)
    return [
        (p, times[p].clock, np.nan_to_num(times[p].length, nan=step))
        if p in times
        else (p, np.nan, np.nan)
        for p in parts
    ]


def periods_on(day: date, slots: Iterable[Slot], zone: tzinfo | None) -> list[Period]:
    timed, untimed = [], []
    for product, clock, length in slots:
        if np.isnan(clock):
            untimed.append(Period(product, None, None))
            continue
        start = datetime.combine(day, time(), zone) + timedelta(seconds=float(clock))
        span = timedelta(seconds=float(length))
        if zone is None:
            timed.append(Period(product, start, start + span))
        elif length > HOUR:
            # A block follows the clock, and so gains or loses the hour.
            timed.append(Period(product, _fixed(start, zone), _fixed(start + span, zone)))
        else:
            twins = {_fixed(start.replace(fold=fold), zone) for fold in (0, 1)}
            shown = [twin for twin in twins if twin.time() == start.time()]
            timed += [Period(product, twin, _fixed(twin + span, zone)) for twin in shown]
    return [*sorted(timed, key=lambda period: period.start or datetime.min), *untimed]


def _fixed(moment: datetime, zone: tzinfo) -> datetime:
    local = moment.astimezone(UTC).astimezone(zone)
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()), fold=0)
