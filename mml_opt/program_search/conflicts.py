"""Proofs that no bid meets the constraints, and a minimal set of those that conflict.

A program proves a conflict only if it loses no feasible bid, so it is either exact or a relaxation.
The minimal set, an irreducible infeasible subset, is found by the deletion filter.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mml_opt.formulations.bid_points import RelaxedPoints
from mml_opt.formulations.program import Program
from mml_opt.program_search.ceilings import least, with_ceiling
from mml_opt.program_search.running import Goal, run, run_linear_rows
from mml_opt.program_search.task import Task
from mml_opt.regret.standard import Draft
from mml_opt.solvers.settings import Settings


def is_infeasible(task: Task) -> bool:
    """Whether the task's own program, if that is small, or else a relaxation has no solution."""
    task, formulation = task.aside(), task.formulation
    if (bounded := with_ceiling(task)) is None:
        return True
    if task.is_small and bounded.formulation.ceiling.loss_above == math.inf:
        return has_no_point(bounded.program(), task.settings)
    relaxed = formulation.relaxed()
    if isinstance(relaxed, RelaxedPoints):
        # The least price and quantity of each step give tighter planes under their products.
        loose, units = task.on(relaxed).program(), np.eye(relaxed.steps)
        prices, points = (
            np.array([max(least(task, loose, vector, unit), 0) for unit in units])
            for vector in (loose.terms.price, loose.terms.quantity)
        )
        relaxed = replace(relaxed, anchor=Draft(prices, points))
    on_grids = formulation.on_grids and formulation.has_coarse_grids
    return has_no_point(task.on(replace(relaxed, on_grids=on_grids)).program(), task.settings)


def has_no_point(program: Program, settings: Settings) -> bool:
    anything, bridge = Goal(program.loss, 0.0), program.model.bridge()
    has_cones = bridge.is_convex and not (bridge.is_linear or bridge.matrices.integer.any())
    solve = run if has_cones else run_linear_rows
    return solve(program, anything, settings).status == "infeasible"


def minimal_conflict(
    names: Sequence[str], infeasible: Callable[[Sequence[str]], bool]
) -> list[str]:
    """Drop each constraint in turn, and keep it only if the rest stop being infeasible."""
    conflict = list(names)
    for name in names:
        if (rest := [other for other in conflict if other != name]) and infeasible(rest):
            conflict = rest
    return conflict
