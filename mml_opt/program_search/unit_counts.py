"""Find where a multi-unit bid should end, when it may leave units out, by branch and bound.

The binaries of the units are in order, so they amount to one number. Branching on that number
takes a few LPs, where a MILP solver spends minutes on a few thousand binaries.
"""

import heapq
import math
from dataclasses import replace

from mml_opt.basics.tolerances import INTEGRALITY, LP_AGREEMENT
from mml_opt.formulations.fixed_quantities import OptionalUnits
from mml_opt.formulations.program import Program
from mml_opt.program_search import row_generation
from mml_opt.program_search.running import Goal, run_linear_rows
from mml_opt.program_search.task import Task
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer


def optimise(task: Task, most_splits: int) -> Answer:
    """Best-first branch and bound on the number of units."""
    units = task.formulation.continuous()
    assert isinstance(units, OptionalUnits)

    def between(fewest: int, most: int) -> Program:
        return task.on(replace(units, fewest=fewest, most=most)).program()

    def solved(program: Program, near: Draft | None = None) -> Answer:
        return row_generation.optimum_of(program, task.settings, near)

    # Of bids that lose the same, the longest is the paper's selection, so it is tried first.
    first, longest = 0, units.steps
    if task.start is None:
        first = longest = _most_units(between(0, units.steps), task)
    elif len(task.start.quantities):
        first = round(task.start.quantities[-1] / units.form.lot)
    best = solved(between(first, first), task.start)
    settled = best.bound  # the least bound among the counts ruled out
    ranges = [(task.enough, *part) for part in _either_side(first, 0, longest)]
    for _ in range(most_splits):
        target = best.loss * (1 - LP_AGREEMENT)
        if not ranges or ranges[0][0] >= target or task.settings.expired:
            break
        bound, fewest, most = heapq.heappop(ranges)
        relaxed = solved(program := between(fewest, most))
        if (bound := max(bound, relaxed.bound)) >= target:
            settled = min(settled, bound)
            continue
        count = math.floor(program.model.read(program.terms.is_bid).sum() + INTEGRALITY)
        count = min(max(count, fewest), most)
        found = relaxed if fewest == most else solved(between(count, count))
        settled = min(settled, max(bound, found.bound))
        best = found if found.loss < target else best
        for part in _either_side(count, fewest, most):
            heapq.heappush(ranges, (bound, *part))
    return replace(best, bound=min([settled, *(bound for bound, _, _ in ranges)]))


def _either_side(count: int, fewest: int, most: int) -> list[tuple[int, int]]:
    return [(low, high) for low, high in ((fewest, count - 1), (count + 1, most)) if low <= high]


def _most_units(program: Program, task: Task) -> int:
    """No bid that meets the constraints has more units."""
    result = run_linear_rows(program, Goal(program.terms.is_bid, -1.0), task.aside().settings)
    return math.floor(min(max(-result.bound + INTEGRALITY, 0), program.formulation.steps))
