"""What a frontier tells of the bids within each of some marks on their loss or their payment."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.regret.standard import Draft

# The figures of a bid, in standard units.
LOSS, TOTAL, PAYMENT = range(3)


class Trace(NamedTuple):
    """Arrays by mark, entry and figure. An entry with an infinite loss stands for no bid.

    floors: any bid within a mark has figures at least as great as those of one entry.
    offers: the figures to expect of `bid(mark, entry)`.
    """

    floors: Array
    offers: Array
    bid: Callable[[int, int], Draft]


def in_columns(prices: Array, ends: Array) -> Callable[[int, int], Draft]:
    """The bids of a trace that has a column of steps, some of them empty, for each mark."""

    def bid(mark: int, _: int) -> Draft:
        is_real = widths(ends[:, mark]) > 0
        return Draft(np.minimum.accumulate(prices[is_real, mark]), ends[is_real, mark])

    return bid


class Frontier(Protocol):
    marked: int  # the figure that the marks limit
    slack: float  # the floors hold for bids that are within a mark by this much

    def trace(self, marks: Array) -> Trace: ...
