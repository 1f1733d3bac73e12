"""Linear and mixed-integer programs on HiGHS."""

import math
import threading
from typing import Any

import highspy
import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.basics.errors import InputError
from mml_opt.basics.tolerances import HIGHS_TOLERANCES
from mml_opt.solvers.basis import Basis, with_columns_reversed, without_dense_columns
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings

# A count of nodes, unlike a time, ends a hard search at the same point on every machine.
_NODES = 20_000
# Given x = 1e-6 * n for a whole n, these two rules of presolve replace x by n in every row. With
# such weights on a whole number, the search that follows cuts off the optimum.
_DOUBLETON_EQUATION, _AGGREGATOR = 1 << 9, 1 << 12
_MIP_DEFAULTS = {"presolve_rule_off": _DOUBLETON_EQUATION | _AGGREGATOR}
_SMALL_LP_ROWS = 10_000
_Status = highspy.HighsModelStatus


def find_optimum(matrices: Matrices, settings: Settings, basis: Basis | None = None) -> Result:
    """An LP starts from `basis` if there is one."""
    (rows, width), highs = matrices.linear.shape, highspy.Highs()
    columns = np.arange(width)
    if basis is not None and not matrices.integer.any():
        matrices, basis = without_dense_columns(matrices, basis)
        if len(basis.at_lower):  # a chain that ends on its bounds is solved from that end
            matrices, basis = with_columns_reversed(matrices, basis)
            columns = -1 - columns
    # This lets `cancelSolve` stop it. A small LP ends before that would pay for its overhead.
    highs.HandleUserInterrupt = bool(rows > _SMALL_LP_ROWS or matrices.integer.any())
    try:
        _load(highs, matrices, settings)
        return _run(highs, matrices, basis, rows, columns)
    finally:
        # They refer back to it, which would keep each round's memory until a collection.
        highs.HandleUserInterrupt = False
        highs.callbacks.clear()


def _run(
    highs: Any, matrices: Matrices, basis: Basis | None, rows: int, columns: Indices
) -> Result:
    """`rows` and `columns` pick the caller's out of the rearranged matrices."""
    is_mip = bool(matrices.integer.any())
    if basis is not None and not is_mip:
        _set_basis(highs, matrices, basis)
    _run_interruptibly(highs)
    if highs.getModelStatus() in (_Status.kUnknown, _Status.kSolveError, _Status.kNotset):
        highs.clearSolver()  # a guessed basis can be singular
        _run_interruptibly(highs)

    status, info = highs.getModelStatus(), highs.getInfo()
    message = highs.modelStatusToString(status)
    if status == _Status.kUnboundedOrInfeasible:
        # With nothing to minimise, a program that has a point is solved.
        highs.changeColsCost(len(matrices.cost), np.arange(len(matrices.cost)), 0 * matrices.cost)
        _run_interruptibly(highs)
        is_empty = highs.getModelStatus() in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
        status = _Status.kInfeasible if is_empty else _Status.kUnbounded
    if status == _Status.kInfeasible:
        return Result("infeasible", "HiGHS", math.inf, message)
    if status == _Status.kUnbounded:
        return Result("unbounded", "HiGHS", message="the objective has no bound")
    solved = status == _Status.kOptimal
    bound = info.objective_function_value if solved else -math.inf
    bound = info.mip_dual_bound if is_mip else bound
    if not solved and info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Result("failed", "HiGHS", bound, message)

    solution = highs.getSolution()
    if is_mip:
        solution = _with_integers_fixed(highs, matrices, solution)
    duals = np.array(solution.row_dual)[:rows] if solved and solution.dual_valid else None
    values = np.array(solution.col_value)[columns]
    return Result("solved" if solved else "stopped", "HiGHS", bound, message, values, duals)


def _run_interruptibly(highs: Any) -> None:
    """Ctrl-C raised inside a callback of HiGHS crashes the process, so it runs on a side thread."""
    # Only the main thread gets signals, and once that has ended no new thread can start.
    if not (highs.HandleUserInterrupt and threading.current_thread() is threading.main_thread()):
        highs.run()
        highs.resetThreadScheduler(False)  # as highspy does, against a deadlock on Windows
        return
    finished, errors = threading.Event(), []

    def work() -> None:
        try:
            _run_interruptibly(highs)
        except Exception as error:
            errors.append(error)
        finished.set()

    threading.Thread(target=work).start()
    try:
        finished.wait()
    except BaseException:
        highs.cancelSolve()
        finished.wait()
        raise
    if errors:
        raise errors[0]


def _load(highs: Any, matrices: Matrices, settings: Settings) -> None:
    defaults = HIGHS_TOLERANCES | (_MIP_DEFAULTS if matrices.integer.any() else {})
    limits = {"time_limit": settings.seconds_left, "mip_max_nodes": settings.nodes or _NODES}
    options = {"output_flag": settings.shows_log, **defaults, **limits, **settings.options}
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise InputError(
                f"HiGHS, which solves this problem, rejects the option {name}={value!r}: "
                "check its name and value in the HiGHS manual."
            )
    rows = matrices.linear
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


def _set_basis(highs: Any, matrices: Matrices, guess: Basis) -> None:
    status, tight = highspy.HighsBasisStatus, guess.tight_rows
    rows = np.full(len(matrices.row_upper), status.kBasic, dtype=object)
    rows[tight] = status.kUpper
    rows[tight[np.isinf(matrices.row_upper[tight])]] = status.kLower
    columns = np.full(len(matrices.cost), status.kBasic, dtype=object)
    resting = np.union1d(guess.at_lower, np.flatnonzero(matrices.lower == matrices.upper))
    columns[resting] = status.kLower
    basis = highspy.HighsBasis()
    basis.row_status, basis.col_status = rows.tolist(), columns.tolist()
    # HiGHS mends a basis of the wrong size, at the cost of one more factorisation.
    basis.alien = len(tight) + len(resting) != len(columns)
    highs.setBasis(basis)


def _with_integers_fixed(highs: Any, matrices: Matrices, solution: Any) -> Any:
    """One more LP clears the slack that big coefficients leave, and gives duals."""
    columns = np.flatnonzero(matrices.integer)
    whole = np.rint(np.array(solution.col_value)[columns])
    _set_integrality(highs, matrices, highspy.HighsVarType.kContinuous)
    highs.changeColsBounds(len(columns), columns, whole, whole)
    # If a time limit has ended the search, this LP still gets a second.
    _, limit = highs.getOptionValue("time_limit")
    highs.setOptionValue("time_limit", max(limit, highs.getRunTime() + 1.0))
    _run_interruptibly(highs)
    return highs.getSolution() if highs.getModelStatus() == _Status.kOptimal else solution
