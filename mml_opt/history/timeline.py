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
from mml_opt.basics.notes import Note
from mml_opt.history import zones
from mml_opt.history.zones import DAY, HOUR

Label = TypeVar("Label", bound=Hashable)
PARTS = ("time", "hour", "weekday", "month")


@dataclass(frozen=True, eq=False)
class Timeline:
    """An entry for each auction in each array. A length or an offset that is not known is NaN."""

    days: Array
    clocks: Array  # the start by the local clock, from the day's midnight: negative before it
    lengths: Array
    offsets: Array  # from UTC
    repeats: NDArray[np.bool_]  # marked as the second of two hours of one name
    zone: tzinfo | None = None
    is_timed: bool = False  # whether the products are times of day
    notes: tuple[Note, ...] = ()
    doubt: str = ""  # why the order of the days is known, but not their weekdays and months

    def take(self, chosen: Any) -> "Timeline":
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        changes: dict[str, Any] = {name: each[chosen] for name, each in arrays.items()}
        return replace(self, **changes)

    def noting(self, text: str, is_warning: bool = False) -> "Timeline":
        return replace(self, notes=(*self.notes, Note(text, "calendar", is_warning)))

    @property
    def local(self) -> Array:
        return self.days * DAY + self.clocks

    def at_local(self, local: Array, day_start: float = 0) -> "Timeline":
        days = np.floor((local - day_start) / DAY)
        return replace(self, days=days, clocks=local - days * DAY)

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

    def settled(
        self,
        zone: tzinfo | None,
        series: Any = None,
        ends: bool | None = None,
        day_start: float | None = None,
    ) -> "Timeline":
        """With each time as the start of its period, on its local day, in `zone` if that is given.

        `series` has a label for each row, where several products share their times. `ends` says
        whether the times are the ends of their periods, and `day_start` is in seconds from
        midnight. Where either is None, it is judged from the times.
        """
        line, is_timed = self, self.is_timed or bool(self.clocks.any())
        if is_timed and (self._look_like_ends() if ends is None else ends):
            line = line._from_ends()
        if is_timed or not np.isnan(line.offsets).all():
            line = line.at_local(line.local)._in_zone(zone, series)
        is_timed = self.is_timed or bool(line.clocks.any())
        if is_timed and line.zone == UTC and zone is None:
            line = line.noting("Days and hours are in UTC. For local ones, give --timezone.")
        if day_start is not None:
            line = line.at_local(line.local, day_start)
        elif is_timed and not self.is_timed:
            line = line._in_likely_days(may_be_ends=ends is None)
        return replace(line, lengths=line._spans(), is_timed=is_timed, zone=zone or line.zone)

    def _spans(self) -> Array:
        return np.where(np.isnan(self.lengths), steps(self.days, self.clocks), self.lengths)

    def _edges(self) -> tuple[float, float]:
        """The clocks of the earliest and of the latest time."""
        return self.local.min() % DAY, self.local.max() % DAY

    def _look_like_ends(self) -> bool:
        """True where days run to 24:00 and never from 00:00, or from 00:30 to 00:00 or the like.

        Hours from 01:00 to 00:00 are no such sign, as they may be the day of a neighbouring zone.
        """
        if self.clocks.max() == DAY and self.clocks.min() > 0:
            return True
        first, last = self._edges()
        if last or not 0 < first < HOUR or not np.isnan(self.lengths).all():
            return False
        return bool(np.ptp(self.days) and first == self._spans()[self.local.argmin()])

    def _from_ends(self) -> "Timeline":
        lengths = steps((self.local - 1) // DAY, self.clocks)
        line = replace(self.at_local(self.local - lengths), lengths=lengths, is_timed=True)
        return line.noting("The times are read as the ends of their periods.")

    def _in_likely_days(self, may_be_ends: bool) -> "Timeline":
        """A day starts at midnight, unless a block runs across that. Doubts get a warning."""
        spans, (first, last) = self._spans(), self._edges()
        if self._blocks_move():
            return self.noting(
                "The periods move by an hour within the history, so each is read as two products. "
                "If the times are in UTC, give --stamps-zone UTC and the market's --timezone.",
                is_warning=True,
            )
        across = np.flatnonzero((self.clocks + spans > DAY) & (spans > HOUR) & (spans < DAY))
        if across.size:
            before = self.clocks[across[-1]] - DAY
            start = min(before, before + spans[across[-1]], key=abs)
            (label,) = clock_labels(np.array([start]))
            if first == start % DAY:
                note = f"A block runs across midnight, so days are taken to start at {label}."
                return self.at_local(self.local, start).noting(f"{note} See --day-start.")
            doubt = "A block runs across midnight, and is counted in the day on which it begins."
            return self.noting(f"{doubt} Say when a day starts, as in --day-start {label}.", True)
        is_whole = np.ptp(self.days) and first == last + spans[self.local.argmin()]
        if may_be_ends and is_whole and HOUR <= first <= 3 * HOUR and self.clocks.max() > DAY / 2:
            start_label, last_label = clock_labels(np.array([first, last]))
            return self.noting(
                f"The times run from {start_label} to {last_label}. If they are the ends of their "
                f"periods, give --stamps end. If the market's day starts at {start_label}, give "
                f"--day-start {start_label} or its --timezone. Otherwise, give --stamps start.",
                is_warning=True,
            )
        return self

    def _blocks_move(self) -> bool:
        """Whether the times of day form pairs an hour apart, of which a day has only one each."""
        clocks = np.unique(self.clocks)
        earlier, later = (np.isin((clocks + shift) % DAY, clocks) for shift in (-HOUR, HOUR))
        if len(clocks) < 4 or (earlier == later).any():
            return False
        a_day = np.bincount(ranks_of(np.unique(self.local) // DAY))
        return bool(1 < np.median(a_day) <= len(clocks) / 2)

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
    codes, minutes = ranks_of(days), np.rint(clocks / 60).astype(int) % (24 * 60)
    lengths, phases = np.full((2, codes.max(initial=0) + 1), 24 * 60)
    phases[codes] = minutes
    np.gcd.at(lengths, codes, minutes - phases[codes])
    slots = np.sort(codes * 2000 + minutes)
    counts = np.bincount(slots[np.diff(slots, prepend=-1) > 0] // 2000, minlength=1)
    # Two times such as 06:00 and 18:00 are more likely two hours than the halves of a day.
    fills = (counts > 1 + (phases % lengths > 0)) & (counts * lengths >= 24 * 60)
    return 60.0 * np.where(fills, lengths, np.gcd(np.gcd(lengths, phases), 60))[codes]


def ends_in_strays(rounds: Indices, clocks: Array) -> bool:
    """Whether the last round has only a few periods from the very start of its day.

    A download that includes the midnight at its end has such rows, and so has a market's day that
    is written in the time of a neighbouring zone. They do not show that the day has been auctioned.
    """
    previous = rounds[rounds < rounds.max()].max(initial=rounds.min() - 1)
    last, before = (np.unique(clocks[rounds == own]) for own in (rounds.max(), previous))
    return bool(len(before) >= 4 * len(last) > 0 and last[-1] < before[0] + 3 * HOUR)


def clock_labels(clocks: Array, width: int = 5) -> list[str]:
    minutes, places = np.unique(clocks.astype(int) % DAY // 60, return_inverse=True)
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
