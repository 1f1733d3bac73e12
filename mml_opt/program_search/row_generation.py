"""Solve a linear or mixed-integer program exactly, by row generation.

The surplus W and the value V have a linear piece for each block of the curve, and each piece is a
row for each step. Few of those rows bind. So the program starts with the pieces near a guess, and
each round adds those that its solution violates. Every round is a relaxation, and gives a bound.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from mml_opt.basics.tolerances import BOUND_TOLERANCE, LP_AGREEMENT, SOLVER_NOISE, SUM_ROUNDING
from mml_opt.formulations.fixed_quantities import MultiUnit
from mml_opt.formulations.program import Program
from mml_opt.program_search.bases import guess_basis, point_of
from mml_opt.program_search.running import Goal, is_linear, run
from mml_opt.program_search.starts import plain_start
from mml_opt.program_search.task import Task
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer
from mml_opt.solvers.matrices import Result
from mml_opt.solvers.settings import Settings

# A round of a MILP is dear, so it states this many rows of pieces before the first.
_ROWS_UP_FRONT = 1500
MOST_ROUNDS = 200
# From a start that breaks a constraint, the interior point method is quicker on this many.
_MANY_UNITS = 1000


def optimise(task: Task, most_rounds: int = MOST_ROUNDS) -> Answer:
    program = task.program()
    found = optimum_of(program, task.settings, task.start, most_rounds)
    is_only_proof = found.bound > task.enough * (1 + BOUND_TOLERANCE) and task.has_functions
    if not is_only_proof or task.settings.are_the_users or not _is_milp(program):
        return found
    # Once in some thousand MILPs, rounding error makes HiGHS cut off the optimum. No recursion
    # can show that under a user's own rows, so a search by another path has to.
    plain = replace(task.settings, options={"presolve": "off"})
    again = optimum_of(program, plain, task.start, most_rounds)
    return again if again.loss < found.bound * (1 - SOLVER_NOISE) else found


def _is_milp(program: Program) -> bool:
    return is_linear(program) and bool(program.model.bridge().matrices.integer.any())


def optimum_of(
    program: Program, settings: Settings, near: Draft | None = None, most_rounds: int = MOST_ROUNDS
) -> Answer:
    """The least loss, and among the bids that reach it, the least sum of regrets."""
    formulation = program.formulation
    guess = plain_start(formulation) if near is None else formulation.entries(near)
    for curve in program.curves.values():
        if formulation.is_discrete or not isinstance(formulation, MultiUnit):
            curve.pieces.add_spread(max(_ROWS_UP_FRONT // formulation.steps, 2))
        curve.pieces.add_missing(curve.argument(guess))
    rounds = _Rounds(program, settings, guess, near is not None, most_rounds)
    if not formulation.selects:
        return rounds.minimise_loss(math.inf)

    # The selection comes first because it finds the pieces that matter in few rounds. If its
    # loss is then proved least, it is also the selection with the loss held at its optimum.
    selection = rounds.select(math.inf)
    if selection.draft is None:
        return selection
    least = rounds.minimise_loss(selection.loss)
    if selection.loss > least.loss * (1 + SUM_ROUNDING):
        selection = rounds.select(least.loss * (1 + SUM_ROUNDING))
    if selection.loss > least.loss * (1 + LP_AGREEMENT):
        return least
    return replace(selection, bound=least.bound, shadow_prices=least.shadow_prices)


class _Rounds:
    """Each round starts where the one before ended."""

    def __init__(
        self, program: Program, settings: Settings, guess: Draft, is_vertex: bool, most: int
    ) -> None:
        self._most = most
        self._program, self._settings, self._guess = program, settings, guess
        self._point = point_of(program, guess) if is_vertex else None
        is_long = program.formulation.steps > _MANY_UNITS and not settings.are_the_users
        self._is_far = is_long and is_linear(program) and bool(program.broken_by(guess))

    def minimise_loss(self, known: float) -> Answer:
        """`known` is the loss of a bid in hand. The rounds end once no lower loss is possible."""
        program, best = self._program, Answer(None, 0.0)
        # Late prices barely move a pay-as-bid loss, so the pieces settle them, not the loss.
        settles_prices = isinstance(program.formulation, MultiUnit) and program.regret is None
        for result, found in self._until_no_piece_is_missing(Goal(program.loss)):
            prices = program.shadow_prices() if result.has_point else best.shadow_prices
            chosen = found if found.loss <= best.loss + SUM_ROUNDING else best
            best = replace(chosen, bound=max(best.bound, found.bound), shadow_prices=prices)
            is_least = min(known, best.loss) <= result.bound * (1 + SUM_ROUNDING)
            if is_least and (program.rules or not settles_prices):
                break
        return best

    def select(self, loss_cap: float) -> Answer:
        best, goal = Answer(None, 0.0), Goal(self._program.regret, loss_cap=loss_cap)
        for result, found in self._until_no_piece_is_missing(goal):
            if found.draft is not None or best.draft is None:
                best = found if result.status == "infeasible" else replace(found, bound=0.0)
        return best

    def _until_no_piece_is_missing(self, goal: Goal) -> Iterator[tuple[Result, Answer]]:
        program = self._program
        for _ in range(self._most):
            if self._settings.solver or not program.model.bridge().is_convex:
                program.assign(self._guess)  # a local solver starts there
            basis = guess_basis(program, self._guess, self._point)
            settings = self._settings
            if self._is_far and basis is not None:
                settings, basis = replace(settings, options={"solver": "ipm"}), None
            result, self._is_far = run(program, goal, settings, basis), False
            if not result.has_point:
                yield result, program.answer(result, None)
                return
            self._guess = draft = program.draft()
            self._point = result.values if program.model.constraints else None
            # Only HiGHS is known to keep to the rows as closely as the recheck asks.
            is_met = result.solver == "HiGHS" or not program.broken_by(draft)
            yield result, program.answer(result, draft if is_met else None)
            added = [c.pieces.add_missing(c.argument(draft)) for c in program.curves.values()]
            if result.status == "stopped" or not any(added):
                return
