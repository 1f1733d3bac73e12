"""A tighter bound on a step, which faces the regret just before it end by end.

The plain sweep takes the least over a step's ends for each share, and adds that regret after. It
thereby mixes the merits of different ends. Here ends mix only within small groups.
"""

from functools import lru_cache

import numpy as np

from mml_opt.core.arrays import Array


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

    # These are indexed by layer, the group of the end, and the start.
    by_group, entered = in_own_group[..., :1], np.outer(shares, regrets)
    best = by_group[0] + _unless_later(groups, size, count)
    for share in range(len(shares)):
        np.maximum(best, by_group[share] - entered[share], out=best)
        np.minimum(least[share], best.min(axis=1) + entered[share], out=least[share])
    return least


@lru_cache(maxsize=1)
def _unless_later(groups: int, size: int, count: int) -> Array:
    """Infinite where a group does not lie beyond that of a start."""
    return np.where(np.arange(groups)[:, np.newaxis] > np.arange(count) // size, 0.0, np.inf)
