"""How far a total over a series of auctions might be luck."""

import math
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices

CONFIDENCE = 0.95
BATCHES = 10


class Difference(NamedTuple):
    """The difference between the total profits of two strategies.

    Attributes
    ----------
    total : float
        The difference that was seen.
    low, high : float
        The ends of its 95% interval, or NaN if there is only one round.
    """

    total: float
    low: float
    high: float


def total_with_interval(differences: Array, ranks: Indices) -> Difference:
    """By batch means: neighbouring auctions are alike, but long runs are nearly independent.

    Auctions of one rank were held together, and stay in one batch. One rank gives no interval.
    """
    from scipy.special import stdtrit

    total = float(differences.sum())
    dates, date_of = np.unique(ranks, return_inverse=True)
    if (count := min(BATCHES, len(dates))) < 2:
        return Difference(total, math.nan, math.nan)
    sums = np.bincount(date_of * count // len(dates), differences - differences.mean())
    margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * math.sqrt(count) * sums.std(ddof=1))
    return Difference(total, total - margin, total + margin)
