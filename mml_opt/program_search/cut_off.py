"""What the bids that a built model leaves out could achieve.

A MILP keeps prices below a ceiling, and a ladder has only some prices. The model's own bound, or
its lack of any solution, says nothing of the other bids. So those are bounded apart. Either no row
and no objective can gain from them, or the user's rows alone show what they cost at least.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mml_opt.basics.tolerances import LIMIT_TOLERANCE
from mml_opt.core.restrictions import Restrictions
from mml_opt.formulations.ladder.program import LadderProgram
from mml_opt.formulations.outline import Outline, Range, natural_range
from mml_opt.formulations.program import Program
from mml_opt.search_space.ladder import furthest_price, has_real_floor
from mml_opt.solvers.settings import Settings


def least_loss_cut_off(
    asked: Restrictions, program: Program, outline: Outline | None, *auction: Any
) -> float:
    """The least loss of a bid that the program lacks and that could be of use, in standard units.

    `outline` has all the user's rows on this bid, and in a portfolio `auction` is the bid's name.
    If there is no such outline, any price counts as one that could be of use.
    """
    form = program.form

    def gains_from_prices(direction: int) -> bool:
        # A ladder has no room for a run of steps that a gap pushes apart.
        is_pushed = asked.gap > 0 and isinstance(program, LadderProgram) and program.steps
        if outline is None or is_pushed or not outline.is_whole:
            return True
        signs = {"price": 1, "prices": form.sign, "payment": form.sign}
        if direction < 0 < form.sign:
            # A buyer's payment is the most that she could pay, which no price below 0 reduces.
            del signs["payment"]
        keys = {(*auction, part) if auction else part: sign for part, sign in signs.items()}
        return any(outline.gains_from_more(key, direction * sign) for key, sign in keys.items())

    # Lowering a price that is above all values lowers the loss and the payment with it.
    wants_higher = gains_from_prices(1) or (program.view.prices_asked_about > 1).any()
    if not isinstance(program, LadderProgram):
        is_of_use = wants_higher or program.formulation.least_size
        return program.ceiling.loss_above if is_of_use else math.inf
    ladder = program.formulation
    top = ladder.rungs[0] + LIMIT_TOLERANCE
    has_top = not wants_higher or asked.cap <= top or asked.bands is not None
    has_bottom = has_real_floor(form, asked) or not gains_from_prices(-1)
    # A stand-in reserve must leave room for the prices that the constraints name.
    named = program.view.prices_asked_about.min(initial=asked.cap)
    has_bottom = has_bottom and furthest_price(form, replace(asked, cap=named)) > 0
    is_whole = ladder.is_exact and ladder.has_every_price
    return math.inf if is_whole and has_top and has_bottom else 0.0


def least_cost_cut_off(
    program: Program, asked: Restrictions, least_loss: float, settings: Settings
) -> float:
    """A bound on a built model's objective over the bids that it lacks, in the user's units.

    No bid that meets the constraints loses less than `least_loss`, also in the user's units.
    """
    outline = program.outline(program.users_own, program.cost)
    loss = least_loss_cut_off(asked, program, outline) * program.form.loss_scale
    if loss == math.inf:
        return math.inf
    return least_cost(program, max(loss, least_loss), settings, program.ceiling.price)


def least_cost(
    program: Program, least_loss: float, settings: Settings, first_price: float = math.inf
) -> float:
    """A bound on a built model's objective from the user's rows alone, in the user's units.

    If `first_price` is finite, it holds only for the bids that start at that price or above.
    """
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
    return program.outline(names, program.cost).least_cost(range_of, settings).bound
