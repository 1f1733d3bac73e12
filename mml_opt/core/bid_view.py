"""The bid as a constraint sees it."""

from typing import Any, Protocol

from mml_opt.basics.arrays import Array


class BidView(Protocol):
    """The bid being optimised, as vectors of the modelling library's expressions."""

    @property
    def sign(self) -> int:
        """1 for a buyer, -1 for a seller."""

    @property
    def prices(self) -> Any: ...

    @property
    def quantities(self) -> Any: ...

    @property
    def sizes(self) -> Any: ...

    @property
    def payment(self) -> Any:
        """The most a buyer could pay; the least a seller is paid if all the offer is taken."""

    @property
    def bands(self) -> Array | None:
        """The prices, where `PriceBands` has fixed them."""

    @property
    def is_bid(self) -> Any:
        """1 for each step, but 0 for each unit that a multi-unit bid leaves out."""

    def quantity_at(self, price: float) -> Any:
        """What is bid at `price` or better. It needs a belief or `PriceBands`."""

    def within_value(self) -> Any:
        """Rows that keep every unit's price on the profitable side of its value or cost."""

    def covers(self, quantity: float) -> Any:
        """A row that makes the bid reach `quantity`."""

    def no_nearer_reserve_than(self, price: float) -> Any:
        """Rows that ask for a bid, and keep all of it at `price` or further from the reserve."""

    def only_at(self, prices: Array) -> Any:
        """Rows that allow these prices alone. They are listed from the most competitive."""
