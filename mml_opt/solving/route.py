"""`solve`: check the request, pick a route, and pack the result."""

import math
import time
from collections.abc import Mapping
from typing import Any

from mml_opt.core.arrays import as_number
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import Constraints, name_constraints
from mml_opt.core.display import cell_text
from mml_opt.core.errors import InputError
from mml_opt.core.limits import require_within_limits
from mml_opt.core.problem import Problem, require_problem
from mml_opt.core.standard import StandardForm, standardise
from mml_opt.core.submission import loss_of
from mml_opt.programs.routes import program_class
from mml_opt.programs.settings import Settings
from mml_opt.recursive import solve_recursively
from mml_opt.solving.checking import Candidate, recursive_candidate
from mml_opt.solving.native import program_of, solve_native
from mml_opt.solving.search import Search
from mml_opt.solving.solution import Solution

BACKENDS = ("pyomo", "cvxpy", "recursive")


def solve(
    problem: Problem | Any,
    backend: str = "pyomo",
    *,
    constraints: Constraints | None = None,
    cold: bool = False,
    time_limit: float | None = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
) -> Solution:
    """The bid with the least maximal loss, for a `Problem` or for a model from `build`.

    backend: 'pyomo', 'cvxpy' or 'recursive'.
    constraints: ready-made constraints or functions of the bid, in a list or by name in a dict.
    cold: the programs use starts of their own, and never the recursion's bid.
    time_limit: seconds after which the solvers return the best bid so far. If they have none
        yet, they get two more.
    solver, solver_options: another installed solver, and options for the main program's solver.
    """
    if backend not in BACKENDS:
        raise InputError(f"Unknown backend {backend!r}: choose 'pyomo', 'cvxpy' or 'recursive'.")
    rules = name_constraints(constraints)
    seconds = math.inf if time_limit is None else as_number(time_limit, "time_limit", positive=True)
    program = None if isinstance(problem, Problem) else program_of(problem)
    if program is not None:
        if rules:
            raise InputError("A built model takes no more constraints here: pass them to build.")
        program.adopt(problem)
        form, backend = program.layout.form, program.backend
    else:
        require_problem(problem)
        form = standardise(problem)

    in_closed_form = backend == "recursive" or form.steps == math.inf
    if in_closed_form and (rules or solver or solver_options):
        remedy = "use backend 'pyomo' or 'cvxpy'"
        remedy = "give a finite number of steps" if backend != "recursive" else remedy
        raise InputError(f"The recursion takes no constraints, solver or solver options: {remedy}.")
    if not len(form.curve):
        return _nothing_to_bid(form, backend, bool(rules))
    require_within_limits(form, backend)

    recursion = solve_recursively(form)
    unconstrained = recursive_candidate(form, recursion.draft)
    if in_closed_form:
        return _pack(form, "recursive", unconstrained, recursion.bound, unconstrained.loss)
    kind = program_class(backend)
    # The clock starts once the modelling library is loaded.
    settings = Settings(solver, dict(solver_options or {}), time.monotonic() + seconds)
    if program is not None:
        best, bound = solve_native(program, settings, recursion, cold)
    else:
        best, bound = Search(kind, form, rules, settings, recursion, cold).run()
    if bound * form.loss_scale > best.loss * (1 + 1e-6):
        bound = recursion.bound  # a bound above a real bid's loss is a solver's error
    return _pack(form, backend, best, bound, unconstrained.loss, settings.expired)


def _pack(
    form: StandardForm,
    backend: str,
    best: Candidate,
    bound: float,
    recursive_loss: float,
    timed_out: bool = False,
) -> Solution:
    bound = max(bound, 0.0) * form.loss_scale
    return Solution(
        problem=form.problem,
        bid=best.bid,
        loss=best.loss,
        lower_bound=bound if bound < best.loss - form.loss_dust else best.loss,
        backend=backend,
        solver=best.solver,
        recursive_loss=recursive_loss,
        constraints=best.reports,
        timed_out=timed_out,
        notes=_notes(form),
    )


def _notes(form: StandardForm) -> tuple[str, ...]:
    given = min(form.problem.values.total, form.problem.max_quantity or math.inf)
    whole, worthwhile = (form.user_quantities(c.total) for c in (form.whole_curve, form.curve))
    notes = []
    if given - whole > 1e-9 * given:
        notes.append(f"The last {given - whole:.7g} is less than a lot, and is left out.")
    if whole > worthwhile:
        notes.append(f"The last {whole - worthwhile:.7g} {_no_gain(form)}, and is left out.")
    return tuple(notes)


def _no_gain(form: StandardForm) -> str:
    if form.sign > 0:
        return f"is worth no more than the reserve, {cell_text(form.reserve)}"
    return f"costs no less than the price cap, {cell_text(form.reserve)}"


def _nothing_to_bid(form: StandardForm, backend: str, constrained: bool) -> Solution:
    reason = f"every unit {_no_gain(form)}"
    if not len(form.whole_curve):
        reason = (
            f"the whole quantity is less than one lot of {cell_text(form.problem.unit)}. Set a "
            "smaller lot, or steps without a lot for a divisible good"
        )
    notes = [f"Nothing is worth bidding for: {reason}."]
    if constrained:
        notes.append("With no bid to make, the constraints were not applied.")
    bid = Bid([])
    return Solution(
        form.problem, bid, loss_of(form, bid), 0.0, backend, "none", 0.0, notes=tuple(notes)
    )
