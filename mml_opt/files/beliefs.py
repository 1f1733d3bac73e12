"""A belief from plain settings: a problem file's [belief], or the flags that mirror it."""

import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mml_opt.basics.arrays import as_count, as_number
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note, warn
from mml_opt.core.belief import Belief
from mml_opt.core.problem import Problem
from mml_opt.history.auctions import History
from mml_opt.history.matching import match_products
from mml_opt.history.reading import CALENDAR_OPTIONS, TABLE_OPTIONS
from mml_opt.tables.text import listed

HISTORY_OPTIONS = (*TABLE_OPTIONS, "date_column", "forecast_column", *CALENDAR_OPTIONS)
# Each way to state a belief, with the settings that go with it. `impact` goes with all.
KINDS: dict[str, tuple[str, ...]] = {
    "between": (),
    "quantiles": (),
    "edges": ("weights",),
    "history": ("window", "forecast", "bands", "coverage", *HISTORY_OPTIONS),
}
SETTINGS = (*KINDS, "impact", *(name for names in KINDS.values() for name in names))

Settings = Mapping[str, Any]


def overridden(settings: Settings, changes: Settings) -> dict[str, Any]:
    """Another way to state the belief replaces all of `settings` but the impact."""
    if any(kind in changes for kind in KINDS):
        settings = {name: value for name, value in settings.items() if name == "impact"}
    return {**settings, **changes}


def quantiles_from(pairs: Iterable[tuple[str, Any]]) -> dict[float, Any]:
    """Prices by probability, which is written as 0.1 or as 10%."""
    quantiles: dict[float, Any] = {}
    for text, price in pairs:
        try:
            level = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise InputError(f"Quantile {text!r} is no probability: write it as 0.9.") from None
        if level in quantiles:
            raise InputError(f"Quantile {text} is given twice: keep one.")
        quantiles[level] = price
    return quantiles


def forecast_from(words: Iterable[str]) -> float | dict[str, float]:
    """From the words after each --forecast: one PRICE for all products, or PRODUCT=PRICE."""
    parts = [part for word in words for part in re.split(r"(?<=\d),(?=[^=]*=)(?! )", word)]
    pairs = [part.rpartition("=")[::2] for part in dict.fromkeys(parts)]
    try:
        prices = {name: float(price.replace("\u2212", "-")) for name, price in pairs}
    except ValueError:
        prices = {}
    if len(prices) < len(pairs) or ("" in prices and len(pairs) > 1):
        raise InputError(
            f"--forecast is {' '.join(parts)!r}: give one plain number, or PRODUCT=PRICE once for "
            "each product."
        )
    return prices.get("", prices)


def forecasts_by_product(
    forecast: Any, history: History, hours: str | None = None
) -> dict[Hashable, float]:
    """`forecast` is a price for each label, or one for all, which gets a warning."""
    products = [*dict.fromkeys(history.products)]
    if not isinstance(forecast, Mapping):
        if products[1:]:
            warn(
                "forecast",
                f"One forecast is used for all {len(products)} products. Give each its own, as in "
                f"--forecast '{products[0]}=PRICE'.",
            )
        return dict.fromkeys(products, as_number(forecast, "forecast"))
    prices: dict[Hashable, float] = {}
    for label, own in match_products(forecast, history, hours).items():
        if not own or prices.keys() & own:
            raise InputError(
                f"The forecast for {label!r} has no product of its own: give one for each of "
                f"{listed([*map(str, products)], 12)}."
            )
        prices |= dict.fromkeys(own, as_number(forecast[label], f"The forecast for {label!r}"))
    return prices


def warn_of_distant_bands(problem: Problem, group: str = "") -> bool:
    """Prices ten times the values, or a tenth of them, are often of another column or unit."""
    if problem.belief is None:
        return False
    values = [problem.values.starts[0], problem.values.ends[-1]]
    ranges = [problem.belief.edges[[0, -1]], np.sort(values)]
    small, large = sorted(ranges, key=lambda ends: abs(ends).max())
    is_far = large[0] * np.sign(large[1]) > 0 and abs(large).min() > 10 * abs(small).max() > 0
    if is_far:
        bands, own = (f"from {low:.7g} to {high:.7g}" for low, high in ranges)
        warn(
            "distant_bands",
            f"group {group!r}: "
            * bool(group)
            + f"The bands, {bands}, lie far from all the values, {own}. Check the units, and the "
            "column of prices (--history-value-column).",
        )
    return bool(is_far)


def belief_from(settings: Settings) -> Belief | None:
    """For settings without a history."""
    if not settings:
        return None
    kind, impact = _kind(settings), settings.get("impact", 0.0)
    given = settings[kind]
    if kind == "quantiles":
        return Belief.from_quantiles(given, impact=impact)
    if kind == "between" and not (isinstance(given, list) and len(given) == 2):
        raise InputError(f"between is {given!r}: give the lowest and the highest price.")
    return Belief(given, settings.get("weights"), impact=impact)


def _kind(settings: Settings) -> str:
    kinds = [kind for kind in KINDS if kind in settings]
    if len(kinds) > 1:
        raise InputError(f"The belief is given twice: keep either {kinds[0]} or {kinds[1]}.")
    for name in settings:
        needed = [kind for kind, names in KINDS.items() if name in (kind, "impact", *names)]
        if not set(needed) & set(kinds):
            choice = " or ".join(f"--{kind}" for kind in needed if kind != "edges") or "edges"
            raise InputError(
                f"The setting {name.replace('_', '-')} (--{_flag(name)}) goes with {choice}: add "
                "that, or leave it out."
            )
    return kinds[0]


def _flag(name: str) -> str:
    is_prefixed = name in HISTORY_OPTIONS and name not in CALENDAR_OPTIONS
    return "history-" * is_prefixed + name.replace("_", "-")


def history_options(settings: Settings) -> dict[str, Any]:
    """Past forecasts are read only if there is a forecast for the coming auction."""
    _kind(settings)
    if "forecast" in settings:
        return {}
    if str(settings.get("forecast_column", "none")).lower() != "none":
        raise InputError(
            "Past forecasts need the one for the coming auction: give forecast (--forecast)."
        )
    return {"forecast_column": "none"}


def belief_from_history(history: History, settings: Settings) -> Belief:
    """From the newest `window` prices, or from the `forecast` plus its newest errors."""
    if "window" in settings:
        if (window := as_count(settings["window"], "window")) > len(history):
            short = f"The window of {window:,} is longer than the history, so all of it is used."
            history = replace(history, notes=(*history.notes, Note(short, "window")))
        history = history.last(window)
    if "forecast" in settings:
        if isinstance(settings["forecast"], Mapping):
            raise InputError("A forecast for each product needs the groups: give --history-by.")
        forecast = as_number(settings["forecast"], "forecast")
        note = f"Each is the forecast of {forecast:.12g} plus a past forecast's error."
        prices = forecast + history.prices - history.require_forecasts()
        history = replace(history, prices=prices, notes=(Note(note, "forecast"), *history.notes))
    shape = {name: settings[name] for name in ("bands", "coverage", "impact") if name in settings}
    return Belief.from_history(history, **shape)
