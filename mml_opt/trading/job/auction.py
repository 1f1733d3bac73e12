"""One auction of a day, with its bid and the figures that explain it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.history.auctions import History
from mml_opt.history.periods import Period
from mml_opt.regret.band_report import loss_outside
from mml_opt.route.solution import Solution
from mml_opt.trading.backtesting.settlement import Settlement


@dataclass(frozen=True, eq=False)
class Auction:
    """One product of a `Day`: its bid, and why it is what it is.

    Attributes
    ----------
    name : str
        The product's name. When the clocks go back, its second period is named like "02:00 (2)".
    period : Period
        The `product`, and the `start` and `end` of its delivery if it has a time of day.
    belief : Belief
        The predicted bands.
    scenarios : array
        The equally likely prices from which the bands were made, with the tails beyond them.
    recent : History
        The product's prices in the last 28 rounds.
    bid : Bid
        What to submit. It is empty where the bidder stays out.
    solution : Solution or None
        The bid with its problem, bound and status, or None if there is nothing to trade.
    """

    name: str
    period: Period
    belief: Belief
    scenarios: Array
    recent: History
    bid: Bid
    solution: Solution | None

    @property
    def last_price(self) -> float | None:
        """The product's newest price, or None if it has no recent one."""
        return float(self.recent.prices[-1]) if len(self.recent) else None

    @property
    def middle_price(self) -> float:
        """The median of the predicted prices: the price is as likely to be above it as below."""
        return float(np.median(self.scenarios))

    @property
    def loss(self) -> float:
        """The most that the bid is expected to earn less than hindsight, within the bands."""
        return self.solution.loss if self.solution else 0.0

    @cached_property
    def loss_outside(self) -> float | None:
        """The greatest regret at a price outside the bands, or None with no reserve or cap."""
        return loss_outside(self.solution.problem, self.bid) if self.solution else None

    @cached_property
    def chances(self) -> Array:
        """For each step, the share of all the scenarios in which it is accepted, ties included."""
        margins = self.bid.prices[:, None] - self.scenarios
        return np.mean(margins <= 0 if self.bid.sell else margins >= 0, axis=1)

    @cached_property
    def expected_profit(self) -> float:
        """The mean profit over the scenarios within the bands, if the bid moves no price."""
        if self.solution is None or not len(self.bid):
            return 0.0
        edges = self.belief.edges
        prices = self.scenarios[(edges[0] <= self.scenarios) & (self.scenarios <= edges[-1])]
        prices = prices if len(prices) else edges
        # While the same steps are accepted, the profit is linear in the price. So one settlement
        # at their mean price serves all the scenarios that accept the same quantity.
        accepted, total = self.bid.quantity_at(prices), 0.0
        for alike in (prices[accepted == quantity] for quantity in np.unique(accepted)):
            mean = float(alike.mean().clip(alike.min(), alike.max()))
            total += len(alike) * Settlement(self.solution.problem, mean, 1).outcome(self.bid)[1]
        return total / len(prices)
