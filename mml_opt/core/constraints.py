"""The ready-made constraints on the bid submitted, in the user's own units and side.

Each is a callable from a `BidView` to rows, so one statement serves Pyomo and cvxpy alike.
Each also gives its `Restrictions`, which is all that the search needs to know of it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, as_number, as_vector
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import snap_to_whole
from mml_opt.core.bid import Bid
from mml_opt.core.bid_view import BidView
from mml_opt.core.restrictions import Restrictions

if TYPE_CHECKING:
    from mml_opt.regret.standard import StandardForm


@dataclass(frozen=True)
class Constraint:
    """Base of the ready-made constraints. `key` is the name in problem files."""

    key: ClassVar[str]

    def __call__(self, bid: BidView) -> Any:
        raise NotImplementedError

    def restrictions(self, form: "StandardForm") -> Restrictions:
        """The same in standard units, or an error if the problem cannot take the constraint."""
        raise NotImplementedError

    @property
    def named_prices(self) -> tuple[float, ...]:
        """Prices that a standard form without a real reserve must leave room for."""
        return ()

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

    def restrictions(self, form: "StandardForm") -> Restrictions:
        if form.sign < 0:
            raise InputError(
                "A budget limits what a buyer pays, and this is a seller's problem: ask for a "
                "least revenue with MinRevenue, or limit max_quantity (--max-quantity)."
            )
        return Restrictions(budget=self.amount / form.loss_scale)


@dataclass(frozen=True)
class MinRevenue(Constraint):
    """A seller is paid at least `amount`, under the auction's format, if all its offer is taken."""

    amount: float
    key = "min_revenue"

    def __post_init__(self) -> None:
        self._check("amount")

    def __call__(self, bid: BidView) -> Any:
        return bid.payment >= self.amount

    def restrictions(self, form: "StandardForm") -> Restrictions:
        if form.sign > 0:
            raise InputError(
                "A least revenue is for a seller, and this is a buyer's problem: limit what is "
                "paid with Budget, or give Costs (--sell)."
            )
        return Restrictions(final_payment=-self.amount / form.loss_scale)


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

    @property
    def named_prices(self) -> tuple[float, ...]:
        return tuple(price for price in (self.lower, self.upper) if price is not None)

    def __call__(self, bid: BidView) -> Any:
        floor, cap = (self.lower, self.upper)[:: bid.sign]
        rows = [] if floor is None else [bid.no_nearer_reserve_than(floor)]
        if cap is None:
            return rows
        if bid.bands is None:
            return [*rows, bid.sign * bid.prices[0] <= bid.sign * cap]
        closed = np.flatnonzero(bid.sign * bid.bands > bid.sign * cap).tolist()
        return [*rows, *(bid.sizes[band] <= 0 for band in closed)]

    def restrictions(self, form: "StandardForm") -> Restrictions:
        floor, cap = (self.lower, self.upper)[:: form.sign]
        return Restrictions(
            floor=0.0 if floor is None else max(form.standard_prices(floor), 0.0),
            cap=np.inf if cap is None else form.standard_prices(cap),
        )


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
        return bid.sign * (bid.prices[:-1] - bid.prices[1:]) >= self.gap * bid.is_bid[1:]

    def restrictions(self, form: "StandardForm") -> Restrictions:
        return Restrictions(gap=self.gap / form.price_scale)


@dataclass(frozen=True)
class MinStepSize(Constraint):
    """Every step is at least `size` wide."""

    size: float
    key = "min_step_size"

    def __post_init__(self) -> None:
        self._check("size")

    def __call__(self, bid: BidView) -> Any:
        least = [bid.sizes[0] >= self.size]
        return (
            [*least, bid.sizes[1:] >= self.size * bid.is_bid[1:]] if len(bid.sizes) > 1 else least
        )

    def restrictions(self, form: "StandardForm") -> Restrictions:
        return Restrictions(step_size=_up_to_a_lot(form, self.size))


@dataclass(frozen=True)
class NeverAboveValue(Constraint):
    """No unit is bid above its value; for a seller, none is offered below its cost."""

    key = "never_above_value"

    def __call__(self, bid: BidView) -> Any:
        return bid.within_value()

    def restrictions(self, form: "StandardForm") -> Restrictions:
        return Restrictions(within_value=True)


@dataclass(frozen=True)
class MinQuantity(Constraint):
    """At least `quantity` is bid for."""

    quantity: float
    key = "min_quantity"

    def __post_init__(self) -> None:
        self._check("quantity")

    def __call__(self, bid: BidView) -> Any:
        return bid.covers(self.quantity)

    def restrictions(self, form: "StandardForm") -> Restrictions:
        most = form.user_quantities(form.curve.total)
        if self.quantity > most * (1 + 1e-12):
            raise InputError(
                f"A quantity of {self.quantity:.12g} must be bid for, but only {most:.12g} can be "
                "traded at a gain: ask for less, or change the curve, reserve or max_quantity."
            )
        return Restrictions(quantity=min(_up_to_a_lot(form, self.quantity), form.curve.total))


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

    def restrictions(self, form: "StandardForm") -> Restrictions:
        _require_allowed_count(form, len(self.quantities), self)
        points = form.standard_quantities(np.array(self.quantities))
        if points[-1] > form.curve.total * (1 + 1e-9):
            raise InputError(
                f"FixedPoints ends at {self.quantities[-1]:.12g}, but only "
                f"{form.user_quantities(form.curve.total):.12g} can be traded at a gain: "
                "end it there."
            )
        return Restrictions(points=np.minimum(points, form.curve.total))


@dataclass(frozen=True, init=False)
class PriceBands(Constraint):
    """Only these `prices` may be bid; the volume in each band is chosen, and may be zero."""

    prices: tuple[float, ...]
    key = "price_bands"

    def __init__(self, prices: ArrayLike) -> None:
        vars(self)["prices"] = tuple(np.unique(_not_empty(prices, "price", self)).tolist())

    @property
    def named_prices(self) -> tuple[float, ...]:
        return self.prices

    def __call__(self, bid: BidView) -> Any:
        return bid.only_at(np.array(self.prices[:: -bid.sign]))

    def restrictions(self, form: "StandardForm") -> Restrictions:
        prices, tick = np.array(self.prices[:: -form.sign]), form.problem.tick
        _require_allowed_count(form, len(prices), self)
        bands = form.standard_prices(prices)
        if bands[-1] < 0:
            raise InputError(
                f"The band at {prices[-1]:.12g} is beyond the reserve, {form.reserve:.12g}, so it "
                "can never trade: leave it out."
            )
        if tick and (off := snap_to_whole(prices / tick) % 1 != 0).any():
            raise InputError(
                f"The band at {prices[off][0]:.12g} is no multiple of the tick, {tick:g}: round it."
            )
        return Restrictions(bands=bands)


def _up_to_a_lot(form: "StandardForm", quantity: float) -> float:
    """A least quantity in standard units, raised to whole lots where there are lots."""
    standard = quantity / form.quantity_scale
    return float(np.ceil(snap_to_whole(standard / form.lot))) * form.lot if form.lot else standard


def _require_allowed_count(form: "StandardForm", count: int, constraint: Constraint) -> None:
    if count > (form.problem.steps or count):
        raise InputError(
            f"{type(constraint).__name__} has {count} entries, but steps is "
            f"{form.problem.steps}: raise steps, or give fewer."
        )


def _not_empty(items: ArrayLike, noun: str, constraint: Constraint) -> Array:
    if not len(vector := as_vector(items, noun)):
        raise InputError(f"{type(constraint).__name__} is empty: give at least one {noun}.")
    return vector


READY_MADE: dict[str, type[Constraint]] = {kind.key: kind for kind in Constraint.__subclasses__()}
