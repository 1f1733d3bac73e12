"""Share a supply among steps. Steps are served by `turns`, and those of one turn share alike."""

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.grids import exact_multiples, keep_digits, snap_to_whole

# A quantity below this share of the supply is rounding error, and sets no price.
ROUNDING_ERROR = 1e-12


def allocate(turns: Indices, sizes: Array, supply: float) -> Array:
    """What is accepted of each step, pro rata in the turn at which the supply runs out."""
    wanted, served = _serve(turns, sizes, supply, ROUNDING_ERROR * supply)
    partly = (served < wanted)[turns]
    shares = sizes * served[turns] / np.where(partly, wanted[turns], 1.0)
    return np.where(partly, keep_digits(shares, 15, of=supply), sizes)


def allocate_lots(turns: Indices, sizes: Array, supply: float, lot: float) -> Array:
    """The same in whole lots, for sizes that are whole lots."""
    lots = np.rint(sizes / lot)
    wanted, served = _serve(turns, lots, float(np.floor(snap_to_whole(supply / lot))), 0.0)
    awarded = np.where((served == wanted)[turns], lots, 0.0)
    for turn in np.flatnonzero((served > 0) & (served < wanted)):
        tied = turns == turn
        awarded[tied] = _largest_remainders([int(count) for count in lots[tied]], int(served[turn]))
    return np.where((awarded == lots) & (lots > 0), sizes, exact_multiples(awarded, lot))


def _serve(turns: Indices, sizes: Array, supply: float, tolerance: float) -> tuple[Array, Array]:
    """What each turn wants, and what it gets."""
    wanted = np.bincount(turns, sizes).astype(float)
    left = (supply - (np.cumsum(wanted, dtype=np.longdouble) - wanted)).astype(float)
    served = np.where(left >= wanted - tolerance, wanted, left)
    return wanted, np.where(left <= tolerance, 0.0, served)


def _largest_remainders(wanted: list[int], supply: int) -> list[int]:
    """Python's integers keep equal remainders equal, however many lots there are."""
    total = sum(wanted)
    shares = [lots * supply // total for lots in wanted]
    claims = [(lots * supply % total, lots) for lots in wanted]
    by_claim = sorted(range(len(wanted)), key=claims.__getitem__, reverse=True)
    for step in by_claim[: supply - sum(shares)]:
        shares[step] += 1
    return shares
