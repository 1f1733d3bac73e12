"""Quadratic and mixed-integer programs on the global solver SCIP, an optional extra."""

import math

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.basics.tolerances import OPTIMALITY_GAP, ROW_TOLERANCE
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings, require_known_solver

_DEFAULTS = {"limits/gap": OPTIMALITY_GAP / 5, "numerics/feastol": ROW_TOLERANCE}
# SCIP can search a bilinear program for hours. Unless the user sets a time, it stops here.
_NODES = 50_000


def find_global_optimum(matrices: Matrices, settings: Settings) -> Result:
    """The bound is global, so it holds for programs that are not convex too."""
    require_known_solver("scip", "pyomo")
    from pyscipopt import Model, quicksum

    scip = Model()
    scip.hideOutput(not settings.shows_log)
    nodes = settings.nodes or (_NODES if settings.deadline == math.inf else -1)
    limits = {"limits/time": min(settings.seconds_left, 1e20), "limits/totalnodes": nodes}
    options = {**_DEFAULTS, **limits, **settings.options}
    for name, value in options.items():
        try:
            scip.setParam(name, value)
        except (KeyError, ValueError, TypeError, OverflowError):
            raise InputError(
                f"SCIP rejects the option {name}={value!r}: check it in the SCIP manual."
            ) from None
    columns = zip(matrices.integer, matrices.lower, matrices.upper, matrices.cost, strict=True)
    x = [
        scip.addVar(vtype="I" if whole else "C", lb=lower, ub=upper, obj=cost)
        for whole, lower, upper, cost in columns
    ]
    entries = matrices.linear.tocoo()
    terms: list[list[object]] = [[] for _ in matrices.row_lower]
    for row, column, weight in zip(entries.row, entries.col, entries.data.tolist(), strict=True):
        terms[row].append(weight * x[column])
    for row, left, right, weight in zip(*matrices.products, strict=True):
        terms[row].append(float(weight) * x[left] * x[right])
    for row, lower, upper in zip(terms, matrices.row_lower, matrices.row_upper, strict=True):
        scip.addCons((quicksum(row) >= float(lower)) <= float(upper))
    scip.optimize()

    status = scip.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    is_bounded = np.isfinite(np.where(matrices.cost > 0, matrices.lower, 0)).all()
    if status == "infeasible" or (status == "inforunbd" and is_bounded):
        return Result("infeasible", "SCIP", math.inf, status)
    if status == "unbounded":
        return Result("unbounded", "SCIP", message="the objective has no bound")
    if not scip.getNSols():
        return Result("failed", "SCIP", scip.getDualbound(), status)
    values = np.array([scip.getVal(variable) for variable in x])
    values = np.where(matrices.integer, np.rint(values), values)
    solved = status in ("optimal", "gaplimit")
    return Result("solved" if solved else "stopped", "SCIP", scip.getDualbound(), status, values)
