"""Roots of many convex functions at once."""

from collections.abc import Callable

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.tolerances import ROUNDING

# Each step passes a piece of the function or halves its height or slope, so few are ever taken.
_MOST_STEPS = 10_000


def first_root(function: Callable[[Array, Indices], tuple[Array, Array]], start: Array) -> Array:
    """For each row, the first point from `start` where a convex function is 0 or stops falling.

    `function(points, rows)` gives heights and right-hand slopes. Newton's steps from the left
    never overshoot a convex function, and on linear pieces they end exactly.
    """
    points = np.array(start, dtype=float)
    rows = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        here = points[rows]
        height, slope = function(here, rows)
        falling = (height > 0) & (slope < 0)
        step = np.divide(height, -slope, out=np.zeros(len(rows)), where=falling)
        points[rows] = here + step
        rows = rows[step > ROUNDING * (here + 1e-4)]
    return points
