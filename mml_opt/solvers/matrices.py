"""A program as sparse matrices, and what a solver makes of it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mml_opt.basics.arrays import Array, Indices

# Solvers cope with variables of up to this size beside those of size 1.
_MODERATE = 1e4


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
    linear: Any  # a SciPy sparse array, stored by rows
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: NDArray[np.bool_]
    products: Products = field(default_factory=Products)

    def with_rows(
        self, columns: Indices, weights: ArrayLike, lower: ArrayLike, upper: ArrayLike
    ) -> "Matrices":
        """More rows: one for each line of `columns`, which lists the variables in it."""
        (count, width), old = columns.shape, self.linear
        entries = (
            np.append(old.data, np.broadcast_to(weights, columns.shape)),
            np.append(old.indices, columns),
            np.append(old.indptr, old.nnz + width * np.arange(1, count + 1)),
        )
        return replace(
            self,
            linear=type(old)(entries, shape=(old.shape[0] + count, old.shape[1])),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
        )


def column_units(matrices: Matrices, of_order_one: Indices) -> Array:
    """A unit for each column, in which its weights are not lost in a solver's tolerances.

    A user's variable may count single euros in a row where ours count billions. Its unit is the
    amount of it that weighs as much as the columns whose size is known. Rows that hold only such
    variables pass the units on. A column of moderate size, or of whole numbers, keeps the unit 1.
    """
    entries, units = abs(matrices.linear).tocoo(), matrices.integer.astype(float)
    entries.eliminate_zeros()
    units[of_order_one] = 1.0
    most = np.maximum(np.maximum(abs(matrices.lower), abs(matrices.upper)), 1.0)
    while not units.all():
        row_sizes, found = np.zeros(entries.shape[0]), np.full(len(units), np.inf)
        np.maximum.at(row_sizes, entries.row, entries.data * units[entries.col])
        is_new = (units[entries.col] == 0) & (row_sizes[entries.row] > 0)
        if not is_new.any():
            break
        np.minimum.at(found, entries.col[is_new], (row_sizes[entries.row] / entries.data)[is_new])
        units = np.where(found < np.inf, np.clip(found, 1.0, most), units)
    return np.where(units > _MODERATE, 2 ** np.round(np.log2(np.maximum(units, 1.0))), 1.0)


@dataclass(frozen=True, eq=False)
class Result:
    """'solved' and 'stopped' come with a point. Only a proof gives 'infeasible'.

    `duals[i]` is the rise in the objective per unit rise in the bound of row i. A solver that a
    modelling library ran leaves its point in that library's variables, and not in `values`.
    """

    status: Literal["solved", "stopped", "infeasible", "unbounded", "failed"]
    solver: str
    bound: float = -math.inf  # proven, on the objective
    message: str = ""
    values: Array | None = None
    duals: Array | None = None

    @property
    def has_point(self) -> bool:
        return self.status in ("solved", "stopped")
