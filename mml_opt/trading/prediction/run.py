"""`predict`: choose the round and its products, and turn their scenarios into beliefs."""

import datetime
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from mml_opt.basics.arrays import as_number
from mml_opt.basics.errors import InputError
from mml_opt.core.belief import SHORTEST_HISTORY, Belief
from mml_opt.history.assembly import as_history
from mml_opt.history.auctions import History
from mml_opt.history.dates import read_dates
from mml_opt.history.periods import Period, Slot, periods_on
from mml_opt.history.series import aligned, index_dates
from mml_opt.tables.sheet import log
from mml_opt.tables.text import listed
from mml_opt.trading.prediction.result import Prediction
from mml_opt.trading.prediction.rounds import FEWEST_ROUNDS, ROUNDS_USED, Outlook, Rounds, replayed
from mml_opt.trading.prediction.scenarios import PRICES_USED

# The name of the one product of a single series.
ONLY_PRODUCT = "all"


def predict(
    prices: Any,
    *,
    times: Any = None,
    by: Any = None,
    forecasts: Any = None,
    date: Any = None,
    bands: int = 9,
    coverage: float = 0.9,
    impact: float = 0.0,
    day_first: bool | None = None,
    timezone: str | datetime.tzinfo | None = None,
) -> Prediction:
    """A belief for each product of the next round, or of `date` from the rounds before it alone.

    prices: a `History`, a list or Series with `times` and `by` as in `backtest`, or a table with a
        row for each round and a column for each product.
    forecasts: one for each price, where those without a price yet are the coming round's. With a
        `History`, only the coming round's, in a dict by product.
    bands, coverage, impact: as in `Belief.from_history`.
    """
    coming = None
    if isinstance(prices, History):
        coming, forecasts = forecasts, None
    elif getattr(prices, "ndim", 1) == 2 and by is None:
        prices, times, by, forecasts = _one_below_another(prices, times, forecasts)
    calendar: dict[str, Any] = {"times": times, "day_first": day_first, "timezone": timezone}
    history = as_history(prices, forecasts=forecasts, groups=by, need_forecasts=False, **calendar)
    rounds = Rounds(history)
    known, day, expected = _coming_round(rounds, date, day_first)
    expected |= {} if coming is None else _checked_forecasts(coming, rounds)
    outlooks = rounds.outlook(known, day, expected)
    date = None if day is None else np.datetime64(day, "D").item()

    for_sale = {*rounds.for_sale(known, day), *expected}
    periods = _periods(rounds, known, date, [own for own in outlooks if own in for_sale])
    if not periods:
        raise InputError(
            f"No product has {SHORTEST_HISTORY} recent prices before {date or 'the next round'}: "
            "give a longer history, or state a range with Belief.between (solve --between)."
        )
    chosen = {period.product: outlooks[period.product] for period in periods}
    to_belief = partial(Belief.from_history, bands=bands, coverage=coverage, impact=impact)
    beliefs = {name_of(product): _belief(own, to_belief) for product, own in chosen.items()}
    return Prediction(
        beliefs,
        date,
        tuple(period._replace(product=name_of(period.product)) for period in periods),
        history.measure,
        (*history.notes, *_notes(rounds, known, chosen, expected)),
        _replay=partial(_share_outside, rounds, known, to_belief),
    )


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


def _coming_round(
    rounds: Rounds, date: Any, day_first: bool | None
) -> tuple[int, int | None, dict[Hashable, float]]:
    """How many rounds are known before it, its day, and the forecasts that the history has."""
    coming = Rounds(rounds.history.coming) if rounds.history.coming else None
    if rounds.days is None:
        if date is not None:
            raise InputError("The history has no dates: give it some, or leave out the date.")
        return len(rounds), None, coming.forecasts_in(0) if coming else {}
    if date is not None:
        given = read_dates([date], day_first, lambda _: "The date")
        if given.doubt:
            raise InputError(given.doubt)
        day = int(given.days[0])
    elif coming and coming.days is not None:
        day = int(coming.days[0])
    else:
        day = int(rounds.days_up_to(len(rounds))[0])
    if not (known := int(rounds.days.searchsorted(day))):
        first = np.datetime64(int(rounds.days[0]), "D")
        raise InputError(f"The history starts on {first}, so nothing is known: give a later date.")
    if len(rounds.days_up_to(known, day)) > 1:
        last, wanted = np.array([rounds.days[known - 1], day], "datetime64[D]")
        log.warning("The history is stale: it has no round after %s and before %s.", last, wanted)
    for own in filter(None, (rounds, coming)):
        if own.days is not None and day in own.days:
            return known, day, own.forecasts_in(int(own.days.searchsorted(day)))
    return known, day, {}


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
        days = rounds.history.take(range(*rounds.of.searchsorted([max(end - 2, 0), end])))
        newest = days.slots()
        for product in {slot[0] for slot in newest} - slots.keys():
            slots[product] = [slot for slot in newest if slot[0] == product]
        if slots.keys() >= {*products} & {*rounds.products} or known - end > ROUNDS_USED:
            break
    wanted = [slot for own in products for slot in slots.get(own, [(own, np.nan, np.nan)])]
    return periods_on(date, wanted, rounds.history.zone)


def name_of(product: Hashable) -> Hashable:
    return ONLY_PRODUCT if product is None else product


def _belief(outlook: Outlook, to_belief: Callable[[Any], Belief]) -> Belief:
    belief = to_belief(outlook.scenarios)
    source = ["The bands are predicted from the earlier rounds of all products."]
    notes = (*source, *belief.notes[1:]) if outlook.is_fitted else belief.notes
    return Belief(belief.edges, impact=belief.impact, notes=notes)


def _notes(
    rounds: Rounds,
    known: int,
    chosen: Mapping[Hashable, Outlook],
    expected: Mapping[Hashable, float],
) -> Iterator[str]:
    def naming(sentence: str, named: list[Hashable]) -> Iterator[str]:
        names = "all products" if named == [*chosen] else listed([*map(str, named)])
        return iter([sentence.format(names)] if named else [])

    count = int(rounds.of.searchsorted(known))
    products = rounds.history.products[:count]
    yield from naming(
        "Left out, as not for sale in this round or with too few prices: {}.",
        [product for product in dict.fromkeys([*products, *expected]) if product not in chosen],
    )
    yield from naming(
        f"With fewer than {FEWEST_ROUNDS} rounds to learn from, the bands of {{}} are those of "
        "from_history, and are likely too narrow.",
        [product for product, own in chosen.items() if not own.is_fitted],
    )
    if rounds.history.forecasts is not None:
        yield from naming(
            "No forecast is used for {}: the coming one or the past ones are missing.",
            [product for product, own in chosen.items() if not own.has_forecast],
        )
    if len({*zip(rounds.of[:count].tolist(), products, strict=True)}) < 0.9 * count:
        yield (
            "A product's prices of one day are averaged. If they are sold apart, separate them "
            "(--history-by, --history-where)."
        )


def _share_outside(rounds: Rounds, known: int, to_belief: Callable[[Any], Belief]) -> float | None:
    outside = []
    for position, scenarios in replayed(rounds, known - PRICES_USED, known):
        edges = to_belief(scenarios).edges
        outside.append(not edges[0] <= rounds.history.prices[position] <= edges[-1])
    return float(np.mean(outside)) if outside else None
