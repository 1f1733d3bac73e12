"""A bid: what is submitted to the auction."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics import arrays
from mml_opt.basics.arrays import Array
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import keep_digits
from mml_opt.tables.frames import sheet_if_frame
from mml_opt.tables.schedules import SLOPED_COLUMN, bid_arguments


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Bid(Tabular):
    """A buyer's bid or a seller's offer, as steps with a price each.

    Two bids with the same steps are equal, whatever they know of their side.

    Parameters
    ----------
    prices : array_like or DataFrame
        The price of each step: falling for a buyer, and rising for a seller. A DataFrame is read
        like a file.
    quantities : array_like, optional
        The cumulative quantity at the end of each step. By default each step is one unit.
    sizes : array_like, optional
        The size of each step, in place of `quantities`.
    sloped : bool, default False
        Whether the bid is a curve that joins its points by straight lines. Its first quantity is
        then 0.
    sell : bool, optional
        Whether it is a seller's offer. That follows from the order of the prices. For a bid with
        only one price it stays None unless it is given.
    **options
        The options of `read_values`, for a DataFrame.

    Raises
    ------
    InputError
        If the prices both rise and fall, or the quantities do not rise.

    Examples
    --------
    >>> import mml_opt as mml
    >>> bid = mml.Bid([85, 78], sizes=[40, 50])
    >>> bid.quantities.tolist(), bid(60), bid.quantity_at(80)
    ([40.0, 90.0], 78.0, 40.0)
    """

    prices: Array
    quantities: Array
    sloped: bool
    sell: bool | None

    def __init__(
        self,
        prices: ArrayLike,
        quantities: ArrayLike | None = None,
        *,
        sizes: ArrayLike | None = None,
        sloped: bool = False,
        sell: bool | None = None,
        **options: Any,
    ) -> None:
        if sheet := sheet_if_frame(prices, None, options, quantities, sizes):
            vars(self).update(vars(Bid(**bid_arguments(sheet, sell, sloped), sell=sell)))
            return
        levels = arrays.as_vector(prices, "price")
        rises = len(levels) and levels[-1] > levels[0]
        levels = arrays.without_noise(levels, -1 if (rises if sell is None else sell) else 1)
        _require_one_direction(levels)
        if quantities is None:
            points = np.cumsum(arrays.as_sizes(sizes, len(levels), "price"))
            quantities = points if sizes is None else keep_digits(points, 15, of=points)
        elif sizes is not None:
            raise InputError("A bid takes cumulative `quantities` or step `sizes`: give only one.")
        points = arrays.as_vector(quantities, "quantity")
        arrays.require_one_each(points, "quantities", len(levels), "price")
        _require_rising(points, sloped)
        if sell is None and len(levels) and levels[0] != levels[-1]:
            sell = bool(levels[-1] > levels[0])
        side = None if sell is None else bool(sell)
        vars(self).update(prices=levels, quantities=points, sloped=bool(sloped), sell=side)
        if side is not None:
            self.require_side(-1 if side else 1)

    @property
    def sizes(self) -> Array:
        """The size of each step."""
        return arrays.frozen(keep_digits(arrays.widths(self.quantities), 15, of=self.quantities))

    @property
    def total(self) -> float:
        """The whole quantity that is bid, which is 0 for an empty bid."""
        return float(self.quantities[-1]) if len(self) else 0.0

    def __len__(self) -> int:
        return len(self.prices)

    def __call__(self, quantity: ArrayLike) -> Any:
        """Give the price that is bid for the last unit of a quantity.

        Parameters
        ----------
        quantity : float or array_like
            One or more cumulative quantities.

        Returns
        -------
        float or ndarray
            The price at each quantity, or NaN beyond the end of the bid.
        """
        points = arrays.as_vector(quantity, "quantity")
        if self.sloped:
            prices = np.interp(points, self.quantities, self.prices, right=np.nan)
        else:
            prices = np.append(self.prices, np.nan)[np.searchsorted(self.quantities, points)]
        return prices if np.ndim(quantity) else float(prices[0])

    def quantity_at(self, price: ArrayLike) -> Any:
        """Give the quantity that trades if the auction clears at a price.

        Parameters
        ----------
        price : float or array_like
            One or more clearing prices.

        Returns
        -------
        float or ndarray
            What a buyer bids at that price or more, or what a seller offers at that price or less.

        Raises
        ------
        InputError
            If the bid has one price and does not know its side.
        """
        asked = arrays.as_vector(price, "price")
        if self.sell is None and len(self) and (asked != self.prices[0]).any():
            raise InputError(
                "A bid with one price may be a buyer's or a seller's: make it with "
                "Bid(..., sell=False) or sell=True."
            )
        # With this sign the prices rise on either side.
        sign = 1 if self.sell else -1
        reached = np.searchsorted(sign * self.prices, sign * asked, side="right")
        amounts = arrays.from_zero(self.quantities)[reached]
        if self.sloped:
            within = (reached > 0) & (reached < len(self))
            last = reached[within] - 1
            slopes = np.diff(self.quantities)[last] / np.diff(self.prices)[last]
            amounts[within] += slopes * (asked[within] - self.prices[last])
        return amounts if np.ndim(price) else float(amounts[0])

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Bid)
            and self.sloped == other.sloped
            and np.array_equal(self.prices, other.prices)
            and np.array_equal(self.quantities, other.quantities)
        )

    def __hash__(self) -> int:
        return hash((len(self), self.total))

    def merged(self) -> "Bid":
        """Join neighbouring steps that have the same price.

        Returns
        -------
        Bid
            A bid that trades the same at every price, in as few steps as possible.
        """
        if self.sloped or not len(self):
            return self
        ends = np.append(np.diff(self.prices) != 0, True)
        return Bid(self.prices[ends], self.quantities[ends], sell=self.sell)

    def require_side(self, sign: int) -> None:
        """Refuse a seller's offer where a buyer's bid is due, and the reverse.

        Parameters
        ----------
        sign : int
            1 if a buyer's bid is due, and -1 if a seller's offer is.

        Raises
        ------
        InputError
            If the prices run the wrong way for that side.
        """
        if (bad := arrays.first_index(sign * np.diff(self.prices) > 0)) is not None:
            rule = "buyer's prices must not rise" if sign > 0 else "seller's prices must not fall"
            raise InputError(
                f"Price {bad + 2} is {self.prices[bad + 1]}, after {self.prices[bad]}: "
                f"a {rule}. Reorder the steps, or check the side."
            )

    def table(self) -> Table:
        if self.sloped:
            points = {"price": self.prices, "quantity": self.quantities}
            return Table("Bid, with straight lines between its points", points)
        steps = {"step": range(1, len(self) + 1), "price": self.prices, "size": self.sizes}
        return Table("Bid" if len(self) else "Empty bid", {**steps, "cumulative": self.quantities})

    def columns(self) -> Mapping[str, Any]:
        if not self.sloped:
            return self.table().columns
        marks = ["yes"] * len(self)
        return {"price": self.prices, "cumulative": self.quantities, SLOPED_COLUMN: marks}


def _require_one_direction(prices: Array) -> None:
    before, after = prices[:-1], prices[1:]
    rise, fall = arrays.first_index(after > before), arrays.first_index(after < before)
    if rise is not None and fall is not None:
        turn = max(rise, fall)
        raise InputError(
            f"Price {turn + 2} is {prices[turn + 1]}, after {prices[turn]}, which turns the bid "
            "round: list a buyer's prices from the highest, a seller's from the lowest."
        )


def _require_rising(points: Array, sloped: bool) -> None:
    stalls = arrays.widths(points) <= 0
    if sloped:
        if len(points) < 2 or points[0] != 0:
            raise InputError("A sloped bid needs two points or more, the first at quantity 0.")
        stalls[0] = False
    if (bad := arrays.first_index(stalls)) is not None:
        raise InputError(
            f"Quantity {bad + 1} is {points[bad]:g}: cumulative quantities must be positive and "
            "rise at every step. If these are the sizes of the steps, pass them as `sizes`."
        )
