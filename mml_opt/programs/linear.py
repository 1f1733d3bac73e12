"""Solve an LP or MILP, adding the pieces of W and V that matter, round by round."""

import math
from dataclasses import replace

import numpy as np

from mml_opt.core.arrays import Indices
from mml_opt.core.regret import step_regrets
from mml_opt.core.standard import Draft
from mml_opt.programs.attempt import Attempt, shadow_prices
from mml_opt.programs.program import Program
from mml_opt.programs.settings import Request, Settings
from mml_opt.programs.starts import plain_start

# A round of a MILP is dear, so it states this many rows of pieces before the first.
_ROWS_UP_FRONT = 1500
_CLOSE = 1e-11
_MOST_ROUNDS = 200


def optimise(program: Program, settings: Settings, near: Draft | None = None) -> Attempt:
    """The least loss, and among the bids that reach it, the least sum of regrets."""
    layout = program.layout
    guess = plain_start(layout) if near is None else near
    program.assign(guess)
    for pieces, at in program.piece_arguments(guess):
        if not layout.per_unit or layout.is_discrete or layout.optional_units:
            pieces.add_spread(max(_ROWS_UP_FRONT // layout.steps, 2))
        pieces.add_missing(at)
    if not layout.selects:
        return _minimise_loss(program, settings, guess, None)

    # The selection comes first because it finds the pieces that matter in few rounds. If its
    # loss is then proved least, it is also the selection with the loss held at its optimum.
    selection = _select(program, settings, guess, math.inf)
    if selection.draft is None:
        return selection
    restore = program.snapshot() if program.constraint_names else None
    least = _minimise_loss(program, settings, selection.draft, selection)
    if least.draft is not selection.draft and least.draft is not None:
        restore = program.snapshot()
        held = _select(program, settings, least.draft, least.loss + _CLOSE / 10)
        if held.loss <= least.loss * (1 + 1e-8):
            return replace(least, draft=held.draft)
    if restore:
        restore()
    return least


def _minimise_loss(
    program: Program, settings: Settings, guess: Draft, known: Attempt | None
) -> Attempt:
    best = known or Attempt(program, None, 0.0, "")
    best_loss, restore = best.loss, None
    for _ in range(_MOST_ROUNDS):
        outcome = program.run(Request(program.loss, settings, tight=_tight(program, guess)))
        bound = max(best.bound, outcome.bound)
        best = replace(best, bound=bound, solver=outcome.solver, message=outcome.message)
        if not outcome.has_point:
            break
        guess = program.draft()
        best = replace(best, shadow_prices=shadow_prices(program))
        reached = program.objective_value()
        # Where losses tie the later round wins: it has the pieces that the earlier one lacked.
        margin = -_CLOSE * best_loss if best.draft is getattr(known, "draft", 0) else _CLOSE
        loss = replace(best, draft=guess).loss
        if loss < best_loss + margin and (outcome.is_exact or program.admits(guess)):
            best, best_loss = replace(best, draft=guess), loss
            restore = program.snapshot() if program.constraint_names else None
        unique_prices = program.layout.per_unit and program.layout.form.format == "pab"
        if best_loss <= reached * (1 + _CLOSE) and (not unique_prices or program.rules):
            break
        if outcome.status == "stopped" or not _add_missing(program, guess):
            break
    if restore:
        restore()
    return best


def _select(program: Program, settings: Settings, guess: Draft, loss_cap: float) -> Attempt:
    draft, objective = None, program.regret.sum()
    for _ in range(_MOST_ROUNDS):
        outcome = program.run(Request(objective, settings, loss_cap, _tight(program, guess)))
        if not outcome.has_point:
            break
        guess = program.draft()
        draft = guess if outcome.is_exact or program.admits(guess) else draft
        if outcome.status == "stopped" or not _add_missing(program, guess):
            break
    bound = math.inf if outcome.status == "infeasible" else 0.0
    return Attempt(program, draft, bound, outcome.solver, outcome.message)


def _add_missing(program: Program, draft: Draft) -> bool:
    added = [pieces.add_missing(at) for pieces, at in program.piece_arguments(draft)]
    return any(added)


def _tight(program: Program, guess: Draft) -> dict[str, Indices | slice]:
    """In a multi-unit program without other constraints, every regret row is tight."""
    layout, every = program.layout, slice(None)
    if not layout.per_unit or layout.complete:
        return {}
    tight: dict[str, Indices | slice] = {
        "surplus_lines": program.pieces["surplus"].highest_lines(guess.prices),
        "underbidding": every,
    }
    if layout.form.format == "pab":
        return {**tight, "running_payment": every, "winning_all": every}
    worst = np.array([step_regrets(layout.form, guess).argmax()])
    return {**tight, "overbidding": every, "regret_within_loss": worst}
