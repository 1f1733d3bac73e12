"""Solve a model from `build`, which the user has extended.

A row that was added to the model means the same as that row in a function. So the rows are first
restated as functions, and take the ordinary stages, whose bids and bounds do not depend on the
limits of any one program. The model itself is solved only if that leaves something open: a gap, a
row that no function can state, a solver that the user has named, or an objective of her own.
"""

from dataclasses import replace
from typing import Any

from mml_opt.basics import clock
from mml_opt.basics.errors import InputError, SolverError
from mml_opt.basics.stages import run_stages
from mml_opt.formulations.outline import Outline
from mml_opt.formulations.program import Program
from mml_opt.program_search.ceilings import wide_ceiling
from mml_opt.route import stages
from mml_opt.route.one_auction import solution_of
from mml_opt.route.own_objective import solve_for_objective
from mml_opt.route.request import Request
from mml_opt.route.search import Search
from mml_opt.route.solution import Solution
from mml_opt.search_space.answer import Answer
from mml_opt.solvers.settings import Settings

# A late bid is of more use than none, so a model that has none gets this much beyond a time limit.
_EXTRA_SECONDS = 2.0


def solve_built(
    program: Program, native: Any, cold: bool, settings: Settings, seconds: float
) -> Solution:
    """`native` is the library's model as the user has left it, and it ends up holding the bid."""
    with program.adopted(native, wide_ceiling(program.formulation)) as built:
        outline = built.outline(built.users_own, built.cost)
        outline.refuse_gains_from_a_higher_loss(["loss"])
        has_objective = built.model.objective is not None
        has_objective = has_objective or "loss" in built.outline(built.users_own).named
        # An NLP is the same program in both forms, so there the functions take its place.
        is_replaced = not (built.formulation.is_linear or has_objective)
        request = Request(built.form, built.model.backend, built.rules, cold, settings, built)
        first = _search_as_functions(request, is_replaced, seconds)
        search = _continued(first, replace(request, cold=cold and not is_replaced), outline)
        findings = search.findings
        with clock.until(search.settings.deadline):
            if has_objective:
                return solve_for_objective(search, outline)
            is_asked_for = cold or settings.are_the_users
            is_settled = findings.best if is_replaced else findings.is_proved and not is_asked_for
            if not (is_settled and set(request.names) <= set(first.request.rules)):
                search.reports += run_stages(stages.AFTER_RECURSIONS, search)
        search.timed_out = first.timed_out or search.settings.expired
        return solution_of(search.request, search)


def _search_as_functions(request: Request, is_replaced: bool, seconds: float) -> Search:
    """If the ordinary stages cannot take the user's rows, they get the ready-made ones alone."""
    aside = replace(request.restated, cold=False, settings=request.settings.for_side_problems())
    try:
        search = stages.search(request.restated if is_replaced else aside, seconds)
    except (InputError, SolverError):
        search = stages.search(aside.without_functions, seconds)
    assert search is not None  # a model is built only if some unit is worth a bid
    return search


def _continued(first: Search, request: Request, outline: Outline) -> Search:
    """A search on the model itself, in which what `first` found takes the recursion's place."""
    answer = Answer(None, first.findings.bound)
    # A row on one of the model's inner variables can be checked only on the model's own bids.
    if first.findings.best is not None and outline.is_on_parts:
        found = first.findings.solution()
        draft, prices = request.form.draft(found.bid), found.shadow_prices
        answer = replace(answer, draft=draft, solver=found.solver, shadow_prices=prices)
    search = Search(request, request.restrictions, answer, reports=first.reports)
    search.free = first.free
    search.settings = replace(request.settings, deadline=first.settings.deadline)
    search.recheck_recursion()
    if search.findings.best is None and search.settings.expired:
        search.settings = request.settings.lasting(_EXTRA_SECONDS)
        search.plan_programs()
    return search
