"""From Pyomo's rows of degree two or less to `Matrices`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.relational_expr import EqualityExpression, InequalityExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mml_opt.basics.arrays import Array, Indices
from mml_opt.solvers.matrices import Matrices, Products

_SUMS = (numeric_expr.LinearExpression, numeric_expr.SumExpression)


class Compiler:
    """Fixed variables are constants. Rows of a higher degree are listed in `unsupported`."""

    def __init__(self, constraints: Iterable[Any], variables: Iterable[Any] = ()) -> None:
        self.variables: list[Any] = []
        self.unsupported: list[Any] = []
        self._column: dict[int, int] = {}
        self._row: dict[int, int] = {}
        self._bounds: list[tuple[float, float]] = []
        self._starts, self._columns, self._weights = [0], list[int](), list[float]()
        self._products: list[tuple[int, int, int, float]] = []
        self._is_quadratic = True
        self.columns(variables)
        with PauseGC():
            for constraint in constraints:
                self._add_row(constraint)

    def columns(self, variables: Iterable[Any]) -> Indices:
        return np.fromiter(map(self._column_of, variables), dtype=np.intp)

    def rows(self, constraints: Iterable[Any]) -> Indices:
        return np.array([self._row[id(row)] for row in constraints], dtype=np.intp)

    def matrices(self) -> Matrices:
        row_bounds = np.array(self._bounds, dtype=float).reshape(-1, 2)
        bounds = np.array([variable.bounds for variable in self.variables], dtype=float)
        domains = {id(variable.domain): variable for variable in self.variables}
        is_whole = {key: variable.is_integer() for key, variable in domains.items()}
        products = np.array(self._products).reshape(-1, 4)
        rows, left, right = products[:, :3].astype(np.intp).T
        shape = (len(row_bounds), len(self.variables))
        linear = sparse.csr_array((self._weights, self._columns, self._starts), shape, dtype=float)
        linear.sum_duplicates()
        return Matrices(
            cost=np.zeros(shape[1]),
            linear=linear,
            row_lower=row_bounds[:, 0].copy(),
            row_upper=row_bounds[:, 1].copy(),
            lower=np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1]),
            integer=np.array([is_whole[id(variable.domain)] for variable in self.variables]),
            products=Products(rows, left, right, products[:, 3]),
        )

    def _add_row(self, constraint: Any) -> None:
        """`a <= b` and `a == b` become the row a - b."""
        relation, self._is_quadratic = constraint.expr, True
        if type(relation) in (InequalityExpression, EqualityExpression):
            left, right = relation.args
            constant = self._add_terms(left, 1.0) + self._add_terms(right, -1.0)
            lower, upper = 0.0 if type(relation) is EqualityExpression else -math.inf, 0.0
        else:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            constant = self._add_terms(body, 1.0)
            lower, upper = (
                -math.inf if lower is None else lower,
                math.inf if upper is None else upper,
            )
        if not self._is_quadratic:
            self.unsupported.append(constraint)
            lower, upper = -math.inf, math.inf
        self._row[id(constraint)] = len(self._bounds)
        self._bounds.append((lower - constant, upper - constant))
        self._starts.append(len(self._columns))

    def _add_terms(self, expression: Any, weight: float) -> float:
        """Returns the constant term. Plain sums are walked here, which is quicker than Pyomo."""
        kind = type(expression)
        if kind is float or kind is int:
            return weight * expression
        if kind is numeric_expr.MonomialTermExpression and type(expression.args[0]) in (float, int):
            factor, expression = expression.args
            kind, weight = type(expression), weight * factor
        if (kind is VarData or kind is ScalarVar) and not expression.fixed:
            self._columns.append(self._column_of(expression))
            self._weights.append(weight)
            return 0.0
        if kind in _SUMS:
            return sum([self._add_terms(term, weight) for term in expression.args])
        terms = generate_standard_repn(expression)
        self._is_quadratic &= terms.nonlinear_expr is None
        self._columns.extend(map(self._column_of, terms.linear_vars))
        self._weights.extend(weight * factor for factor in terms.linear_coefs)
        for pair, factor in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            left, right = map(self._column_of, pair)
            self._products.append((len(self._bounds), left, right, weight * factor))
        return weight * terms.constant

    def _column_of(self, variable: Any) -> int:
        column = self._column.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column


def read(variables: Iterable[Any]) -> Array:
    return np.array([variable.value or 0.0 for variable in variables], dtype=float)


def write(variables: Iterable[Any], values: Array) -> None:
    for variable, value in zip(variables, np.ravel(values).tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
