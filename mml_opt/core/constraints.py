"""The ready-made constraints on the bid submitted, in the user's own units and side.

Each says what it means once, in the terms of `BidView`. The programs, the recursions and the
recheck all call that one statement, each with a view of its own.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, as_number, as_vector
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import keep_digits
from mml_opt.core.bid import Bid
from mml_opt.core.bid_view import BidView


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
        return bid.payment <= self.amount


@dataclass(frozen=True)
class MinRevenue(Constraint):
    """A seller is paid at least `amount`, under the auction's format, if all its offer is taken."""

    amount: float
    key = "min_revenue"

    def __post_init__(self) -> None:
        self._check("amount")

    def __call__(self, bid: BidView) -> Any:
        return bid.payment >= self.amount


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
        floor, cap = (self.lower, self.upper)[:: bid.sign]
        rows = [] if floor is None else [bid.no_nearer_reserve_than(floor)]
        return rows if cap is None else [*rows, bid.no_further_from_reserve_than(cap)]


@dataclass(frozen=True)
class MinGap(Constraint):
    """The prices of neighbouring steps differ by at least `gap`."""

    gap: float
    key = "min_gap"

    def __post_init__(self) -> None:
        self._check("gap")

    def __call__(self, bid: BidView) -> Any:
        return bid.spaced_by(self.gap)


@dataclass(frozen=True)
class MinStepSize(Constraint):
    """Every step is at least `size` wide."""

    size: float
    key = "min_step_size"

    def __post_init__(self) -> None:
        self._check("size")

    def __call__(self, bid: BidView) -> Any:
        return bid.no_step_thinner_than(float(_as_written(self.size)))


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


@dataclass(frozen=True)
class MaxTotal(Constraint):
    """At most `quantity` is bid for. Unlike `max_quantity`, it leaves hindsight free."""

    quantity: float
    key = "max_total"

    def __post_init__(self) -> None:
        self._check("quantity")

    def __call__(self, bid: BidView) -> Any:
        return bid.total <= float(_as_written(self.quantity))


@dataclass(frozen=True, init=False)
class FixedPoints(Constraint):
    """The steps end at these cumulative `quantities`; only their prices are chosen."""

    quantities: tuple[float, ...]
    key = "fixed_points"

    def __init__(self, quantities: ArrayLike) -> None:
        points = _not_empty(quantities, "quantity", self)
        vars(self)["quantities"] = tuple(Bid(np.zeros(len(points)), points).quantities.tolist())

    def __call__(self, bid: BidView) -> Any:
        return bid.ends_at(_as_written(self.quantities))


@dataclass(frozen=True, init=False)
class PriceBands(Constraint):
    """Only these `prices` may be bid; the volume in each band is chosen, and may be zero."""

    prices: tuple[float, ...]
    key = "price_bands"

    def __init__(self, prices: ArrayLike) -> None:
        vars(self)["prices"] = tuple(np.unique(_not_empty(prices, "price", self)).tolist())

    def __call__(self, bid: BidView) -> Any:
        return bid.only_at(np.array(self.prices[:: -bid.sign]))


def _as_written(quantities: ArrayLike) -> Array:
    """With the 15 digits that a bid has, so that a step of 0.3 is as wide as 3 * 0.1."""
    return keep_digits(np.asarray(quantities), 15, of=quantities)


def _not_empty(items: ArrayLike, noun: str, constraint: Constraint) -> Array:
    if not len(vector := as_vector(items, noun)):
        raise InputError(f"{type(constraint).__name__} is empty: give at least one {noun}.")
    return vector


READY_MADE: dict[str, type[Constraint]] = {kind.key: kind for kind in Constraint.__subclasses__()}
