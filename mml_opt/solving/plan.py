"""Which methods are tried on a formulation, and in what order."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mml_opt.core.answer import Answer, is_proved_optimal
from mml_opt.formulations.bid_points import BidPoints, FreePoints, GridPoints
from mml_opt.formulations.fixed_quantities import OptionalUnits
from mml_opt.formulations.formulation import Ceiling
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.last_value import has_few_blocks
from mml_opt.methods import ladders, local_search, row_generation, unit_counts
from mml_opt.methods.ceilings import with_ceiling
from mml_opt.methods.rounding import round_and_refit
from mml_opt.methods.task import Task

# A MILP is small up to these sizes.
MOST_DIGITS = 24
MOST_UNITS_ON_TICKS = 200
# SCIP can search a bilinear program for hours, so it has a limit unless the user sets one.
SCIP_SECONDS = 60.0


def is_small(task: Task) -> bool:
    """Whether one linear program states the task exactly, and is likely to be solved."""
    formulation = task.formulation
    if task.built or not formulation.is_discrete:
        return formulation.is_linear
    if not formulation.has_coarse_grids:
        return False
    if not isinstance(formulation, GridPoints):
        return formulation.steps <= MOST_UNITS_ON_TICKS
    counts_blocks = has_few_blocks(formulation) and not formulation.form.curve.is_sloped
    if task.restrictions.within_value and not counts_blocks:
        return False
    return formulation.steps * formulation.under(Ceiling(1.0)).digit_count <= MOST_DIGITS


def _leaves_units_out(task: Task) -> bool:
    formulation = task.formulation
    return isinstance(formulation, OptionalUnits) and not (formulation.on_ticks or task.built)


def _asks_for_scip(task: Task) -> bool:
    return task.settings.names("scip")


def _rounded(task: Task) -> Answer:
    # If the MILP came first, the user's solver and options were for that.
    before = task.aside() if is_small(task) else task
    return round_and_refit(task, solve_task(before.on(task.formulation.continuous())))


def _on_scip(task: Task) -> Answer:
    """SCIP multiplies whole numbers itself, and needs no ceiling, which might void its bound."""
    if isinstance(task.formulation, BidPoints) and not task.built:
        task = task.on(task.formulation.restated_as(FreePoints))
    if task.settings.deadline == math.inf:
        task = replace(task, settings=task.settings.lasting(SCIP_SECONDS))
    return row_generation.optimise(task)


class Method(NamedTuple):
    applies: Callable[[Task], bool]
    run: Callable[[Task], Answer]


# Each method that applies is run, from the top, until one proves its bid optimal.
METHODS = (
    Method(_leaves_units_out, unit_counts.optimise),
    Method(lambda task: is_small(task) and not _leaves_units_out(task), row_generation.optimise),
    Method(lambda task: not task.formulation.is_linear, local_search.optimise),
    Method(lambda task: task.formulation.is_discrete and not task.built, _rounded),
)


def solve_task(task: Task) -> Answer:
    """The best bid that the methods find, and the greatest of their bounds."""
    if isinstance(task.formulation, PriceLadder):
        return ladders.optimise(task)
    if _asks_for_scip(task):
        # A first bid from the usual methods stands in if SCIP runs out of time.
        skips = task.built or is_small(task)
        first = Answer(None, 0.0) if skips else solve_task(task.aside())
        return first if _is_settled(task, first) else _better(first, _on_scip(task))
    bounded = with_ceiling(task) if task.formulation.needs_ceiling else task
    if bounded is None:
        return Answer(None, math.inf, "HiGHS", "no bid meets the constraints")
    best = None
    for method in METHODS:
        if method.applies(bounded):
            found = method.run(bounded)
            best = found if best is None else _better(best, found)
            is_users_choice = task.settings.solver or task.settings.options
            if _is_settled(task, best) or (is_users_choice and best.draft is not None):
                break
    assert best is not None
    return best


def _is_settled(task: Task, best: Answer) -> bool:
    is_proved = is_proved_optimal(best.loss, max(best.bound, task.enough))
    return is_proved or task.settings.expired


def _better(first: Answer, second: Answer) -> Answer:
    best = second if second.loss < first.loss or first.draft is None else first
    return replace(best, bound=max(first.bound, second.bound))
