"""Venue files: TOML with the keys of `Venue`. The package's own are in `rules/`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mml_opt.basics.arrays import as_number
from mml_opt.basics.errors import InputError
from mml_opt.core.problem import as_format
from mml_opt.files.toml import check_keys, naming, read_toml, table_in
from mml_opt.files.venues.upload import LAYOUTS
from mml_opt.files.venues.venue import Venue
from mml_opt.history.zones import as_zone

_FOLDER = Path(__file__).with_name("rules")
_CHOICES = {"side": ("buy", "sell"), "measure": ("price", "yield", "rate"), "upload": (*LAYOUTS,)}


def venue_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def read_venue(name: str | Path, fields: Mapping[str, Any] | None = None) -> Venue:
    """Read the rules of a venue that comes with the package, or of one of your own.

    Parameters
    ----------
    name : str or pathlib.Path
        A name that `mml-opt venues` lists, or the path of a .toml file with the keys of `Venue`.
    fields : mapping, optional
        Identifiers and choices for the upload, such as `zone`. They add to the file's own.

    Returns
    -------
    Venue
        The rules.

    Raises
    ------
    InputError
        If the name, a key or a field is unknown, or a rule has a faulty value.

    Examples
    --------
    >>> import mml_opt as mml
    >>> venue = mml.read_venue("german-afrr", {"zone": "10YDE-EXAMPLE--1"})
    >>> venue.side, venue.lot, venue.fields["zone"]
    ('sell', 1.0, '10YDE-EXAMPLE--1')
    """
    path = Path(name)
    if path.suffix.lower() != ".toml":
        if str(name).lower() not in venue_names():
            raise InputError(
                f"Unknown venue {str(name)!r}: choose from {', '.join(venue_names())}, or give a "
                ".toml file of your own."
            )
        path = _FOLDER / f"{str(name).lower()}.toml"
    table = read_toml(path)
    with naming(path):
        keys = {key.name: key.type for key in dataclasses.fields(Venue) if key.name != "name"}
        check_keys(table, ["format"], keys, "the venue")
        rules = {key: _checked(key, table[key], keys[key]) for key in table if key != "fields"}
        venue = Venue(path.stem, **rules, fields=table_in(table, "fields"))
        as_zone(venue.timezone)
    return with_fields(venue, fields or {})


def with_fields(venue: Venue, fields: Mapping[str, Any]) -> Venue:
    known = [*LAYOUTS[venue.upload].fields] if venue.upload else []
    known += ["offering"] * bool(venue.largest_share)
    check_keys(fields := {**venue.fields, **fields}, [], known, f"the fields of {venue.name}")
    return dataclasses.replace(venue, fields=fields)


def _checked(key: str, item: Any, kind: Any) -> Any:
    if kind == float | None:
        return as_number(item, key, positive=not key.endswith("price"))
    if key in _CHOICES:
        if (choice := str(item).strip().lower()) not in _CHOICES[key]:
            raise InputError(f"{key} is {item!r}: choose from {', '.join(_CHOICES[key])}.")
        return choice
    return as_format(item) if key == "format" else str(item)
