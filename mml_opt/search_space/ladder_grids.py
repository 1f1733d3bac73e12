"""Where to put the rungs of a ladder, and the quantities that go with them."""

import math

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import WHOLE_NUMBER
from mml_opt.core.restrictions import Restrictions
from mml_opt.regret.standard import StandardForm
from mml_opt.search_space.ladder import belief_of, price_range

# The share of a grid that goes to each side of what the belief makes likely.
_OUTSIDE = 1 / 8


def survey_prices(form: StandardForm, count: int) -> Array:
    """About `count` prices, most of them in the bands, for a search that knows no bid yet."""
    belief, curve = belief_of(form), form.curve
    highs = np.minimum(belief.highs, 1.0)
    wide = (belief.weights > 0) & (belief.lows < highs)
    order = np.argsort(belief.lows[wide])
    lows, highs, weights = belief.lows[wide][order], highs[wide][order], belief.weights[wide][order]
    reached = np.cumsum(weights + (highs - lows) / (highs - lows).sum())
    inside = np.zeros(0)
    if len(reached):
        shares = np.column_stack((np.append(0.0, reached[:-1]), reached)).ravel() / reached[-1]
        inside = np.interp(np.linspace(0, 1, count), shares, np.column_stack((lows, highs)).ravel())
    few = max(int(_OUTSIDE * count), 2)
    if form.format == "pab":
        return np.append(inside, np.linspace(belief.conceivable, min(belief.edges[0], 1), few + 2))
    # At a uniform price the best bid stays near the values, outside the bands too.
    values = curve.marginal(np.linspace(0, curve.total, 2 * few))
    return np.concatenate((inside, values, curve.highs if len(curve) <= count else []))


def prices_to_try(form: StandardForm, restrictions: Restrictions, count: int) -> Array:
    """The survey, and where limits on prices can force a bid: anywhere, or just a gap apart."""
    survey = survey_prices(form, count)
    has_limits = restrictions.floor or restrictions.cap < math.inf or restrictions.price_limits
    if not (restrictions.gap or has_limits):
        return survey
    (lowest, highest), gap = price_range(form, restrictions), restrictions.gap
    gap = math.ceil(gap / form.ticks.size - WHOLE_NUMBER) * form.ticks.size if form.ticks else gap
    run = gap * np.arange(count // 2)
    anywhere = np.linspace(lowest, highest, count // 4)
    return np.concatenate((survey, anywhere, lowest + run, highest - run))


def survey_quantities(form: StandardForm, count: int) -> Array:
    """About `count` quantities: every lot, or a spread with more where the bands cut the curve."""
    belief, curve = belief_of(form), form.curve
    if form.lot and form.lots <= count:
        return form.lot_ends()
    bottom, top = belief.lows[belief.weights > 0].min(), min(belief.highs.max(), 1)
    most, least = curve.demand(np.array([bottom, top]))
    anywhere = np.linspace(0, curve.total, count // 4)
    likely = np.linspace(least, most, 2 * count // 5)
    if form.format == "pab" and most > 0:
        # Here the first units matter too, each by its surplus.
        points = np.linspace(0, most, 4 * count)
        surplus = curve.value(points) - bottom * points
        likely = np.interp(np.linspace(0, surplus[-1], len(likely)), surplus, points)
    few_kinks = len(curve) <= count // 3
    kinks = curve.edges if few_kinks else curve.demand(survey_prices(form, count // 3))
    return np.concatenate((anywhere, likely, kinks))


def thinned(points: Array, most: int) -> Array:
    """At most `most` of the distinct `points`, evenly picked and rising."""
    points = np.unique(points)
    return points[np.linspace(0, len(points) - 1, min(most, len(points))).round().astype(int)]


def around(points: Array, reaches: Array | float, count: int) -> Array:
    """`count` points on each side of each of `points`, as far as its reach."""
    offsets = np.linspace(-1, 1, 2 * count + 1)
    return (points[:, np.newaxis] + np.multiply.outer(reaches, offsets)).ravel()


def spacing_at(grid: Array, points: Array) -> Array:
    """The widest of the cells of `grid` that lie within two of each point."""
    cells = np.pad(np.diff(grid), 3)
    places = np.minimum(grid.searchsorted(points), len(grid) - 1)
    return cells[places[:, np.newaxis] + np.arange(1, 5)].max(axis=1)
