"""`Belief`: what the bidder knows of the clearing price."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, as_count, as_number, first_index
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import keep_digits
from mml_opt.basics.notes import Note
from mml_opt.core import belief_checks as checks
from mml_opt.history.assembly import as_history
from mml_opt.history.auctions import LONGEST_HISTORY

MOST_BANDS = checks.MOST_BANDS
SHORTEST_HISTORY = 3
COVERAGE = 0.9  # the share of prices that bands hold, unless the user gives another


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Belief(Tabular):
    """What a bidder knows of the clearing price: some bands, and the chance of each.

    The price lies between `edges[i]` and `edges[i + 1]` with the chance `weights[i]`. Nothing else
    is known, so within a band the price may be wherever it hurts the bidder most. A problem with a
    belief has the worst expected regret as its loss.

    Parameters
    ----------
    edges : array_like of float
        The ends of the bands, from the lowest price to the highest, for buyers and sellers alike.
        The outer two may be infinite. Two equal edges make a band that is one exact price.
    weights : array_like of float, optional
        The chance of each band, so one fewer than the edges. They add up to 1, and some may be 0.
        By default the bands are equally likely.
    impact : float, default 0
        The most that giving up one unit of quantity moves the price. It is 0 for a bidder who is
        too small to matter, and `math.inf` for the paper's bidder.
    notes : tuple of str, default ()
        What was left out in making the bands. Solutions repeat these notes.

    Raises
    ------
    InputError
        If the edges fall or are fewer than two, if the weights are not the chances of the bands,
        or if the impact is negative.

    Examples
    --------
    >>> import mml_opt as mml
    >>> belief = mml.Belief([55, 66, 90], weights=[0.6, 0.4])
    >>> costs = mml.Costs([20, 35, 52], sizes=[40, 30, 30])
    >>> problem = mml.Problem(costs, "pab", steps=2, lot=5, tick=0.5, belief=belief)
    >>> mml.solve(problem).status
    'optimal'
    """

    edges: Array
    weights: Array
    _: KW_ONLY
    impact: float
    notes: tuple[str, ...]

    def __init__(
        self,
        edges: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        impact: float = 0.0,
        notes: tuple[str, ...] = (),
    ) -> None:
        prices = checks.as_edges(edges)
        vars(self).update(
            edges=prices,
            weights=checks.as_weights(weights, len(prices) - 1),
            impact=checks.as_impact(impact),
            notes=tuple(notes),
        )

    @classmethod
    def between(cls, low: float, high: float, *, impact: float = 0.0) -> Self:
        """The belief that the price lies in one range, and nothing more.

        Parameters
        ----------
        low, high : float
            The lowest and the highest price. Either may be infinite.
        impact : float, default 0
            The most that giving up one unit of quantity moves the price, as in `Belief`.

        Returns
        -------
        Belief
            A belief with one band.

        Raises
        ------
        InputError
            If `low` is above `high`.

        Examples
        --------
        >>> import mml_opt as mml
        >>> mml.Belief.between(55, 90).describe()
        'price from 55 to 90'
        """
        return cls([low, high], impact=impact)

    @classmethod
    def from_quantiles(cls, quantiles: Mapping[float, float], *, impact: float = 0.0) -> Self:
        """The belief whose bands lie between the quantiles of a forecast.

        The tails beyond the first and the last quantile are left out, and the chances of the bands
        are scaled up so that they add up to 1. The notes say how much was left out.

        Parameters
        ----------
        quantiles : mapping of float to float
            For two probabilities or more, the price that is not exceeded with that probability.
        impact : float, default 0
            The most that giving up one unit of quantity moves the price, as in `Belief`.

        Returns
        -------
        Belief
            A belief with a band between each quantile and the next.

        Raises
        ------
        InputError
            If there are fewer than two quantiles, if a probability is not from 0 to 1, or if the
            prices do not rise with the probability.

        Examples
        --------
        >>> import mml_opt as mml
        >>> belief = mml.Belief.from_quantiles({0.1: 55, 0.5: 66, 0.9: 90})
        >>> belief.edges.tolist(), belief.weights.tolist()
        ([55.0, 66.0, 90.0], [0.5, 0.5])
        """
        if not hasattr(quantiles, "items") or len(quantiles) < 2:
            raise InputError(
                "Give two quantiles or more, as {probability: price}: {0.1: 55, 0.9: 90}."
            )
        pairs = [
            (
                as_number(level, "A quantile's probability"),
                checks.as_price(price, f"Quantile {level}"),
            )
            for level, price in quantiles.items()
        ]
        levels, prices = np.array(sorted(pairs)).T
        if (bad := first_index((levels < 0) | (levels > 1))) is not None:
            raise InputError(
                f"Quantile {levels[bad]:g} is no probability: give one from 0 to 1, as 0.9 for 90%."
            )
        if (bad := first_index(prices[1:] < prices[:-1])) is not None:
            raise InputError(
                f"Quantile {levels[bad + 1]:g} is {prices[bad + 1]:.12g}, below quantile "
                f"{levels[bad]:g} at {prices[bad]:.12g}: prices must rise with the probability."
            )
        weights = np.diff(levels) / (levels[-1] - levels[0])
        return cls(prices, weights, impact=impact, notes=_tails(levels[0], 1 - levels[-1]))

    @classmethod
    def from_history(
        cls, prices: Any, bands: int = 9, coverage: float = COVERAGE, *, impact: float = 0.0
    ) -> Self:
        """The belief that the price will be like those of past auctions.

        The order of the prices does not matter. To follow a trend or a weekday, use `predict`.

        Parameters
        ----------
        prices : array_like of float, or History
            Three past clearing prices or more. Failed auctions (None or "n.a.") are skipped, and
            the notes count them.
        bands : int, default 9
            The number of bands, which are equally likely.
        coverage : float, default 0.9
            The share of the past prices that the bands hold. The lowest and the highest prices are
            left out in equal shares.
        impact : float, default 0
            The most that giving up one unit of quantity moves the price, as in `Belief`.

        Returns
        -------
        Belief
            A belief whose edges are quantiles of the past prices.

        Raises
        ------
        InputError
            If a price is NaN or no number, if there are too few or too many prices or bands, or if
            `coverage` is not above 0 and at most 1.

        Examples
        --------
        >>> import mml_opt as mml
        >>> mml.Belief.from_history([58, 60, 61, 64, 70], bands=2, coverage=1).edges.tolist()
        [58.0, 61.0, 70.0]
        """
        history = as_history(prices := list(prices) if isinstance(prices, Iterator) else prices)
        checks.refuse_nan(prices)
        past = history.prices
        if not SHORTEST_HISTORY <= len(past) <= LONGEST_HISTORY:
            raise InputError(
                f"The history has {len(past):,} price{'s' * (len(past) != 1)}: give from "
                f"{SHORTEST_HISTORY} to {LONGEST_HISTORY:,}, or state a range with Belief.between "
                "(--between)."
            )
        checks.require_few_bands(bands := as_count(bands, "bands"))
        if not 0 < (coverage := as_number(coverage, "coverage")) <= 1:
            raise InputError(f"coverage is {coverage:g}: give a share above 0 and at most 1.")
        tail = (1 - coverage) / 2
        source = Note(f"The bands come from {len(past):,} past prices.", "bands_source")
        notes = (source, *history.notes, *_tails(tail, tail))
        return cls(quantile_edges(past, bands, coverage), impact=impact, notes=notes)

    def __len__(self) -> int:
        return len(self.weights)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Belief)
            and self.impact == other.impact
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self.weights, other.weights)
        )

    def __hash__(self) -> int:
        return hash((len(self), self.edges[0], self.edges[-1], self.impact))

    def describe(self) -> str:
        """Describe the belief in a few words.

        Returns
        -------
        str
            A phrase such as "price from 55 to 90 in 3 bands, impact 0.02".
        """
        bands = f" in {len(self)} bands" * (len(self) > 1)
        impact = f", impact {self.impact:.7g}" * (self.impact > 0)
        return f"price from {self.edges[0]:.7g} to {self.edges[-1]:.7g}{bands}{impact}"

    def table(self) -> Table:
        columns = {"from": self.edges[:-1], "to": self.edges[1:], "weight": self.weights}
        return Table("Belief about the price", columns, {"impact": self.impact}, self.notes)


def quantile_edges(past: Array, bands: int, coverage: float) -> Array:
    """The edges of equally likely bands that hold the middle share `coverage` of the prices."""
    tail = (1 - coverage) / 2
    edges = np.quantile(past, np.linspace(tail, 1 - tail, bands + 1))
    # Rounding error must not lift an edge off a tick, where a tie decides what is won.
    edges = np.where(np.isin(edges, past), edges, keep_digits(edges, 12, of=edges))
    return np.maximum.accumulate(edges)


def _tails(below: float, above: float) -> tuple[str, ...]:
    shares = {"lowest": below, "highest": above}
    named = [f"the {end} {100 * share:.4g}%" for end, share in shares.items() if share > 0]
    return (
        (Note(f"The bands leave out {' and '.join(named)} of prices.", "tails"),) if named else ()
    )
