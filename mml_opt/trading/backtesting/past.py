"""What a strategy knows when it bids."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, frozen
from mml_opt.basics.grids import keep_digits
from mml_opt.core.named_constraints import Rule
from mml_opt.core.problem import Problem
from mml_opt.history.auctions import History


@dataclass(frozen=True, eq=False)
class Past:
    """What a strategy is given in a backtest: the auction to bid in, and the ones before it.

    It holds no later price. As a sequence or an array it is its `prices`, so that
    ``np.median(past)`` and ``past[-1]`` work.

    Attributes
    ----------
    problem : Problem
        The values and the rules of the auction to bid in.
    constraints : mapping of str to constraint
        The constraints that the bid must meet, by name.
    history : History
        The window of earlier auctions, as they happened.
    forecast : float or None
        The forecast of this auction's price, if the backtest has forecasts.
    time : datetime or None
        This auction's date and time, if the prices have dates.
    group : hashable or None
        This auction's group, if the prices have groups.
    scenarios : array or None
        The equally likely prices that `predict` gives, if some strategy of the backtest predicts.

    Examples
    --------
    >>> import mml_opt as mml
    >>> def under_the_last(past):
    ...     return mml.Bid([past[-1] - 5], [10], sell=True)
    >>> problem = mml.Problem(mml.Costs([20], [10]), "pab", steps=1, reserve=500)
    >>> result = mml.backtest(problem, [50, 54, 52], 2, strategies=["truthful", under_the_last])
    >>> result.profits["under_the_last"].tolist()
    [290.0]
    """

    problem: Problem
    constraints: Mapping[str, Rule]
    history: History
    forecast: float | None = None
    time: datetime | None = None
    group: Hashable | None = None
    scenarios: Array | None = None

    @cached_property
    def prices(self) -> Array:
        """The window's prices, oldest first; with forecasts, this one plus each earlier error."""
        if self.forecast is None or self.history.forecasts is None:
            return self.history.prices
        terms = np.broadcast_arrays(self.forecast, self.history.prices, -self.history.forecasts)
        # A sum of decimals must stay on the tick that it stands for.
        return frozen(keep_digits(np.sum(terms, axis=0), 14, of=np.abs(terms).max(axis=0)))

    def __len__(self) -> int:
        return len(self.prices)

    def __iter__(self) -> Iterator[float]:
        return iter(self.prices.tolist())

    def __getitem__(self, index: Any) -> Any:
        return self.prices[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.prices, dtype=dtype)
