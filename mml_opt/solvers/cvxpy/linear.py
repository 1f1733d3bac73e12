"""From cvxpy's linear rows to `Matrices`, and the way back for a solver's point."""

import math
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution
from scipy import sparse

from mml_opt.basics.arrays import Indices
from mml_opt.solvers.cvxpy.expressions import filtered
from mml_opt.solvers.matrices import Matrices, Result


class Compiler:
    def __init__(self, constraints: Sequence[Any], objective: Any) -> None:
        with filtered("ignore", "too many subexpressions|order of the flatten"):
            self._problem = cp.Problem(cp.Minimize(objective), list(constraints))
            data, self._chain, self._inverse = self._problem.get_problem_data(cp.HIGHS)
        self._compiled, count = data["param_prob"], len(data["c"])
        self._rows, start = {}, 0
        for constraint in self._compiled.constraints:
            self._rows[constraint.id] = np.arange(start, start + constraint.size)
            start += constraint.size

        lower, upper = (
            np.full(count, default) if data[key] is None else data[key].astype(float)
            for key, default in (("lower_bounds", -math.inf), ("upper_bounds", math.inf))
        )
        binary = np.isin(np.arange(count), data["bool_vars_idx"])
        self.matrices = Matrices(
            cost=data["c"],
            linear=sparse.csr_array(data["A"]),
            row_lower=np.where(np.arange(start) < data["dims"].zero, data["b"], -math.inf),
            row_upper=data["b"],
            lower=np.where(binary, np.maximum(lower, 0), lower),
            upper=np.where(binary, np.minimum(upper, 1), upper),
            integer=binary | np.isin(np.arange(count), data["int_vars_idx"]),
        )

    def columns(self, variable: Any) -> Indices:
        return self._compiled.var_id_to_col[variable.id] + np.arange(variable.size)

    def rows(self, constraint: Any) -> Indices:
        return self._rows[constraint.id]

    def load(self, result: Result) -> None:
        if result.values is None:
            return
        duals = np.zeros(len(self.matrices.row_upper)) if result.duals is None else -result.duals
        primal = {self._compiled.x.id: result.values}
        dual = {key: duals[rows] for key, rows in self._rows.items()}
        solution = Solution(cp.OPTIMAL, 0.0, primal, dual, {})
        # The last reduction is cvxpy's own call to the solver, which was bypassed.
        steps = list(zip(self._chain.reductions, self._inverse, strict=True))[:-1]
        for reduction, undo in reversed(steps):
            solution = reduction.invert(solution, undo)
        self._problem.unpack(solution)
