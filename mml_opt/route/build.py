"""`build`, and the way back from a model that the user has extended."""

from dataclasses import replace
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import warn
from mml_opt.core.named_constraints import Constraints, name_constraints
from mml_opt.core.problem import Problem, require_problem
from mml_opt.formulations.bid_points import FreePoints
from mml_opt.formulations.fixed_quantities import MultiUnit, optional_units
from mml_opt.formulations.formulation import Ceiling
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.ladder.rungs import ladder_to_build
from mml_opt.formulations.program import Program
from mml_opt.program_search.ceilings import wide_ceiling, with_ceiling
from mml_opt.program_search.starts import plain_start
from mml_opt.program_search.task import Task
from mml_opt.route.request import Request
from mml_opt.route.size_limits import MOST_MODEL_ROWS, require_within_limits
from mml_opt.route.stages import recursion_for
from mml_opt.search_space.solving_form import solving_form


def build(
    problem: Problem, backend: str = "pyomo", *, constraints: Constraints | None = None
) -> Any:
    """The model of one auction. The public `build` in `api` describes it."""
    program = _complete_program(problem, backend, constraints)
    return program.model.native(program.bid.loss, program.bid, program)


def block(
    problem: Problem, backend: str = "pyomo", *, constraints: Constraints | None = None
) -> Any:
    """The same model without an objective. The public `block` in `api` describes it."""
    program = _complete_program(problem, backend, constraints)
    if not program.formulation.is_linear and backend == "cvxpy":
        # No entry of an NLP's constraints can stand for later rows, so they are all stated now.
        program.bid.payment  # noqa: B018
    return program.model.as_block(program.bid)


def _complete_program(problem: Problem, backend: str, constraints: Constraints | None) -> Program:
    """With every row stated. A local solver needs a start, so an NLP holds the recursion's bid."""
    require_problem(problem)
    rules = name_constraints(constraints)
    program = complete_task(problem, backend, rules).program()
    program.fixing = {name: rule for name, rule in rules.items() if name not in program.rules}
    if program.formulation.least_size:
        warn("left_out", " ".join(program.left_out()))
    if not program.formulation.is_linear:
        start = recursion_for(Request(program.form, backend, rules).without_functions).draft
        program.assign(start or plain_start(program.formulation))
    program.state_every_piece()
    return program


def complete_task(
    problem: Problem, backend: str, constraints: Constraints | None, *, is_block: bool = False
) -> Task:
    """The formulation of a built model. A ladder holds the best bid, unless it `is_block`."""
    require_library(backend)
    rules = name_constraints(constraints)
    form = solving_form(problem, rules.values())
    if not len(form.curve):
        raise InputError("Nothing is worth bidding for, so there is no model: check the reserve.")
    if form.is_curve:
        raise InputError("A curve has no finite model: give a number of steps.")
    require_within_limits(form, backend)
    request = Request(form, backend, rules)
    task = request.task()
    if isinstance(task.formulation, PriceLadder):
        best = None if is_block else recursion_for(request).draft
        return task.on(ladder_to_build(task.formulation, task.restrictions, best))
    formulation = replace(task.formulation, complete=True)
    if (rows := formulation.steps * len(form.curve)) > MOST_MODEL_ROWS:
        raise InputError(
            f"The complete model has {rows:,} rows for the pieces of the curve, and the limit is "
            f"{MOST_MODEL_ROWS:,}: use a larger lot (--lot) or fewer steps (--steps). "
            "`solve` needs no complete model, and takes constraints too."
        )
    if type(formulation) is MultiUnit:
        formulation = replace(optional_units(form), on_demand=not form.ticks, complete=True)
    if isinstance(formulation, FreePoints) and task.restrictions.counts_steps:
        # An NLP has no binaries to exempt an empty step from a least gap or size.
        formulation = formulation.with_real_steps(formulation.steps).under(Ceiling(loss_above=0))
    task = task.on(formulation)
    if formulation.is_linear and formulation.needs_ceiling:
        task = with_ceiling(task) or task.on(formulation.under(wide_ceiling(formulation)))
    return task


def require_library(backend: str) -> None:
    if backend not in ("pyomo", "cvxpy"):
        raise InputError(f"Backend {backend!r} has no model to build: choose 'pyomo' or 'cvxpy'.")


def program_of(model: Any) -> Any:
    """The program behind a model from `build`, or behind a cvxpy problem made from its parts."""
    module = type(model).__module__
    is_model = module.startswith(("pyomo.", "cvxpy.problems", "mml_opt.formulations"))
    has_variables = is_model and hasattr(type(model), "variables")
    for carrier in model.variables() if has_variables else [model]:
        if (program := getattr(carrier, "mml_program", None)) is not None:
            return program
    if is_model:
        raise InputError(
            "solve takes a Problem, a Portfolio or a model from build. Give a model with blocks to "
            "a solver of your own, and then call bid.solved() on each block."
        )
    return None


def pyomo_ipopt() -> Any:
    """Return Ipopt as a Pyomo solver, for any model with linear and quadratic rows.

    Pyomo's own interface to Ipopt needs an executable, and this one does not. It finds a local
    optimum from the variables' present values, and fills a `dual` suffix. After this call,
    ``SolverFactory("mml_ipopt")`` gives the same solver.

    Returns
    -------
    solver
        An object with Pyomo's ``solve(model, options=..., tee=..., timelimit=...)``.

    Examples
    --------
    >>> import mml_opt as mml
    >>> model = mml.build(mml.Problem([100], "pab", steps=1))
    >>> results = mml.pyomo_ipopt().solve(model)
    >>> round(model.objective(), 4)
    50.0
    """
    from mml_opt.solvers.pyomo.ipopt_solver import IpoptSolver

    return IpoptSolver()
