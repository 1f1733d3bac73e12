"""Solve the bid-point NLP from several starts. Nothing here proves a bound."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from mml_opt.core.arrays import Indices
from mml_opt.core.constraints import NeverAboveValue
from mml_opt.core.standard import Draft
from mml_opt.programs import linear
from mml_opt.programs.attempt import Attempt, shadow_prices
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Program
from mml_opt.programs.settings import Request, Settings
from mml_opt.programs.starts import varied_starts

_SPREAD = 12  # pieces stated along the whole curve for each step
_NEIGHBOURS = np.array([-16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16])
_MOST_ROUNDS = 30
_MOST_CORNER_MOVES = 60
_NEAR, _FAR = 1e-8, 1e-4  # first barrier weights


def optimise(program: Program, settings: Settings, start: Draft | None, enough: float) -> Attempt:
    """The best local optimum from `start` and from starts of its own, ending at loss `enough`."""
    layout, best = program.layout, Attempt(program, None, 0.0, "Ipopt")
    restore: Callable[[], None] | None = None
    for draft, barrier in _starts(program, settings, start):
        attempt = _descend(_program_for(program, draft), settings, draft, barrier)
        if best.draft is None or attempt.loss < best.loss * (1 - 1e-9):
            best, restore = attempt, attempt.program.snapshot()
        if best.loss <= enough or settings.expired:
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
    if layout.form.format != "pab":
        count = min(count, 6 if constrained else 3)
    for draft in islice(varied_starts(layout), 1 if named_solver else count):
        yield draft, _FAR


def _program_for(program: Program, start: Draft) -> Program:
    """The same program if it suits every start, else a fresh one for this start."""
    layout = program.layout
    if layout.complete:
        return program
    if any(isinstance(rule, NeverAboveValue) for rule in program.rules.values()):
        return type(program)(replace(layout, corners=_corners(layout, start)), program.rules)
    return program if len(layout.form.curve) <= _SPREAD else type(program)(layout, program.rules)


def _corners(layout: Layout, draft: Draft) -> Indices:
    """The piece midway between where each step ends and where value falls to its price."""
    curve = layout.form.curve
    ends = curve.piece_ending(draft.quantities * (1 - 1e-7))
    return (ends + curve.piece_ending(curve.demand(draft.prices * (1 - 1e-7)))) // 2


def _descend(program: Program, settings: Settings, draft: Draft, barrier: float) -> Attempt:
    best = Attempt(program, None, 0.0, "Ipopt")
    for pieces, at in program.piece_arguments(draft):
        pieces.add_spread(_SPREAD + 2)
        pieces.add_around(at, _NEIGHBOURS)
    for _ in range(_MOST_ROUNDS):
        program.assign(draft)
        outcome = program.run(Request(program.loss, settings, barrier=barrier))
        best = replace(best, solver=outcome.solver, message=outcome.message)
        if not outcome.has_point:
            break
        draft, reached = program.draft(), program.objective_value()
        found = replace(best, draft=draft, shadow_prices=shadow_prices(program))
        if found.loss < best.loss and program.admits(draft):
            best = found
        if found.loss <= reached * (1 + 1e-9) or settings.expired:
            break
        added = [
            pieces.add_around(at, _NEIGHBOURS) for pieces, at in program.piece_arguments(draft)
        ]
        if not any(added):
            break
        barrier = min(barrier, 1e-6)
    return best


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
        moved = type(program)(replace(program.layout, corners=corners), program.rules)
        if (attempt := _descend(moved, settings, draft, 1e-6)).loss < best.loss * (1 - 1e-9):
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
    tangent = type(program)(replace(program.layout, anchor=best.draft), program.rules)
    if not tangent.is_linear():
        return {}
    attempt = linear.optimise(tangent, settings.for_side_problems(), best.draft)
    return dict(attempt.shadow_prices)
