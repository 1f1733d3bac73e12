"""From command-line arguments to problems and bids."""

import re
from argparse import Namespace
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from mml_opt.basics.errors import InputError
from mml_opt.cli.flag_settings import number
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import Budget
from mml_opt.core.curves import Costs, Curve, Values
from mml_opt.core.named_constraints import name_constraints
from mml_opt.core.problem import Problem
from mml_opt.files import beliefs
from mml_opt.files.curves import curve_from, read_bid
from mml_opt.files.problems import RULES, ProblemFile, Stated, open_problem
from mml_opt.history.auctions import History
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


def _typed(words: list[str] | None, flag: str) -> list[float] | None:
    if words and (numbers := typed_numbers(words, flag)) is None:
        raise InputError(f"{flag} is {words[0]!r}: give numbers, as in {flag} 50,30,20.")
    return numbers if words else None


def _given(options: Namespace, names: Collection[str], prefix: str = "") -> dict[str, Any]:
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
    return {**_given(options, OPTION_NAMES, prefix), "flag_prefix": "--" + prefix.replace("_", "-")}


def _refuse_reading_options(
    options: Namespace, prefix: str, instead: str, allowed: str = ""
) -> None:
    given = reading_options(options, prefix)
    if unused := [name for name in OPTION_NAMES if name in given and name != allowed]:
        flag = given["flag_prefix"] + unused[0].replace("_", "-")
        raise InputError(f"{flag} is for reading a table, and this is {instead}: leave it out.")


def belief_settings(options: Namespace) -> dict[str, Any]:
    """The flags about the price that were given, under the keys of a problem file's [belief]."""
    if options.hours and not options.history_by:
        raise InputError("--hours goes with --history-by: add that, or leave it out.")
    own = [name for name in beliefs.SETTINGS if name not in beliefs.HISTORY_OPTIONS]
    settings = {**_given(options, own), **_history_options(options)}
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
    given = _given(options, beliefs.HISTORY_OPTIONS, "history_") | _given(options, CALENDAR_OPTIONS)
    return given if options.day_first is None else {**given, "day_first": options.day_first}


def history_from(options: Namespace, sign: int = -1, measure: str | None = None) -> History:
    """The whole history, with its forecasts and with the groups of --history-by."""
    by = options.history_by or ()
    return beliefs.history_for(options.history, sign, measure, by=by, **_history_options(options))


class Bidder(NamedTuple):
    """What the values say of their bidder, before any history is read.

    belief: the settings of a problem file's [belief].
    problem: makes the problem, with the belief of the flags or the file unless it is given one.
    """

    sign: int
    measure: str | None
    belief: beliefs.Settings
    problem: Callable[[Belief | None], ProblemFile]


def problem_from(options: Namespace, belief: Belief | None = None) -> ProblemFile:
    """A `belief` replaces that of the flags or the file. If it has no impact, the file's stays."""
    given = bidder_from(options).problem(belief)
    if belief is None:
        beliefs.warn_of_distant_bands(given.problem)
    return given


def bidder_from(options: Namespace) -> Bidder:
    measure = None
    words = options.source or options.values
    if not words or (options.source and options.values):
        raise InputError(
            "Give the values once, right after the command: a table, a problem file, or numbers "
            "such as 92 88 80."
        )
    if (numbers := typed_numbers(words, "values")) is not None:
        _refuse_reading_options(options, "", "a list of numbers")
        curve: Curve = (Costs if options.sell else Values)(
            numbers, _typed(options.sizes, "--sizes")
        )
    elif options.sizes:
        raise InputError("--sizes goes with typed values: in a file, give the sizes there.")
    elif words[0].lower().endswith(".toml"):
        _refuse_reading_options(options, "", "a problem file", allowed="encoding")
        file = open_problem(words[0], options.encoding)
        in_file = partial(_problem_in_file, file, options)
        return Bidder(file.curve.sign, file.measure, file.belief, in_file)
    else:
        sheet = sheet_from(words[0], options)
        curve, measure = curve_in(sheet, options), sheet.measure

    def problem(belief: Belief | None) -> ProblemFile:
        belief = belief or beliefs.belief_from(belief_settings(options), curve.sign, measure)
        return problem_for(curve, options, belief)

    return Bidder(curve.sign, measure, {}, problem)


def _problem_in_file(file: Stated, options: Namespace, belief: Belief | None) -> ProblemFile:
    if belief:
        settings: dict[str, Any] = {"edges": belief.edges, "weights": belief.weights}
        settings |= {"impact": belief.impact} if belief.impact else {}
    else:
        settings = belief_settings(options)
    rules = _given(options, RULES)
    problem, constraints = file.problem(rules, settings)
    if options.sell and problem.sign > 0:
        raise InputError(
            f"{file.name} holds a buyer's [values]: drop --sell, or make them [costs]."
        )
    if budget := _budget(options):
        constraints = {
            name: rule for name, rule in constraints.items() if not isinstance(rule, Budget)
        }
    return ProblemFile(problem, name_constraints([constraints, *budget]))


def sheet_from(path: str, options: Namespace, **purpose: Any) -> Sheet:
    wanted = Purpose(-1 if options.sell else 1, getattr(options, "by", None) or (), **purpose)
    return read_sheet(load(path), reading(reading_options(options)), wanted)


def curve_in(sheet: Sheet, options: Namespace) -> Curve:
    return curve_from(sheet, Costs) if options.sell else curve_from(sheet, Values)


def problem_for(curve: Curve, options: Namespace, belief: Belief | None) -> ProblemFile:
    rules = {"format": getattr(options, "default_format", None), **_given(options, RULES)}
    if rules["format"] is None:
        raise InputError("The pricing rule is missing: give --format pab, lab or frb.")
    return ProblemFile(Problem(curve, **rules, belief=belief), name_constraints(_budget(options)))


def _budget(options: Namespace) -> list[Budget]:
    return [] if (amount := getattr(options, "budget", None)) is None else [Budget(amount)]


def bid_from_arguments(words: list[str], options: Namespace, sell: bool, prefix: str) -> Bid:
    """Typed prices are for one lot each, unless --quantities says otherwise."""
    if (prices := typed_numbers(words, "bid")) is None:
        if options.quantities:
            raise InputError("--quantities goes with typed prices: in a file, give them there.")
        return read_bid(words[0], sell=sell, **reading_options(options, prefix))
    _refuse_reading_options(options, prefix, "a list of numbers")
    if (quantities := _typed(options.quantities, "--quantities")) is not None:
        return Bid(prices, quantities, sell=sell)
    return Bid(prices, sizes=[options.lot or 1.0] * len(prices), sell=sell)
