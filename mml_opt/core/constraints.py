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
    """A limit on what a buyer could have to pay, however much of the bid is accepted.

    Parameters
    ----------
    amount : float
        The most that may be paid under the auction's format.

    Raises
    ------
    InputError
        If the number is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([100, 80, 60], "pab", tick=1)
    >>> bid = mml.solve(problem, constraints=mml.Budget(60)).bid
    >>> bid.prices.tolist()
    [40.0, 20.0, 0.0]
    """

    amount: float
    key = "budget"

    def __post_init__(self) -> None:
        self._check("amount")

    def __call__(self, bid: BidView) -> Any:
        return bid.payment <= self.amount


@dataclass(frozen=True)
class MinRevenue(Constraint):
    """A least revenue for a seller, if the whole offer is accepted.

    Parameters
    ----------
    amount : float
        The least that must then be paid under the auction's format.

    Raises
    ------
    InputError
        If the number is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Costs([20, 40, 60]), "pab", reserve=100, tick=1)
    >>> bid = mml.solve(problem, constraints=mml.MinRevenue(240)).bid
    >>> bid.prices.tolist()
    [66.0, 81.0, 94.0]
    """

    amount: float
    key = "min_revenue"

    def __post_init__(self) -> None:
        self._check("amount")

    def __call__(self, bid: BidView) -> Any:
        return bid.payment >= self.amount


@dataclass(frozen=True)
class PriceBounds(Constraint):
    """Limits on every price that is bid.

    A bound that keeps prices away from the reserve asks for at least one step.

    Parameters
    ----------
    lower : float, optional
        The lowest price allowed.
    upper : float, optional
        The highest price allowed.

    Raises
    ------
    InputError
        If neither bound is given.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([100, 80, 60], "pab", tick=1)
    >>> bid = mml.solve(problem, constraints=mml.PriceBounds(20, 45)).bid
    >>> bid.prices.tolist()
    [45.0, 27.0, 20.0]
    """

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
    """A least distance between the prices of neighbouring steps. It asks for at least one step.

    Parameters
    ----------
    gap : float
        The least difference of price.

    Raises
    ------
    InputError
        If the number is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([100, 80, 60], "pab", tick=1)
    >>> bid = mml.solve(problem, constraints=mml.MinGap(20)).bid
    >>> bid.prices.tolist()
    [55.0, 35.0, 15.0]
    """

    gap: float
    key = "min_gap"

    def __post_init__(self) -> None:
        self._check("gap")

    def __call__(self, bid: BidView) -> Any:
        return bid.spaced_by(self.gap)


@dataclass(frozen=True)
class MinStepSize(Constraint):
    """A least width for every step. It asks for at least one step.

    Parameters
    ----------
    size : float
        The least quantity in a step, which is rounded up to whole lots.

    Raises
    ------
    InputError
        If the number is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([92, 80], [60, 40]), "pab", steps=3, lot=10, tick=1)
    >>> bid = mml.solve(problem, constraints=mml.MinStepSize(40)).bid
    >>> bid.prices.tolist(), bid.quantities.tolist()
    ([49.0, 28.0], [50.0, 100.0])
    """

    size: float
    key = "min_step_size"

    def __post_init__(self) -> None:
        self._check("size")

    def __call__(self, bid: BidView) -> Any:
        return bid.no_step_thinner_than(float(_as_written(self.size)))


@dataclass(frozen=True)
class NeverAboveValue(Constraint):
    """No unit is bid above its value, and a seller offers none below its cost.

    Without this, a wide step may pass the value of its last units where that lowers the loss.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([92, 30], [60, 40]), "pab", steps=1, lot=10, tick=1)
    >>> bid = mml.solve(problem, constraints=mml.NeverAboveValue()).bid
    >>> bid.prices.tolist(), bid.quantities.tolist()
    ([36.0], [60.0])
    """

    key = "never_above_value"

    def __call__(self, bid: BidView) -> Any:
        return bid.within_value()


@dataclass(frozen=True)
class MinQuantity(Constraint):
    """A least quantity to bid for. What is bid for is not always won.

    Parameters
    ----------
    quantity : float
        The least total, which is rounded up to whole lots.

    Raises
    ------
    InputError
        If the number is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([92, 80], [60, 40]), "lab", steps=3, lot=10, tick=1)
    >>> bid = mml.solve(problem, constraints=mml.MinQuantity(100)).bid
    >>> bid.prices.tolist(), bid.quantities.tolist()
    ([62.0, 42.0, 18.0], [40.0, 60.0, 100.0])
    """

    quantity: float
    key = "min_quantity"

    def __post_init__(self) -> None:
        self._check("quantity")

    def __call__(self, bid: BidView) -> Any:
        return bid.covers(self.quantity)


@dataclass(frozen=True)
class MaxTotal(Constraint):
    """A limit on the quantity that is bid for.

    Unlike a problem's `max_quantity`, it does not limit the best bid in hindsight.

    Parameters
    ----------
    quantity : float
        The greatest total.

    Raises
    ------
    InputError
        If the number is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([100, 80, 60], "pab", tick=1)
    >>> bid = mml.solve(problem, constraints=mml.MaxTotal(2)).bid
    >>> bid.prices.tolist()
    [40.0, 20.0]
    """

    quantity: float
    key = "max_total"

    def __post_init__(self) -> None:
        self._check("quantity")

    def __call__(self, bid: BidView) -> Any:
        return bid.total <= float(_as_written(self.quantity))


@dataclass(frozen=True, init=False)
class FixedPoints(Constraint):
    """Given ends for the steps, so that only their prices are chosen.

    Parameters
    ----------
    quantities : array_like
        The cumulative quantity at the end of each step, rising.

    Raises
    ------
    InputError
        If there is no quantity, or they do not rise.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([92, 80], [60, 40]), "pab", steps=3, lot=10, tick=1)
    >>> bid = mml.solve(problem, constraints=mml.FixedPoints([50, 100])).bid
    >>> bid.prices.tolist(), bid.quantities.tolist()
    ([49.0, 28.0], [50.0, 100.0])
    """

    quantities: tuple[float, ...]
    key = "fixed_points"

    def __init__(self, quantities: ArrayLike) -> None:
        points = _not_empty(quantities, "quantity", self)
        vars(self)["quantities"] = tuple(Bid(np.zeros(len(points)), points).quantities.tolist())

    def __call__(self, bid: BidView) -> Any:
        return bid.ends_at(_as_written(self.quantities))


@dataclass(frozen=True, init=False)
class PriceBands(Constraint):
    """Given prices, so that only the volume at each is chosen. A volume may be zero.

    Parameters
    ----------
    prices : array_like
        The prices that may be bid, in any order.

    Raises
    ------
    InputError
        If there is no price.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([92, 80], [60, 40]), "pab", steps=3, lot=10, tick=1)
    >>> bid = mml.solve(problem, constraints=mml.PriceBands([20, 40, 60])).bid
    >>> bid.prices.tolist(), bid.quantities.tolist()
    ([60.0, 40.0, 20.0], [30.0, 70.0, 100.0])
    """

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
