"""From a Pyomo model of degree two or less to `Matrices`.

Pyomo's own bridge to cyipopt needs a compiled ASL library, and its bridge to HiGHS takes no basis.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mml_opt.core.arrays import Indices
from mml_opt.core.errors import InputError
from mml_opt.programs.matrices import Matrices, Products


class Compiler:
    """Translates each row once, so that adding rows to a model costs only the new ones."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.variables: list[Any] = []
        self._column: dict[int, int] = {}
        self._row: dict[int, int] = {}
        self._row_bounds: list[tuple[float, float]] = []
        self._starts, self._columns = [0], list[int]()
        self._weights: list[float] = []
        self._products: list[tuple[int, int, int, float]] = []

    def rows_of(self, constraints: Iterable[Any]) -> Indices:
        rows = [self._row.get(id(constraint)) for constraint in constraints]
        return np.array([row for row in rows if row is not None], dtype=np.intp)

    def matrices(self, objective: Any, ignored: list[Any]) -> Matrices:
        """The model with a linear `objective`, and without the `ignored` constraints."""
        left_out = set(map(id, ignored))
        for constraint in self._model.component_data_objects(pyo.Constraint, active=True):
            if id(constraint) not in self._row and id(constraint) not in left_out:
                self._translate(constraint)
        goal = generate_standard_repn(objective, quadratic=False)
        goal_columns = [self._column_of(variable) for variable in goal.linear_vars]
        cost = np.zeros(len(self.variables))
        cost[goal_columns] = goal.linear_coefs

        row_bounds = np.array(self._row_bounds)
        row_bounds[self.rows_of(ignored)] = -math.inf, math.inf
        bounds = np.array([variable.bounds for variable in self.variables], dtype=float)
        products = np.array(self._products).reshape(-1, 4)
        products = products[~np.isin(products[:, 0], self.rows_of(ignored))]
        rows, left, right = products[:, :3].astype(np.intp).T
        shape = (len(row_bounds), len(cost))
        return Matrices(
            cost=cost,
            linear=sparse.csr_array((self._weights, self._columns, self._starts), shape=shape),
            row_lower=row_bounds[:, 0].copy(),
            row_upper=row_bounds[:, 1].copy(),
            lower=np.where(np.isnan(bounds[:, 0]), -math.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), math.inf, bounds[:, 1]),
            integer=np.array([variable.is_integer() for variable in self.variables]),
            products=Products(rows, left, right, products[:, 3]),
        )

    def _translate(self, constraint: Any) -> None:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        terms = generate_standard_repn(body)
        if terms.nonlinear_expr is not None:
            raise InputError(
                f"Constraint {constraint.name!r} is neither linear nor quadratic, which is all "
                "that the Pyomo back end passes to HiGHS and Ipopt: restate it, use "
                "backend='cvxpy', or name a solver that Pyomo can run (solver=...)."
            )
        row = self._row[id(constraint)] = len(self._row_bounds)
        self._row_bounds.append(
            (
                -math.inf if lower is None else lower - terms.constant,
                math.inf if upper is None else upper - terms.constant,
            )
        )
        self._columns.extend(map(self._column_of, terms.linear_vars))
        self._weights.extend(terms.linear_coefs)
        self._starts.append(len(self._columns))
        for (left, right), weight in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            self._products.append((row, self._column_of(left), self._column_of(right), weight))

    def _column_of(self, variable: Any) -> int:
        column = self._column.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column
