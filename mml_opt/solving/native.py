"""`build`, and the way back from a model that the user has extended."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mml_opt.core.answer import Answer
from mml_opt.core.constraints import Constraints, name_constraints
from mml_opt.core.errors import InputError
from mml_opt.core.limits import MOST_MODEL_ROWS, require_within_limits
from mml_opt.core.problem import Problem, require_problem
from mml_opt.core.standard import standardise
from mml_opt.programs import linear, local, routes
from mml_opt.programs.feasibility import minimal_conflict, proves_infeasible, with_ceiling
from mml_opt.programs.program import Program
from mml_opt.programs.settings import Settings
from mml_opt.programs.starts import fitted
from mml_opt.recursive import solve_recursively
from mml_opt.solving.checking import Candidate
from mml_opt.solving.layouts import base_layout, with_real_steps
from mml_opt.solving.search import Search, conflict_error, no_bid_error


def build(
    problem: Problem, backend: str = "pyomo", *, constraints: Constraints | None = None
) -> Any:
    """The complete model: a Pyomo `ConcreteModel` or a cvxpy `Problem`, with the loss as objective.

    `model.bid` has the prices, quantities, sizes and payment in the user's units. Add variables
    and rows, then pass the model to `solve`. An NLP's variables start at the recursion's bid.
    """
    require_problem(problem)
    if backend not in ("pyomo", "cvxpy"):
        raise InputError(f"Backend {backend!r} has no model to build: choose 'pyomo' or 'cvxpy'.")
    form, kind = standardise(problem), routes.program_class(backend)
    if not len(form.curve):
        raise InputError("Nothing is worth bidding for, so there is no model: check the reserve.")
    if form.steps == math.inf:
        raise InputError("A curve has no finite model: give a number of steps.")
    require_within_limits(form, backend)
    layout, rules = base_layout(kind, form, name_constraints(constraints))
    if (rows := layout.steps * len(form.curve)) > MOST_MODEL_ROWS:
        raise InputError(
            f"The complete model has {rows:,} rows for the pieces of the curve, and the limit is "
            f"{MOST_MODEL_ROWS:,}: use a larger lot (--lot) or fewer steps (--steps). "
            "`solve` needs no complete model, and takes constraints too."
        )
    # Off-tick reserves aside, any bid can be cut into real steps at no loss.
    if layout.is_bilinear and not form.lowest_price:
        layout = with_real_steps(layout, layout.steps)
    layout = replace(layout, complete=True)
    bounded = with_ceiling(kind, layout, rules, Settings())
    program = kind(bounded or with_ceiling(kind, layout, {}, Settings()) or layout, rules)
    for pieces in program.pieces.values():
        pieces.add_spread(len(pieces.function))
    if layout.is_smooth:
        program.assign(fitted(solve_recursively(form).draft, layout.steps))
    return program.native()


def program_of(model: Any) -> Program | None:
    """The program behind a model from `build`, or behind a cvxpy problem made from its parts."""
    carriers = [model]
    if type(model).__module__.startswith(("cvxpy", "mml_opt.programs")):
        carriers = model.variables()
    programs = (getattr(carrier, "mml_program", None) for carrier in carriers)
    return next((program for program in programs if isinstance(program, Program)), None)


def solve_native(
    program: Program, settings: Settings, recursion: Answer, cold: bool
) -> tuple[Candidate, float]:
    """The best bid of the model as it stands, and a lower bound in standard units."""
    layout, names = program.layout, program.constraint_names
    if layout.is_smooth:
        start = None if cold else fitted(recursion.draft, layout.steps)
        attempt = local.optimise(program, settings, start, 0.0 if cold else recursion.bound)
    else:
        attempt = linear.optimise(program, settings)
    search = Search(type(program), layout.form, program.rules, settings, recursion, cold)
    search.consider(attempt)
    if search.best is not None:
        return search.best, max(attempt.bound, recursion.bound)

    def conflicts(kept: Sequence[str]) -> bool:
        return proves_infeasible(program, kept, settings)

    if names and conflicts(names):
        raise conflict_error(layout.form, minimal_conflict(names, conflicts))
    raise no_bid_error(settings, search.failures)
