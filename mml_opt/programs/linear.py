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
        if not layout.per_unit or layout.is_discrete:
            pieces.add_spread(max(_ROWS_UP_FRONT // layout.steps, 2))
        pieces.add_missing(at)
    if not layout.selects:
        return _minimise_loss(program, settings, guess, math.inf)

    # The selection comes first because it finds the pieces that matter in few rounds. If its
    # loss is then proved least, it is also the selection with the loss held at its optimum.
    selection = _select(program, settings, guess, math.inf)
    if selection.draft is None:
        return selection
    restore = program.snapshot()
    least = _minimise_loss(program, settings, selection.draft, selection.loss)
    if least.draft is None or selection.loss <= least.loss * (1 + _CLOSE):
        restore()
        return replace(least, draft=selection.draft)
    restore = program.snapshot()
    held = _select(program, settings, least.draft, least.loss * (1 + _CLOSE))
    if held.loss <= least.loss * (1 + 1e-8):
        return replace(least, draft=held.draft)
    restore()
    return least


def _minimise_loss(program: Program, settings: Settings, guess: Draft, known: float) -> Attempt:
    """`known` is the loss of a bid in hand. The rounds end once no lower loss is possible."""
    layout, best = program.layout, Attempt(program, None, 0.0, "")
    # Late prices barely move a pay-as-bid loss, so they are settled by the pieces, not the loss.
    settle_prices = layout.per_unit and layout.form.format == "pab" and not program.rules
    restore = None
    for _ in range(_MOST_ROUNDS):
        outcome = program.run(Request(program.loss, settings, tight=_tight(program, guess)))
        bound = max(best.bound, outcome.bound) if program.ceiling_is_safe else 0.0
        best = replace(best, bound=bound, solver=outcome.solver, message=outcome.message)
        if not outcome.has_point:
            break
        guess, reached = program.draft(), program.objective_value()
        best = replace(best, shadow_prices=shadow_prices(program))
        found = replace(best, draft=guess)
        if found.loss <= best.loss + _CLOSE and (outcome.is_exact or program.admits(guess)):
            best, restore = found, program.snapshot()
        if min(known, best.loss) <= reached * (1 + _CLOSE) and not settle_prices:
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
    bound = math.inf if outcome.status == "infeasible" and program.ceiling_is_safe else 0.0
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
    if program.quantity_bid is not None:
        tight["units_add_up"] = every
    if layout.form.format == "pab":
        return {**tight, "running_payment": every, "winning_all": every}
    worst = np.array([step_regrets(layout.form, guess).argmax()])
    return {**tight, "overbidding": every, "regret_within_loss": worst}
