"""A history as a table of rounds by products, and what its first rounds say of a later one."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import compress
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices, frozen
from mml_opt.basics.errors import InputError
from mml_opt.core.belief import SHORTEST_HISTORY
from mml_opt.history.auctions import History
from mml_opt.history.rounds import MOST_AHEAD, days_after
from mml_opt.trading.prediction.scenarios import (
    PRICES_USED,
    WARM_UP,
    Panel,
    bounds,
    levels_of,
    scenarios,
)

FEWEST_ROUNDS = 21
MOST_PRODUCTS = 5_000
ROUNDS_USED = 180
# A few rounds cannot tell how much prices vary. So there a price is tamed only if it is further
# from its neighbours than this difference of levels, which is a factor of about 3.
_SHORT_REACH = 1.0


class Outlook(NamedTuple):
    """Equally likely prices. Unless `is_fitted`, they are just the last ones."""

    scenarios: Array
    is_fitted: bool
    has_forecast: bool


class Rounds:
    """`of` has the round of each auction, from 0, and `days` the day of each round."""

    def __init__(self, history: History) -> None:
        self.history, self.products = history, [*dict.fromkeys(history.products)]
        if len(self.products) > MOST_PRODUCTS:
            raise InputError(
                f"The history has {len(self.products):,} products, and a prediction takes at most "
                f"{MOST_PRODUCTS:,}: check what it is grouped by (--history-by)."
            )
        if history.doubt:
            raise InputError(f"A prediction needs the weekdays. {history.doubt}")
        columns = {product: column for column, product in enumerate(self.products)}
        self._columns = np.array([columns[product] for product in history.products])
        if history.days is None:
            # Without dates, a round ends where a product comes again.
            self.of, self.days = _rounds_by_repeats(self._columns), None
        else:
            days, self.of = np.unique(history.days, return_inverse=True)
            self.days = days.astype(int)

    def __len__(self) -> int:
        return int(self.of[-1]) + 1

    def table(self, figures: Array | None, start: int, end: int) -> Array:
        """A row for each round from `start` to `end`, with the mean where there are several."""
        sums, counts = np.zeros((2, end - start, len(self.products)))
        if figures is not None:
            auctions = np.arange(*self.of.searchsorted([start, end]))
            auctions = auctions[~np.isnan(figures[auctions])]
            cells = self.of[auctions] - start, self._columns[auctions]
            np.add.at(sums, cells, figures[auctions])
            np.add.at(counts, cells, 1)
        return sums / np.where(counts, counts, np.nan)

    def forecasts_in(self, round: int) -> dict[Hashable, float]:
        (row,) = self.table(self.history.forecasts, round, round + 1).tolist()
        return {own: price for own, price in zip(self.products, row, strict=True) if price == price}

    def day_of(self, round: int) -> int:
        """Without dates, the number of a round stands for its day."""
        return round if self.days is None else int(self.days[round])

    def count_before(self, day: int | None) -> int:
        """Without dates, the round to come follows all the others."""
        return len(self) if self.days is None or day is None else int(self.days.searchsorted(day))

    def positions(self, start: int, end: int) -> range:
        """Where the auctions of the rounds from `start` to `end` stand in the history."""
        return range(*self.of.searchsorted([start, end]))

    def outlook(
        self, known: int, day: int | None, forecasts: Mapping[Hashable, float]
    ) -> dict[Hashable, Outlook]:
        """For the round of `day`, from the first `known` rounds alone. Without dates, `day` is
        the number of a round. A product gets none if too little is known of it.
        """
        start = max(known - ROUNDS_USED, 0)
        if self.days is None:
            days, ahead = None, 1 if day is None else min(day - known + 1, MOST_AHEAD)
        else:
            days = np.append(self.days[start:known], days_after(self.days[:known], day))
            ahead = len(days) - (known - start)
        products = [*dict.fromkeys([*self.products, *forecasts])]
        margins = (0, ahead), (0, len(products) - len(self.products))
        prices, expected = (
            np.pad(self.table(figures, start, known), margins, constant_values=np.nan)
            for figures in (self.history.prices, self.history.forecasts)
        )
        expected[-1] = [forecasts.get(product, np.nan) for product in products]
        found: dict[Hashable, Outlook] = {}
        # A fit that leans on forecasts would be too sure of a product that has none.
        for figures in (expected, np.full_like(expected, np.nan)):
            if len(found) == len(products):
                break
            used = ~np.isnan(prices).all(axis=0) | ~np.isnan(figures[-1])
            panel = Panel(prices[:, used], figures[:, used], days, ahead)
            outlooks = _outlooks(panel, has_forecast=figures is expected)
            fitted = [*compress(products, used)]
            found = {fitted[at]: own for at, own in outlooks.items()} | found
        return {product: found[product] for product in products if product in found}

    def for_sale(self, known: int, day: int | None) -> set[Hashable]:
        """Those that are not overdue, and that do not keep to other weekdays than that of `day`."""
        start = max(known - ROUNDS_USED, 0)
        is_sold = ~np.isnan(self.table(self.history.prices, start, known))
        counts, pauses = is_sold.sum(axis=0), is_sold[::-1].argmax(axis=0)
        spans = len(is_sold) - 1 - pauses - is_sold.argmax(axis=0)
        usual_pauses = spans / np.maximum(counts - 1, 1)
        is_due = (counts > 0) & (pauses < np.maximum(7, 2 * usual_pauses))
        if self.days is not None and (alike := (self.days[start:known] - day) % 7 == 0).any():
            chances = np.maximum.accumulate(is_sold)[alike].sum(axis=0)
            is_due &= is_sold[alike].any(axis=0) | (chances < 3)
        return set(compress(self.products, is_due))


def replayed(rounds: Rounds, first: int, end: int, lag: int = 0) -> Iterator[tuple[int, Outlook]]:
    """The position of each auction in these rounds, with what was predicted for it."""
    for round in range(max(first, lag + 1), end):
        outlooks = rounds.outlook(round - lag, rounds.day_of(round), rounds.forecasts_in(round))
        for position in rounds.positions(round, round + 1):
            if outlook := outlooks.get(rounds.history.products[position]):
                yield position, outlook


def scenarios_by_row(history: History, lag: int) -> dict[int, Array]:
    """For a backtest whose results come out `lag` rounds late."""
    found = replayed(rounds := Rounds(history), 0, len(rounds), lag)
    return {int(history.rows[position]): frozen(own.scenarios.copy()) for position, own in found}


def _outlooks(panel: Panel, *, has_forecast: bool) -> dict[int, Outlook]:
    """By column. With too few rounds they hold the last prices, or the forecast and its errors."""
    expected = panel.forecasts if has_forecast else np.zeros_like(panel.prices)
    is_known, origins = ~np.isnan(panel.prices - expected), expected[-1]
    if not (columns := np.flatnonzero(~np.isnan(origins)).tolist()):
        return {}
    # The fit needs rounds in which a product was sold for the second time or later.
    repeats = is_known & (panel.known(np.cumsum(1.0 * is_known, axis=0)) > 0)
    if repeats[WARM_UP:].any(axis=1).sum() >= FEWEST_ROUNDS - WARM_UP:
        fitted = scenarios(panel)
        return {at: Outlook(fitted[at], True, has_forecast) for at in columns}
    errors = levels_of(panel, _SHORT_REACH).tamed_prices - expected
    recent = {at: origins[at] + errors[is_known[:, at], at][-PRICES_USED:] for at in columns}
    limits = bounds(panel)
    enough = [at for at in columns if len(recent[at]) >= SHORTEST_HISTORY]
    return {at: Outlook(recent[at].clip(*limits[:, at]), False, has_forecast) for at in enough}


def _rounds_by_repeats(columns: Indices) -> Indices:
    rounds, seen, count = [], set[int](), 0
    for column in columns.tolist():
        if column in seen:
            seen, count = set(), count + 1
        seen.add(column)
        rounds.append(count)
    return np.array(rounds)
