"""Vectors of cvxpy's expressions, and how a row stands at the variables' present values."""

import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import atoms
from cvxpy import constraints as kinds
from scipy import sparse

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import DIFFERENCE_STEP, ROW_TOLERANCE

_AS_COMPARISON: dict[Any, Callable[[Any], Any]] = {
    kinds.NonNeg: lambda row: row.expr >= 0,
    kinds.NonPos: lambda row: row.expr <= 0,
    kinds.Zero: lambda row: row.expr == 0,
    kinds.ExpCone: lambda row: row.args[0] + cp.rel_entr(*row.args[1:]) <= 0,
    kinds.PSD: lambda row: cp.lambda_min((row.expr + row.expr.T) / 2) >= 0,
    kinds.SOC: lambda row: (
        cp.norm(row.args[1], 2, row.axis if row.args[1].ndim > 1 else None) <= row.args[0]
    ),
}
_SETS = (kinds.FiniteSet, kinds.PowCone3D, kinds.PowConeND)
_CONIC_ATOMS = {*atoms.SOC_ATOMS, *atoms.EXP_ATOMS, *atoms.PSD_ATOMS, *atoms.POWCONE_ATOMS}
# Warning filters are global, so threads that changed them at once would leave theirs behind.
_FILTERS = threading.RLock()


class reshape(cp.reshape):  # type: ignore[misc]
    """A vector that acts as on Pyomo. It keeps cvxpy's name, by which atoms are looked up.

    Python swaps the sides of `==` if the right one's class derives from the left one's. This
    class derives from one that arithmetic never yields, so equations stay as they are written.
    """

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        return vector(part) if part.ndim else part

    def __mul__(self, other: Any) -> Any:
        return cp.multiply(self, other)

    __rmul__ = __mul__

    # The class of `2 * x` derives from that of a matrix product, so these are wrapped too.
    def __matmul__(self, other: Any) -> Any:
        return vector(super().__matmul__(other))

    def __rmatmul__(self, other: Any) -> Any:
        return vector(super().__rmatmul__(other))


def vector(expression: Any) -> Any:
    if not isinstance(expression, cp.Expression):
        return expression
    return (reshape if expression.ndim else cp.reshape)(expression, expression.shape, order="F")


@contextmanager
def filtered(action: Any, message: str) -> Iterator[None]:
    with _FILTERS, warnings.catch_warnings():
        warnings.filterwarnings(action, message=f"(?s).*({message})")
        yield


def known_row(row: Any) -> Any:
    """The row as a comparison wherever it can be one. A `TypeError` names what is not known."""
    if isinstance(row, cp.Constraint) and any(part.value is None for part in row.parameters()):
        raise ValueError("it holds a parameter without a value")
    if is_comparison(row) or type(row) in _SETS:
        return row
    if type(row) not in _AS_COMPARISON:
        raise TypeError(f"it returned {type(row).__name__}, which these solvers cannot honour")
    return _AS_COMPARISON[type(row)](row)


def is_comparison(row: Any) -> bool:
    return type(row) in (kinds.Inequality, kinds.Equality)


def is_equation(row: Any) -> bool:
    return type(row) is kinds.Equality


def is_linear(row: Any) -> bool:
    """Whether cvxpy can make linear rows of it, perhaps with binaries."""
    if any(x.attributes["PSD"] or x.attributes["NSD"] for x in row.variables()):
        return False
    # cvxpy asks for a conic solver even where such a function holds only constants.
    if not _CONIC_ATOMS.isdisjoint(row.atoms()):
        return False
    if is_comparison(row):
        return bool(row.expr.is_affine() or (row.is_dcp() and row.expr.is_pwl()))
    return type(row) is kinds.FiniteSet and bool(row.is_dcp())


def write(variable: Any, values: Any) -> None:
    variable.save_value(None if values is None else np.array(values, float).reshape(variable.shape))


def keep_values(variables: Sequence[Any]) -> Callable[[], None]:
    """A function that puts the variables back to their present values."""
    values = [variable.value for variable in variables]

    def restore() -> None:
        for variable, value in zip(variables, values, strict=True):
            write(variable, value)

    return restore


def room(row: Any) -> Array:
    """How far each entry is from breaking. Outside a function's domain, it is broken for good."""
    if any(variable.value is None for variable in row.variables()):
        return np.full(row.size, -np.inf)
    with np.errstate(all="ignore"):
        if not is_comparison(row):
            return -np.resize(row.violation(), row.size)
        level = np.ravel(row.expr.value)
        # The domain includes the variables' bounds, which a bid from elsewhere need not keep to.
        domain = [] if row.expr.is_affine() else row.expr.domain
        outside = any(np.max(rule.violation(), initial=0) > ROW_TOLERANCE / 10 for rule in domain)
    level = np.abs(level) if is_equation(row) else level
    return np.where(np.isfinite(level) & (not outside), -level, -np.inf)


def scale_of(row: Any) -> Array:
    """How fast each entry moves with the variables, which are of order 1.

    A curved row is measured where it stands: its slope elsewhere could swallow any violation.
    Whole numbers stay still, since a big M would do the same.
    """
    if not is_comparison(row):
        return np.ones(row.size)
    variables, random, is_affine = row.variables(), np.random.default_rng(0), row.expr.is_affine()
    restore, step = keep_values(variables), 1.0 if is_affine else DIFFERENCE_STEP
    centres = [0.0 if is_affine or x.value is None else x.value for x in variables]
    moving = [not (x.attributes["integer"] or x.attributes["boolean"]) for x in variables]
    samples = []
    with np.errstate(all="ignore"):
        for shift in (0, *[step, -step] * 3):
            for variable, centre, moves in zip(variables, centres, moving, strict=True):
                write(variable, centre + moves * shift * random.random(variable.shape))
            samples.append(np.ravel(row.expr.value))
        restore()
        if is_affine and not np.isfinite(samples).all():
            raise ValueError("it holds a number that is not finite")
        changes = np.nan_to_num(np.abs(np.array(samples[1:]) - samples[0]) / step, posinf=0)
    typical = np.median(changes, axis=0)
    return np.where(typical > 0, typical, 1.0)


def jacobians(expression: Any) -> dict[Any, Any] | None:
    """For each variable, the derivatives of the entries by rows. None if one does not exist."""
    with np.errstate(all="ignore"):
        gradients = expression.grad
    if any(gradient is None for gradient in gradients.values()):
        return None
    found = {
        variable: sparse.csr_array(slopes if sparse.issparse(slopes) else np.atleast_2d(slopes)).T
        for variable, slopes in gradients.items()
    }
    return found if all(np.isfinite(part.data).all() for part in found.values()) else None


def replaced(items: list[Any], parts: Mapping[Any, Any], new: Callable[[Any], Any]) -> list[Any]:
    """Copies of rows or expressions, with `new(key)` wherever they hold `parts[key]`."""
    keys, new = {id(part): key for key, part in parts.items()}, cache(new)

    def copy(node: Any) -> Any:
        if id(node) in keys:
            part = cp.Expression.cast_to_const(new(keys[id(node)]))
            return part if part.shape == node.shape else part[: node.size]
        return node.copy(list(map(copy, node.args))) if getattr(node, "args", ()) else node

    return list(map(copy, items))


def later_rows() -> tuple[Any, list[Any]]:
    """A constraint that stands for all the rows in a list, even those that join the list later.

    `[*block.constraints, block.bid.total <= 5]` copies the constraints before `total` has added
    its own rows, which would be lost in silence. cvxpy reads the list of an indicator function
    only when it solves.
    """
    # Some solvers fail on a row that holds no variable.
    positive = cp.Variable(name="later_rows", bounds=[0, 1])
    return _indicator(rows := [positive >= 0]) <= positive, rows


def _indicator(rows: list[Any]) -> Any:
    """cvxpy cannot copy an indicator, nor tell that its rows are linear and hold no parameters."""
    function = cp.transforms.indicator(rows)
    function.is_pwl = function.is_dpp = lambda *_, **__: True
    function.copy = lambda args=None, *_, **__: _indicator(rows if args is None else args)
    return function
