"""`predict`: choose the round and its products, and turn their scenarios into beliefs."""

import datetime
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mml_opt.basics.arrays import as_number
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note
from mml_opt.core.belief import COVERAGE, SHORTEST_HISTORY, Belief, quantile_edges
from mml_opt.history.assembly import as_history
from mml_opt.history.auctions import History
from mml_opt.history.checks import check_history
from mml_opt.history.dates import read_dates
from mml_opt.history.periods import Period, Slot, periods_on
from mml_opt.history.rounds import next_day
from mml_opt.history.series import aligned, index_dates
from mml_opt.tables.text import listed
from mml_opt.trading.prediction.result import Prediction, TrackRecord
from mml_opt.trading.prediction.rounds import FEWEST_ROUNDS, ROUNDS_USED, Outlook, Rounds, replayed
from mml_opt.trading.prediction.scenarios import PRICES_USED

# The name of the one product of a single series.
ONLY_PRODUCT = "all"
_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def predict(
    prices: Any,
    *,
    times: Any = None,
    by: Any = None,
    forecasts: Any = None,
    date: Any = None,
    bands: int = 9,
    coverage: float = COVERAGE,
    impact: float = 0.0,
    day_first: bool | None = None,
    timezone: str | datetime.tzinfo | None = None,
) -> Prediction:
    """Predict bands for the price of each product in the next round, from the rounds before it.

    The newest data are checked first. A spike, a missing product or a stale history gives a
    warning, which is logged and kept in the result.

    Parameters
    ----------
    prices : History, list, Series, DataFrame or array
        Past cut-off prices, from the oldest unless they have dates. A table has a row for each
        round and a column for each product.
    times : list or Series, optional
        The date or time of each price. By default they are taken from the index of `prices`.
    by : list, Series or str, optional
        The product of each price, or "time", "hour", "weekday" or "month" to take it from the
        dates. By default each time of day is a product.
    forecasts : list, Series, DataFrame or dict, optional
        A forecast for each price, where those without a price yet are the coming round's. With a
        `History`, which has the past ones, give only the coming round's, in a dict by product.
    date : date or str, optional
        The day to predict, which may be "today", "tomorrow" or "yesterday". Only the rounds before
        it are used. By default it is the day of the next round.
    bands : int, default 9
        The number of equally likely bands for each product.
    coverage : float, default 0.9
        The share of prices that the bands should hold.
    impact : float, default 0
        The most that one unit of the bidder's moves the price. Each belief takes it as it is.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February, where the other dates do not settle it.
    timezone : str or tzinfo, optional
        The market's time zone, in which days and hours are counted.

    Returns
    -------
    Prediction
        A mapping from each product to its `Belief`. A single series has the product "all".

    Raises
    ------
    InputError
        If the history cannot be read, or no product has three prices before the day.

    Examples
    --------
    >>> import mml_opt as mml
    >>> prediction = mml.predict([50, 54, 47, 52, 49] * 8, bands=3)
    >>> belief = prediction["all"]
    >>> len(belief), bool(45 < belief.edges[0] < belief.edges[-1] < 56)
    (3, True)
    """
    coming = None
    if isinstance(prices, History):
        coming, forecasts = forecasts, None
    elif getattr(prices, "ndim", 1) == 2 and by is None:
        prices, times, by, forecasts = _one_below_another(prices, times, forecasts)
    calendar: dict[str, Any] = {"times": times, "day_first": day_first, "timezone": timezone}
    history = as_history(prices, forecasts=forecasts, groups=by, need_forecasts=False, **calendar)
    predictor = Predictor(Rounds(history), {"bands": bands, "coverage": coverage, "impact": impact})
    return predictor.coming(date, coming, day_first)


@dataclass(frozen=True)
class Predictor:
    """Predicts any round of one history. `shape` holds the options of `Belief.from_history`."""

    rounds: Rounds
    shape: Mapping[str, Any]

    def coming(
        self, date: Any, forecasts: Any, day_first: bool | None, *, is_live: bool = False
    ) -> Prediction:
        """After a check of the newest data. If the bids are live, a past round is stale too."""
        history = self.rounds.history
        today = datetime.datetime.now(history.zone).date()
        day = _day_to_predict(history, date, day_first, today)
        prediction = self.on(day, forecasts)
        is_next = is_live and date is None
        warnings = check_history(history, prediction.date, today=today if is_next else None)
        return replace(prediction, warnings=tuple(warnings))

    def on(self, day: int | None, forecasts: Any = None) -> Prediction:
        """From the rounds before `day`, with the forecasts that the history has for it."""
        rounds, history = self.rounds, self.rounds.history
        if not (known := rounds.count_before(day)):
            first = _as_date(rounds.day_of(0))
            raise InputError(
                f"The history starts on {first}, so nothing is known: give a later date."
            )
        expected: dict[Hashable, float] = {}
        for own in (rounds, *([Rounds(history.coming)] if history.coming else [])):
            if own.days is not None and day in own.days:
                expected |= own.forecasts_in(own.count_before(day))
            elif own.days is None and own is not rounds:
                expected |= own.forecasts_in(0)
        expected |= {} if forecasts is None else _checked_forecasts(forecasts, rounds)
        return self.after(known, day, expected)

    def after(self, known: int, day: int | None, expected: Mapping[Hashable, float]) -> Prediction:
        """From the first `known` rounds alone. `expected` has the forecasts for `day`."""
        rounds, history = self.rounds, self.rounds.history
        outlooks = rounds.outlook(known, day, expected)
        date = None if day is None or rounds.days is None else _as_date(day)
        for_sale = {*rounds.for_sale(known, day), *expected}
        periods = _periods(rounds, known, date, [own for own in outlooks if own in for_sale])
        if not periods:
            raise InputError(
                f"No product has {SHORTEST_HISTORY} recent prices before "
                f"{date or 'the next round'}: give a longer history, or state a range with "
                "Belief.between (solve --between)."
            )
        chosen = {period.product: outlooks[period.product] for period in periods}
        return Prediction(
            {name_of(product): self._belief(own) for product, own in chosen.items()},
            date,
            tuple(period._replace(product=name_of(period.product)) for period in periods),
            history.measure,
            (*history.notes, *_notes(rounds, known, chosen, expected)),
            scenarios={name_of(product): own.scenarios for product, own in chosen.items()},
            _replay=partial(self._track_record, known),
        )

    def recent(self, date: datetime.date | None) -> Mapping[Hashable, History]:
        """Each product's auctions in the last 28 rounds before `date`. A new one has none."""
        history = self.rounds.history
        known = self.rounds.count_before(int(np.datetime64(date).astype(int)) if date else None)
        past = history.take(self.rounds.positions(known - PRICES_USED, known))
        groups = replace(past, groups=past.products).positions_by_group()
        by_name = {name_of(product): past.take(own) for product, own in groups.items()}
        return defaultdict(lambda: past.take([]), by_name)

    def _belief(self, outlook: Outlook) -> Belief:
        belief = Belief.from_history(outlook.scenarios, **self.shape)
        source = Note(
            "The bands are predicted from the earlier rounds of all products.", "bands_source"
        )
        notes = (source, *belief.notes[1:]) if outlook.is_fitted else belief.notes
        return Belief(belief.edges, impact=belief.impact, notes=notes)

    def _track_record(self, known: int) -> TrackRecord:
        """Rounds without a fit are not counted, as their bands are of another, narrower kind."""
        rounds, outside, seen = self.rounds, [], set()
        coverage = as_number(self.shape.get("coverage", COVERAGE), "coverage")
        for position, outlook in replayed(rounds, known - PRICES_USED, known):
            if outlook.is_fitted:
                # A whole `Belief` for each of thousands of auctions would take as long as the bids.
                lowest, highest = quantile_edges(outlook.scenarios, 1, coverage)
                outside.append(not lowest <= rounds.history.prices[position] <= highest)
                seen.add(rounds.of[position])
        return TrackRecord(sum(outside), len(outside), len(seen))


def _one_below_another(table: Any, times: Any, forecasts: Any) -> tuple[Any, Any, Any, Any]:
    """The prices, times, products and forecasts of a table with a column for each product."""
    cells, products = np.asarray(table, object), [*getattr(table, "columns", range(table.shape[1]))]
    if forecasts is not None:
        labels = [[list(axis) for axis in getattr(own, "axes", ())] for own in (table, forecasts)]
        if np.shape(forecasts) != cells.shape or (all(labels) and labels[0] != labels[1]):
            raise InputError("Give the forecasts in the same rows and columns as the prices.")
        forecasts = np.asarray(forecasts, object).ravel()
    column = table.iloc[:, 0] if hasattr(table, "iloc") else cells[:, 0]
    times = index_dates(column) if times is None else aligned(times, column, "date")
    times = times and [time for time in times for _ in products]
    return cells.ravel(), times, products * len(cells), forecasts


def _day_to_predict(
    history: History, date: Any, day_first: bool | None, today: datetime.date
) -> int | None:
    """Days are counted from 1970. A history without dates has none."""
    if history.days is None:
        if date is not None:
            raise InputError("The history has no dates: give it some, or leave out the date.")
        return None
    if date is None:
        return next_day(history)
    if (ahead := _DAYS_FROM_TODAY.get(str(date).lower())) is not None:
        date = today + datetime.timedelta(ahead)
    given = read_dates([date], day_first, lambda _: "The date")
    if given.doubt:
        raise InputError(given.doubt)
    return int(given.days[0])


def _as_date(day: int) -> datetime.date:
    return np.datetime64(day, "D").item()


def _checked_forecasts(given: Any, rounds: Rounds) -> dict[Hashable, float]:
    rounds.history.require_forecasts()
    products = {name_of(product): product for product in rounds.products}
    if not hasattr(given, "items") and len(products) == 1:
        given = dict.fromkeys(products, given)
    if not hasattr(given, "items") or not all(name in products for name, _ in given.items()):
        raise InputError(
            "With a History, give the coming forecasts in a dict whose keys are among "
            f"{listed([*map(repr, products)])}."
        )
    return {
        products.get(name): as_number(price, f"The forecast for {name!r}")
        for name, price in given.items()
    }


def _periods(
    rounds: Rounds, known: int, date: datetime.date | None, products: list[Hashable]
) -> list[Period]:
    """A product has no period on a day whose change of the clocks skips its hour."""
    if date is None:
        return [Period(product, None, None) for product in products]
    slots: dict[Hashable, list[Slot]] = {}
    # A product that failed in the last round keeps the time of day that it had before.
    for end in range(known, 0, -1):
        days = rounds.history.take(rounds.positions(end - 2, end))
        newest = days.slots()
        for product in {slot[0] for slot in newest} - slots.keys():
            slots[product] = [slot for slot in newest if slot[0] == product]
        if slots.keys() >= {*products} & {*rounds.products} or known - end > ROUNDS_USED:
            break
    wanted = [slot for own in products for slot in slots.get(own, [(own, np.nan, np.nan)])]
    return periods_on(date, wanted, rounds.history.zone)


def name_of(product: Hashable) -> Hashable:
    return ONLY_PRODUCT if product is None else product


def _notes(
    rounds: Rounds,
    known: int,
    chosen: Mapping[Hashable, Outlook],
    expected: Mapping[Hashable, float],
) -> Iterator[Note]:
    def naming(kind: str, sentence: str, named: list[Hashable]) -> list[Note]:
        names = "all products" if named == [*chosen] else listed([*map(str, named)])
        return [Note(sentence.format(names), kind)] if named else []

    products = rounds.history.products[: int(rounds.of.searchsorted(known))]
    yield from naming(
        "left_out",
        "Left out, as not for sale in this round or with too few prices: {}.",
        [product for product in dict.fromkeys([*products, *expected]) if product not in chosen],
    )
    yield from naming(
        "short_history",
        f"With fewer than {FEWEST_ROUNDS} rounds to learn from, the bands of {{}} are those of "
        "from_history, and are likely too narrow.",
        [product for product, own in chosen.items() if not own.is_fitted],
    )
    if rounds.history.forecasts is not None:
        yield from naming(
            "no_forecast",
            "No forecast is used for {}: the coming one or the past ones are missing.",
            [product for product, own in chosen.items() if not own.has_forecast],
        )
