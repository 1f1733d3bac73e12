"""Problem files: TOML that holds a curve, rules, a belief and constraints. Nothing is executed."""

import difflib
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple

from mml_opt.basics.errors import InputError
from mml_opt.core.constraints import READY_MADE
from mml_opt.core.curves import Costs, Curve, Values
from mml_opt.core.named_constraints import Rule, name_constraints
from mml_opt.core.problem import Problem
from mml_opt.files import beliefs
from mml_opt.files.curves import curve_from
from mml_opt.tables.formats.source import decode, load, require_no_output
from mml_opt.tables.options import OPTION_NAMES, Purpose, reading
from mml_opt.tables.reader import read_sheet

VERSION = 1
RULES = ("format", "steps", "lot", "tick", "reserve", "max_quantity")


class ProblemFile(NamedTuple):
    problem: Problem
    constraints: dict[str, Rule]


def read_problem(path: str | Path, *, encoding: str | None = None) -> ProblemFile:
    """The problem, and the constraints to pass to `solve` with it."""
    return open_problem(path, encoding).problem({}, {})


class Stated(NamedTuple):
    """A problem file whose belief is not yet made. `measure` is that of its values."""

    name: str
    table: dict[str, Any]
    curve: Curve
    measure: str | None
    belief: beliefs.Settings

    def problem(self, rules: Mapping[str, Any], belief: beliefs.Settings) -> ProblemFile:
        """`rules` and `belief` take the place of the file's."""
        with _naming(self.name):
            stated = {rule: self.table[rule] for rule in RULES if rule in self.table}
            settings = beliefs.overridden(self.belief, belief)
            stated["belief"] = beliefs.belief_from(settings, self.curve.sign, self.measure)
            problem = Problem(self.curve, **{**stated, **rules})
            entries = self.table.get("constraints", [])
            if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
                raise InputError("Give each constraint as a table headed [[constraints]].")
            return ProblemFile(problem, name_constraints([*map(_constraint, entries)]))


def open_problem(path: str | Path, encoding: str | None) -> Stated:
    source = load(path)
    text, _ = decode(source, encoding, "--encoding")
    with _naming(source.name):
        return _from_table(source.name, tomllib.loads(text), Path(path).parent.absolute())


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid TOML: {error}. Use straight quotes and decimal points, "
            "and / in paths."
        ) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _from_table(name: str, table: dict[str, Any], folder: Path) -> Stated:
    version = table.get("version")
    if version is None:
        raise InputError(f"The key 'version' is missing: start the file with version = {VERSION}.")
    if version == str(VERSION):
        raise InputError(f"The version is in quotes, and so is text: write version = {VERSION}.")
    if type(version) is not int or version != VERSION:
        raise InputError(
            f"The version is {version!r}, and this release reads version {VERSION}: correct it, "
            "or upgrade mml-opt."
        )
    tables = ["values", "costs", "belief", "constraints"]
    _check_keys(table, ["format"], ["version", *RULES, *tables], "the top")
    sides = [side for side in ("values", "costs") if side in table]
    if len(sides) != 1 or not isinstance(table[sides[0]], dict):
        raise InputError("Give one table: [values] for a buyer, or [costs] for a seller.")
    curve, measure = _curve(sides[0], table[sides[0]], folder)
    belief = _belief_settings(table["belief"], folder) if "belief" in table else {}
    return Stated(name, table, curve, measure, belief)


def _curve(side: str, table: dict[str, Any], folder: Path) -> tuple[Curve, str | None]:
    kind: Any = Values if side == "values" else Costs
    if "file" in table:
        _check_keys(table, ["file"], OPTION_NAMES, f"[{side}]")
        options = reading({name: table[name] for name in OPTION_NAMES if name in table})
        sheet = read_sheet(load(folder / str(table["file"])), options, Purpose(kind.sign))
        return curve_from(sheet, kind), sheet.measure
    _check_keys(
        table, ["prices"], ["at"] if "at" in table else ["sizes", "at", "file"], f"[{side}]"
    )
    _require_numbers(table)
    if "at" in table:
        return kind.linear(table["prices"], at=table["at"]), None
    return kind(table["prices"], table.get("sizes")), None


def _belief_settings(table: Any, folder: Path) -> dict[str, Any]:
    if not isinstance(table, dict) or not table:
        raise InputError(
            f"Give the belief as a table headed [belief], with one of {', '.join(beliefs.KINDS)}."
        )
    _check_keys(table, [], beliefs.SETTINGS, "[belief]")
    _require_numbers(table)
    settings = dict(table)
    if "history" in table:
        settings["history"] = folder / str(table["history"])
        # The file still needs its history, even if flags replace the belief for this run.
        require_no_output(settings["history"])
    if isinstance(table.get("quantiles"), dict):
        settings["quantiles"] = _quantiles(table["quantiles"])
    return settings


def _quantiles(table: dict[str, Any]) -> dict[float, Any]:
    pairs = []
    for key, item in table.items():
        # TOML reads the bare key 0.1 as the key 1 in a table called 0.
        nested = item.items() if isinstance(item, dict) else []
        pairs += [(f"{key}.{digits}", price) for digits, price in nested] or [(key, item)]
    return beliefs.quantiles_from(pairs)


def _constraint(entry: dict[str, Any]) -> dict[str, Rule]:
    if (kind := READY_MADE.get(str(entry.get("kind")))) is None:
        raise InputError(
            f"A constraint has kind {entry.get('kind')!r}: choose from {', '.join(READY_MADE)}."
        )
    required = [field.name for field in fields(kind) if field.default is MISSING]
    names = [field.name for field in fields(kind)]
    _check_keys(entry, required, ["kind", "name", *names], f"constraint {kind.key!r}")
    _require_numbers(entry)
    return {str(entry.get("name", kind.key)): kind(**{n: entry[n] for n in names if n in entry})}


def _require_numbers(table: dict[str, Any]) -> None:
    for key, items in table.items():
        for item in items if isinstance(items, list) else []:
            if type(item) not in (int, float):
                raise InputError(f"{key!r} holds {item!r}: give plain numbers, with no quotes.")


def _check_keys(
    table: dict[str, Any], required: Collection[str], optional: Collection[str], place: str
) -> None:
    known = list(dict.fromkeys([*required, *optional]))
    for key in table:
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            remedy = f"did you mean {close[0]!r}?" if close else f"use {', '.join(known)}."
            if key in RULES:
                remedy = "move it above the first [table]."
            raise InputError(f"Unknown key {key!r} in {place}: {remedy}")
    for key in required:
        if key not in table:
            raise InputError(f"The key {key!r} is missing from {place}: add it.")
