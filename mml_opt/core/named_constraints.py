"""The constraints of one call, ready-made ones and functions alike, by name."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeGuard

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.core.bid_view import BidView
from mml_opt.core.constraints import READY_MADE, Constraint

Rule = Callable[[BidView], Any]
Constraints = Mapping[str, Rule] | Iterable[Rule | Mapping[str, Rule]] | Rule


def is_ready_made(rule: object) -> TypeGuard[Constraint]:
    """A user's subclass may mean anything, so it counts as a function."""
    return type(rule) in READY_MADE.values()


def flatten(rows: Any) -> Iterator[Any]:
    """The rows in whatever a constraint returned: a row, or lists and arrays of them."""
    if isinstance(rows, np.ndarray):
        yield from rows.ravel().tolist()
    elif isinstance(rows, list | tuple | Iterator):
        for row in rows:
            yield from flatten(row)
    else:
        yield rows


def name_constraints(constraints: Constraints | None) -> dict[str, Rule]:
    """Every constraint under a name of its own, in the order given."""
    if constraints is None:
        return {}
    single = isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable)
    items: Any = [constraints] if single else constraints
    named: dict[str, Rule] = {}
    for item in items:
        for name, rule in item.items() if isinstance(item, Mapping) else [(_name(item), item)]:
            if not callable(rule) or isinstance(rule, type):
                raise InputError(
                    f"Constraint {name!r} is {rule!r}: give a ready-made one, such as "
                    "Budget(5000), or a function, such as lambda bid: bid.prices[0] <= 85."
                )
            unique, copies = str(name), 1
            while unique in named:
                copies += 1
                unique = f"{name} {copies}"
            named[unique] = rule
    return named


def _name(rule: Any) -> str:
    if isinstance(rule, Constraint):
        return rule.key
    name = getattr(rule, "__name__", "<lambda>")
    return "constraint" if name == "<lambda>" else name
