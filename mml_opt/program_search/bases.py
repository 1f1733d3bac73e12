"""Guess a starting basis for the multi-unit LP from a good bid.

The rows that are tight at that bid are nearly those of the optimum. Without such a start, the
simplex method in HiGHS takes time that grows with the square of the number of units.
"""

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.formulations.fixed_quantities import MultiUnit
from mml_opt.formulations.program import Program
from mml_opt.program_search.running import is_linear
from mml_opt.regret.loss import step_regrets
from mml_opt.regret.standard import Draft
from mml_opt.solvers.basis import Basis, basis_at


def point_of(program: Program, draft: Draft) -> Array | None:
    """The LP's variables for a bid, where a basis is of use."""
    if not _takes_a_basis(program):
        return None
    bridge, entries = program.model.bridge(), program.formulation.entries(draft)
    point = np.zeros(len(bridge.matrices.cost))
    for vector, values_at in program.model.following:
        point[bridge.columns(vector)] = values_at(entries)
    return point


def guess_basis(program: Program, guess: Draft, point: Array | None) -> Basis | None:
    """The rows that are tight at `point`, with each unit's highest line at its price in `guess`.

    With no point, every regret row is taken to be tight, as it is without constraints.
    """
    if not _takes_a_basis(program):
        return None
    matrices = program.model.bridge().matrices
    basis = _unconstrained_basis(program, guess) if point is None else basis_at(matrices, point)
    prices = program.formulation.entries(guess).prices
    lines = len(matrices.row_lower) + program.curves["surplus"].pieces.highest_lines(prices)
    return basis._replace(tight_rows=np.append(basis.tight_rows, lines))


def _takes_a_basis(program: Program) -> bool:
    formulation = program.formulation
    is_lp = isinstance(formulation, MultiUnit) and not formulation.is_discrete
    return is_lp and not program.stated_lines["surplus"] and is_linear(program)


def _unconstrained_basis(program: Program, guess: Draft) -> Basis:
    bridge, own = program.model.bridge(), program.model.own_rows
    names = ["underbidding", "units_add_up"]
    names += ["running_payment", "winning_all"] if program.regret is None else ["overbidding"]
    rows = [bridge.rows(own[name]) for name in names if name in own]
    if program.regret is not None:
        worst = step_regrets(program.form, program.formulation.entries(guess)).argmax()
        rows.append(bridge.rows(own["regret_within_loss"])[[worst]])
    return Basis(np.concatenate(rows), np.zeros(0, dtype=np.intp))
