"""Linear and mixed-integer programs on HiGHS."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from mml_opt.core.arrays import Indices
from mml_opt.core.errors import InputError
from mml_opt.programs.matrices import Matrices, Point
from mml_opt.programs.settings import Outcome, Settings

_DEFAULTS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "mip_rel_gap": 1e-8,
    "mip_abs_gap": 1e-12,
    # A count of nodes, unlike a time, ends a hard search at the same bid on every machine.
    "mip_max_nodes": 20_000,
}
_Status = highspy.HighsModelStatus


def solve(matrices: Matrices, settings: Settings, tight_rows: list[Indices]) -> Point:
    """`tight_rows`, if any, make the starting basis: that spares a dense pivot for each row."""
    highs = highspy.Highs()
    highs.HandleUserInterrupt = True  # lets `cancelSolve` stop it
    try:
        _load(highs, matrices, settings)
        return _run(highs, matrices, tight_rows)
    finally:
        # They refer back to it, which would keep each round's memory until a collection.
        highs.HandleUserInterrupt = False
        highs.callbacks.clear()


def _run(highs: Any, matrices: Matrices, tight_rows: list[Indices]) -> Point:
    is_mip = bool(matrices.integer.any())
    if tight_rows and not is_mip:
        _set_basis(highs, matrices, np.concatenate(tight_rows))
    _run_interruptibly(highs)
    if highs.getModelStatus() in (_Status.kUnknown, _Status.kSolveError, _Status.kNotset):
        highs.clearSolver()  # a guessed basis can be singular
        _run_interruptibly(highs)

    status, info = highs.getModelStatus(), highs.getInfo()
    message = highs.modelStatusToString(status)
    # Every objective here is bounded below, so "unbounded or infeasible" means infeasible.
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Point(Outcome("infeasible", "HiGHS", math.inf, message))
    solved = status == _Status.kOptimal
    bound = info.objective_function_value if solved else -math.inf
    bound = info.mip_dual_bound if is_mip else bound
    if not solved and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Point(Outcome("failed", "HiGHS", bound, message))

    solution = highs.getSolution()
    if is_mip:
        solution = _with_integers_fixed(highs, matrices, solution)
    duals = np.array(solution.row_dual) if solved and solution.dual_valid else None
    outcome = Outcome("solved" if solved else "stopped", "HiGHS", bound, message)
    return Point(outcome, np.array(solution.col_value), duals)


def _run_interruptibly(highs: Any) -> None:
    """HiGHS gets a thread of its own: Ctrl-C raised inside its callback crashes the process."""

    def work() -> None:
        highs.run()
        highs.resetThreadScheduler(False)  # as highspy does, against a deadlock on Windows

    with ThreadPoolExecutor(1) as worker:
        try:
            worker.submit(work).result()
        except BaseException:
            highs.cancelSolve()
            raise


def _load(highs: Any, matrices: Matrices, settings: Settings) -> None:
    options = {**_DEFAULTS, "time_limit": settings.seconds_left, **settings.options}
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(
                f"HiGHS, which solves this problem, rejects the option {name}={value!r}: "
                "check its name and value in the HiGHS manual."
            )
    rows = matrices.linear.tocsr()
    highs.addVars(len(matrices.cost), matrices.lower, matrices.upper)
    highs.changeColsCost(len(matrices.cost), np.arange(len(matrices.cost)), matrices.cost)
    bounds = (matrices.row_lower, matrices.row_upper)
    added = highs.addRows(rows.shape[0], *bounds, rows.nnz, rows.indptr, rows.indices, rows.data)
    if added == highspy.HighsStatus.kError:
        raise InputError("A constraint holds a number too large for HiGHS: rescale or remove it.")
    _set_integrality(highs, matrices, highspy.HighsVarType.kInteger)


def _set_integrality(highs: Any, matrices: Matrices, kind: Any) -> None:
    columns = np.flatnonzero(matrices.integer)
    highs.changeColsIntegrality(len(columns), columns, np.full(len(columns), kind))


def _set_basis(highs: Any, matrices: Matrices, tight_rows: Indices) -> None:
    status = highspy.HighsBasisStatus
    rows = np.full(len(matrices.row_upper), status.kBasic, dtype=object)
    rows[tight_rows] = status.kUpper
    rows[tight_rows[np.isinf(matrices.row_upper[tight_rows])]] = status.kLower
    basis = highspy.HighsBasis()
    columns = np.full(len(matrices.cost), status.kBasic, dtype=object)
    columns[matrices.lower == matrices.upper] = status.kLower
    basis.row_status, basis.col_status = rows.tolist(), columns.tolist()
    basis.alien = True  # HiGHS then mends a basis of the wrong size
    highs.setBasis(basis)


def _with_integers_fixed(highs: Any, matrices: Matrices, solution: Any) -> Any:
    """One more LP clears the slack that big coefficients leave, and gives duals."""
    columns = np.flatnonzero(matrices.integer)
    whole = np.rint(np.array(solution.col_value)[columns])
    _set_integrality(highs, matrices, highspy.HighsVarType.kContinuous)
    highs.changeColsBounds(len(columns), columns, whole, whole)
    highs.setOptionValue("time_limit", highs.getRunTime() + 1.0)
    _run_interruptibly(highs)
    return highs.getSolution() if highs.getModelStatus() == _Status.kOptimal else solution
