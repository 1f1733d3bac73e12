"""Starting bids of the programs' own. None of them uses the recursive solvers."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.formulations.formulation import Formulation
from mml_opt.regret.standard import Draft, StandardForm


def plain_start(formulation: Formulation) -> Draft:
    """Steps of equal value, priced by the value still to come."""
    form, points = formulation.form, formulation.fixed_points
    if points is None:
        shares = np.arange(1, formulation.steps + 1) / formulation.steps
        if form.format != "pab":
            # Uniform-price steps crowd round the middle of the curve.
            shares = 0.35 + 0.45 * shares
        points = form.curve.quantity_worth(shares * form.curve.total_value)
    bands = formulation.given.bands
    return Draft(_prices_for(form, points) if bands is None else bands, points)


def varied_starts(formulation: Formulation) -> Iterator[Draft]:
    """The plain start, then seeded random ones without end.

    Local optima differ in the block where each step ends and the block its price falls in.
    """
    yield plain_start(formulation)
    curve, count, random = formulation.form.curve, formulation.steps, np.random.default_rng(0)
    # Every third start places all its points by value, since the best bid may leave out a long
    # and cheap block in which the other two kinds of point would mostly fall.
    for kinds in cycle((3, 3, 1)):
        by_value = curve.quantity_worth(random.random(count) * curve.total_value)
        anywhere, kinks = random.random(count) * curve.total, random.choice(curve.edges[1:], count)
        points = np.sort(np.choose(random.integers(kinds, size=count), (by_value, anywhere, kinks)))
        prices = _prices_for(formulation.form, points) * random.uniform(0.5, 1.5, count)
        yield Draft(np.sort(prices)[::-1], points)


def _prices_for(form: StandardForm, points: Array) -> Array:
    curve, before = form.curve, from_zero(points[:-1])
    to_come = curve.total_value - curve.value(before)
    # The flat price that, paid on all units worth it, takes this share of the value to come.
    share = 0.6 if form.format == "pab" else 0.7
    return curve.least_price(0.0, curve.total_value - share * to_come)
