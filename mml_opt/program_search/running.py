"""One run of a program, for one linear objective."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.formulations.program import Program
from mml_opt.solvers.basis import Basis
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings


class Goal(NamedTuple):
    """Minimise the sum of `weights` times a vector of variables, with the loss at most a cap.

    If `capped` is given, the cap is on that variable and not on the loss.
    """

    variable: Any
    weights: ArrayLike = 1.0
    loss_cap: float = math.inf
    capped: Any = None

    def capped_in(self, program: Program) -> Any:
        return program.loss if self.capped is None else self.capped


def is_linear(program: Program) -> bool:
    return program.formulation.is_linear and program.model.bridge().is_linear


def run(program: Program, goal: Goal, settings: Settings, basis: Basis | None = None) -> Result:
    """Solve with the pieces chosen so far, and leave the point in the variables."""
    if is_linear(program) and settings.names("", "highs"):
        return run_linear_rows(program, goal, settings, basis)
    program.state_pieces()
    bridge, bound = program.model.bridge(), -math.inf
    if is_linear(program) and not (settings.names("scip") or bridge.matrices.integer.any()):
        # Another solver's value on an LP may be that of a poor point, so HiGHS gives the proof.
        proof = run_linear_rows(program, goal, settings.for_side_problems())
        if (bound := proof.bound) == math.inf:
            return proof
    objective = program.model.times(goal.weights, goal.variable).sum()
    result = bridge.solve(objective, settings, goal.capped_in(program), goal.loss_cap)
    return replace(result, bound=max(result.bound, bound))


def run_linear_rows(
    program: Program, goal: Goal, settings: Settings, basis: Basis | None = None
) -> Result:
    """On HiGHS. Leaving out the nonlinear rows, if there are any, only relaxes the program."""
    from mml_opt.solvers import highs  # loads HiGHS

    bridge = program.model.bridge()
    matrices = bridge.minimising(
        goal.variable, goal.weights, goal.capped_in(program), goal.loss_cap
    )
    result = highs.find_optimum(_with_new_lines(program, matrices), settings, basis)
    bridge.load(result)
    return result


def _with_new_lines(program: Program, matrices: Matrices) -> Matrices:
    """Lines added since the model was stated skip the library, which would compile anew."""
    bridge = program.model.bridge()
    for name, curve in program.curves.items():
        lines, new = curve.pieces.lines, slice(program.stated_lines[name], None)
        step, intercept, slope = lines.step[new], lines.intercept[new], lines.slope[new]
        if len(step):
            columns = [bridge.columns(vector)[step] for vector in (curve.height, curve.at)]
            weights = np.column_stack((np.full(len(step), curve.sign), -slope))
            matrices = matrices.with_rows(np.column_stack(columns), weights, intercept, math.inf)
    return matrices
