"""Problem files: TOML that holds a curve, rules, a belief and constraints, or a day's whole job."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.core.constraints import READY_MADE
from mml_opt.core.curves import Costs, Values
from mml_opt.core.named_constraints import Rule, name_constraints
from mml_opt.files import beliefs
from mml_opt.files.statement import RULES, ProblemFile, Statement, sheets_by
from mml_opt.files.toml import check_keys, naming, read_toml, table_in
from mml_opt.files.venues.reading import read_venue
from mml_opt.history.matching import HOURS
from mml_opt.tables.formats.source import load, require_no_output
from mml_opt.tables.options import OPTION_NAMES, Purpose, reading
from mml_opt.tables.reader import read_sheet

VERSION = 1
JOB_FILES = ("output", "plot", "report", "upload")
_TABLES = ("values", "costs", "belief", "constraints", "shared", "venue_fields", "bid")


def read_problem(path: str | Path, *, encoding: str | None = None) -> ProblemFile:
    """Read the problem of one auction from a TOML file.

    Parameters
    ----------
    path : str or Path
        The problem file. The paths in it count from its own folder.
    encoding : str, optional
        The file's text encoding, if the guess is wrong.

    Returns
    -------
    problem : Problem
        The values or costs, the auction's rules and any belief.
    constraints : dict of str to constraint
        The file's constraints by name, to pass to `solve` with the problem.

    Raises
    ------
    InputError
        If the file is not valid, has a key that is unknown, or is a job for several auctions.
        `read_job` reads one of those.

    Examples
    --------
    >>> import mml_opt as mml
    >>> from pathlib import Path
    >>> lines = ['version = 1', 'format = "pab"', '[values]', 'prices = [90, 60]']
    >>> _ = Path("problem.toml").write_text("\\n".join(lines))
    >>> problem, constraints = mml.read_problem("problem.toml")
    >>> problem.values.total, constraints
    (2.0, {})
    """
    stated = read_statement(path, encoding).at_its_venue()
    if stated.by or stated.history_by or stated.shared:
        raise InputError(
            f"{path} is a job for several auctions: use read_job, or run it with mml-opt bid."
        )
    return stated.problem(stated.own_belief())


def checked_job(given: Any, path: str | Path) -> dict[str, Any]:
    """The table [bid]: the day to bid for, whether to be strict, and the files to write."""
    with naming(path):
        job = table_in({"bid": given}, "bid")
        check_keys(job, [], ["date", "strict", *JOB_FILES], "[bid]")
        if not isinstance(job.get("strict", False), bool):
            raise InputError(f"strict is {job['strict']!r}: write true or false, with no quotes.")
    return job | {name: Path(path).parent / str(job[name]) for name in JOB_FILES if name in job}


def read_statement(path: str | Path, encoding: str | None) -> Statement:
    table, folder = read_toml(path, encoding), Path(path).parent.absolute()
    with naming(path):
        _check_version(table.get("version"))
        if "strict" in table:
            raise InputError("The key 'strict' is at the top: move it into the table [bid].")
        required = [] if "venue" in table else ["format"]
        check_keys(table, required, ["version", *RULES, "venue", *_TABLES], "the top")
        sides = [side for side in ("values", "costs") if side in table]
        if len(sides) != 1 or not isinstance(table[sides[0]], dict):
            raise InputError("Give one table: [values] for a buyer, or [costs] for a seller.")
        belief = _belief_settings(table["belief"], folder) if "belief" in table else {}
        venue, name = None, str(table.get("venue"))
        if "venue" in table:
            place = folder / name if name.lower().endswith(".toml") else name
            venue = read_venue(place, table_in(table, "venue_fields"))
        elif "venue_fields" in table:
            raise InputError("[venue_fields] goes with a venue: name one above the first [table].")
        values_file = [folder / str(own) for key, own in table[sides[0]].items() if key == "file"]
        return Statement(
            **_values(sides[0], table[sides[0]], folder),
            rules={rule: table[rule] for rule in RULES if rule in table},
            history_by=_names(belief.pop("by", [])),
            belief=belief,
            constraints=_constraints(table, "constraints"),
            shared=_constraints(table, "shared"),
            venue=venue,
            job=table.get("bid", {}),
            file=str(path),
            files_read=(Path(path).absolute(), *values_file),
        )


def _check_version(version: Any) -> None:
    if version is None:
        raise InputError(f"The key 'version' is missing: start the file with version = {VERSION}.")
    if version == str(VERSION):
        raise InputError(f"The version is in quotes, and so is text: write version = {VERSION}.")
    if type(version) is not int or version != VERSION:
        raise InputError(
            f"The version is {version!r}, and this release reads version {VERSION}: correct it, "
            "or upgrade mml-opt."
        )


def _values(side: str, table: dict[str, Any], folder: Path) -> dict[str, Any]:
    kind: Any = Values if side == "values" else Costs
    if "file" in table:
        check_keys(table, ["file"], [*OPTION_NAMES, "by", "hours"], f"[{side}]")
        options = reading({name: table[name] for name in OPTION_NAMES if name in table})
        by, hours = _names(table.get("by", [])), table.get("hours")
        if hours not in (None, *HOURS):
            raise InputError(f"hours is {hours!r}: choose {' or '.join(HOURS)}.")
        sheet = read_sheet(load(folder / str(table["file"])), options, Purpose(kind.sign, by))
        return {"sign": kind.sign, "values": sheets_by(sheet, by), "by": by, "hours": hours}
    check_keys(table, ["prices"], ["at"] if "at" in table else ["sizes", "at", "file"], f"[{side}]")
    _require_numbers(table)
    if "at" in table:
        return {"sign": kind.sign, "values": {"": kind.linear(table["prices"], at=table["at"])}}
    return {"sign": kind.sign, "values": {"": kind(table["prices"], table.get("sizes"))}}


def _names(given: Any) -> list[str]:
    return [*map(str, given if isinstance(given, list) else [given])]


def _belief_settings(table: Any, folder: Path) -> dict[str, Any]:
    if not isinstance(table, dict) or not table:
        raise InputError(
            f"Give the belief as a table headed [belief], with one of {', '.join(beliefs.KINDS)}."
        )
    check_keys(table, [], [*beliefs.SETTINGS, "by"], "[belief]")
    _require_numbers({key: table[key] for key in table if key != "by"})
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


def _constraints(table: Mapping[str, Any], key: str) -> dict[str, Rule]:
    entries = table.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"Give each constraint as a table headed [[{key}]].")
    return name_constraints([*map(_constraint, entries)])


def _constraint(entry: dict[str, Any]) -> dict[str, Rule]:
    if (kind := READY_MADE.get(str(entry.get("kind")))) is None:
        fault = f"kind {entry['kind']!r}" if "kind" in entry else 'no line kind = "..."'
        raise InputError(f"A constraint has {fault}: choose from {', '.join(READY_MADE)}.")
    required = [field.name for field in fields(kind) if field.default is MISSING]
    names = [field.name for field in fields(kind)]
    check_keys(entry, required, ["kind", "name", *names], f"constraint {kind.key!r}")
    _require_numbers(entry)
    return {str(entry.get("name", kind.key)): kind(**{n: entry[n] for n in names if n in entry})}


def _require_numbers(table: dict[str, Any]) -> None:
    for key, items in table.items():
        for item in items if isinstance(items, list) else []:
            if type(item) not in (int, float):
                raise InputError(f"{key!r} holds {item!r}: give plain numbers, with no quotes.")
