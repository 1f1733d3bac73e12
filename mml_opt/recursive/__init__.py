"""Closed-form and recursive solvers. They take no constraints, and need no solver library."""

import math

from mml_opt.core.answer import Answer
from mml_opt.core.standard import StandardForm
from mml_opt.recursive import multi_unit, pay_as_bid_points, unconstrained, uniform_points


def solve_recursively(form: StandardForm) -> Answer:
    if form.steps is None:
        draft, bound = multi_unit.solve(form)
    elif form.steps == math.inf:
        draft, bound = unconstrained.solve(form)
    elif form.format == "pab":
        draft, bound = pay_as_bid_points.solve(form, int(form.steps))
    else:
        draft, bound = uniform_points.solve(form, int(form.steps))
    return Answer(draft, bound)
