"""The least loss under a belief, by a mixed-integer program on a ladder of prices.

The program chooses the quantity that is bid at each price of a fixed ladder. If one ladder can hold
every tick, its optimum is the problem's and its bound is a proof. Otherwise the program is solved
on a coarse ladder, and then on ever narrower windows of prices around the best bid so far. That
finds a good bid under any linear rows, but it proves nothing.
"""

import math
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import LEAST_GAIN, LIMIT_TOLERANCE, OPTIMALITY_GAP
from mml_opt.formulations.ladder import rungs
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.ladder.program import LadderProgram
from mml_opt.program_search.running import Goal, run
from mml_opt.program_search.task import Task
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft
from mml_opt.search_space import ladder_grids
from mml_opt.search_space.answer import Answer, is_proved_optimal
from mml_opt.search_space.ladder import furthest_price, has_real_floor
from mml_opt.solvers.settings import Settings

_ZOOM_POINTS = 2  # on each side of each step
_MOST_STEPS_ZOOMED = 300
# A branch and bound gets only so many nodes if it has merely to improve on a valid bid from the
# recursion, or if its ladder can prove nothing. A time limit or a named solver lifts the first.
_POLISH_NODES = 100
_ROUGH_OPTIONS = {"mip_max_nodes": 300, "mip_rel_gap": OPTIMALITY_GAP / 10}


def optimise(task: Task, most_zooms: int = 6) -> Answer:
    """The best bid on the ladders. The bound is 0 unless one ladder holds every bid."""
    ladder, program = _ladder(task), _program(task)
    start = task.start if task.start and not program.broken_by(task.start) else None
    # Only a better bid is of use, unless the program is wanted for itself or for its duals.
    is_polish = start is not None and ladder.is_discrete and not task.settings.are_the_users
    known = maximal_loss(ladder.form, start) if start and is_polish else math.inf
    if is_polish and task.settings.deadline == math.inf:
        task = replace(task, settings=task.settings.within_nodes(_POLISH_NODES))
    if covers_every_bid(task, program):
        return _solve(task, program, known)
    if start and is_polish and ladder.counts_steps:
        return _zoom(task, Answer(None, 0.0), start, known, most_zooms)
    if task.start is not None:
        program = _program(_around(task, task.start, 0.0, ladder.rungs))
    best = _solve(task, program, known)
    if (near := best.draft or start) is None:
        return best
    return _zoom(task, best, near, known, most_zooms)


def _zoom(task: Task, best: Answer, near: Draft, known: float, most: int) -> Answer:
    scale = 1.0
    for _ in range(most):
        loss = min(best.loss, known)
        is_done = is_proved_optimal(loss, task.enough) or task.settings.expired
        if is_done or not 0 < len(near.prices) <= _MOST_STEPS_ZOOMED:
            break
        found = _solve(task, _program(_around(task, near, scale, np.zeros(0))), known)
        if found.draft is not None and found.loss < loss:
            best, near = found, found.draft
        # While the bid gains much by moving, its windows keep their size.
        if found.loss > loss * (1 - 10 * OPTIMALITY_GAP):
            scale /= 3
    return best


def covers_every_bid(task: Task, program: LadderProgram) -> bool:
    """Whether the program's optimum is the problem's, so that its bound is a proof."""
    return program.formulation.is_exact and _holds_every_bid(task, program)


def _holds_every_bid(task: Task, program: LadderProgram) -> bool:
    """Users' rows on prices or payments can reward prices beyond the ladder, if any are allowed."""
    ladder, asked = program.formulation, task.restrictions
    if not leaves_room(task, program):
        return False
    if asked.bands is not None or not (ladder.has_every_price and program.users_own):
        return ladder.has_every_price
    if not ("prices" in program.used or "payment" in program.used):
        return True
    return asked.cap <= ladder.rungs[0] + LIMIT_TOLERANCE and has_real_floor(ladder.form, asked)


def leaves_room(task: Task, program: LadderProgram) -> bool:
    """Whether a stand-in reserve cuts off nothing that the restrictions or `quantity_at` need."""
    asked = task.restrictions
    cap = program.view.prices_asked_about.min(initial=asked.cap)
    return furthest_price(program.form, replace(asked, cap=cap)) > 0


def is_infeasible(task: Task) -> bool:
    """Whether a ladder proves that no bid meets the constraints."""
    program = _program(task := task.aside())
    if not leaves_room(task, program):
        return False
    if not _holds_every_bid(task, program):
        # Moving each price down to a rung keeps every limit but a gap or a user's row on payments.
        if task.restrictions.gap or "payment" in program.used:
            return False
        program = _program(task.on(program.formulation.continuous()))
    return run(program, Goal(program.loss, 0.0), task.settings).status == "infeasible"


def _ladder(task: Task) -> PriceLadder:
    assert isinstance(task.formulation, PriceLadder)
    return task.formulation


def _program(task: Task) -> LadderProgram:
    program = task.program()
    assert isinstance(program, LadderProgram)
    return program


def _around(task: Task, draft: Draft, scale: float, kept: Array) -> Task:
    """On a ladder with the rungs `kept`, and others within `scale` first rungs of each step."""
    ladder, (prices, points, _) = _ladder(task), draft
    form, tick = ladder.form, ladder.form.ticks.size if ladder.form.ticks else 0.0
    reach = scale * ladder_grids.spacing_at(ladder.rungs[::-1], prices)
    if task.has_functions and len(reach):
        reach[:] = np.median(reach)  # so that steps can move together, as an equation needs
    near = ladder_grids.around(prices, np.maximum(reach, _ZOOM_POINTS * tick), _ZOOM_POINTS)
    near = rungs.rungs_near(form, task.restrictions, np.concatenate((near, kept, ladder.named)))
    reach = (scale or 1) * ladder_grids.spacing_at(ladder.knots, points)
    knots = rungs.knots_for(form, ladder.fixed, len(near), ladder_grids.around(points, reach, 3))
    return task.on(ladder.on(near, knots, draft))


def _solve(task: Task, program: LadderProgram, known: float) -> Answer:
    """The least loss below `known`, and of the bids that reach it, the best outside the bands."""
    proves, cap = covers_every_bid(task, program), known * (1 - OPTIMALITY_GAP / 10)
    settings = task.settings if proves else _rough(task.settings)
    result = run(program, Goal(program.loss, loss_cap=cap), settings)
    found = program.answer(result, _valid_draft(program) if result.has_point else None)
    prices = program.shadow_prices() if result.has_point else {}
    found = replace(found, bound=min(found.bound, cap) if proves else 0.0, shadow_prices=prices)
    outside = program.formulation.bands.is_outside
    if found.draft is None or not outside.any() or not _has_freedom(program, found.draft):
        return found
    goal = Goal(program.terms.band_regret, outside * 1.0, program.model.read(program.loss).sum())
    if run(program, goal, _rough(task.settings)).has_point and (draft := _valid_draft(program)):
        chosen = program.answer_with(draft, found)
        return chosen if chosen.loss <= found.loss * (1 + LEAST_GAIN) else found
    return found


def _valid_draft(program: LadderProgram) -> Draft | None:
    restore, draft = program.model.keep_values(), program.draft()
    is_met = not program.broken_by(draft)
    restore()
    return draft if is_met else None


def _has_freedom(program: LadderProgram, draft: Draft) -> bool:
    """A pay-as-bid loss changes with every price, so only spare steps are free."""
    form = program.form
    return form.format != "pab" or len(draft.prices) < (form.steps or math.inf)


def _rough(settings: Settings) -> Settings:
    if not settings.names("", "highs"):
        return settings
    return replace(settings, options={**_ROUGH_OPTIONS, **settings.options})
