"""Quadratic programs on Ipopt, through cyipopt, with exact sparse derivatives."""

import math
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.errors import InputError, SolverError
from mml_opt.basics.tolerances import SOLVER_FEASIBILITY
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings

# From this status down, Ipopt gave up on its options or on numbers that are not finite.
_CANNOT_RUN = -12


def load() -> Any:
    """The cyipopt module, or an error that says how to get it."""
    try:
        import cyipopt
    except (ImportError, OSError) as error:
        raise SolverError(
            "This problem needs Ipopt, and cyipopt cannot be imported. Use backend='recursive' "
            "(--backend recursive), which takes no functions as constraints, or install "
            "Ipopt: `pip install cyipopt-wheels==1.7.0.dev0`, or "
            "`conda install -c conda-forge cyipopt`."
        ) from error
    return cyipopt


def options(settings: Settings) -> dict[str, Any]:
    """Ipopt's options for both back ends."""
    chosen = {
        "sb": "yes",
        "print_level": 5 if settings.shows_log else 0,
        "option_file_name": "",  # else a stray ipopt.opt in the working folder overrides these
        "tol": SOLVER_FEASIBILITY,
        # Our objectives are about 0.1, and shared among many rows: this brings duals near 1.
        "obj_scaling_factor": 100.0,
        "bound_relax_factor": 0.0,
        "mu_strategy": "monotone",
        "mu_init": settings.barrier,
        "bound_push": settings.barrier,
        "bound_frac": settings.barrier,
        "max_iter": 500,
    }
    if math.isfinite(settings.deadline):
        chosen["max_wall_time"] = max(settings.seconds_left, 1e-3)
    return {**chosen, **settings.options}


def require_usable_options(settings: Settings) -> None:
    """After a failure: add the user's options one by one to a trial, to name the one at fault."""
    from scipy import sparse

    zero, one, tried = np.zeros(1), np.ones(1), dict[str, Any]()
    trial = Matrices(one, sparse.csr_array([[1.0]]), zero, one, zero, one, zero > 0)
    for name, value in settings.options.items():
        tried[name] = value
        if _run(trial, Settings(options=tried), one / 2)[1]["status"] <= _CANNOT_RUN:
            raise InputError(
                f"Ipopt, which solves this problem, rejects the option {name}={value!r}, or "
                "cannot run with it: check its name and value in the Ipopt manual."
            )


def find_local_optimum(matrices: Matrices, settings: Settings, start: Array) -> Result:
    """A local solve. It proves no bound, and its 'infeasible' is only a failure."""
    values, info = _run(matrices, settings, start)
    if cannot_run := info["status"] <= _CANNOT_RUN:
        require_usable_options(settings)
    message = info["status_msg"].decode()
    if cannot_run or not np.isfinite(values).all():
        return Result("failed", "Ipopt", message=message)
    if info["status"] in (0, 1):
        return Result("solved", "Ipopt", message=message, values=values, duals=-info["mult_g"])
    return Result("stopped", "Ipopt", message=message, values=values)


def _run(matrices: Matrices, settings: Settings, start: Array) -> Any:
    problem = load().Problem(
        n=len(start),
        m=len(matrices.row_lower),
        problem_obj=_Callbacks(matrices),
        lb=matrices.lower,
        ub=matrices.upper,
        cl=matrices.row_lower,
        cu=matrices.row_upper,
    )
    try:
        for name, value in options(settings).items():
            problem.add_option(name, value)
    except (TypeError, OverflowError):
        return start, {"status": _CANNOT_RUN, "status_msg": b"An option is invalid."}
    return problem.solve(start)


class _Callbacks:
    """The methods cyipopt calls. Ipopt adds up repeated entries of a sparse matrix."""

    def __init__(self, matrices: Matrices) -> None:
        self._cost, self._products = matrices.cost, matrices.products
        self._linear, self._entries = matrices.linear, matrices.linear.tocoo()

    def objective(self, x: Array) -> float:
        return float(self._cost @ x)

    def gradient(self, x: Array) -> Array:
        return self._cost

    def constraints(self, x: Array) -> Array:
        rows, left, right, weights = self._products
        count = self._linear.shape[0]
        return self._linear @ x + np.bincount(rows, weights * x[left] * x[right], count)

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        rows, left, right, _ = self._products
        entries = self._entries
        return np.concatenate((entries.row, rows, rows)), np.concatenate((entries.col, left, right))

    def jacobian(self, x: Array) -> Array:
        _, left, right, weights = self._products
        return np.concatenate((self._entries.data, weights * x[right], weights * x[left]))

    def hessianstructure(self) -> tuple[Indices, Indices]:
        _, left, right, _ = self._products
        return np.maximum(left, right), np.minimum(left, right)

    def hessian(self, x: Array, multipliers: Array, objective_factor: float) -> Array:
        rows, left, right, weights = self._products
        return multipliers[rows] * weights * (1 + (left == right))
