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
    """The cut-off prices of past auctions, from the oldest to the newest.

    `read_history` makes one. Auctions without a price are left out. Each array and tuple below has
    an entry for each auction, and is None if the input does not tell.

    Attributes
    ----------
    prices : numpy.ndarray
        The cut-off prices.
    rows : numpy.ndarray
        Where each auction stood among the rows that were read, counted from 0.
    ranks : numpy.ndarray
        Whole numbers that rise with time. Auctions of one rank were held at the same time.
    times : tuple of datetime.datetime or None
        The start of delivery.
    forecasts : numpy.ndarray or None
        The forecast that was made of each price, or NaN where there was none.
    groups : tuple or None
        The label of each auction, if the history was read with `by`.
    notes : tuple of Note
        What was skipped, reordered or assumed in reading.
    rounds : numpy.ndarray
        Whole numbers that rise with time. A round is all the auctions that close together, so no
        bid may know a price of its own round or of a later one.
    days : numpy.ndarray or None
        The local day of delivery. If days start on the evening before, a period may start on the
        date before its day.
    clocks : numpy.ndarray or None
        The local start of delivery, in seconds from the midnight that begins the date in `days`.
    lengths : numpy.ndarray or None
        The length of delivery in seconds.
    zone : datetime.tzinfo or None
        The market's time zone.
    measure : str
        What the numbers are: "price", "yield" or "rate".
    coming : History or None
        The auctions after the last round that have a forecast and no price yet.
    doubt : str
        Why the dates can be trusted for their order and no more, as when every one of them may
        have its day or its month first. It is empty if there is no doubt.
    warnings : tuple of Note
        What may have been misread, each with the option that settles it.
    source : str
        The name of the file, or an empty string.
    lines : numpy.ndarray or None
        The row of each auction in that file, as an editor or a spreadsheet counts.

    Examples
    --------
    >>> import mml_opt as mml
    >>> from pathlib import Path
    >>> _ = Path("prices.csv").write_text("date,price\\n2025-03-04,58\\n2025-03-03,61.5\\n")
    >>> history = mml.read_history("prices.csv")
    >>> history.prices.tolist(), history.lines.tolist()
    ([61.5, 58.0], [3, 2])
    >>> history.notes
    ('The auctions were listed newest first, and are sorted by date.',)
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
        """The product of each auction: its group, else its time of day as in "18:15", else None."""
        if self.groups is not None:
            return self.groups
        return (None,) * len(self) if self.clocks is None else tuple(clock_labels(self.clocks))

    def take(self, positions: Iterable[int]) -> "History":
        """Pick some of the auctions.

        Parameters
        ----------
        positions : iterable of int
            Their places in this history, from 0 and in rising order.

        Returns
        -------
        History
            Those auctions, in arrays of their own.
        """
        chosen = list(positions)
        columns: dict[str, Any] = {
            name: tuple(column[i] for i in chosen) if isinstance(column, tuple) else column[chosen]
            for name in _COLUMNS
            if (column := getattr(self, name)) is not None
        }
        return replace(self, **columns)

    def last(self, window: int, before: int | None = None, lag: int = 0) -> "History":
        """The newest auctions, or the newest that were known before a given one.

        Auctions that were held together are never parted, so there may be a few more than asked.

        Parameters
        ----------
        window : int
            How many auctions to take.
        before : int, optional
            The position of an auction. Only those held before it are taken.
        lag : int, default 0
            How many ranks just before that auction are not known yet.

        Returns
        -------
        History
            The auctions, oldest first.

        Raises
        ------
        InputError
            If `window` is not a positive whole number.
        """
        end = len(self) if before is None else self.ranks.searchsorted(self.ranks[before] - lag)
        start = max(int(end) - as_count(window, "window"), 0)
        return self.take(range(self.ranks.searchsorted(self.ranks[start]), end))

    def require_forecasts(self) -> Array:
        """The past forecasts, for work that cannot do without them.

        Returns
        -------
        numpy.ndarray
            A forecast for each auction.

        Raises
        ------
        InputError
            If the history has no forecasts.
        """
        if self.forecasts is None:
            raise InputError(
                "A forecast needs the past ones to tell how far it may be off: name their column "
                "with forecast_column (--history-forecast-column)."
            )
        return self.forecasts

    def periods(self, day: date) -> list[Period]:
        """The delivery periods of any day, for the products of the newest round.

        Parameters
        ----------
        day : datetime.date
            The day of delivery. If the clocks change on it, a product may have no period or two.

        Returns
        -------
        list of Period
            The `product`, `start` and `end` of each, in time order. A product that has no time of
            day comes last, with None for its start and end.
        """
        return periods_on(day, self.slots(), self.zone)

    def slots(self) -> list[Slot]:
        """The pattern of a day, taken from the newest ordinary one.

        Returns
        -------
        list of tuple
            A product, and the start and length in seconds of one of its periods. Both are NaN for
            a product that has no time of day.
        """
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
        """Name an auction by its place among the rows that were read.

        Parameters
        ----------
        position : int
            Its place in this history, from 0.

        Returns
        -------
        str
            Such as "auction 31 (2024-01-31, peak)".
        """
        labels = time_texts([self.times[position]]) if self.times else []
        labels += [str(self.groups[position])] if self.groups else []
        return f"auction {self.rows[position] + 1}" + f" ({', '.join(labels)})" * bool(labels)

    def place_of(self, position: int, short: bool = False) -> str:
        """Say where an auction stands in the file, so that a user can find it.

        Parameters
        ----------
        position : int
            Its place in this history, from 0.
        short : bool, default False
            Whether to give the row alone.

        Returns
        -------
        str
            Such as "prices.csv, row 32 (2024-01-31, peak)", or "row 32".
        """
        name = self.name_of(position)
        if self.lines is not None:
            name = re.sub(r"auction \d+", f"row {self.lines[position]}", name, count=1)
        return name.partition(" (")[0] if short else f"{self.source or 'The history'}, {name}"

    def positions_by_group(self) -> dict[Hashable, list[int]]:
        """Find the auctions of each group.

        Returns
        -------
        dict
            Their positions, by group. Without groups, all the auctions are under None.
        """
        positions: dict[Hashable, list[int]] = {}
        for position, group in enumerate(self.groups or [None] * len(self)):
            positions.setdefault(group, []).append(position)
        return positions

    def table(self) -> Table:
        """The history as it is printed.

        Returns
        -------
        Table
            A row for each auction, with its time, group, price and forecast.
        """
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
