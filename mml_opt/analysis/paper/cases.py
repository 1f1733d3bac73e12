"""The paper's own value curves, and solutions that its checks and figures share."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.api import solve
from mml_opt.core.curves import Values
from mml_opt.core.problem import Problem, as_format
from mml_opt.route.solution import Solution

FIVE_UNITS = np.array([1, 0.97, 0.96, 0.9, 0.85])
CONSTANT = Values([1])
LAST_EXAMPLE = Values([1, 1 / 6], sizes=[1, 4])

_solved = lru_cache(maxsize=256)(solve)


def by_program(values: ArrayLike, format: str) -> Solution:
    """The multi-unit LP, solved cold: it owes nothing to the formulas under test."""
    return _solved(Problem(values, as_format(format)), "pyomo", cold=True)


def by_recursion(
    values: Values, format: str, steps: float | None, lot: float | None = None
) -> Solution:
    return _solved(Problem(values, as_format(format), steps, lot=lot), "recursive", cold=True)
