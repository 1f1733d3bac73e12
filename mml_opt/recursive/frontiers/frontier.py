"""What a frontier tells of the bids within given losses, and the least loss of every total.

Once a loss L is given, one forward pass finds the cheapest way to reach each quantity with no
regret above L on the way, and NumPy makes that pass for many losses at once. A bid that stops at
the total T also has the regret of not winning the rest, say R(L, T), which falls as L rises. The
least loss of a bid with that total is therefore where L and R(L, T) cross: it is at least the
lesser of the two, and at most the greater. Each pass narrows this bracket for every total.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices, widths
from mml_opt.core.restrictions import UNRESTRICTED
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.ladder import with_every_entry

# The work of a table grows with the square of the number of lots.
MOST_LOTS = 300
_FIRST_LOSSES, _MOST_PASSES, _SECTIONS = 24, 40, 8

# From the places of some losses and of some totals, the prices and the ends of the steps of each
# such bid. A bid is a column, in which some steps may be empty.
StepsOf = Callable[[Indices, Indices], tuple[Array, Array]]


class Leanest(NamedTuple):
    """For each given loss, a row of the loss, the total and the payment, in standard units.

    No bid within the loss has a total or a payment below those in `least`. The bid in `drafts` has
    at most the figures in `found`. Where no bid is within the loss, the first figure is infinite.
    """

    least: Array
    found: Array
    drafts: list[Draft]


class Frontier(ABC):
    """The forward pass of one format.

    `slack` is 0 unless the pass runs on a grid that is coarser than the lots. `Leanest.least` then
    holds only for the bids that lose `slack` less than the given loss.
    """

    slack = 0.0

    def __init__(self, form: StandardForm) -> None:
        self._form = form

    @abstractmethod
    def leanest(self, losses: Array, pays: bool) -> Leanest:
        """The bids of least total within the losses. If `pays`, their payments are least too."""

    @abstractmethod
    def _stopping_regrets(self, losses: Array) -> tuple[Array, StepsOf]:
        """R(L, T) with a row for each loss, and a column for each total from 0 lots."""

    def best_by_total(self, gap: float) -> list[Answer]:
        """For 0, 1, ... lots, a bid with exactly that total, and a bound within `gap` of its loss.

        An answer's `loss` is the most that its bid can lose, and not yet recomputed.
        """
        curve, count = self._form.curve, self._form.lots + 1
        # The last loss is more than that of any bid at the lowest price.
        tried = np.append(np.linspace(0, curve.total_value, _FIRST_LOSSES), 3 * curve.total)
        bounds, losses = np.zeros(count), np.full(count, np.inf)
        drafts: dict[int, tuple[Array, Array]] = {}
        for passes in range(_MOST_PASSES):
            regrets, steps_of = self._stopping_regrets(tried)
            bounds = np.maximum(bounds, np.minimum(regrets, tried[:, np.newaxis]).max(axis=0))
            reached = np.maximum(regrets, tried[:, np.newaxis])
            better = np.flatnonzero(reached.min(axis=0) < losses)
            losses[better] = reached.min(axis=0)[better]
            prices, ends = steps_of(reached.argmin(axis=0)[better], better)
            drafts.update(zip(better.tolist(), zip(prices.T, ends.T, strict=True), strict=True))
            if not (is_open := bounds < (1 - gap) * losses).any():
                break
            if np.isinf(regrets).any():
                # At a uniform price a total is within reach or not, and many trials cost little.
                tried = np.linspace(bounds, losses, _SECTIONS, endpoint=False)[:, is_open].ravel()
            elif passes == 0:
                # Interpolation comes as close as the jumps from tick to tick allow.
                tried = np.array([np.interp(0, tried - its, tried) for its in regrets.T[is_open]])
            else:
                tried = (bounds + losses)[is_open] / 2
        return [
            Answer(self._draft(*drafts[lots]), bounds[lots], loss=losses[lots])
            for lots in range(count)
        ]

    def _draft(self, prices: Array, ends: Array) -> Draft:
        is_real = widths(ends) > 0
        draft = Draft(np.minimum.accumulate(prices[is_real]), ends[is_real])
        return with_every_entry(self._form, UNRESTRICTED, draft)
