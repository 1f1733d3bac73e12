"""A program as sparse matrices: the common ground of the modelling libraries and the solvers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mml_opt.core.arrays import Array, Indices
from mml_opt.programs.settings import Outcome


class Products(NamedTuple):
    """Row `rows[i]` has the term `weights[i] * x[left[i]] * x[right[i]]`."""

    rows: Indices = np.zeros(0, dtype=np.intp)
    left: Indices = np.zeros(0, dtype=np.intp)
    right: Indices = np.zeros(0, dtype=np.intp)
    weights: Array = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Matrices:
    """Minimise `cost @ x`, with `linear @ x` plus the products between the row bounds."""

    cost: Array
    linear: Any  # a SciPy sparse array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: NDArray[np.bool_]
    products: Products = field(default_factory=Products)


class Point(NamedTuple):
    """`duals[i]` is the rise in the objective per unit rise in the bound of row i."""

    outcome: Outcome
    values: Array | None = None
    duals: Array | None = None
