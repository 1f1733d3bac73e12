"""Solve the bid-point NLP from several starts. Nothing here proves a bound."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mml_opt.core.answer import is_proved_optimal
from mml_opt.core.arrays import Indices
from mml_opt.core.constraints import NeverAboveValue
from mml_opt.core.standard import Draft
from mml_opt.programs import linear
from mml_opt.programs.attempt import Attempt, shadow_prices
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Program
from mml_opt.programs.settings import Request, Settings
from mml_opt.programs.starts import varied_starts

_SHORT_CURVE = 24  # up to this many pieces, every step is given them all
_SPREAD = 16  # pieces for each step in the first survey of a longer curve
_REACH = 4  # pieces stated on each side of a point, which may move no further
_MOST_ROUNDS = 30
_MOST_CORNER_MOVES = 60
_NEAR, _FAR = 1e-7, 1e-3  # first barrier weights


def optimise(program: Program, settings: Settings, start: Draft | None, enough: float) -> Attempt:
    """The best local optimum from `start` and from starts of its own, ending at loss `enough`."""
    layout, best = program.layout, Attempt(program, None, 0.0, "Ipopt")
    restore: Callable[[], None] | None = None
    for draft, barrier in _starts(program, settings, start):
        attempt = _descend(_with_corners(program, draft), settings, draft, barrier)
        if best.draft is None or attempt.loss < best.loss * (1 - 1e-9):
            best, restore = attempt, attempt.program.snapshot()
        if is_proved_optimal(best.loss, enough) or settings.expired:
            break
    if restore:
        restore()
    if best.draft is not None and best.program.layout.corners is not None:
        best = _move_corners(best, settings)
    if None in best.shadow_prices.values() and not layout.complete:
        best = replace(best, shadow_prices=_linearised_prices(best, settings))
    return best


def _starts(
    program: Program, settings: Settings, start: Draft | None
) -> Iterator[tuple[Draft, float]]:
    layout, constrained = program.layout, bool(program.constraint_names)
    named_solver = (settings.solver or "ipopt").lower() != "ipopt"
    if start is not None:
        yield start, _NEAR
        if named_solver or not constrained:
            return
    # Many steps make each solve dearer, and the local optima more alike.
    count = int(np.clip(120 // layout.steps - 2, 1, 24))
    if len(layout.form.curve) > _SHORT_CURVE:
        count = (count + 2) // 3
    if layout.form.format != "pab":
        count = min(count, 6 if constrained else 3)
    for draft in islice(varied_starts(layout), 1 if named_solver else count):
        yield draft, _FAR


def _with_corners(program: Program, start: Draft) -> Program:
    if not any(isinstance(rule, NeverAboveValue) for rule in program.rules.values()):
        return program
    layout = replace(program.layout, corners=_corners(program.layout, start))
    return program.restated(layout)


def _corners(layout: Layout, draft: Draft) -> Indices:
    """The piece midway between where each step ends and where value falls to its price."""
    curve = layout.form.curve
    ends = curve.piece_ending(draft.quantities * (1 - 1e-7))
    return (ends + curve.piece_ending(curve.demand(draft.prices * (1 - 1e-7)))) // 2


def _descend(program: Program, settings: Settings, draft: Draft, barrier: float) -> Attempt:
    """A long curve is surveyed on a few pieces, then followed in ever smaller boxes.

    Thousands of nearly parallel rows would stall Ipopt, and adding them as cuts converges slowly
    because the loss is so flat around its optimum.
    """
    length = len(program.layout.form.curve)
    whole = length <= _SHORT_CURVE or program.layout.complete
    best, stride = Attempt(program, None, 0.0, "Ipopt"), 1
    if whole or barrier > _NEAR or not program.admits(draft):
        for pieces in program.pieces.values():
            pieces.add_spread(len(pieces.function) if whole else _SPREAD)
        best = _run(program, settings, draft, barrier)
        if whole or best.draft is None:
            return best
        draft, stride = best.draft, max(length // (2 * _SPREAD), 1)
    for _ in range(_MOST_ROUNDS):
        if settings.expired:
            break
        boxed = _boxed(program, draft, stride)
        found = _run(boxed, settings, draft, min(barrier, 1e-5))
        gained = found.loss < best.loss * (1 - 1e-9)
        best = found if gained or best.draft is None else best
        draft = found.draft or draft
        if not (gained and _touches_box(boxed, draft)):
            if stride == 1:
                break
            stride = max(stride // 3, 1)
    return best


def _run(program: Program, settings: Settings, start: Draft, barrier: float) -> Attempt:
    program.assign(start)
    outcome = program.run(Request(program.loss, settings, barrier=barrier))
    solver = outcome.solver + ", stopped early" * (outcome.status == "stopped")
    if not outcome.has_point:
        return Attempt(program, None, 0.0, solver, outcome.message)
    if not (broken := program.broken_by(draft := program.draft())):
        return Attempt(program, draft, 0.0, solver, shadow_prices=shadow_prices(program))
    message = f"{outcome.message} (its bid breaks {', '.join(map(repr, broken))})"
    repaired = _repriced(program, draft, settings) if outcome.status == "solved" else None
    return Attempt(program, repaired, 0.0, solver, message)


def _repriced(program: Program, draft: Draft, settings: Settings) -> Draft | None:
    """Another solver's looser tolerance can break a constraint. An LP at its points mends that."""
    if program.layout.complete:
        return None
    fixed = program.restated(replace(program.layout, points=draft.quantities, box=None))
    if not fixed.is_linear():
        return None
    repriced = linear.optimise(fixed, settings.for_side_problems(), draft).draft
    return repriced if repriced is not None and program.admits(repriced) else None


def _boxed(program: Program, centre: Draft, stride: int) -> Program:
    """The program with every `stride`-th piece near `centre`, and the bid kept among them."""
    reach = _REACH * stride
    sides = [pieces.span(at, reach) for pieces, at in program.piece_arguments(centre)]
    (least_price, most_price), (least_point, most_point) = sides
    box = Draft(least_price, least_point), Draft(most_price, most_point)
    boxed = program.restated(replace(program.layout, box=box))
    for pieces, at in boxed.piece_arguments(centre):
        pieces.add_around(at, np.arange(-reach, reach + 1, stride))
    return boxed


def _touches_box(program: Program, draft: Draft) -> bool:
    assert program.layout.box is not None
    total = program.layout.form.curve.total
    return any(
        ((np.abs(at - wall) < 1e-8) & (wall > 0) & (wall != total)).any()
        for corner in program.layout.box
        for at, wall in zip(draft[:2], corner[:2], strict=True)
    )


def _move_corners(best: Attempt, settings: Settings) -> Attempt:
    """Under NeverAboveValue, try each step that presses on its corner under a neighbouring one."""
    tried: set[bytes] = set()
    while len(tried) < _MOST_CORNER_MOVES and not settings.expired:
        program, draft = best.program, best.draft
        assert draft is not None
        untried = (
            move for move in _corner_moves(program.layout, draft) if move.tobytes() not in tried
        )
        if (corners := next(untried, None)) is None:
            break
        tried.add(corners.tobytes())
        moved = program.restated(replace(program.layout, corners=corners, box=None))
        if (attempt := _descend(moved, settings, draft, _FAR)).loss < best.loss * (1 - 1e-9):
            best = attempt
    return best


def _corner_moves(layout: Layout, draft: Draft) -> Iterator[Indices]:
    curve, corners = layout.form.curve, layout.corners
    assert corners is not None
    at_edge = (draft.quantities > curve.edges[corners + 1] - 1e-7) & (corners < len(curve) - 1)
    at_level = (draft.prices > curve.highs[corners] - 1e-7) & (corners > 0)
    if not np.array_equal(centred := _corners(layout, draft), corners):
        yield centred
    for direction, pressing in ((1, at_edge), (-1, at_level)):
        for step in np.flatnonzero(pressing):
            yield corners + direction * (np.arange(len(corners)) == step)


def _linearised_prices(best: Attempt, settings: Settings) -> dict[str, float | None]:
    """A local optimum also solves the LP tangent to the NLP there, with the same multipliers."""
    program = best.program
    tangent = program.restated(replace(program.layout, anchor=best.draft, box=None))
    if not tangent.is_linear():
        return {}
    attempt = linear.optimise(tangent, settings.for_side_problems(), best.draft)
    return dict(attempt.shadow_prices)
