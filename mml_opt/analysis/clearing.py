"""`clear`: run an auction on submitted bids."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mml_opt.core.arrays import Array, as_number, frozen, random_generator
from mml_opt.core.bid import Bid
from mml_opt.core.display import Table, Tabular
from mml_opt.core.errors import InputError
from mml_opt.core.grids import keep_digits
from mml_opt.core.problem import FORMATS, Format, as_format

# A quantity below this share of the supply is rounding error, and sets no price.
_DUST = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class Clearing(Tabular):
    """`awards` and `payments` have an entry for each of `bidders`; `accepted`, one for each step.

    In pay-as-bid `price` is the last accepted bid. It is the reserve, or None, if nothing trades.
    """

    format: Format
    bidders: tuple[Any, ...]
    price: float | None
    awards: Array
    payments: Array
    accepted: tuple[Array, ...]
    unsold: float

    @property
    def revenue(self) -> float:
        return float(self.payments.sum())

    def table(self) -> Table:
        names = [str(bidder) for bidder in self.bidders]
        columns = {"bidder": names, "award": self.awards, "payment": self.payments}
        facts = {"price": self.price, "total payment": self.revenue, "left over": self.unsold}
        return Table(f"Auction result: {FORMATS[self.format]}", columns, facts)


def clear(
    bids: Iterable[Bid] | Mapping[Any, Bid],
    supply: float,
    format: str,
    *,
    sell: bool = False,
    reserve: float | None = None,
    ties: Literal["pro_rata", "random"] = "pro_rata",
    seed: int = 0,
) -> Clearing:
    """Award `supply` to the best bids. With `sell` the bids are offers, and `reserve` the cap.

    Steps tied at the margin share pro rata, or are filled in a random order drawn from `seed`.
    If all that is bid is accepted, the first rejected bid is the reserve (0 for buyers with none).
    """
    rule, sign = as_format(format), -1 if sell else 1
    supply = as_number(supply, "supply", positive=True)
    reserve = None if reserve is None else as_number(reserve, "reserve")
    if ties not in ("pro_rata", "random"):
        raise InputError(f"Unknown rule for ties, {ties!r}: choose 'pro_rata' or 'random'.")
    named = _checked(bids, sign)
    prices = np.concatenate([bid.prices for bid in named.values()])
    sizes = np.concatenate([bid.sizes for bid in named.values()])
    counts = [len(bid) for bid in named.values()]
    owners = np.repeat(np.arange(len(named)), counts)

    # Higher is better on either side, and 0.1 + 0.2 ties with 0.3.
    merit = sign * keep_digits(prices, 15, of=prices)
    if reserve is not None:
        sizes = np.where(sign * (prices - reserve) >= -1e-15 * abs(reserve), sizes, 0.0)
    accepted = _allocate(merit, sizes, supply, random_generator(seed) if ties == "random" else None)
    won, lost = merit[accepted > 0], merit[accepted < sizes]

    price = float(sign * won.min()) if len(won) else reserve
    if rule == "frb" and len(won):
        price = float(sign * lost.max()) if len(lost) else _no_rejected_bid(reserve, sell, won)
    awards, paid = (
        np.bincount(owners, part, len(named)).astype(float)
        for part in (accepted, accepted * prices)
    )
    awards = keep_digits(awards, 15, of=awards)
    return Clearing(
        format=rule,
        bidders=tuple(named),
        price=price,
        awards=frozen(awards),
        payments=frozen(paid if rule == "pab" else awards * (price or 0.0)),
        accepted=tuple(map(frozen, np.split(accepted, np.cumsum(counts)[:-1]))),
        unsold=float(keep_digits(supply - accepted.sum(), 12, of=supply)),
    )


def _checked(bids: Iterable[Bid] | Mapping[Any, Bid], sign: int) -> dict[Any, Bid]:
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


def _allocate(
    merit: Array, sizes: Array, supply: float, random: "np.random.Generator | None"
) -> Array:
    """Serve groups of steps in turn: the steps at one price, or each step alone in a lottery."""
    if random is None:
        _, turn = np.unique(-merit, return_inverse=True)
    else:
        turn = np.argsort(np.lexsort((random.random(len(merit)), -merit)))
    wanted = np.bincount(turn, sizes)
    left = (supply - (np.cumsum(wanted, dtype=np.longdouble) - wanted)).astype(float)
    dust = _DUST * supply
    served = np.where(left <= dust, 0.0, np.where(left >= wanted - dust, wanted, left))
    partly = (served < wanted)[turn]
    shares = sizes * served[turn] / np.where(partly, wanted[turn], 1.0)
    return np.where(partly, keep_digits(shares, 15, of=supply), sizes)


def _no_rejected_bid(reserve: float | None, sell: bool, won: Array) -> float:
    if reserve is None and (sell or won.min() < 0):
        raise InputError(
            "Every bid is accepted, so the reserve sets the first-rejected price: "
            "give reserve (--reserve)."
        )
    return reserve or 0.0
