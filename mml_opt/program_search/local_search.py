"""Find a good bid from the nonlinear program for bid points, by multistart local search.

Ipopt runs from the recursion's bid and from seeded starts, and the best local optimum is kept. A
curve with many pieces is followed in trust regions, each with only the pieces near the bid. Nothing
here proves a bound.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mml_opt.basics.tolerances import INTERIOR, LEAST_GAIN, NEAR_BARRIER, SOLVER_NOISE
from mml_opt.formulations.bid_points import BidPoints, TangentPoints
from mml_opt.formulations.fixed_quantities import FixedQuantities
from mml_opt.formulations.program import Program
from mml_opt.program_search import row_generation
from mml_opt.program_search.running import Goal, is_linear, run
from mml_opt.program_search.starts import varied_starts
from mml_opt.program_search.task import Task
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer, is_proved_optimal

_SHORT_CURVE = 24  # up to this many pieces, every step is given them all
_SPREAD = 16  # pieces for each step in the first survey of a longer curve
_REACH = 4  # pieces stated on each side of a point, which may move no further
_MOST_ROUNDS = 30
_FAR_BARRIER = 1e-3  # Ipopt's first barrier weight from a start of our own
_NO_BID = Answer(None, 0.0, "Ipopt")


def optimise(task: Task, most_starts: int) -> Answer:
    """The best local optimum from the task's start and from starts of its own."""
    best, program = _NO_BID, None
    for draft, barrier in _starts(task, most_starts):
        local = task.on(near_values(task, draft))
        if program is None or task.restrictions.within_value:
            program = local.program()
        found = _descend(local, program, draft, barrier)
        if best.draft is None or found.loss < best.loss * (1 - LEAST_GAIN):
            best = found
        if is_proved_optimal(best.loss, task.enough) or task.settings.expired:
            break
    if None in best.shadow_prices.values() and best.draft:
        best = replace(best, shadow_prices=_tangent_prices(task, best.draft))
    return best


def near_values(task: Task, draft: Draft) -> BidPoints:
    """The task's formulation. Under `NeverAboveValue`, each step is tied to one piece of the curve.

    That piece is midway between where the step ends and where value falls to its price.
    """
    formulation, curve = task.formulation, task.formulation.form.curve
    assert isinstance(formulation, BidPoints)
    if not task.restrictions.within_value:
        return formulation
    ends = curve.piece_ending(draft.quantities * (1 - SOLVER_NOISE))
    crossings = curve.piece_ending(curve.demand(draft.prices * (1 - SOLVER_NOISE)))
    return replace(formulation, end_pieces=(ends + crossings) // 2)


def _starts(task: Task, most: int) -> Iterator[tuple[Draft, float]]:
    formulation, is_named = task.formulation, not task.settings.names("", "ipopt")
    constrained = bool(task.rules)
    if task.start is not None:
        yield formulation.entries(task.start), NEAR_BARRIER
        if is_named or not constrained:
            return
    # Many steps make each solve dearer, and the local optima more alike.
    count = int(np.clip(120 // formulation.steps - 2, 1, most))
    if len(formulation.form.curve) > _SHORT_CURVE:
        count = (count + 2) // 3
    if formulation.form.format != "pab":
        count = min(count, 6 if constrained else 3)
    for draft in islice(varied_starts(formulation), 1 if is_named else count):
        yield draft, _FAR_BARRIER


def _descend(task: Task, program: Program, draft: Draft, barrier: float) -> Answer:
    """A long curve is surveyed on a few pieces, then followed in ever smaller boxes.

    Thousands of nearly parallel rows would stall Ipopt, and adding them as cuts converges slowly
    because the loss is so flat around its optimum.
    """
    length = len(program.form.curve)
    whole = length <= _SHORT_CURVE or program.formulation.complete
    best, stride = _NO_BID, 1
    if whole or barrier > NEAR_BARRIER or program.broken_by(draft):
        for curve in program.curves.values():
            curve.pieces.add_spread(len(curve.pieces.function) if whole else _SPREAD)
        best = _run(task, program, draft, barrier)
        if whole or best.draft is None:
            return best
        draft, stride = best.draft, max(length // (2 * _SPREAD), 1)
    for _ in range(_MOST_ROUNDS):
        if task.settings.expired:
            break
        boxed, box = _boxed(task, program, draft, stride)
        found = _run(task, boxed, draft, min(barrier, 100 * NEAR_BARRIER))
        gained = found.loss < best.loss * (1 - LEAST_GAIN)
        best = found if gained or best.draft is None else best
        draft = found.draft or draft
        if not (gained and _touches(box, draft, program.form.curve.total)):
            if stride == 1:
                break
            stride = max(stride // 3, 1)
    return best


def _run(task: Task, program: Program, start: Draft, barrier: float) -> Answer:
    program.assign(start)
    result = run(program, Goal(program.loss), replace(task.settings, barrier=barrier))
    solver = result.solver + ", stopped early" * (result.status == "stopped")
    result = replace(result, solver=solver, bound=0.0)
    if not result.has_point:
        return program.answer(result, None)
    if not (broken := program.broken_by(draft := program.draft())):
        return replace(program.answer(result, draft), shadow_prices=program.shadow_prices())
    message = f"{result.message} (its bid breaks {', '.join(map(repr, broken))})"
    mended = _repriced(task, program, draft) if result.status == "solved" else None
    return program.answer(replace(result, message=message), mended)


def _repriced(task: Task, program: Program, draft: Draft) -> Draft | None:
    """Another solver's looser tolerance can break a constraint. An LP at its points mends that."""
    fixed = FixedQuantities(program.form, len(draft.prices), draft.quantities, on_grids=False)
    if not is_linear(linear := task.on(fixed.seen_as(task.formulation)).program()):
        return None
    found = row_generation.optimum_of(linear, task.aside().settings, draft).draft
    return None if found is None or program.broken_by(found) else found


def _boxed(
    task: Task, program: Program, centre: Draft, stride: int
) -> tuple[Program, tuple[Draft, Draft]]:
    """The program with every `stride`-th piece near `centre`, and the bid kept among them."""
    assert isinstance(program.formulation, BidPoints)
    reach = _REACH * stride
    spans = [curve.pieces.span(curve.argument(centre), reach) for curve in program.curves.values()]
    least, most = (Draft(prices, points) for prices, points in zip(*spans, strict=True))
    boxed = task.on(replace(program.formulation, box=(least, most))).program()
    for curve in boxed.curves.values():
        curve.pieces.add_around(curve.argument(centre), np.arange(-reach, reach + 1, stride))
    return boxed, (least, most)


def _touches(box: tuple[Draft, Draft], draft: Draft, total: float) -> bool:
    return any(
        ((np.abs(at - wall) < INTERIOR) & (wall > 0) & (wall != total)).any()
        for corner in box
        for at, wall in zip(draft[:2], corner[:2], strict=True)
    )


def _tangent_prices(task: Task, draft: Draft) -> dict[str, float | None]:
    """A local optimum also solves the LP tangent to the NLP there, with the same multipliers."""
    tangent = task.on(near_values(task, draft).restated_as(TangentPoints, anchor=draft)).program()
    if not is_linear(tangent):
        return {}
    return dict(row_generation.optimum_of(tangent, task.aside().settings, draft).shadow_prices)
