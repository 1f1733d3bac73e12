"""From command-line arguments to numbers, settings, tables and bids."""

import re
from argparse import Namespace
from collections.abc import Collection
from pathlib import Path
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.cli.flag_settings import number
from mml_opt.core.bid import Bid
from mml_opt.files import beliefs
from mml_opt.files.curves import read_bid
from mml_opt.files.statement import sheets_by
from mml_opt.history.reading import CALENDAR_OPTIONS
from mml_opt.tables.formats.source import load
from mml_opt.tables.options import OPTION_NAMES, Purpose, reading
from mml_opt.tables.reader import read_sheet
from mml_opt.tables.sheet import Sheet


def typed_numbers(words: list[str], flag: str) -> list[float] | None:
    """Numbers apart by spaces or by commas; None if `words` is the name of a file."""
    parts = [part for word in words for part in re.split(r"[,\s]+", word.strip(", "))]
    try:
        numbers = [number(part) for part in parts]
    except ValueError as error:
        if len(words) == 1 and (not re.match(r"[-\d.]+[, ]", words[0]) or Path(words[0]).exists()):
            return None
        raise InputError(f"{flag}: {error}. Give one file, or plain numbers.") from None
    spaced = " ".join(words)
    if (" " in spaced and re.search(r"\d,\d", spaced)) or re.search(r",0\d", spaced):
        raise InputError(
            f"{flag}: the commas in {spaced!r} may be inside numbers or between them. Type "
            "numbers with a decimal point and no thousands separator."
        )
    return numbers


def typed_after(words: list[str] | None, flag: str) -> list[float] | None:
    if words and (numbers := typed_numbers(words, flag)) is None:
        raise InputError(f"{flag} is {words[0]!r}: give numbers, as in {flag} 50,30,20.")
    return numbers if words else None


def given_flags(options: Namespace, names: Collection[str], prefix: str = "") -> dict[str, Any]:
    found = {name: getattr(options, prefix + name, None) for name in names}
    given = {
        name: value for name, value in found.items() if value is not None and value is not False
    }
    if "where" in given:
        given["where"] = pairs(given["where"], f"--{prefix.replace('_', '-')}where", "COLUMN=VALUE")
    return given


def pairs(words: list[str], flag: str, form: str) -> dict[str, str]:
    parts = [word.partition("=") for word in words]
    named = {name: value for name, _, value in parts}
    if len(named) < len(parts) or not all(equals for _, equals, _ in parts):
        raise InputError(f"Give {flag} as {form}, once for each {form.partition('=')[0].lower()}.")
    return named


def reading_options(options: Namespace, prefix: str = "") -> dict[str, Any]:
    """The options for reading a table that were given."""
    return {
        **given_flags(options, OPTION_NAMES, prefix),
        "flag_prefix": "--" + prefix.replace("_", "-"),
    }


def refuse_reading_options(
    options: Namespace, prefix: str, instead: str, allowed: str = ""
) -> None:
    given = reading_options(options, prefix)
    if unused := [name for name in OPTION_NAMES if name in given and name != allowed]:
        flag = given["flag_prefix"] + unused[0].replace("_", "-")
        raise InputError(f"{flag} is for reading a table, and this is {instead}: leave it out.")


def belief_settings(options: Namespace) -> dict[str, Any]:
    """The flags about the price that were given, under the keys of a problem file's [belief]."""
    own = [name for name in beliefs.SETTINGS if name not in beliefs.HISTORY_OPTIONS]
    settings = {**given_flags(options, own), **_history_options(options)}
    if "forecast" in settings:
        settings["forecast"] = beliefs.forecast_from(settings["forecast"])
    if "quantiles" in settings:
        words = [part for word in settings["quantiles"] for part in re.split(r",(?=[^,]*=)", word)]
        prices = pairs(words, "--quantiles", "PROBABILITY=PRICE").items()
        settings["quantiles"] = beliefs.quantiles_from(
            (level, _price(price)) for level, price in prices
        )
    return settings


def _price(text: str) -> float:
    try:
        return number(text.rstrip(","))
    except ValueError:
        raise InputError(
            f"--quantiles has the price {text!r}: give a plain number, as in 0.9=72.5."
        ) from None


def _history_options(options: Namespace) -> dict[str, Any]:
    given = given_flags(options, beliefs.HISTORY_OPTIONS, "history_") | given_flags(
        options, CALENDAR_OPTIONS
    )
    return given if options.day_first is None else {**given, "day_first": options.day_first}


def sheet_from(path: str, options: Namespace, **purpose: Any) -> Sheet:
    wanted = Purpose(-1 if options.sell else 1, options.by or (), **purpose)
    return read_sheet(load(path), reading(reading_options(options)), wanted)


def sheets_from(options: Namespace) -> dict[str, Sheet]:
    """The rows of each group of --by."""
    words = options.source
    is_table = len(words) == 1 and typed_numbers(words, "values") is None
    typed = [getattr(options, name, None) for name in ("values", "sizes")]
    if not is_table or problem_file(options) or any(typed):
        raise InputError("--by names columns of a table: give one, and no typed values.")
    return sheets_by(sheet_from(words[0], options), options.by)


def problem_file(options: Namespace) -> str | None:
    words = options.source or getattr(options, "values", None) or []
    return words[0] if len(words) == 1 and words[0].lower().endswith(".toml") else None


def bid_from_arguments(words: list[str], options: Namespace, sell: bool, prefix: str) -> Bid:
    """Typed prices are for one lot each, unless --quantities says otherwise."""
    if (prices := typed_numbers(words, "bid")) is None:
        if options.quantities:
            raise InputError("--quantities goes with typed prices: in a file, give them there.")
        return read_bid(words[0], sell=sell, **reading_options(options, prefix))
    refuse_reading_options(options, prefix, "a list of numbers")
    if (quantities := typed_after(options.quantities, "--quantities")) is not None:
        return Bid(prices, quantities, sell=sell)
    return Bid(prices, sizes=[options.lot or 1.0] * len(prices), sell=sell)
