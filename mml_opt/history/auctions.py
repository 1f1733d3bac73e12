"""The cut-off prices of past auctions, in the order in which they happened."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, tzinfo
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mml_opt.basics.arrays import Array, Indices, as_count
from mml_opt.basics.display import Table, Tabular, read_only
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note
from mml_opt.history.periods import Period, Slot, periods_on, slots_named
from mml_opt.history.timeline import clock_labels, ends_in_strays
from mml_opt.history.zones import clock_change

LONGEST_HISTORY = 1_000_000
_COLUMNS = "prices rows ranks times forecasts groups rounds days clocks lengths lines".split()


@dataclass(frozen=True, repr=False, eq=False)
class History(Tabular):
    """Auctions from the oldest to the newest, without those that failed. `as_history` makes one.

    rows: where each auction stood in the input, from 0.
    ranks: rises with time. Auctions of one rank were held together, and know nothing of each other.
    notes: what was skipped, reordered or assumed.
    rounds: rises with time. No bid may know a price of its own round, or of a later one.
    days: the local day of delivery.
    clocks, lengths: the local start and the length of delivery in seconds, if it has a time of day.
    measure: 'price', 'yield' or 'rate'.
    coming: the auctions after the last round that have a forecast, and no price yet.
    doubt: why the days cannot be trusted for more than their order, if that is so.
    """

    prices: Array
    rows: Indices
    ranks: Indices
    times: tuple[datetime, ...] | None = None
    forecasts: Array | None = None
    groups: tuple[Hashable, ...] | None = None
    notes: tuple[str, ...] = ()
    rounds: Indices = field(default_factory=lambda: np.empty(0, np.intp))
    days: NDArray[np.datetime64] | None = None
    clocks: Array | None = None
    lengths: Array | None = None
    zone: tzinfo | None = None
    measure: str = "price"
    coming: "History | None" = None
    doubt: str = ""
    warnings: tuple[Note, ...] = ()
    source: str = ""
    lines: Indices | None = None

    def __post_init__(self) -> None:
        if not len(self.rounds):
            object.__setattr__(self, "rounds", self.ranks)
        read_only(tuple(each for each in vars(self).values() if isinstance(each, np.ndarray)))

    def __len__(self) -> int:
        return len(self.prices)

    @cached_property
    def products(self) -> tuple[Hashable, ...]:
        """For each auction its group, or else its time of day such as '18:15', or else None."""
        if self.groups is not None:
            return self.groups
        return (None,) * len(self) if self.clocks is None else tuple(clock_labels(self.clocks))

    def take(self, positions: Iterable[int]) -> "History":
        """The auctions at these positions, in arrays of their own."""
        chosen = list(positions)
        columns: dict[str, Any] = {
            name: tuple(column[i] for i in chosen) if isinstance(column, tuple) else column[chosen]
            for name in _COLUMNS
            if (column := getattr(self, name)) is not None
        }
        return replace(self, **columns)

    def last(self, window: int, before: int | None = None, lag: int = 0) -> "History":
        """The `window` newest auctions, or the newest held before the one at position `before`.

        Auctions held together are never parted, so there may be a few more. With a `lag`, that many
        ranks just before `before` are not known yet.
        """
        end = len(self) if before is None else self.ranks.searchsorted(self.ranks[before] - lag)
        start = max(int(end) - as_count(window, "window"), 0)
        return self.take(range(self.ranks.searchsorted(self.ranks[start]), end))

    def require_forecasts(self) -> Array:
        if self.forecasts is None:
            raise InputError(
                "A forecast needs the past ones to tell how far it may be off: name their column "
                "with forecast_column (--history-forecast-column)."
            )
        return self.forecasts

    def periods(self, day: date) -> list[Period]:
        """The delivery periods of any day, in time order, for the products of the newest round."""
        return periods_on(day, self.slots(), self.zone)

    def slots(self) -> list[Slot]:
        """The products of the newest day, each with the start and the length of its periods."""
        if self.days is None:
            return slots_named(dict.fromkeys(self.products))
        newest = np.flatnonzero(self.days == self.days[-1]).tolist()
        if self.clocks is None or self.lengths is None:
            return slots_named(self.products[at] for at in newest)
        # A few stray rows, or a day on which the clocks change, are no pattern for the others.
        if ends_in_strays(self.days.astype(np.intp), self.clocks):
            return self.take(range(newest[0])).slots()
        if newest[0] and clock_change(self.days[-1].astype(int), self.zone):
            newest = np.flatnonzero(self.days == self.days[newest[0] - 1]).tolist()
        return [*{(self.products[at], self.clocks[at], self.lengths[at]): 0 for at in newest}]

    def name_of(self, position: int) -> str:
        """Such as 'auction 31 (2024-01-31, peak)', where 31 is its place in the input."""
        labels = time_texts([self.times[position]]) if self.times else []
        labels += [str(self.groups[position])] if self.groups else []
        return f"auction {self.rows[position] + 1}" + f" ({', '.join(labels)})" * bool(labels)

    def place_of(self, position: int, short: bool = False) -> str:
        """Such as 'prices.csv, row 32 (2024-01-31, peak)', or just 'row 32'."""
        name = self.name_of(position)
        if self.lines is not None:
            name = re.sub(r"auction \d+", f"row {self.lines[position]}", name, count=1)
        return name.partition(" (")[0] if short else f"{self.source or 'The history'}, {name}"

    def positions_by_group(self) -> dict[Hashable, list[int]]:
        """Without groups, all the auctions are in the group None."""
        positions: dict[Hashable, list[int]] = {}
        for position, group in enumerate(self.groups or [None] * len(self)):
            positions.setdefault(group, []).append(position)
        return positions

    def table(self) -> Table:
        columns = {
            "time": self.times and time_texts(self.times),
            "group": self.groups and [str(group) for group in self.groups],
            "price": self.prices,
            "forecast": self.forecasts,
        }
        given = {name: column for name, column in columns.items() if column is not None}
        return Table("Past auctions, oldest first", given, notes=self.notes)


def time_texts(times: Iterable[datetime]) -> list[str]:
    """ISO text, with no time of day if all are at midnight."""
    moments = list(times)
    if all(moment.time() == time() for moment in moments):
        return [moment.date().isoformat() for moment in moments]
    return [moment.isoformat(" ") for moment in moments]
