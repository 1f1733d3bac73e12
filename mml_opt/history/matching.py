"""Match the labels of values, or of forecasts, to the products of a history."""

import re
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.notes import inform, warn
from mml_opt.history.auctions import History
from mml_opt.history.periods import slots_named
from mml_opt.history.timeline import clock_labels, steps
from mml_opt.history.times_of_day import periods_a_day, says_end, time_of_day
from mml_opt.history.zones import DAY, HOUR
from mml_opt.tables import vocabulary
from mml_opt.tables.sheet import GROUP_SEPARATOR, group_key
from mml_opt.tables.text import words

HOURS = ("beginning", "ending")


def match_products(
    labels: Iterable[str], history: History, hours: str | None = None, title: str = ""
) -> dict[str, list[Hashable]]:
    """The products of each label: the one of its name, or those that its time of day overlaps.

    `hours` is 'beginning' or 'ending', and `title` heads the labels. How hours were matched is
    logged, as a warning if nothing settles it.
    """
    labels, products = list(labels), [p for p in dict.fromkeys(history.products) if p is not None]
    keyed: dict[tuple[str, ...], Hashable] = {group_key(str(p)): p for p in products}
    by_name = {own: [keyed[key]] if (key := group_key(own)) in keyed else [] for own in labels}
    (given, rests), (named, others) = _parted(labels), _parted([*map(str, products)])
    if not (given and named):
        return by_name
    spans = _spans_of(products, history)
    if np.isnan(spans).any():
        if vocabulary.HOURS.isdisjoint(words(title)):
            return by_name
        spans = _read(named, None, "", HOUR)[0]
    # A history that numbers its periods in a way of its own shares that way with the values.
    is_own = (_read(named, "beginning", "hour", HOUR)[0][0] != spans[0] % DAY).any()
    from_zero = any(group_key(text) in (("0",), ("0:0",)) for text in given)
    is_block = not np.isnan(np.array([*map(time_of_day, given)])[:, 1]).any()
    if hours is None and (is_own or is_block) and any(by_name.values()) and not from_zero:
        return by_name

    (starts, ends), is_sure = _read(given, hours, title, np.ptp(spans, axis=0).min())
    # In a day that does not start at midnight, some times of day lie on the date before or after.
    shifts = (0, -DAY, DAY) if spans.min() < 0 or spans[0].max() >= DAY else (0,)
    overlaps = np.any(
        [(starts[:, None] + by < spans[1]) & (ends[:, None] + by > spans[0]) for by in shifts], 0
    )
    start, end = clock_labels(np.array([starts[0], ends[0]]))
    note = f"Hours are matched so that {given[0]!r} is {start} to {end}."
    if is_sure:
        inform("hours", f"{note} To change that, give --hours beginning or --hours ending.")
    else:
        warn("hours", f"{note} If it is the hour that ends at {start}, give --hours ending.")
    return {
        label: [products[at] for at in np.flatnonzero(row) if rest in ((), others[at])]
        for label, row, rest in zip(labels, overlaps, rests, strict=True)
    }


def _parted(labels: Sequence[str]) -> tuple[list[str], list[tuple[str, ...]]]:
    """The part of each label that is a time of day, and the rest. Both are empty if none is."""
    parts = [label.split(GROUP_SEPARATOR) for label in labels]
    columns = [*zip(*parts, strict=False)]
    found = [at for at, column in enumerate(columns) if all(map(time_of_day, column))]
    if not found:
        return [], []
    # Beside the number of a zone or a unit, the hours are the part with the most labels.
    at = max(found, key=lambda place: len(set(columns[place])))
    return list(columns[at]), [(*(key := group_key(own))[:at], *key[at + 1 :]) for own in labels]


def _spans_of(products: list[Hashable], history: History) -> Array:
    """The start and the end of each product, as it was last sold."""
    if history.clocks is None or history.lengths is None:
        slots = slots_named(products)
    else:
        newest = history.slots()
        last = {product: at for at, product in enumerate(history.products)}
        gone = last.keys() - {product for product, _, _ in newest}
        slots = [*newest, *((p, history.clocks[last[p]], history.lengths[last[p]]) for p in gone)]
    edges: dict[Hashable, list[float]] = {product: [] for product in products}
    for product, clock, length in slots:
        edges[product] += [clock, clock + length]
    return np.array([(min(own), max(own)) for own in edges.values()]).T


def _read(texts: list[str], hours: str | None, title: str, period: float) -> tuple[Array, bool]:
    """The starts and ends that labels stand for, and whether that is sure."""
    clocks, lengths, numbers, _ = np.array([*map(time_of_day, texts)], float).T
    is_end = says_end(title) or says_end(texts[0])
    if is_numbered := not np.isnan(numbers).all():
        counts_periods = re.search(r"(?i)period|interval|quarter", title)
        step = min(DAY / periods_a_day(np.nanmax(numbers)), period if counts_periods else HOUR)
        is_end |= bool(counts_periods or step < HOUR) and np.nanmin(numbers) > 0
        clocks = np.where(np.isnan(numbers), clocks, numbers * step)
    else:
        step = steps(np.zeros(len(clocks)), clocks)[0]
    is_end |= clocks.max() >= DAY and clocks.min() > 0
    is_sure = bool(hours or is_end or not is_numbered or clocks.min() == 0)
    starts = clocks - step * np.isnan(lengths) * (hours == "ending" if hours else is_end)
    return np.array([starts, starts + np.nan_to_num(lengths, nan=step)]), is_sure
