"""The cut-off prices of past auctions, in the order in which they happened."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, Indices, as_count, as_vector
from mml_opt.basics.display import Table, Tabular, read_only
from mml_opt.basics.errors import InputError
from mml_opt.history.dates import read_dates, time_ranks
from mml_opt.history.series import aligned, entries, index_dates

_NO_RESULT = {"", "na", "nan", "nat", "ne", "nd", "ka", "none", "null"}


@dataclass(frozen=True, repr=False, eq=False)
class History(Tabular):
    """Auctions from the oldest to the newest, without those that failed. `as_history` makes one.

    rows: where each auction stood in the input, from 0.
    ranks: rises with time. Auctions of one rank were held together, and know nothing of each other.
    notes: what was skipped, reordered or assumed.
    """

    prices: Array
    rows: Indices
    ranks: Indices
    times: tuple[datetime, ...] | None = None
    forecasts: Array | None = None
    groups: tuple[Hashable, ...] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        read_only(tuple(vars(self).values()))

    def __len__(self) -> int:
        return len(self.prices)

    def take(self, positions: Iterable[int]) -> "History":
        """The auctions at these positions, in arrays of their own."""
        chosen = list(positions)
        columns: dict[str, Any] = {
            name: tuple(column[i] for i in chosen) if isinstance(column, tuple) else column[chosen]
            for name, column in vars(self).items()
            if column is not None and name != "notes"
        }
        return replace(self, **columns)

    def last(self, window: int, before: int | None = None) -> "History":
        """The `window` newest auctions, or the newest held before the one at position `before`.

        Auctions held together are never parted, so there may be a few more.
        """
        end = len(self) if before is None else int(self.ranks.searchsorted(self.ranks[before]))
        start = max(end - as_count(window, "window"), 0)
        return self.take(range(self.ranks.searchsorted(self.ranks[start]), end))

    def name_of(self, position: int) -> str:
        """Such as 'auction 31 (2024-01-31, peak)', where 31 is its place in the input."""
        labels = time_texts([self.times[position]]) if self.times else []
        labels += [str(self.groups[position])] if self.groups else []
        return f"auction {self.rows[position] + 1}" + f" ({', '.join(labels)})" * bool(labels)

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


def as_history(
    prices: Any,
    *,
    times: Any = None,
    forecasts: Any = None,
    groups: Any = None,
    day_first: bool | None = None,
) -> History:
    """Put `prices` in order by `times`, or by the dates that index a Series or key a dict.

    Without dates they are taken to run from the oldest. `forecasts` and `groups` have an entry
    for each price. An auction without a price, or without its forecast, is skipped.
    """
    if isinstance(prices, History):
        if any(extra is not None for extra in (times, forecasts, groups)):
            raise InputError(
                "A History has its own times, forecasts and groups: give none with it."
            )
        return prices
    numbers = _numbers(entries(prices, "price"), "price")
    kept = ~np.isnan(numbers)
    notes = _counted("Skipped {} without a price.", np.sum(~kept))
    if forecasts is not None:
        forecasts = _numbers(aligned(forecasts, prices, "forecast"), "forecast")
        notes += _counted("Skipped {} without a forecast.", np.sum(kept & np.isnan(forecasts)))
        kept &= ~np.isnan(forecasts)
    if not len(rows := np.flatnonzero(kept)):
        wanted = "a price" if forecasts is None else "both a price and a forecast"
        raise InputError(f"No auction in the history has {wanted}: give at least one.")
    labels = None if groups is None else _labels(aligned(groups, prices, "group"), rows)

    dates = index_dates(prices) if times is None else aligned(times, prices, "date")
    ranks, moments = np.arange(len(rows)), None
    if dates is not None:
        cells = [dates[row] for row in rows]
        moments, assumed = read_dates(cells, day_first, lambda at: f"Date {rows[at] + 1}")
        ranks = time_ranks(moments)
        notes += [*assumed, *_order_notes(ranks, labels)]
    forecasts = None if forecasts is None else forecasts[rows]
    history = History(numbers[rows], rows, ranks, moments, forecasts, labels, tuple(notes))
    # A list that runs from the newest has its repeated times backwards too.
    listed = np.arange(len(rows))[:: -1 if _is_newest_first(ranks) else 1]
    return history.take(listed[np.argsort(ranks[listed], kind="stable")])


def is_missing(cell: Any) -> bool:
    """Whether a cell says that there is no result: it is empty, NaN, 'n.a.', '-' or the like."""
    if isinstance(cell, float):
        return math.isnan(cell)
    return "".join(filter(str.isalnum, str(cell).lower())) in _NO_RESULT


def time_texts(times: Iterable[datetime]) -> list[str]:
    """ISO text, with no time of day if all are at midnight."""
    moments = list(times)
    if all(moment.time() == time() for moment in moments):
        return [moment.date().isoformat() for moment in moments]
    return [moment.isoformat(" ") for moment in moments]


def _numbers(cells: list[Any], noun: str) -> Array:
    """NaN stands for a missing number."""
    missing = [is_missing(cell) for cell in cells]
    given = [0.0 if absent else cell for cell, absent in zip(cells, missing, strict=True)]
    return np.where(missing, np.nan, as_vector(given, noun))


def _labels(cells: list[Any], rows: Indices) -> tuple[Hashable, ...]:
    for row in rows:
        if cells[row] is None or str(cells[row]) in ("", "nan", "<NA>"):
            raise InputError(f"Group {row + 1} is missing: give every auction a group.")
    return tuple(
        cells[row].item() if isinstance(cells[row], np.generic) else cells[row] for row in rows
    )


def _is_newest_first(ranks: Indices) -> bool:
    return bool(ranks[0] > ranks[-1] and (np.diff(ranks) <= 0).all())


def _order_notes(ranks: Indices, groups: tuple[Hashable, ...] | None) -> list[str]:
    notes = []
    if (np.diff(ranks) < 0).any():
        order = "newest first" if _is_newest_first(ranks) else "out of order"
        notes.append(f"The auctions were listed {order}, and are sorted by date.")
    distinct = set(zip(ranks.tolist(), groups or [None] * len(ranks), strict=True))
    repeats = (
        "Found {} at the same time as another. Those of one time count as held together; if they "
        "are different products, separate them (--history-by, --history-where)."
    )
    return notes + _counted(repeats, len(ranks) - len(distinct))


def _counted(sentence: str, count: Any) -> list[str]:
    return [sentence.format(f"{count:,} auction{'s' * int(count != 1)}")] if count else []
