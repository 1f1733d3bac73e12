"""Starting bids of the programs' own. None of them uses the recursive solvers."""

from collections.abc import Iterator

import numpy as np

from mml_opt.core.arrays import Array, from_zero
from mml_opt.core.standard import Draft
from mml_opt.programs.layout import Layout


def plain_start(layout: Layout) -> Draft:
    """Steps of equal value, priced by the value still to come."""
    curve, points = layout.form.curve, layout.points
    if points is None:
        shares = np.arange(1, layout.steps + 1) / layout.steps
        if layout.form.format != "pab":
            # Uniform-price steps crowd round the middle of the curve.
            shares = 0.35 + 0.45 * shares
        points = curve.quantity_worth(shares * curve.total_value)
    return Draft(_prices_for(layout, points) if layout.bands is None else layout.bands, points)


def varied_starts(layout: Layout) -> Iterator[Draft]:
    """The plain start, then seeded random ones without end.

    Local optima differ in the block where each step ends and the block its price falls in.
    """
    yield plain_start(layout)
    curve, count, random = layout.form.curve, layout.steps, np.random.default_rng(0)
    while True:
        by_value = curve.quantity_worth(random.random(count) * curve.total_value)
        anywhere, kinks = random.random(count) * curve.total, random.choice(curve.edges[1:], count)
        points = np.sort(np.choose(random.integers(3, size=count), (by_value, anywhere, kinks)))
        prices = _prices_for(layout, points) * random.uniform(0.5, 1.5, count)
        yield Draft(np.sort(prices)[::-1], points)


def fitted(draft: Draft, steps: int) -> Draft:
    """`draft` with exactly `steps` steps: some left out, or empty ones added at its end."""
    count = len(draft.prices)
    if count == 0:
        return Draft(np.zeros(steps), np.zeros(steps))
    if count >= steps:
        kept = np.ceil(np.arange(1, steps + 1) * count / steps).astype(np.intp) - 1
        return Draft(draft.prices[kept], draft.quantities[kept])
    prices, points = (np.pad(column, (0, steps - count), mode="edge") for column in draft[:2])
    return Draft(prices, points)


def _prices_for(layout: Layout, points: Array) -> Array:
    curve, before = layout.form.curve, from_zero(points[:-1])
    to_come = curve.total_value - curve.value(before)
    # The flat price that, paid on all units worth it, takes this share of the value to come.
    share = 0.6 if layout.form.format == "pab" else 0.7
    return curve.least_price(0.0, curve.total_value - share * to_come)
