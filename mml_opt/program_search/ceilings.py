"""A highest price for the programs that need one, and the least loss of the bids above it.

Big-M rows and a count of ticks need a bound on the prices. No price above the top value is of use,
unless a constraint forces it, and an LP relaxation shows how far the constraints can. A user's own
rows may reward any price, so under them a program's bound is capped by `Ceiling.loss_above`.
"""

import math

import numpy as np

from mml_opt.basics.tolerances import BOUND_TOLERANCE
from mml_opt.formulations.formulation import Ceiling, Formulation
from mml_opt.formulations.program import Program
from mml_opt.program_search.running import Goal, run_linear_rows
from mml_opt.program_search.task import Task


def with_ceiling(task: Task) -> Task | None:
    """The task under a ceiling, or None if it turns out that no bid meets its constraints."""
    formulation, forced = task.formulation, 0.0
    if not formulation.chooses_prices:
        return task
    first_price = np.eye(1, formulation.steps)[0]
    # Where the quantities are chosen, the relaxation also shows when there are too many steps.
    if task.has_functions or (task.rules and formulation.chooses_quantities):
        relaxed = task.on(formulation.relaxed()).program()
        if (forced := max(least(task, relaxed, relaxed.terms.price, first_price), 0)) == math.inf:
            return None
    asked = task.restrictions
    forced = max(forced, asked.floor + asked.gap * (formulation.steps - 1))
    forced = max(forced, 0 if asked.bands is None else asked.bands[0] - 1)
    if not (task.has_functions or formulation.complete):
        return task.on(formulation.under(Ceiling(_highest_useful_price(formulation, forced))))
    ceiling = wide_ceiling(formulation, forced)
    if task.has_functions and not formulation.complete:
        # Where the constraints keep the first price below the ceiling anyway, nothing is cut off.
        capped = task.on(formulation.relaxed().under(ceiling)).program()
        highest = -least(task, capped, capped.terms.price, -first_price)
        if highest < ceiling.price * (1 - BOUND_TOLERANCE):
            ceiling = Ceiling(max(highest * (1 + BOUND_TOLERANCE), 1.0))
    return task.on(formulation.under(ceiling))


def wide_ceiling(formulation: Formulation, forced: float = 0.0) -> Ceiling:
    """For users' own rows, which can reward any price.

    Winning the first step at more than this costs about the value of all the units. Without lots a
    first step can be so thin that no price is too high, and then no bound under a ceiling holds.
    """
    form = formulation.form
    if (bands := formulation.given.bands) is not None:
        return Ceiling(max(float(bands[0]), 1.0))
    factor = 1 + (form.lots if form.lot and formulation.is_linear else 3)
    price = factor * _highest_useful_price(formulation, forced)
    return Ceiling(price, formulation.first_size * (price - 1))


def _highest_useful_price(formulation: Formulation, forced: float) -> float:
    """No price pays above the top value, and ready-made constraints add at most `forced`."""
    ticks = formulation.form.ticks
    return 1 + forced + (ticks.size * (formulation.steps if forced else 1) if ticks else 0)


def least(task: Task, program: Program, variable: object, weights: np.ndarray) -> float:
    """A proven lower bound on a weighted sum of variables; infinite if there is no bid."""
    return run_linear_rows(program, Goal(variable, weights), task.aside().settings).bound
