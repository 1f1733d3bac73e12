"""What the bids that a built model leaves out could achieve.

A MILP keeps prices below a ceiling, and a ladder has only some prices. The model's own bound, or
its lack of any solution, says nothing of the other bids. So those are bounded apart. Either no row
and no objective can gain from them, or the user's rows alone show what they cost at least.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mml_opt.basics.tolerances import LIMIT_TOLERANCE
from mml_opt.formulations.ladder.program import LadderProgram
from mml_opt.formulations.outline import Outline, Range, natural_range
from mml_opt.formulations.program import Program
from mml_opt.program_search.ladders import leaves_room
from mml_opt.program_search.task import Task
from mml_opt.search_space.ladder import has_real_floor


def least_loss_cut_off(
    task: Task, program: Program, outline: Outline | None, key: Callable[[str], Any]
) -> float:
    """The least loss of a bid that the program lacks and that could be of use, in standard units.

    `outline` has all the user's rows on this bid, whose parts it files under `key(part)`. If there
    is no such outline, any price counts as one that could be of use.
    """
    form, asked = program.form, task.restrictions

    def gains_from_prices(direction: int) -> bool:
        if outline is None or not outline.is_whole:
            return True
        signs = {"price": 1, "prices": form.sign, "payment": form.sign}
        return any(outline.gains_from_more(key(part), direction * signs[part]) for part in signs)

    # Lowering a price that is above all values lowers the loss and the payment with it.
    wants_higher = gains_from_prices(1) or (program.view.prices_asked_about > 1).any()
    if not isinstance(program, LadderProgram):
        is_of_use = wants_higher or program.formulation.least_size
        return program.ceiling.loss_above if is_of_use else math.inf
    ladder = program.formulation
    top = ladder.rungs[0] + LIMIT_TOLERANCE
    has_top = not wants_higher or asked.cap <= top or asked.bands is not None
    has_bottom = has_real_floor(form, asked) or not gains_from_prices(-1)
    is_whole = ladder.is_exact and ladder.has_every_price and leaves_room(task, program)
    return math.inf if is_whole and has_top and has_bottom else 0.0


def least_cost_cut_off(task: Task, least_loss: float) -> float:
    """A bound on a built model's objective over the bids that it lacks, in the user's units.

    No bid that meets the constraints loses less than `least_loss`, also in the user's units.
    """
    program = task.program()
    outline = program.outline(program.users_own, program.cost)
    loss = least_loss_cut_off(task, program, outline, str) * program.form.loss_scale
    if loss == math.inf:
        return math.inf
    return least_cost(task, max(loss, least_loss), program.ceiling.price)


def least_cost(task: Task, least_loss: float, first_price: float = math.inf) -> float:
    """A bound on a built model's objective from the user's rows alone, in the user's units.

    If `first_price` is finite, it holds only for the bids that start at that price or above.
    """
    program = task.program()
    form, formulation = program.form, program.formulation

    def range_of(key: Any) -> Range:
        lower, upper = natural_range(form, key, least_loss)
        if first_price < math.inf and key == "prices":
            ends = np.tile([[lower], [upper]], formulation.steps)
            ends[0 if form.sign > 0 else 1, 0] = form.user_prices(first_price)
            return ends[0], ends[1]
        if first_price < math.inf and key == "payment" and form.sign > 0:
            first_step = form.user_quantities(formulation.first_size)
            return max(first_step * form.user_prices(first_price), 0.0), upper
        return lower, upper

    # The rows of a disjunction hold only below the ceiling.
    names = [name for name in program.users_own if name not in program.model.logical]
    return program.outline(names, program.cost).least_cost(range_of, task.settings).bound
