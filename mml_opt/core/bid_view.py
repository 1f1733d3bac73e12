"""The bid as a constraint sees it, and the terms in which the ready-made ones are stated."""

from typing import Any

from mml_opt.basics.arrays import Array


class BidView:
    """The bid that a function given as a constraint receives, in your own units.

    Use this class to annotate such a function. Its attributes are expressions of the modelling
    library, and comparing them gives rows. The methods are the terms in which the ready-made
    constraints are stated, and each returns rows too.

    Attributes
    ----------
    prices, quantities, sizes : vector of expressions
        The price, the cumulative quantity and the width of each step, unit or band.
    is_bid : vector of expressions
        1 for each entry that is bid, and 0 for an empty step or a unit that is left out.
    total : expression
        All that is bid for.
    payment : expression
        The most that a buyer could pay, or what a seller is paid if the whole offer is taken.
    loss : expression
        The maximal loss, which may be limited from above.
    sign : int
        1 for a buyer and -1 for a seller.
    bands : numpy.ndarray or None
        The prices, where `PriceBands` has fixed them.

    Examples
    --------
    >>> import mml_opt as mml
    >>> def narrow(bid: mml.BidView):
    ...     return bid.prices[0] - bid.prices[-1] <= 10
    >>> mml.solve(mml.Problem([100, 80, 60], "pab", tick=1), constraints=narrow).binding
    ('narrow',)
    """

    sign: int
    prices: Any
    quantities: Any
    sizes: Any
    is_bid: Any
    total: Any
    payment: Any
    loss: Any
    bands: Array | None = None

    def quantity_at(self, price: float) -> Any:
        """Return all that is bid at a price or better. It needs ticks, a belief or `PriceBands`.

        Parameters
        ----------
        price : float
            For a buyer higher prices are better, and for a seller lower ones.

        Returns
        -------
        expression
            The quantity.
        """
        raise NotImplementedError

    def within_value(self) -> Any:
        """Require that no unit is bid above its value, or offered below its cost.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        raise NotImplementedError

    def only_at(self, prices: Array) -> Any:
        """Require that no other prices are bid.

        Parameters
        ----------
        prices : numpy.ndarray
            The prices allowed, from the most competitive.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        raise NotImplementedError

    def has_a_step(self) -> Any:
        """Require that the bid is not empty. This row never has a shadow price.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        return self.is_bid[0] >= 0.5

    def covers(self, quantity: float) -> Any:
        """Require a least total.

        Parameters
        ----------
        quantity : float
            The least that is bid for.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        return self.total >= quantity

    def no_nearer_reserve_than(self, price: float) -> Any:
        """Require that every step is at least as competitive as a price.

        Parameters
        ----------
        price : float
            A buyer's lowest price, or a seller's highest. The empty bid is at the reserve.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        return self.sign * self.prices[-1] >= self.sign * price

    def no_further_from_reserve_than(self, price: float) -> Any:
        """Require that no step is more competitive than a price.

        Parameters
        ----------
        price : float
            A buyer's highest price, or a seller's lowest.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        return self.sign * self.prices[0] <= self.sign * price

    def spaced_by(self, gap: float) -> Any:
        """Require at least one step, and a distance between the prices of neighbouring ones.

        Parameters
        ----------
        gap : float
            The least difference of price.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        if len(self.prices) == 1:
            return self.has_a_step()
        drops = self.sign * (self.prices[:-1] - self.prices[1:])
        return [self.has_a_step(), drops >= gap * self.is_bid[1:]]

    def no_step_thinner_than(self, size: float) -> Any:
        """Require at least one step, and a least width for each.

        Parameters
        ----------
        size : float
            The least quantity in a step.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        first = self.sizes[0] >= size
        return [first, self.sizes[1:] >= size * self.is_bid[1:]] if len(self.sizes) > 1 else first

    def ends_at(self, points: Array) -> Any:
        """Require one step for each point, which ends there.

        Parameters
        ----------
        points : numpy.ndarray
            Cumulative quantities, rising.

        Returns
        -------
        rows
            One comparison or several, for a constraint to return.
        """
        return len(self.quantities) == len(points) and self.quantities == points
