"""A belief from plain settings: a problem file's [belief], or the flags that mirror it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mml_opt.basics.arrays import as_count, as_number
from mml_opt.basics.errors import InputError
from mml_opt.core.belief import Belief
from mml_opt.history.auctions import History
from mml_opt.history.reading import TABLE_OPTIONS, read_history

HISTORY_OPTIONS = (*TABLE_OPTIONS, "date_column", "forecast_column", "day_first")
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


def belief_from(settings: Settings) -> Belief | None:
    if not settings:
        return None
    kind, impact = _kind(settings), settings.get("impact", 0.0)
    given = settings[kind]
    if kind == "history":
        return belief_from_history(history_from(settings), settings)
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
    is_prefixed = name in HISTORY_OPTIONS and name != "day_first"
    return "history-" * is_prefixed + name.replace("_", "-")


def history_from(settings: Settings, by: list[str] | None = None) -> History:
    """Past forecasts are read only if there is a forecast for the coming auction."""
    _kind(settings)
    options = {name: settings[name] for name in HISTORY_OPTIONS if name in settings}
    if "forecast" not in settings:
        if str(options.get("forecast_column", "none")).lower() != "none":
            raise InputError(
                "Past forecasts need the one for the coming auction: give forecast (--forecast)."
            )
        options["forecast_column"] = "none"
    return read_history(settings["history"], by=by or (), **options)


def belief_from_history(history: History, settings: Settings) -> Belief:
    """From the newest `window` prices, or from the `forecast` plus its newest errors."""
    if "window" in settings:
        if (window := as_count(settings["window"], "window")) > len(history):
            short = f"The window of {window:,} is longer than the history, so all of it is used."
            history = replace(history, notes=(*history.notes, short))
        history = history.last(window)
    if "forecast" in settings:
        forecast = as_number(settings["forecast"], "forecast")
        if history.forecasts is None:
            raise InputError(
                "A forecast needs the past ones to tell how far it may be off: name their column "
                "with forecast_column (--history-forecast-column)."
            )
        note = f"Each is the forecast of {forecast:.12g} plus a past forecast's error."
        prices = forecast + history.prices - history.forecasts
        history = replace(history, prices=prices, notes=(note, *history.notes))
    shape = {name: settings[name] for name in ("bands", "coverage", "impact") if name in settings}
    return Belief.from_history(history, **shape)
