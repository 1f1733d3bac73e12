"""The corners of a staircase on a ladder."""

from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices, Mask
from mml_opt.basics.tolerances import OUTSIDE_WEIGHT
from mml_opt.regret.standard import StandardForm
from mml_opt.search_space.ladder import Cells, build_ladder


class Corners(NamedTuple):
    """In `band` the auction may clear at `price`, with the first `won` rungs of the ladder won."""

    band: Indices
    price: Array
    won: Indices

    def joined(self, *others: "Corners") -> "Corners":
        return Corners(*map(np.concatenate, zip(self, *others, strict=True)))


class Bands(NamedTuple):
    """The bands and the gaps between them, which have no weight, with the corners in each."""

    weights: Array
    is_outside: Mask  # whether a gap counts in breaking ties
    corners: Corners
    overbidding: Corners  # those of them at which the bidder's own impact matters most


def bands_on(form: StandardForm, prices: Array) -> Bands:
    """`prices` are the falling rungs."""
    ladder = build_ladder(form, Cells(prices, prices), OUTSIDE_WEIGHT)
    won, spans = np.cumsum(ladder.biddable.astype(np.intp)), ladder.bands[-1]
    tie_won = Corners(ladder.bands[:-1], ladder.lows[:-1], won[:-1])
    tie_lost = tie_won._replace(price=ladder.lows[1:])
    at = np.flatnonzero(ladder.exact_weights)
    exact = Corners(spans + np.arange(len(at)), ladder.lows[at], won[at])
    weights = np.append(ladder.weights[ladder.is_edge][:-1], ladder.exact_weights[at])
    is_outside = weights == OUTSIDE_WEIGHT
    weights = np.where(is_outside, 0.0, weights)
    if form.format == "pab":
        # Here regret only grows as the price falls.
        return Bands(weights, is_outside, tie_lost.joined(exact), tie_lost.joined(exact))
    return Bands(weights, is_outside, tie_lost.joined(tie_won, exact), tie_won.joined(exact))
