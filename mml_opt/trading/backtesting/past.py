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
    """The auction to bid in, and the window of earlier ones. It holds no later price.

    As a sequence or an array it is its `prices`, so `np.median(past)` and `past[-1]` work.
    `scenarios` are the predicted prices, if a strategy of the backtest asks for a prediction.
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
