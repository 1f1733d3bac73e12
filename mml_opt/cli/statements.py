"""The problem that a command is given: typed values, a table or a problem file, under the flags."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import as_vector, without_noise
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import inform
from mml_opt.cli import inputs
from mml_opt.core.constraints import Budget, MaxTotal
from mml_opt.core.curves import Costs, Values
from mml_opt.core.named_constraints import Rule, name_constraints
from mml_opt.files import beliefs
from mml_opt.files.problems import checked_job, read_statement
from mml_opt.files.statement import RULES, Statement
from mml_opt.files.venues.reading import read_venue, with_fields

_RISING_VALUES = "Values must not increase: list them from the highest, or add --sell for costs."
_FALLING_COSTS = "Costs must not decrease: list them from the lowest, or drop --sell for values."


def statement_of(options: Namespace, *, is_job: bool = False) -> Statement:
    """In a job, --budget and --max-total are shared by all the products."""
    venue = read_venue(options.venue) if options.venue else None
    if venue and venue.side == "sell" and not inputs.problem_file(options):
        options.sell = True
    stated = _values(options)
    if stated.venue and (venue is None or venue.name == stated.venue.name):
        venue = stated.venue
    if fields := inputs.pairs(options.venue_field or [], "--venue-field", "NAME=VALUE"):
        if venue is None:
            raise InputError("--venue-field goes with --venue: add that, or leave it out.")
        venue = with_fields(venue, fields)

    rules = {**stated.rules, **inputs.given_flags(options, RULES)}
    if "default_format" in options and venue is None:
        rules.setdefault("format", options.default_format)
    flags = inputs.belief_settings(options)
    # A job's history is replaced every day, and how to read it stays the same.
    predicts = is_job or getattr(options, "predict", False)
    belief = {**stated.belief, **flags} if predicts else beliefs.overridden(stated.belief, flags)
    job = checked_job(stated.job, stated.file)
    if is_job:
        stated = replace(stated, shared=_with_limits(stated.shared, options))
    elif stated.shared:
        raise InputError(f"{stated.file} has [[shared]] constraints: run it with mml-opt bid.")
    else:
        stated = replace(stated, constraints=_with_limits(stated.constraints, options))
    if not is_job and job.keys() - ({"date"} if predicts else set()):
        inform("unused", f"Only mml-opt bid writes the files of the table [bid] in {stated.file}.")
    history_by = options.history_by or (stated.history_by if "history" in belief else ())
    hours = options.hours or stated.hours
    return replace(
        stated, venue=venue, rules=rules, belief=belief, history_by=history_by, hours=hours, job=job
    ).at_its_venue()


def _values(options: Namespace) -> Statement:
    words, sign = options.source or options.values, -1 if options.sell else 1
    if options.by:
        return Statement(sign, inputs.sheets_from(options), options.by)
    if not words or (options.source and options.values):
        raise InputError(
            "Give the values once, right after the command: a table, a problem file, or numbers "
            "such as 92 88 80."
        )
    if (numbers := inputs.typed_numbers(words, "values")) is not None:
        inputs.refuse_reading_options(options, "", "a list of numbers")
        sizes = inputs.typed_after(options.sizes, "--sizes")
        # The curve would refuse this too, but its advice names Python's classes and not the flag.
        if (sign * np.diff(without_noise(as_vector(numbers, "value"), sign)) > 0).any():
            raise InputError(_FALLING_COSTS if options.sell else _RISING_VALUES)
        return Statement(sign, {"": (Costs if options.sell else Values)(numbers, sizes)})
    if options.sizes:
        raise InputError("--sizes goes with typed values: in a file, give the sizes there.")
    if not inputs.problem_file(options):
        return Statement(sign, {"": inputs.sheet_from(words[0], options)})
    inputs.refuse_reading_options(options, "", "a problem file", allowed="encoding")
    stated = read_statement(words[0], options.encoding)
    if options.sell and stated.sign > 0:
        raise InputError(f"{words[0]} holds a buyer's [values]: drop --sell, or make them [costs].")
    return stated


def _with_limits(constraints: Mapping[str, Rule], options: Namespace) -> dict[str, Rule]:
    """A flag replaces the file's constraints of its kind."""
    amounts = inputs.given_flags(options, ["budget", "max_total"])
    limits = [kind(amounts[kind.key]) for kind in (Budget, MaxTotal) if kind.key in amounts]
    kinds = tuple(map(type, limits))
    kept = {name: rule for name, rule in constraints.items() if not isinstance(rule, kinds)}
    return name_constraints([kept, *limits])
