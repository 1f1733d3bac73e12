"""How to read a table. The same options serve Python, the command line and problem files."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mml_opt.core.errors import InputError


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
    # Messages name the flag that mends a fault; a second file's flags start with '--bid-'.
    flag_prefix: str = "--"

    def __post_init__(self) -> None:
        for name, (kinds, wanted) in _KINDS.items():
            if not isinstance(given := getattr(self, name), kinds):
                raise InputError(f"The option {name} is {given!r}: give {wanted}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is {self.decimal!r}: choose '.' or ','.")

    def flag(self, name: str) -> str:
        return self.flag_prefix + name


_NAME_OR_NUMBER = (str | int | None, "a name or a number")
_KINDS: dict[str, tuple[Any, str]] = {
    "value_column": _NAME_OR_NUMBER,
    "quantity_column": _NAME_OR_NUMBER,
    "sheet": _NAME_OR_NUMBER,
    "where": (Mapping, "a value for each column, by name"),
    "cumulative": (bool, "true or false"),
    "sort": (bool, "true or false"),
    "encoding": (str | None, "a name such as 'cp1252'"),
}
OPTION_NAMES = tuple(option.name for option in fields(Reading) if option.name != "flag_prefix")


def reading(options: Mapping[str, Any]) -> Reading:
    if unknown := sorted(set(options) - {*OPTION_NAMES, "flag_prefix"}):
        raise InputError(f"Unknown option {unknown[0]!r}: choose from {', '.join(OPTION_NAMES)}.")
    return Reading(**options)
