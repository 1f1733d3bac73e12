"""From prices, with their dates, forecasts and groups, to a `History`."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, Indices, as_vector
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note, warn
from mml_opt.history.auctions import History
from mml_opt.history.date_shapes import is_date
from mml_opt.history.dates import read_dates
from mml_opt.history.series import aligned, entries, index_dates
from mml_opt.history.timeline import PARTS, Timeline, coded, ends_in_strays, ranks_of
from mml_opt.history.zones import as_zone
from mml_opt.tables.numbers import is_missing
from mml_opt.tables.text import counted


def as_history(
    prices: Any,
    *,
    times: Any = None,
    forecasts: Any = None,
    groups: Any = None,
    day_first: bool | None = None,
    timezone: str | tzinfo | None = None,
    one_by_one: bool = False,
    need_forecasts: bool = True,
) -> History:
    """Put `prices` in order by `times`, or by the dates that index a Series or key a dict.

    Without dates they are taken to run from the oldest. `forecasts` and `groups` have an entry
    for each price, or `groups` is 'time', 'hour', 'weekday' or 'month'. An auction without a price
    is skipped, and with `need_forecasts` so is one without its forecast. The times of day of one
    day are one round, unless they are sold `one_by_one`.
    """
    if isinstance(prices, History):
        if any(extra is not None for extra in (times, forecasts, groups, timezone)):
            raise InputError(
                "A History has its own times, zone, forecasts and groups: give none with it."
            )
        return replace(prices, rounds=prices.ranks) if one_by_one else prices
    numbers, zone = _numbers(entries(prices, "price"), "price"), as_zone(timezone)
    if forecasts is not None:
        forecasts = _numbers(aligned(forecasts, prices, "forecast"), "forecast")
    rows = usable(numbers, forecasts, need_forecasts)
    dates = index_dates(prices) if times is None else aligned(times, prices, "date")
    part = groups if isinstance(groups, str) and groups in PARTS and dates else None
    labels = None if groups is None or part else aligned(groups, prices, "group")
    # An auction with no price is left out for a bad date or group, where another is refused.
    unpriced = rows[np.isnan(numbers[rows])].tolist()
    unfit = [
        r
        for r in unpriced
        if (dates and not is_date(dates[r])) or (labels and _is_blank(labels[r]))
    ]
    rows = np.setdiff1d(rows, unfit, assume_unique=True)
    labels, line = labels and _labels(labels, rows), None
    if dates is not None:
        cells = [dates[row] for row in rows.tolist()]
        line = read_dates(cells, day_first, lambda at: f"Date {rows[at] + 1}", zone)
        line = line.settled(zone, labels)
        labels = line.labels(part) if part else labels
    return assembled(numbers, forecasts, rows, line, labels, one_by_one)


def usable(
    prices: Array, forecasts: Array | None, need_forecasts: bool, keep_unpriced: bool = False
) -> Indices:
    """The rows of the past auctions, and of those that may be coming.

    These are the rows with a forecast and no price, or with `keep_unpriced` all without a price.
    """
    kept = priced = ~np.isnan(prices)
    known = np.zeros_like(priced) if forecasts is None else ~np.isnan(forecasts)
    if is_needed := forecasts is not None and need_forecasts:
        kept = priced & known
    if not kept.any():
        wanted = "both a price and a forecast" if is_needed else "a price"
        raise InputError(f"No auction in the history has {wanted}: give at least one.")
    return np.flatnonzero(kept | known | (~priced & keep_unpriced))


def assembled(
    prices: Array,
    forecasts: Array | None,
    rows: Indices,
    line: Timeline | None,
    groups: Sequence[Hashable] | None,
    one_by_one: bool,
    measure: str = "price",
) -> History:
    """`line` and `groups` have an entry for each of the `rows` of the prices and forecasts."""
    is_priced = ~np.isnan(prices[rows])
    ranks = line.ranks() if line else np.arange(len(rows))
    # A list that runs from the newest has its repeated times backwards too.
    listed = np.arange(len(rows))[:: -1 if _is_newest_first(ranks[is_priced]) else 1]
    order = listed[np.argsort(ranks[listed], kind="stable")]
    rounds = line.days.astype(np.intp) if line and line.is_timed and not one_by_one else ranks
    past = order[is_priced[order]]
    has_strays = line is not None and ends_in_strays(rounds[past], line.clocks[past])
    later = order[~is_priced[order] & (rounds[order] > rounds[past].max() - has_strays)]
    expected = later[:0] if forecasts is None else later[~np.isnan(forecasts[rows[later]])]
    both, unpriced = np.concatenate([past, expected]), np.isnan(prices).sum()
    notes = [
        *_counted("skipped", "Skipped {} without a price.", unpriced - len(later)),
        *_counted("skipped", "Skipped {} without a forecast.", len(prices) - unpriced - len(past)),
        *_counted(
            "coming", "The history ends in {} with no price yet.", len(later) - len(expected)
        ),
    ]
    if line:
        codes = coded(groups)[1] if groups else np.zeros(len(rows), int)
        notes += [*line.notes, *_order_notes(ranks[is_priced], codes[is_priced])]
        if has_strays:
            day = np.datetime64(int(line.days[past[-1]]), "D")
            text = f"Only the first prices of {day} are there, so that day is the next round."
            notes.append(Note(text, "calendar"))
    ranks[both], rounds = ranks_of(ranks[both]), np.maximum.accumulate(ranks_of(rounds[both]))

    def part(span: slice) -> History:
        chosen = both[span]
        history = History(
            prices=prices[rows[chosen]],
            rows=rows[chosen],
            ranks=ranks[chosen],
            forecasts=None if forecasts is None else forecasts[rows[chosen]],
            groups=tuple(map(groups.__getitem__, chosen.tolist())) if groups else None,
            rounds=rounds[span],
            measure=measure,
        )
        if not line:
            return history
        own = line.take(chosen)
        if own.is_timed:
            history = replace(history, clocks=own.clocks, lengths=own.lengths)
        days = own.days.astype("datetime64[D]")
        return replace(history, times=own.times(), days=days, zone=own.zone, doubt=own.doubt)

    coming = part(slice(len(past), None)) if len(both) > len(past) else None
    warnings = tuple(warn(note.kind, note) for note in notes if note.is_warning)
    plain = tuple(note for note in notes if not note.is_warning)
    return replace(part(slice(len(past))), notes=plain, warnings=warnings, coming=coming)


def _numbers(cells: list[Any], noun: str) -> Array:
    """NaN stands for a missing number."""
    missing = [is_missing(cell) for cell in cells]
    given = [0.0 if absent else cell for cell, absent in zip(cells, missing, strict=True)]
    return np.where(missing, np.nan, as_vector(given, noun))


def _is_blank(label: Any) -> bool:
    return label is None or str(label) in ("", "nan", "<NA>")


def _labels(cells: list[Any], rows: Indices) -> list[Hashable]:
    for row in rows:
        if _is_blank(cells[row]):
            raise InputError(f"Group {row + 1} is missing: give every auction a group.")
    return [cells[row].item() if isinstance(cells[row], np.generic) else cells[row] for row in rows]


def _is_newest_first(ranks: Indices) -> bool:
    return bool(ranks[0] > ranks[-1] and (np.diff(ranks) <= 0).all())


def _order_notes(ranks: Indices, groups: Indices) -> list[Note]:
    notes = []
    if (np.diff(ranks) < 0).any():
        order = "newest first" if _is_newest_first(ranks) else "out of order"
        notes.append(Note(f"The auctions were listed {order}, and are sorted by date.", "sorted"))
    distinct = np.count_nonzero(np.diff(np.sort(ranks * (groups.max() + 1) + groups))) + 1
    repeats = (
        "Found {} at the same time as another. Those of one time count as held together; if they "
        "are different products, separate them (--history-by, --history-where)."
    )
    return notes + _counted("same_time", repeats, len(ranks) - distinct)


def _counted(kind: str, sentence: str, count: Any) -> list[Note]:
    return [Note(sentence.format(counted(int(count), "auction")), kind)] if count else []
