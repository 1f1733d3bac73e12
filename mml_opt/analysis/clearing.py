"""`clear`: run an auction on submitted bids."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mml_opt.analysis.allocation import ROUNDING_ERROR, allocate, allocate_lots
from mml_opt.basics.arrays import Array, as_number, first_index, frozen, random_generator
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import keep_digits, snap_to_whole
from mml_opt.core.bid import Bid
from mml_opt.core.problem import FORMATS, Format, as_format


@dataclass(frozen=True, repr=False, eq=False)
class Clearing(Tabular):
    """The outcome of one auction. `clear` makes it.

    Attributes
    ----------
    format : {'pab', 'lab', 'frb'}
        The pricing rule.
    bidders : tuple
        The bidders' names, or their numbers from 1.
    price : float or None
        The clearing price, which in pay-as-bid is the last accepted bid. If nothing trades, it is
        the reserve, or None if there is none.
    awards, payments : ndarray
        The quantity that each bidder trades, and the money that changes hands for it.
    accepted : tuple of ndarray
        For each bidder, how much of each step was accepted.
    unsold : float
        The part of the supply that is left over.
    sell : bool
        Whether the bidders were sellers.
    notes : tuple of str
        What was left out or left over, and why.
    """

    format: Format
    bidders: tuple[Any, ...]
    price: float | None
    awards: Array
    payments: Array
    accepted: tuple[Array, ...]
    unsold: float
    sell: bool = False
    notes: tuple[str, ...] = ()

    @property
    def revenue(self) -> float:
        """The sum of all payments."""
        return float(self.payments.sum())

    def table(self) -> Table:
        names = [str(bidder) for bidder in self.bidders]
        columns = {"bidder": names, "award": self.awards, "payment": self.payments}
        facts = {"price": self.price, "total payment": self.revenue, "left over": self.unsold}
        side = "selling, lowest price first" if self.sell else "buying, highest price first"
        title = f"Auction result: {FORMATS[self.format]}, bidders {side}"
        return Table(title, columns, facts, self.notes)


def clear(
    bids: Iterable[Bid] | Mapping[Any, Bid] | Bid,
    supply: float,
    format: Format,
    *,
    sell: bool = False,
    reserve: float | None = None,
    ties: Literal["pro_rata", "random"] = "pro_rata",
    seed: int = 0,
    lot: float | None = None,
) -> Clearing:
    """Run an auction on submitted bids.

    If all that is bid is accepted, the first rejected bid is the reserve, which is 0 by default
    for buyers.

    Parameters
    ----------
    bids : list of Bid, dict of Bid by bidder, or Bid
        The bids. A single `Bid` is a book without names, whose every step is a bidder.
    supply : float
        The quantity to award.
    format : {'pab', 'lab', 'frb'}
        The pricing rule.
    sell : bool, default False
        Whether the bids are offers, so that the lowest price is served first.
    reserve : float, optional
        Bids below this price are rejected. For sellers it is a cap.
    ties : {'pro_rata', 'random'}, default 'pro_rata'
        Whether steps that tie at the margin share pro rata, or are filled in a random order.
    seed : int, default 0
        The seed of that random order.
    lot : float, optional
        Awards are multiples of this. Pro rata shares are rounded down, and the spare lots go to the
        largest remainders.

    Returns
    -------
    Clearing
        The price, and each bidder's award and payment.

    Raises
    ------
    InputError
        If a bid is sloped, for the other side, or not in whole lots.

    Examples
    --------
    >>> import mml_opt as mml
    >>> bids = {"north": mml.Bid([8], [10]), "south": mml.Bid([6], [5])}
    >>> result = mml.clear(bids, supply=12, format="lab")
    >>> result.price, result.awards.tolist()
    (6.0, [10.0, 2.0])
    """
    rule, sign = as_format(format), -1 if sell else 1
    supply = as_number(supply, "supply", positive=True)
    reserve = None if reserve is None else as_number(reserve, "reserve")
    lot = None if lot is None else as_number(lot, "lot", positive=True)
    if ties not in ("pro_rata", "random"):
        raise InputError(f"Unknown rule for ties, {ties!r}: choose 'pro_rata' or 'random'.")
    named = _checked(bids, sign)
    prices = np.concatenate([bid.prices for bid in named.values()])
    sizes = np.concatenate([bid.sizes for bid in named.values()])
    counts = [len(bid) for bid in named.values()]
    owners = np.repeat(np.arange(len(named)), counts)

    notes = []
    # A supply that stands for 'no limit' must not make real steps look like rounding error.
    negligible = sizes <= ROUNDING_ERROR * min(supply, max(sizes.sum(), 1.0))
    if count := int(negligible.sum()):
        notes.append(f"Left out {count} step{'s' * (count > 1)} no larger than rounding error.")
    sizes = np.where(negligible, 0.0, sizes)
    if lot:
        _require_whole_lots(sizes, lot, [name for name, bid in named.items() for _ in bid.prices])
        if snap_to_whole(supply / lot) % 1:
            notes.append(
                f"The supply is no multiple of the lot, {lot:.12g}: the rest is left over."
            )
    if reserve is not None:
        sizes = np.where(sign * (prices - reserve) >= -1e-15 * abs(reserve), sizes, 0.0)

    # Higher is better on either side, and 0.1 + 0.2 ties with 0.3.
    merit = sign * keep_digits(prices, 15, of=prices)
    if ties == "random":
        turns = np.argsort(np.lexsort((random_generator(seed).random(len(merit)), -merit)))
    else:
        turns = np.unique(-merit, return_inverse=True)[1]
    accepted = allocate_lots(turns, sizes, supply, lot) if lot else allocate(turns, sizes, supply)
    won, lost = merit[accepted > 0], merit[accepted < sizes]

    price = float(sign * won.min()) if len(won) else reserve
    if rule == "frb" and len(won):
        price = float(sign * lost.max()) if len(lost) else _no_rejected_bid(reserve, sell, won)
    awards = np.bincount(owners, accepted, len(named)).astype(float)
    paid = np.bincount(owners, accepted * prices, len(named)).astype(float)
    awards = keep_digits(awards, 15, of=awards)
    return Clearing(
        format=rule,
        bidders=tuple(named),
        price=price,
        awards=frozen(awards),
        payments=frozen(paid if rule == "pab" else awards * (price or 0.0)),
        accepted=tuple(map(frozen, np.split(accepted, np.cumsum(counts)[:-1]))),
        unsold=float(keep_digits(supply - accepted.sum(), 12, of=supply)),
        sell=bool(sell),
        notes=tuple(notes),
    )


def _checked(bids: Iterable[Bid] | Mapping[Any, Bid] | Bid, sign: int) -> dict[Any, Bid]:
    if isinstance(bids, Bid) and not bids.sloped:
        bids.require_side(sign)
        bids = [Bid([price], [size]) for price, size in zip(bids.prices, bids.sizes, strict=True)]
    if not isinstance(bids, Iterable):
        raise InputError("Give the bids as a list, or as a dict by bidder.")
    named = dict(bids.items() if isinstance(bids, Mapping) else enumerate(bids, start=1))
    if not named:
        raise InputError("There are no bids: give at least one.")
    for bidder, bid in named.items():
        if not isinstance(bid, Bid) or bid.sloped:
            raise InputError(f"Bidder {bidder} has no bid in steps: give Bid(prices, sizes=...).")
        try:
            bid.require_side(sign)
        except InputError as error:
            raise InputError(f"Bidder {bidder}: {error}") from None
    return named


def _require_whole_lots(sizes: Array, lot: float, bidders: list[Any]) -> None:
    if (bad := first_index(snap_to_whole(sizes / lot) % 1 != 0)) is not None:
        raise InputError(
            f"Bidder {bidders[bad]} has a step of {sizes[bad]:.12g}, which is no multiple of the "
            f"lot, {lot:.12g}: round the step, or change lot (--lot)."
        )


def _no_rejected_bid(reserve: float | None, sell: bool, won: Array) -> float:
    if reserve is None and (sell or won.min() < 0):
        raise InputError(
            "Every bid is accepted, so the reserve sets the first-rejected price: "
            "give reserve (--reserve)."
        )
    return reserve or 0.0
