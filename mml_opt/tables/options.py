"""How to read a table. The same options serve Python, the command line and problem files."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from mml_opt.basics.errors import InputError


@dataclass(frozen=True)
class Reading:
    """Columns are given by name or by number from 1; a `quantity_column` of 'none' means units."""

    value_column: str | int | None = None
    quantity_column: str | int | None = None
    where: Mapping[str, Any] = field(default_factory=dict)
    cumulative: bool = False
    sort: bool = False
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    totals: str | None = None
    hidden: str | None = None
    blanks: str | None = None
    # Messages name the flag that mends a fault. A second file's flags start with '--bid-' or
    # '--history-', and with no prefix they are Python's keywords.
    flag_prefix: str = "--"

    def __post_init__(self) -> None:
        for name, (kinds, wanted) in _KINDS.items():
            if not isinstance(given := getattr(self, name), kinds):
                raise InputError(f"The option {name} is {given!r}: give {wanted}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is {self.decimal!r}: choose '.' or ','.")
        for name, choices in CHOICES.items():
            if (given := getattr(self, name)) not in (None, *choices):
                raise InputError(f"The option {name} is {given!r}: choose {' or '.join(choices)}.")

    def flag(self, name: str) -> str:
        return self.flag_prefix + name if self.flag_prefix else name.replace("-", "_")

    def setting(self, name: str, value: str) -> str:
        """A flag with its value, as the user would type it."""
        return self.flag(name) + (f" {shlex.quote(value)}" if self.flag_prefix else f"={value!r}")


@dataclass(frozen=True)
class Purpose:
    """What a command wants of a table, beside its prices and sizes.

    sign: 1 for a buyer, -1 for a seller, None if that is not known yet.
    by: the columns that tell one curve or auction from the next.
    book: the rows are the bids of many bidders, in any order.
    """

    sign: int | None = None
    by: Sequence[str] = ()
    book: bool = False
    bidder_column: str | None = None
    supply_column: str | None = None


CHOICES = {"totals": ("skip", "keep"), "hidden": ("skip", "keep"), "blanks": ("fill", "skip")}
_BY_NAME_OR_NUMBER = ("value_column", "quantity_column", "sheet")
_KINDS: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(_BY_NAME_OR_NUMBER, (str | int | None, "a name or a number")),
    **dict.fromkeys(["cumulative", "sort"], (bool, "true or false")),
    "where": (Mapping, "a value for each column, by name"),
    "encoding": (str | None, "a name such as 'cp1252'"),
}
OPTION_NAMES = tuple(option.name for option in fields(Reading) if option.name != "flag_prefix")


def reading(options: Mapping[str, Any]) -> Reading:
    if unknown := sorted(set(options) - {*OPTION_NAMES, "flag_prefix"}):
        raise InputError(f"Unknown option {unknown[0]!r}: choose from {', '.join(OPTION_NAMES)}.")
    return Reading(**options)
