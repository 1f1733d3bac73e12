"""From command-line arguments to problems and bids."""

import re
from argparse import Namespace
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from mml_opt.cli.report import complain, exit_status
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import Budget, name_constraints
from mml_opt.core.curves import Costs, Curve, Values
from mml_opt.core.display import with_progress
from mml_opt.core.errors import InputError, MmlError
from mml_opt.core.problem import Problem
from mml_opt.files.atomic import checked_output
from mml_opt.files.options import OPTION_NAMES, reading
from mml_opt.files.problems import RULES, ProblemFile, read_problem
from mml_opt.files.sheet import Sheet
from mml_opt.files.source import load
from mml_opt.files.steps import curve_from, read_bid
from mml_opt.files.table import read_sheet

Result = TypeVar("Result")


def typed_numbers(words: list[str], flag: str) -> list[float] | None:
    """Numbers apart by spaces or by commas; None if `words` is the name of a file."""
    parts = [part for word in words for part in re.split(r"[,\s]+", word.strip(", "))]
    try:
        numbers = [float(part.replace("\u2212", "-")) for part in parts]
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


def reading_options(options: Namespace, prefix: str = "") -> dict[str, Any]:
    """The options for reading a table that were given."""
    given = {name: value for name in OPTION_NAMES if (value := getattr(options, prefix + name))}
    flag_prefix = "--" + prefix.replace("_", "-")
    if "where" in given:
        pairs = [condition.partition("=") for condition in given["where"]]
        given["where"] = {column: wanted for column, _, wanted in pairs}
        if len(given["where"]) < len(pairs) or not all(equals for _, equals, _ in pairs):
            raise InputError(f"Give {flag_prefix}where as COLUMN=VALUE, once for each column.")
    return {**given, "flag_prefix": flag_prefix}


def _refuse_reading_options(
    options: Namespace, prefix: str, instead: str, allowed: str = ""
) -> None:
    given = reading_options(options, prefix)
    if unused := [name for name in OPTION_NAMES if name in given and name != allowed]:
        flag = given["flag_prefix"] + unused[0].replace("_", "-")
        raise InputError(f"{flag} is for reading a table, and this is {instead}: leave it out.")


def problem_from(options: Namespace) -> ProblemFile:
    words = options.source or options.values
    if not words or (options.source and options.values):
        raise InputError(
            "Give the values once: a table, a problem file, or numbers such as 92 88 80."
        )
    kind = Costs if options.sell else Values
    if (numbers := typed_numbers(words, "values")) is not None:
        _refuse_reading_options(options, "", "a list of numbers")
        return problem_for(kind(numbers, _typed(options.sizes, "--sizes")), options)
    if options.sizes:
        raise InputError("--sizes goes with typed values: in a file, give the sizes there.")
    if not words[0].lower().endswith(".toml"):
        return problem_for(curve_in(sheet_from(words[0], options), options), options)
    _refuse_reading_options(options, "", "a problem file", allowed="encoding")
    problem, constraints = read_problem(words[0], encoding=options.encoding)
    if options.sell and problem.sign > 0:
        raise InputError(f"{words[0]} holds a buyer's [values]: drop --sell, or make them [costs].")
    if getattr(options, "budget", None) is not None:
        constraints = {
            name: rule for name, rule in constraints.items() if not isinstance(rule, Budget)
        }
    return ProblemFile(
        replace(problem, **_rules(options)), name_constraints([constraints, *_budget(options)])
    )


def sheet_from(path: str, options: Namespace, *keys: str | None) -> Sheet:
    return read_sheet(load(path), reading(reading_options(options)), keys)


def curve_in(sheet: Sheet, options: Namespace) -> Curve:
    return curve_from(sheet, Costs) if options.sell else curve_from(sheet, Values)


def problem_for(curve: Curve, options: Namespace) -> ProblemFile:
    rules = {"format": getattr(options, "default_format", None), **_rules(options)}
    if rules["format"] is None:
        raise InputError("The pricing rule is missing: give --format pab, lab or frb.")
    return ProblemFile(Problem(curve, **rules), name_constraints(_budget(options)))


def _rules(options: Namespace) -> dict[str, Any]:
    return {rule: value for rule in RULES if (value := getattr(options, rule)) is not None}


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
        return Bid(prices, quantities)
    return Bid(prices, sizes=[options.lot or 1.0] * len(prices))


def check_destination(options: Namespace, path: str | None, suffixes: Collection[str]) -> None:
    """Before any work: the file can be written, and is none of the inputs."""
    if path is None:
        return
    target = checked_output(path, suffixes)
    inputs = [
        word for name in ("source", "values", "bid") for word in getattr(options, name, None) or []
    ]
    if target.exists() and any(
        len(word) < 250 and Path(word).exists() and target.samefile(word) for word in inputs
    ):
        raise InputError(f"{path} is also an input, and would be lost: choose another name.")


def for_each_group(
    groups: Mapping[str, Sheet], work: Callable[[Sheet], Result]
) -> tuple[dict[str, Result], dict[str, str], int]:
    """Results and error messages by group, and the exit status. A bad group stops no other."""
    results, errors = {}, {}
    if not groups:
        raise InputError("The file has no rows of numbers under its header: add some.")
    for name in with_progress(list(groups), True, "group"):
        try:
            results[name] = work(groups[name])
        except MmlError as error:
            errors[name] = error
    for name, failure in errors.items():
        complain(f"group {name!r}: {failure}")
    status = min(map(exit_status, errors.values()), default=0)
    return results, {name: str(failure) for name, failure in errors.items()}, status
