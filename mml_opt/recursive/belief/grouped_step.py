"""A tighter bound on a step, which faces the regret just before it end by end.

The plain sweep takes the least over a step's ends for each share, and adds that regret after. It
thereby mixes the merits of different ends. Here ends mix only within small groups.
"""

from functools import lru_cache

import numpy as np

from mml_opt.basics.arrays import Array

_CACHED_ENTRIES = 40_000


def least_by_groups(options: Array, shares: Array, regrets: Array, groups: int) -> Array:
    """For each start q: the least of `options` over the ends from q on, given `regrets[q]`."""
    count = len(regrets)
    size = -(-count // groups)
    groups = -(-count // size)
    padded = np.full((*options.shape[:2], groups * size), np.inf)
    padded[..., :count] = options
    grouped = padded.reshape(*options.shape[:2], groups, size)
    in_own_group = np.minimum.accumulate(grouped[..., ::-1], axis=3)[..., ::-1]
    least = in_own_group.reshape(padded.shape)[..., :count].copy()

    entered = np.outer(shares, regrets)
    for starts, first, too_early in _batches(groups, size, count, options.shape[1]):
        # These are indexed by layer, the group of the end, and the start.
        by_group = in_own_group[:, :, first:, :1]
        best = by_group[0] + too_early
        for share in range(1, len(shares)):
            np.maximum(best, by_group[share] - entered[share, starts], out=best)
            in_later_group = best.min(axis=1) + entered[share, starts]
            np.minimum(least[share, :, starts], in_later_group, out=least[share, :, starts])
    least[0] = -np.inf  # with no share of the open band, the plain sweep is exact
    return least


@lru_cache(maxsize=1)
def _batches(groups: int, size: int, count: int, layers: int) -> list[tuple[slice, int, Array]]:
    """Starts that fit in the processor's cache, their first group, and infinity up to their own."""
    batches, start = [], 0
    while start < count:
        first = start // size
        stop = min(start + max(_CACHED_ENTRIES // (layers * (groups - first)), 8), count)
        later = np.arange(first, groups)[:, np.newaxis] > np.arange(start, stop) // size
        batches.append((slice(start, stop), first, np.where(later, 0.0, np.inf)))
        start = stop
    return batches
