"""Dates and times as people write them.

A whole column is read in one way. Parsers that take a cell at a time read 01/02 and 13/02 by
different rules, which shuffles a history without any error.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, timezone, tzinfo
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, first_index
from mml_opt.basics.errors import InputError
from mml_opt.history.date_shapes import fields_of, texts_of
from mml_opt.history.timeline import Timeline, ranks_of
from mml_opt.history.zones import DAY, HOUR

_ORDERS = ("dmy", "mdy", "ymd")
_CHOICE = "day_first=True (--day-first) or day_first=False (--month-first)"


def read_dates(
    cells: Sequence[Any],
    day_first: bool | None = None,
    place: Callable[[int], str] = lambda index: f"Date {index + 1}",
    zone: tzinfo | None = None,
    others: Callable[[], Sequence[Any]] = tuple,
) -> Timeline:
    """Read text, or the dates of Python, NumPy and pandas. `place` names a cell in errors.

    `zone` is that of the times that name none. `others` help to tell the day from the month.
    """
    texts = texts_of(cells)
    fields, named = fields_of(texts, zone)
    days, (clocks, ends, offsets, is_bare, repeats) = fields[:3], fields[3:]

    def fault(index: int, problem: str) -> InputError:
        return InputError(f"{place(index)} is {str(cells[index])[:60]!r}, {problem}")

    if (bad := first_index(np.isnan(np.fmax.reduce(days)))) is not None:
        raise fault(bad, "which is no date: write it as 2024-01-31 or 2024-01-31 18:00.")
    if (bad := first_index(np.isinf(offsets))) is not None:
        raise fault(bad, "in an unknown time zone: name its place with timezone (--timezone).")
    orders = [0, 1, 2] if day_first is None else [int(not day_first)]
    reach = [np.append(np.isnan(days[order]), True).argmax() for order in orders]
    if max(reach) < len(texts):
        first = "month" if orders[np.argmax(reach)] == 1 else "day"
        remedy = f"write them all one way, or choose {_CHOICE}."
        raise fault(int(max(reach)), f"but the dates are read with the {first} first: {remedy}")
    orders = [order for order, end in zip(orders, reach, strict=True) if end == len(texts)]
    if (days[orders] != days[orders[0]]).any() and (more := texts_of(others())):
        hints = np.isnan(fields_of(more, zone)[0][:3])
        fitting = ~(hints & ~hints.all(axis=0)).sum(axis=1).astype(bool)
        orders = [order for order in orders if fitting[order]] or orders

    # In '00:00-01:00' the tail is an end. An offset would stay as the hours go by.
    if (tails := -offsets[bare := is_bare == 1]).size:
        is_short = ((tails - clocks[bare] - 1) % DAY < HOUR).all()
        if is_short or np.ptp(tails) > HOUR or tails.max() > 12 * HOUR:
            ends[bare], offsets[bare] = tails, np.nan
    own = getattr(cells[0], "tzinfo", None) if len(cells) else None
    if own is not None and not isinstance(own, timezone):
        named = own
    if named in (None, UTC) and zone and np.isnan(offsets).any():
        named = zone
    if named in (None, UTC) and 0 < np.isnan(offsets).sum() < len(offsets):
        raise InputError(
            f"{place(int(np.isnan(offsets).argmax()))} has no time zone, but others do: name it "
            "with timezone (--timezone)."
        )
    lengths = ends - clocks + DAY * (ends < clocks)
    lengths[lengths == 0] = np.nan
    zone = named or (UTC if (offsets == 0).all() else zone)
    timeline = Timeline(days[orders[0]], clocks, lengths, offsets, repeats == 1, zone)
    return _settle(timeline, {_ORDERS[order]: days[order] for order in orders}, texts)


def _settle(timeline: Timeline, days: dict[str, Array], texts: list[str]) -> Timeline:
    """Choose among the orders of day, month and year that every cell allows."""
    first, *others = days.values()
    if all(np.array_equal(first, other) for other in others):
        return replace(timeline, days=first)
    differing = int(np.any([first != other for other in others], axis=0).argmax())
    example = texts[differing].strip()
    # Most dates with a short year can be read backwards, but are then spread over decades.
    spans = {order: np.ptp(column) for order, column in days.items()}
    backwards, forwards = spans.pop("ymd", np.inf), min(spans.values())
    is_named = bool(re.match(r"\d+\W*[^\W\d]", example))
    if "ymd" in days and (backwards > forwards or (is_named and backwards == forwards)):
        return _settle(timeline, {order: days[order] for order in spans}, texts)
    meanings = [str(np.datetime64(int(column[differing]), "D")) for column in days.values()]
    doubt = (
        f"{example!r} may be {' or '.join(sorted(set(meanings)))}, and the other dates do not "
        f"settle it: write them as 2024-01-31, or choose {_CHOICE}."
    )
    if "ymd" not in days and re.match(r"\d+\.", example):
        reason, doubt = "as is usual with dots", ""
    elif backwards >= forwards and all((ranks_of(first) == ranks_of(o)).all() for o in others):
        reason = "which gives the same order as any other"
    else:
        raise InputError(doubt)
    note = f"{example!r} is read as {meanings[0]}, {reason}."
    return replace(timeline, days=first, doubt=doubt).noting(note)
