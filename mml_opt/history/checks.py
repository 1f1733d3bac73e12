"""The checks of a history's newest data that are made before a bid rests on it.

Each check is a function that yields the text of its warnings. Real markets spike, so the limits are
wide: benchmarks/histories.py measures how often sound data draws a warning.
"""

import datetime
import math
from collections import Counter
from collections.abc import Hashable, Iterator
from difflib import get_close_matches

import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.basics.notes import Note, inform, warn
from mml_opt.history.auctions import History
from mml_opt.history.rounds import RECENT_ROUNDS, days_after, next_day
from mml_opt.history.timeline import coded
from mml_opt.history.zones import clock_change
from mml_opt.tables.text import counted, listed

# A price is a spike if it lies this many times the usual range outside its product's recent prices.
_SPIKE_RANGES = 4
# With fewer rounds before the newest, too little is known of what is usual.
_FEWEST_ROUNDS = 5
_SEPARATE = "separate them (--history-by, --history-where)"


def check_history(
    history: History, day: datetime.date | None = None, *, today: datetime.date | None = None
) -> list[Note]:
    """Announce what looks wrong in the rounds before `day`, or else before the next round.

    With `today`, a next round that is already past is a fault too. The warnings are returned,
    after those that reading the history gave.
    """
    found: list[tuple[str, str]] = []
    known = len(history)
    if history.days is not None:
        days = history.days.astype(int)
        wanted = next_day(history) if day is None else int(np.datetime64(day, "D").astype(int))
        if not (known := int(days.searchsorted(wanted))):
            return [*history.warnings]
        found += [("stale", text) for text in _stale(np.unique(days[:known]), wanted, today)]
        _note_unknown_clocks(history, wanted)
    past = _Past(history, known)
    if not any(note.kind == "pooled" for note in history.warnings):
        found += [("pooled", text) for text in _pooled(past)]
    if past.newest >= _FEWEST_ROUNDS:
        twins = _twins(past)
        found += [("twin_label", _twin_text(past, *pair)) for pair in twins.items()]
        found += [("incomplete_round", text) for text in _incomplete(past, {*twins.values()})]
        found += [("zeros", text) for text in _zeros(past)] or [
            ("spike", text) for text in _spikes(past)
        ]
    return [*history.warnings, *(warn(kind, text) for kind, text in found)]


class _Past:
    """The first `known` auctions, with the product and the round of each as numbers from 0."""

    def __init__(self, history: History, known: int) -> None:
        self.history, self.prices = history, history.prices[:known]
        self.products, self.codes = coded(history.products[:known])
        self.days = None
        if history.days is None:
            # Without dates, each product's last price is taken to be of the newest round.
            ages = np.empty(known, int)
            for code in range(len(self.products)):
                own = self.codes == code
                ages[own] = np.arange(own.sum())[::-1]
            self.rounds = ages.max() - ages
        else:
            self.days, self.rounds = np.unique(history.days[:known], return_inverse=True)
        self.newest = int(self.rounds.max())

    def sold_in(self, round: int) -> set[Hashable]:
        return {self.products[code] for code in self.codes[self.rounds == round]}

    def name_of(self, round: int) -> str:
        return "the last round" if self.days is None else f"the round of {self.days[round]}"


def _stale(past_days: Indices, wanted: int, today: datetime.date | None) -> Iterator[str]:
    last, day = np.array([past_days[-1], wanted], "M8[D]")
    if today and day < np.datetime64(today):
        yield (
            f"The history is stale: the round after its last is that of {day}, which is past. "
            "Bring it up to date, or give --date."
        )
    elif len(days_after(past_days, wanted)) > 1:
        yield (
            f"The history is stale: it has no round after {last} and before {day}. Bring it up to "
            "date, or check the date."
        )


def _note_unknown_clocks(history: History, wanted: int) -> None:
    """This is no warning, since most of these days are those of another part of the world."""
    is_in_doubt = history.zone is None and history.clocks is not None
    if is_in_doubt and (change := clock_change(wanted, None)):
        inform(
            "calendar",
            f"The clocks change on {np.datetime64(wanted, 'D')} in {change[0]}. The history names "
            "no zone, so the day is given 24 hours. Give the market's --timezone.",
        )


def _pooled(past: _Past) -> Iterator[str]:
    """Different prices for one product at one time. A repeated hour alone is too few of them."""
    newest = np.flatnonzero(past.rounds == past.newest)
    codes, ranks = past.codes[newest].tolist(), past.history.ranks[newest].tolist()
    times = Counter(cell[:2] for cell in {*zip(codes, ranks, past.prices[newest], strict=True)})
    if len(times) < 0.9 * times.total():
        first = int(newest[np.argmax([times[cell] for cell in zip(codes, ranks, strict=True)])])
        yield (
            f"{past.history.place_of(first)}: other rows have other prices for the same product "
            f"and time, and they are averaged. If they are several series, {_SEPARATE}."
        )
    elif len({*codes}) < 0.9 * len(times):
        averaged = "A product's prices of one day are averaged."
        inform("averaged", f"{averaged} If they are sold apart, {_SEPARATE}.")


def _twins(past: _Past) -> dict[int, Hashable]:
    """The recent auctions whose label occurs only once, each with the label that it resembles."""
    counts, twins = np.bincount(past.codes), {}
    usual = {str(own): own for own, n in zip(past.products, counts, strict=True) if n > 2}
    is_lone = (counts[past.codes] == 1) & (past.rounds > past.newest - RECENT_ROUNDS)
    for at in np.flatnonzero(is_lone)[-100:].tolist():
        label, sold = str(past.products[past.codes[at]]), past.sold_in(past.rounds[at])
        # A new product may well be named like an old one, but does not take its place.
        absent = [name for name, product in usual.items() if product not in sold]
        if near := get_close_matches(label, absent, 1, 0.7) or get_close_matches(
            label, usual, 1, 0.92
        ):
            twins[at] = usual[near[0]]
    return twins


def _twin_text(past: _Past, position: int, twin: Hashable) -> str:
    return (
        f"{past.history.place_of(position)}: the label {past.history.products[position]!r} occurs "
        f"only here, and is read as a product of its own. If it is {twin!r}, correct it."
    )


def _incomplete(past: _Past, mistyped: set[Hashable]) -> Iterator[str]:
    """A product is due if most recent rounds had it, and so had the round a week before."""
    history, newest = past.history, past.newest
    own_rounds = history.rounds[: len(past.rounds)][past.rounds == newest]
    if past.days is None or np.ptp(own_rounds):
        return  # Products that are sold one by one do not come out together.
    rounds = [past.sold_in(round) for round in range(max(newest - 7, 0), newest)]
    counts = Counter(product for sold in rounds for product in sold)
    week_before = past.sold_in(past.days.searchsorted(past.days[-1] - 7, "right") - 1) or counts
    due = [own for own in past.products if 2 * counts[own] > len(rounds) and own in week_before]
    present = past.sold_in(newest) | mistyped
    missing = [str(product) for product in due if product not in present]
    _, gain = clock_change(past.days[-1].astype(int), history.zone) or (None, 0)
    skipped_by_clocks = math.ceil(len(due) / 24) if gain < 0 and len(due) > 22 else 0
    if len(missing) > skipped_by_clocks:
        yield (
            f"{history.place_of(len(past.rounds) - 1)}: {past.name_of(newest)} has no price for "
            f"{len(missing)} of its {len(due)} usual products ({listed(missing)}). Add them, or "
            "delete the round if it is not over."
            + " If the market's day is another, give --timezone or --day-start."
            * (history.clocks is not None)
        )


def _zeros(past: _Past) -> Iterator[str]:
    """Some sources write 0 for what is not out yet. But some markets often clear at 0."""
    has_price = np.bincount(past.rounds, past.prices != 0) > 0
    first = len(np.trim_zeros(has_price, "b"))
    if first <= past.newest and has_price[:first].sum() >= 0.95 * first:
        yield (
            f"{past.history.place_of(int(np.argmax(past.rounds == first)))}: from here on, all the "
            f"prices of {counted(past.newest + 1 - first, 'round')} are 0. If they are not "
            "published yet, empty those cells or delete the rows."
        )


def _spikes(past: _Past) -> Iterator[str]:
    """A product's usual range leaves out its two extremes, so that one spike hides no other."""
    is_recent = (past.rounds < past.newest) & (past.rounds >= past.newest - RECENT_ROUNDS)
    codes, prices = past.codes[is_recent], past.prices[is_recent]
    counts = np.bincount(codes, minlength=len(past.products))
    ends, is_known = np.cumsum(counts), counts >= _FEWEST_ROUNDS
    rising = prices[np.lexsort((prices, codes))]
    lows, highs = np.full((2, len(counts)), np.nan)
    lows[is_known], highs[is_known] = (rising[at[is_known]] for at in (ends - counts + 1, ends - 2))
    # A range of next to nothing is no yardstick. The product's level is, and the others' ranges.
    widths = np.maximum(highs - lows, np.maximum(abs(lows), abs(highs)) / 5)
    if not (widths > 0).any():
        return
    widths = np.maximum(widths, np.quantile(widths[widths > 0], 0.5, method="lower"))
    newest = np.flatnonzero(past.rounds == past.newest)
    own, last = past.codes[newest], past.prices[newest]
    beyond = np.maximum(last - highs[own], lows[own] - last)
    if (far := np.flatnonzero(beyond > _SPIKE_RANGES * widths[own])).size:
        worst, *others = far[np.argsort(-beyond[far], kind="stable")]
        rows = [past.history.place_of(newest[at], short=True) for at in sorted(others)]
        yield (
            f"{past.history.place_of(newest[worst])}: the price {last[worst]:.7g} is far "
            f"from the recent ones, which mostly lie from {lows[own[worst]]:.7g} to "
            f"{highs[own[worst]]:.7g}."
            + f" The same holds for {listed(rows)}." * bool(rows)
            + " If that is a mistake, correct it or empty the cell."
        )
