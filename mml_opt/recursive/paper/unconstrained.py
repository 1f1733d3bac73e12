"""Find the best bid for a divisible good with no limit on bid points, which is a curve.

In pay-as-bid it solves the paper's differential equation, which keeps the regret level. At a
uniform price it is the curve on which the two regrets are equal. Both are returned as straight
lines through a few thousand points, with more where the curve bends.
"""

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import CURVE_ERROR, SUM_ROUNDING
from mml_opt.regret.loss import conditional_regrets
from mml_opt.regret.polyline import Polyline
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer

_SEGMENTS = 1000
_MOST_PASSES = 8


def best_curve(form: StandardForm) -> Answer:
    """The optimal curve as straight lines through points on it, and a lower bound."""
    curve = form.curve
    shares = np.linspace(0, 1, _SEGMENTS + 1)
    kinks = curve.edges[:: 1 + len(curve) // (10 * _SEGMENTS)]
    by_value = curve.quantity_worth(shares * curve.total_value)
    points = _spaced(curve, shares * curve.total, by_value, kinks)
    if form.format != "pab":
        return _uniform_price(curve, points)
    for _ in range(_MOST_PASSES):
        draft = Draft(_pay_as_bid(curve, points), points, sloped=True)
        regrets = conditional_regrets(form, draft)
        least, most = regrets.underbidding.min(), regrets.underbidding.max()
        if most - least <= CURVE_ERROR * most:
            break
        # Regret is level at the points. It strays between them where the true curve bends most.
        strays = np.abs(regrets.underbidding - regrets.underbidding[0])
        worst = np.argsort(-strays)[
            : min(_SEGMENTS // 4, np.count_nonzero(strays > CURVE_ERROR / 5 * most))
        ]
        segments = np.searchsorted(points[1:-1], regrets.quantities[worst])
        points = _spaced(
            curve, points, np.linspace(points[segments], points[segments + 1], 9).ravel()
        )
    # A bid with less regret everywhere would start higher, stay higher, and so pay more in all.
    return Answer(draft, float(least))


def _spaced(curve: Polyline, *points: Array) -> Array:
    """The points in order from 0 to Q, less those too close to tell apart once rounded."""
    merged = np.unique(np.concatenate((*points, [curve.total])))
    merged = merged[merged <= curve.total]
    return merged[np.append(np.diff(merged) > SUM_ROUNDING * merged[1:], True)]


def _pay_as_bid(curve: Polyline, points: Array) -> Array:
    """The paper's differential equation, d W(b) = (v - b) dq with b(Q) = 0, by trapezoids."""
    prices = np.zeros(len(points))
    halves, gains = np.diff(points) / 2, np.diff(curve.value(points))
    for cell in reversed(range(len(halves))):
        after = prices[cell + 1]
        level = curve.surplus(after) + halves[cell] * after - gains[cell]
        prices[cell] = curve.least_price(-halves[cell], level, start=after)[0]
    return prices


def _uniform_price(curve: Polyline, points: Array) -> Answer:
    """W(b(q)) = V(q). There the two regrets cross, so no bid loses less than any q b(q)."""
    # b(q) has a kink wherever it passes a kink of W.
    knots = curve.surplus.heights[:: 1 + len(curve.surplus) // (10 * _SEGMENTS)]
    points = _spaced(curve, points, curve.quantity_worth(np.minimum(knots, curve.total_value)))
    for _ in range(2):
        peak = int((points * curve.least_price(0.0, curve.value(points))).argmax())
        around = points[max(peak - 2, 0) : peak + 3]
        points = _spaced(curve, points, np.linspace(around[0], around[-1], 65))
    prices = np.minimum.accumulate(curve.least_price(0.0, curve.value(points)))
    prices[[0, -1]] = curve.highs[0], 0.0
    return Answer(Draft(prices, points, sloped=True), float((points * prices).max()))
