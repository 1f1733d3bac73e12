"""What the good is worth to a buyer (`Values`) or costs a seller (`Costs`)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics import arrays
from mml_opt.basics.arrays import Array
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InputError
from mml_opt.tables.frames import sheet_if_frame
from mml_opt.tables.schedules import curve_steps


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Curve(Tabular):
    """Piece i has size `sizes[i]`, and its price per unit runs from `starts[i]` to `ends[i]`."""

    starts: Array
    ends: Array
    sizes: Array

    sign: ClassVar[int]
    noun: ClassVar[str]
    _order: ClassVar[str]

    def _set_blocks(self, prices: ArrayLike, sizes: ArrayLike | None, options: Any) -> None:
        if sheet := sheet_if_frame(prices, self.sign, options, sizes):
            prices, sizes, *_ = curve_steps(sheet, self.sign)
        levels = self._monotone(prices)
        blocks = arrays.as_sizes(sizes, len(levels), self.noun)
        vars(self).update(starts=levels, ends=levels, sizes=blocks)

    @classmethod
    def linear(cls, prices: ArrayLike, at: ArrayLike) -> Self:
        """Make a curve of straight lines through some points.

        Parameters
        ----------
        prices : array_like
            The marginal value or cost at each point.
        at : array_like
            The quantity at each point, rising from 0. A repeated quantity makes a jump.

        Returns
        -------
        Values or Costs
            The curve.
        """
        levels, points = cls._monotone(prices), arrays.as_vector(at, "quantity")
        arrays.require_one_each(points, "quantities", len(levels), cls.noun)
        sizes = np.diff(points)
        if (bad := arrays.first_index(sizes < 0)) is not None:
            raise InputError(f"Quantity {bad + 2} in `at` falls: list them from 0 upwards.")
        if points[0] != 0 or points[-1] == 0:
            raise InputError("`at` must start at quantity 0 and end above it, as in [0, 100].")
        curve = cls.__new__(cls)
        for name, column in {"starts": levels[:-1], "ends": levels[1:], "sizes": sizes}.items():
            vars(curve)[name] = arrays.frozen(column[sizes > 0])
        return curve

    @classmethod
    def from_function(
        cls, function: Callable[[float], float], quantity: float, pieces: int = 1000
    ) -> Self:
        """Make a curve by sampling a function.

        Parameters
        ----------
        function : callable
            Takes a quantity, and gives the marginal value or cost there.
        quantity : float
            The quantity at which the curve ends.
        pieces : int, default 1000
            The number of equally long straight pieces.

        Returns
        -------
        Values or Costs
            The curve.
        """
        total = arrays.as_number(quantity, "quantity", positive=True)
        points = np.linspace(0, total, arrays.as_count(pieces, "pieces") + 1)
        return cls.linear([function(point) for point in points.tolist()], at=points)

    @classmethod
    def _monotone(cls, prices: ArrayLike) -> Array:
        levels = arrays.without_noise(arrays.as_vector(prices, cls.noun), cls.sign)
        if len(levels) == 0:
            raise InputError(f"The list of {cls.noun}s is empty: give at least one {cls.noun}.")
        if (bad := arrays.first_index(cls.sign * np.diff(levels) > 0)) is not None:
            raise InputError(
                f"{cls.noun.capitalize()} {bad + 2} is {levels[bad + 1]}, after {levels[bad]}: "
                + cls._order
            )
        return levels

    @cached_property
    def quantities(self) -> Array:
        """The cumulative quantity at the end of each piece."""
        return arrays.frozen(np.cumsum(self.sizes))

    @property
    def total(self) -> float:
        """The quantity at which the curve ends."""
        return float(self.quantities[-1])

    @property
    def is_sloped(self) -> bool:
        """Whether the price changes within any piece, so that the curve is not made of blocks."""
        return not np.array_equal(self.starts, self.ends)

    def __call__(self, quantity: ArrayLike) -> Any:
        """Give the marginal value or cost of the last unit of a quantity.

        Parameters
        ----------
        quantity : float or array_like
            One or more quantities, from 0 to `total`.

        Returns
        -------
        float or ndarray
            The price per unit at each quantity.
        """
        points, edges = arrays.as_vector(quantity, "quantity"), self.quantities
        outside = (points < 0) | (points > edges[-1] * (1 + 1e-12))
        if (bad := arrays.first_index(outside)) is not None:
            raise InputError(
                f"Quantity {points[bad]:g} is off the curve: ask for one from 0 to {edges[-1]:g}."
            )
        piece = np.searchsorted(edges[:-1], points)
        left = (edges[piece] - points) / self.sizes[piece]
        prices = self.ends[piece] + (self.starts[piece] - self.ends[piece]) * left
        return prices if np.ndim(quantity) else float(prices[0])

    def __len__(self) -> int:
        return len(self.sizes)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """The mean price of each piece."""
        return np.asarray((self.starts + self.ends) / 2, dtype=dtype)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("starts", "ends", "sizes")
        )

    def __hash__(self) -> int:
        return hash((self.sign, len(self), self.starts[0], self.ends[-1]))

    def table(self) -> Table:
        prices = {self.noun: self.starts}
        if self.is_sloped:
            prices = {f"{self.noun} from": self.starts, f"{self.noun} to": self.ends}
        columns = {**prices, "size": self.sizes, "cumulative": self.quantities}
        return Table(f"Marginal {self.noun}s", columns)


class Values(Curve):
    """A buyer's marginal values: what each further unit is worth.

    `linear` and `from_function` make a curve that slopes. Call a curve with a quantity for the
    marginal value there.

    Parameters
    ----------
    values : array_like or DataFrame
        The value per unit of each block, from the highest. A DataFrame is read like a file.
    sizes : array_like, optional
        The size of each block. By default each block is one unit.
    **options
        The options of `read_values`, for a DataFrame.

    Attributes
    ----------
    starts, ends : ndarray
        The value per unit at the start and at the end of each piece. They differ only where the
        curve slopes.

    Raises
    ------
    InputError
        If the values are out of order or not finite, or a size is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> values = mml.Values([92, 88, 80], sizes=[50, 30, 20])
    >>> values.total, values(60)
    (100.0, 88.0)
    """

    sign = 1
    noun = "value"
    _order = "values must not increase. List them from the highest, or use Costs for a seller."

    def __init__(self, values: ArrayLike, sizes: ArrayLike | None = None, **options: Any) -> None:
        self._set_blocks(values, sizes, options)


class Costs(Curve):
    """A seller's marginal costs: what each further unit costs to supply.

    `linear` and `from_function` make a curve that slopes. Call a curve with a quantity for the
    marginal cost there.

    Parameters
    ----------
    costs : array_like or DataFrame
        The cost per unit of each block, from the lowest. A DataFrame is read like a file.
    sizes : array_like, optional
        The size of each block. By default each block is one unit.
    **options
        The options of `read_values`, for a DataFrame.

    Attributes
    ----------
    starts, ends : ndarray
        The cost per unit at the start and at the end of each piece. They differ only where the
        curve slopes.

    Raises
    ------
    InputError
        If the costs are out of order or not finite, or a size is not positive.

    Examples
    --------
    >>> import mml_opt as mml
    >>> costs = mml.Costs([4, 8, 14], sizes=[50, 30, 20])
    >>> costs.total, costs(60)
    (100.0, 8.0)
    """

    sign = -1
    noun = "cost"
    _order = "costs must not decrease. List them from the lowest, or use Values for a buyer."

    def __init__(self, costs: ArrayLike, sizes: ArrayLike | None = None, **options: Any) -> None:
        self._set_blocks(costs, sizes, options)
