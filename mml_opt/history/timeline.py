"""When auctions are delivered: the one model of days, times of day and zones.

Every layout of a table ends as a `Timeline`. Days count from 1970, and all else is in seconds.
"""

import calendar
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.errors import InputError
from mml_opt.history import zones
from mml_opt.history.zones import DAY, HOUR

Label = TypeVar("Label", bound=Hashable)
PARTS = ("time", "hour", "weekday", "month")


@dataclass(frozen=True, eq=False)
class Timeline:
    """An entry for each auction in each array. A length or an offset that is not known is NaN."""

    days: Array
    clocks: Array  # the start, as the local clock shows it
    lengths: Array
    offsets: Array  # from UTC
    repeats: NDArray[np.bool_]  # marked as the second of two hours of one name
    zone: tzinfo | None = None
    is_timed: bool = False  # whether the products are times of day
    notes: tuple[str, ...] = ()
    doubt: str = ""  # why the order of the days is known, but not their weekdays and months

    def take(self, chosen: Any) -> "Timeline":
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        changes: dict[str, Any] = {name: each[chosen] for name, each in arrays.items()}
        return replace(self, **changes)

    def noting(self, note: str) -> "Timeline":
        return replace(self, notes=(*self.notes, note))

    @property
    def local(self) -> Array:
        return self.days * DAY + self.clocks

    def at_local(self, local: Array) -> "Timeline":
        return replace(self, days=(days := np.floor(local / DAY)), clocks=local - days * DAY)

    def ranks(self) -> Indices:
        """0 for the earliest time, 1 for the next and so on. Equal times share a rank."""
        if not np.isnan(self.offsets).any():
            return ranks_of(self.local - self.offsets)
        # With no zone, a repeated hour is put in order within the last second of its twin.
        past = self.clocks % HOUR if self.repeats.any() else 0
        return ranks_of(self.local + self.repeats * (HOUR - 1 - past + past / HOUR))

    def times(self) -> tuple[datetime, ...]:
        """Offsets are fixed, as Python compares two times of one zone by the clock alone."""
        elapsed = (self.days * DAY).astype("m8[s]") + np.rint(self.clocks * 1e6).astype("m8[us]")
        if np.isnan(self.offsets).any():
            return tuple((np.datetime64(0, "us") + elapsed).tolist())
        offsets, places = np.unique(self.offsets, return_inverse=True)
        epochs = [datetime(1970, 1, 1, tzinfo=timezone(timedelta(0, each))) for each in offsets]
        return tuple((np.array(epochs)[places] + elapsed.astype(object)).tolist())

    def labels(self, part: str) -> list[str]:
        """The time, hour, weekday or month of each auction."""
        if part in ("time", "hour"):
            return clock_labels(self.clocks, 5 if part == "time" else 2)
        if self.doubt:
            raise InputError(f"The {part} is in doubt. {self.doubt}")
        if part == "weekday":
            return np.array(calendar.day_name[:], object)[(self.days.astype(int) + 3) % 7].tolist()
        months = self.days.astype("M8[D]").astype("M8[M]").astype(int) % 12
        return np.array([f"{month:02}" for month in range(1, 13)], object)[months].tolist()

    def settled(self, zone: tzinfo | None, series: Any = None, ends: bool = False) -> "Timeline":
        """With each time as the start of its period, on its local day, in `zone` if that is given.

        `series` has a label for each row, where several products share their times. `ends` says
        that the times are ends. So they are where a day runs to 24:00, and never from 00:00.
        """
        line, is_timed = self, self.is_timed or bool(self.clocks.any())
        if is_timed and (ends or (self.clocks.max() == DAY and self.clocks.min() > 0)):
            line = line._from_ends()
        if is_timed or not np.isnan(line.offsets).all():
            line = line.at_local(line.local)._in_zone(zone, series)
        is_timed = self.is_timed or bool(line.clocks.any())
        if is_timed and line.zone == UTC and zone is None:
            line = line.noting("Days and hours are in UTC. For local ones, give --timezone.")
        lengths = np.where(np.isnan(line.lengths), steps(line.days, line.clocks), line.lengths)
        return replace(line, lengths=lengths, is_timed=is_timed, zone=zone or line.zone)

    def _from_ends(self) -> "Timeline":
        lengths = steps((self.local - 1) // DAY, self.clocks)
        line = replace(self.at_local(self.local - lengths), lengths=lengths, is_timed=True)
        return line.noting("The times are read as the ends of their periods.")

    def _in_zone(self, zone: tzinfo | None, series: Any) -> "Timeline":
        offsets, own = self.offsets, self.zone or zone
        if own and np.isnan(offsets).any():
            first, last = zones.offsets_of(self.local, own)
            is_second = self._second_hours(np.flatnonzero(first != last), series)
            offsets = np.where(np.isnan(offsets), np.where(is_second, last, first), offsets)
        if not (target := zone or own):
            return self
        instants = self.local - offsets
        there = zones.offsets_at(instants, target)
        if target == own:
            # Some tables fill in the hour that the clocks skip. It keeps its name.
            there = np.where(np.isnan(self.offsets), offsets, there)
        # Standard time all year, for one, is not the time of the place that it is named after.
        if zone is None and (there != offsets).any():
            return replace(self, offsets=offsets, zone=None)
        return replace(self.at_local(instants + there), offsets=there)

    def _second_hours(self, twins: Indices, series: Any) -> NDArray[np.bool_]:
        """Unless the table marks them, the order of its rows tells the twins apart."""
        is_second, local, seen = self.repeats.copy(), self.local, set[Any]()
        for at in [] if is_second.any() else twins[:: -1 if local[0] > local[-1] else 1]:
            key = local[at], None if series is None else series[at]
            is_second[at] = key in seen
            seen ^= {key}
        return is_second


def steps(days: Array, clocks: Array) -> Array:
    """The length of the periods, day by day. It is over an hour only if such periods fill a day."""
    codes, minutes = ranks_of(days), np.rint(clocks / 60).astype(int)
    lengths = np.full(codes.max(initial=0) + 1, 24 * 60)
    np.gcd.at(lengths, codes, minutes)
    slots = np.sort(codes * 2000 + minutes)
    counts = np.bincount(slots[np.diff(slots, prepend=-1) > 0] // 2000, minlength=1)
    fills = (counts > 1) & (counts * lengths >= 24 * 60)
    return 60.0 * np.where(fills, lengths, np.gcd(lengths, 60))[codes]


def clock_labels(clocks: Array, width: int = 5) -> list[str]:
    minutes, places = np.unique(clocks.astype(int) // 60, return_inverse=True)
    texts = [f"{each // 60:02}:{each % 60:02}"[:width] for each in minutes.tolist()]
    return np.array(texts, object)[places].tolist()


def ranks_of(numbers: Any) -> Indices:
    if len(numbers) and ((rises := np.diff(numbers, prepend=numbers[0])) >= 0).all():
        return np.cumsum(rises > 0)
    return np.unique(numbers, return_inverse=True)[1]


def coded(labels: Sequence[Label]) -> tuple[list[Label], Indices]:
    """The distinct labels in order of appearance, and the place of each label among them."""
    places = {label: at for at, label in enumerate(dict.fromkeys(labels))}
    return list(places), np.fromiter(map(places.__getitem__, labels), np.intp, len(labels))
