"""The bid as a constraint sees it, and the terms in which the ready-made ones are stated."""

from typing import Any

from mml_opt.basics.arrays import Array


class BidView:
    """The bid being optimised, as vectors of the modelling library's expressions.

    The methods give rows. Those written out here serve the programs and the recheck alike.
    """

    sign: int  # 1 for a buyer, -1 for a seller
    prices: Any
    quantities: Any
    sizes: Any
    is_bid: Any  # 1 for each step, but 0 for each unit that a multi-unit bid leaves out
    total: Any  # all that is bid for
    payment: Any  # the most a buyer could pay; what a seller is paid if all the offer is taken
    bands: Array | None = None  # the prices, where `PriceBands` has fixed them

    def quantity_at(self, price: float) -> Any:
        """What is bid at `price` or better. It needs ticks, a belief or `PriceBands`."""
        raise NotImplementedError

    def within_value(self) -> Any:
        """Every unit's price is on the profitable side of its value or cost."""
        raise NotImplementedError

    def only_at(self, prices: Array) -> Any:
        """No other prices are bid. They are listed from the most competitive."""
        raise NotImplementedError

    def has_a_step(self) -> Any:
        """The bid is not empty. Half a step would do, so the row never has a shadow price."""
        return self.is_bid[0] >= 0.5

    def covers(self, quantity: float) -> Any:
        return self.total >= quantity

    def no_nearer_reserve_than(self, price: float) -> Any:
        """The empty bid counts as one at the reserve, here and in the next."""
        return self.sign * self.prices[-1] >= self.sign * price

    def no_further_from_reserve_than(self, price: float) -> Any:
        return self.sign * self.prices[0] <= self.sign * price

    def spaced_by(self, gap: float) -> Any:
        if len(self.prices) == 1:
            return self.has_a_step()
        drops = self.sign * (self.prices[:-1] - self.prices[1:])
        return [self.has_a_step(), drops >= gap * self.is_bid[1:]]

    def no_step_thinner_than(self, size: float) -> Any:
        first = self.sizes[0] >= size
        return [first, self.sizes[1:] >= size * self.is_bid[1:]] if len(self.sizes) > 1 else first

    def ends_at(self, points: Array) -> Any:
        """There is a step for each point, and it ends there."""
        return len(self.quantities) == len(points) and self.quantities == points
