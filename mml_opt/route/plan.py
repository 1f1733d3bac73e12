"""Which methods are tried on a formulation, and in what order."""

import math
from collections.abc import Callable
from dataclasses import replace

from mml_opt.formulations.bid_points import GridPoints
from mml_opt.formulations.fixed_quantities import OptionalUnits
from mml_opt.formulations.formulation import Ceiling
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.program_search import global_search, ladders, local_search, row_generation, unit_counts
from mml_opt.program_search.ceilings import with_ceiling
from mml_opt.program_search.rounding import round_and_refit
from mml_opt.program_search.task import Task
from mml_opt.search_space.answer import Answer, is_proved_optimal

# A MILP is small up to these sizes.
MOST_DIGITS = 24
MOST_UNITS_ON_TICKS = 200


def is_small(task: Task) -> bool:
    """Whether one linear program states the task exactly, and is likely to be solved."""
    formulation = task.formulation
    if task.built or not formulation.is_discrete:
        return formulation.is_linear
    if not formulation.has_coarse_grids:
        return False
    if not isinstance(formulation, GridPoints):
        return formulation.steps <= MOST_UNITS_ON_TICKS
    if task.restrictions.within_value and not formulation.counts_blocks:
        return False
    return formulation.steps * formulation.under(Ceiling(1.0)).digit_count <= MOST_DIGITS


def _is_ladder(task: Task) -> bool:
    return isinstance(task.formulation, PriceLadder)


def _is_for_scip_alone(task: Task) -> bool:
    return task.settings.names("scip") and bool(task.built or is_small(task))


def _leaves_units_out(task: Task) -> bool:
    formulation = task.formulation
    return isinstance(formulation, OptionalUnits) and not (formulation.on_ticks or task.built)


def _is_nonlinear(task: Task) -> bool:
    return not task.formulation.is_linear


def _is_lp_or_built(task: Task) -> bool:
    return bool(task.built) or not task.formulation.is_discrete


def _rounded(task: Task) -> Answer:
    # If the MILP came first, the user's solver and options were for that.
    before = task.aside() if is_small(task) else task
    return round_and_refit(task, solve_task(before.on(task.formulation.continuous())))


Method = Callable[[Task], Answer]

# The first line that fits a task gives its methods. They run in turn until one has a proof.
PLANS: tuple[tuple[Callable[[Task], bool], tuple[Method, ...]], ...] = (
    (_is_ladder, (ladders.optimise,)),
    (_is_for_scip_alone, (global_search.optimise,)),
    (_leaves_units_out, (unit_counts.optimise,)),
    (_is_nonlinear, (local_search.optimise, global_search.optimise)),
    (_is_lp_or_built, (row_generation.optimise,)),
    (is_small, (row_generation.optimise, _rounded)),
    (lambda task: True, (_rounded, global_search.optimise)),
)


def solve_task(task: Task) -> Answer:
    """The best bid that the task's methods find, and the greatest of their bounds."""
    bounded = with_ceiling(task) if task.formulation.needs_ceiling else task
    if bounded is None:
        return Answer(None, math.inf, "HiGHS", "no bid meets the constraints")
    methods, best = next(plan for fits, plan in PLANS if fits(bounded)), Answer(None, 0.0)
    asks_for_scip = task.settings.names("scip")
    for method in methods:
        if method is global_search.optimise and not asks_for_scip:
            continue
        # Where SCIP is to close the gap, the methods before it use their own solvers.
        found = method(bounded.aside() if asks_for_scip and method is not methods[-1] else bounded)
        better = found if found.loss < best.loss or best.draft is None else best
        best = replace(better, bound=max(best.bound, found.bound))
        is_proved = is_proved_optimal(best.loss, max(best.bound, task.enough))
        is_users_bid = task.settings.are_the_users and best.draft is not None and not asks_for_scip
        if is_proved or is_users_bid or task.settings.expired:
            break
    return best
