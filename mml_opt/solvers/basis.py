"""A starting basis, and two rearrangements that let the simplex method solve a chain of rows fast.

The multi-unit LP is a long chain in which nearly every row is tight. From a basis that says so,
HiGHS needs few pivots. Factorising that basis takes linear time only if no column is dense and the
columns come in the order in which the chain is solved.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.tolerances import LAST_BITS, LIMIT_TOLERANCE
from mml_opt.solvers.matrices import Matrices

_DENSE = 1000  # entries in a column


class Basis(NamedTuple):
    """A guess at the optimum's vertex. A good one spares a dense pivot for each row."""

    tight_rows: Indices
    at_lower: Indices  # the columns that rest on their lower bound


def basis_at(matrices: Matrices, point: Array) -> Basis:
    """The bounds that hold with equality at `point`, and the rows that do and add to them."""
    resting = point <= matrices.lower + LAST_BITS
    level = matrices.linear @ point
    room = np.minimum(level - matrices.row_lower, matrices.row_upper - level)
    room /= np.maximum(abs(matrices.linear) @ np.abs(point), 1.0)  # a long row rounds more
    has_free_column = abs(matrices.linear) @ ~resting > 0
    return Basis(
        np.flatnonzero((room <= LIMIT_TOLERANCE) & has_free_column), np.flatnonzero(resting)
    )


def without_dense_columns(matrices: Matrices, basis: Basis) -> tuple[Matrices, Basis]:
    """Give each tight row its own copy of a dense column, and chain the copies by equations.

    Factorising a basis with a dense column takes quadratic time. New rows and columns come last.
    """
    is_tight = np.zeros(len(matrices.row_lower), dtype=bool)
    is_tight[basis.tight_rows] = True
    entries = np.flatnonzero(np.repeat(is_tight, np.diff(matrices.linear.indptr)))
    columns = matrices.linear.indices[entries]
    counts = np.bincount(columns)
    for column in np.flatnonzero(counts > _DENSE):
        old, (rows, width) = matrices.linear, matrices.linear.shape
        copies = np.append(column, width + np.arange(counts[column] - 1))
        indices = old.indices.copy()
        indices[entries[columns == column]] = copies
        added = (0, len(copies) - 1)
        matrices = replace(
            matrices,
            linear=type(old)((old.data, indices, old.indptr), (rows, width + added[1])),
            cost=np.pad(matrices.cost, added),
            lower=np.pad(matrices.lower, added, constant_values=-np.inf),
            upper=np.pad(matrices.upper, added, constant_values=np.inf),
            integer=np.pad(matrices.integer, added),
        ).with_rows(np.column_stack((copies[:-1], copies[1:])), [1.0, -1.0], 0.0, 0.0)
        basis = basis._replace(tight_rows=np.append(basis.tight_rows, rows + np.arange(added[1])))
    return matrices, basis


def with_columns_reversed(matrices: Matrices, basis: Basis) -> tuple[Matrices, Basis]:
    """HiGHS peels a triangular basis from its first column, in one pass for each step back.

    So a chain of rows that is solved from its end takes quadratic time, unless it is turned round.
    """
    old, last = matrices.linear, len(matrices.cost) - 1
    turned = {name: getattr(matrices, name)[::-1] for name in ("cost", "lower", "upper", "integer")}
    linear = type(old)((old.data, last - old.indices, old.indptr), old.shape)
    return replace(matrices, linear=linear, **turned), basis._replace(
        at_lower=last - basis.at_lower
    )
