"""Constraints on the bid submitted, in the user's own units and side.

Each is a callable from a `BidView` to rows, so one statement serves Pyomo and cvxpy alike.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.core.arrays import Array, as_number, as_vector
from mml_opt.core.bid import Bid
from mml_opt.core.errors import InputError


class BidView(Protocol):
    """The bid being optimised, as vectors of the modelling library's expressions."""

    @property
    def sign(self) -> int:
        """1 for a buyer, -1 for a seller."""

    @property
    def prices(self) -> Any: ...

    @property
    def quantities(self) -> Any: ...

    @property
    def sizes(self) -> Any: ...

    @property
    def payment(self) -> Any:
        """The most a buyer could pay; the least a seller is paid if all the offer is taken."""

    @property
    def bands(self) -> Array | None:
        """The prices, where `PriceBands` has fixed them."""

    def within_value(self) -> Any:
        """Rows that keep every unit's price on the profitable side of its value or cost."""

    def covers(self, quantity: float) -> Any:
        """A row that makes the bid reach `quantity`."""


Rule = Callable[[BidView], Any]
Constraints = Mapping[str, Rule] | Iterable[Rule | Mapping[str, Rule]] | Rule


@dataclass(frozen=True)
class Constraint:
    """Base of the ready-made constraints. `key` is the name in problem files."""

    key: ClassVar[str]

    def __call__(self, bid: BidView) -> Any:
        raise NotImplementedError

    def _check(self, field: str, *, positive: bool = True) -> None:
        label = f"{type(self).__name__} {field}"
        vars(self)[field] = as_number(getattr(self, field), label, positive=positive)


@dataclass(frozen=True)
class Budget(Constraint):
    """The most a buyer could have to pay, under the auction's format, is `amount`."""

    amount: float
    key = "budget"

    def __post_init__(self) -> None:
        self._check("amount")

    def __call__(self, bid: BidView) -> Any:
        if bid.sign < 0:
            raise InputError(
                "A budget limits what a buyer pays, and this is a seller's problem: limit the "
                "quantity with max_quantity (--max-quantity), or constrain bid.payment directly."
            )
        return bid.payment <= self.amount


@dataclass(frozen=True)
class PriceBounds(Constraint):
    """Every price is at least `lower` and at most `upper`."""

    lower: float | None = None
    upper: float | None = None
    key = "price_bounds"

    def __post_init__(self) -> None:
        given = [field for field in ("lower", "upper") if getattr(self, field) is not None]
        if not given:
            raise InputError("PriceBounds has no bound: give lower, upper or both.")
        for field in given:
            self._check(field, positive=False)

    def __call__(self, bid: BidView) -> Any:
        if bid.bands is not None:
            lower = -np.inf if self.lower is None else self.lower
            upper = np.inf if self.upper is None else self.upper
            outside = np.flatnonzero((bid.bands < lower) | (bid.bands > upper))
            return [bid.sizes[band] <= 0 for band in outside.tolist()]
        highest, lowest = (bid.prices[0], bid.prices[-1])[:: bid.sign]
        return [
            *([] if self.lower is None else [lowest >= self.lower]),
            *([] if self.upper is None else [highest <= self.upper]),
        ]


@dataclass(frozen=True)
class MinGap(Constraint):
    """The prices of neighbouring steps differ by at least `gap`."""

    gap: float
    key = "min_gap"

    def __post_init__(self) -> None:
        self._check("gap")

    def __call__(self, bid: BidView) -> Any:
        if len(bid.prices) == 1:
            return []
        return bid.sign * (bid.prices[:-1] - bid.prices[1:]) >= self.gap


@dataclass(frozen=True)
class MinStepSize(Constraint):
    """Every step is at least `size` wide."""

    size: float
    key = "min_step_size"

    def __post_init__(self) -> None:
        self._check("size")

    def __call__(self, bid: BidView) -> Any:
        return bid.sizes >= self.size


@dataclass(frozen=True)
class NeverAboveValue(Constraint):
    """No unit is bid above its value; for a seller, none is offered below its cost."""

    key = "never_above_value"

    def __call__(self, bid: BidView) -> Any:
        return bid.within_value()


@dataclass(frozen=True)
class MinQuantity(Constraint):
    """At least `quantity` is bid for."""

    quantity: float
    key = "min_quantity"

    def __post_init__(self) -> None:
        self._check("quantity")

    def __call__(self, bid: BidView) -> Any:
        return bid.covers(self.quantity)


@dataclass(frozen=True, init=False)
class FixedPoints(Constraint):
    """The steps end at these cumulative `quantities`; only their prices are chosen."""

    quantities: tuple[float, ...]
    key = "fixed_points"

    def __init__(self, quantities: ArrayLike) -> None:
        points = _not_empty(quantities, "quantity", self)
        vars(self)["quantities"] = tuple(Bid(np.zeros(len(points)), points).quantities.tolist())

    def __call__(self, bid: BidView) -> Any:
        return bid.quantities == np.array(self.quantities)


@dataclass(frozen=True, init=False)
class PriceBands(Constraint):
    """Only these `prices` may be bid; the volume in each band is chosen, and may be zero."""

    prices: tuple[float, ...]
    key = "price_bands"

    def __init__(self, prices: ArrayLike) -> None:
        vars(self)["prices"] = tuple(np.unique(_not_empty(prices, "price", self)).tolist())

    def __call__(self, bid: BidView) -> Any:
        return bid.prices == np.array(self.prices[:: -bid.sign])


def _not_empty(items: ArrayLike, noun: str, constraint: Constraint) -> Array:
    if not len(vector := as_vector(items, noun)):
        raise InputError(f"{type(constraint).__name__} is empty: give at least one {noun}.")
    return vector


READY_MADE: dict[str, type[Constraint]] = {kind.key: kind for kind in Constraint.__subclasses__()}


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
