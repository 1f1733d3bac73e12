"""Random problems with a belief, and the reference cases."""

import json
import math
from itertools import combinations

import numpy as np
from hypothesis import strategies as st
from support import ROOT, worst_payment

import mml_opt as mml


def reference_cases(name):
    """(problem, case) for the answers that were computed apart from the package."""
    for case in json.loads((ROOT / "tests" / "reference_beliefs.json").read_text()):
        if case["name"] == name:
            problem = mml.Problem(
                mml.Values(case["values"], case["sizes"]),
                case["format"],
                case.get("steps", 3),
                lot=case.get("lot"),
                tick=case.get("tick"),
                reserve=case["reserve"],
                belief=mml.Belief(case["edges"], case["weights"], impact=float(case["impact"])),
            )
            yield problem, case


@st.composite
def small_problems(draw, format):
    """A few lots and ticks, on either side, with edges on and off the ticks and the reserve."""
    sign, base = draw(st.sampled_from([1, -1])), draw(st.sampled_from([0, 3, 2.25, -6]))
    gains = sorted(draw(st.lists(st.integers(1, 9), min_size=2, max_size=4)), reverse=True)
    lot = draw(st.sampled_from([1, 0.1, 500]))
    curve = (mml.Values if sign > 0 else mml.Costs)(
        [base + sign * gain for gain in gains], [lot] * len(gains)
    )
    offsets = draw(
        st.lists(st.sampled_from([-1, 0, 1.5, 2, 3, 4.2, 6, 11]), min_size=2, max_size=5)
    )
    shares = draw(st.lists(st.integers(0, 3), min_size=len(offsets) - 1, max_size=len(offsets) - 1))
    shares[0] += not any(shares)
    impact = draw(st.sampled_from([0, 0, 0.4, 3, math.inf]))
    belief = mml.Belief(
        sorted(base + sign * offset for offset in offsets),
        [share / sum(shares) for share in shares],
        impact=impact / lot,
    )
    return mml.Problem(
        curve,
        format,
        draw(st.sampled_from([None, 1, 2, 3])),
        lot=lot,
        tick=draw(st.sampled_from([1.5, 2, 3])),
        reserve=base if impact == math.inf or draw(st.booleans()) else None,
        belief=belief,
    )


def plain_loss(problem, prices, lots):
    """The loss of steps that end at whole `lots`, by the definition and from the user's numbers."""
    sign, belief, lot = problem.sign, problem.belief, problem.lot
    values, prices = sign * problem.values.starts, [sign * price for price in prices]
    floor = -math.inf if problem.reserve is None else sign * problem.reserve
    units = np.repeat(prices, np.diff([0, *lots]).astype(int))
    worth = np.cumsum([0, *values])

    def regret(price, won):
        best, impact = np.maximum(values - price, 0).sum(), belief.impact * lot
        paid = units[:won].sum() if problem.format == "pab" else price * won
        if impact == math.inf and won:
            spared = min(price, values[won - 1]) - floor if problem.format == "frb" else 0
            best = max(best, worth[won] - floor * won - spared)
        elif 0 < impact < math.inf:
            # The best quantity is a lot's end, the vertex of its parabola, or reaches the floor.
            vertices = (values - price + impact * won) / (2 * impact)
            kept = np.clip([*range(won + 1), *vertices, won - (price - floor) / impact], 0, won)
            lowered = np.maximum(floor, price - impact * (won - kept))
            best = max(best, (np.interp(kept, range(len(worth)), worth) - kept * lowered).max())
        return best - worth[won] + paid

    loss = 0
    for *ends, weight in zip(belief.edges, belief.edges[1:], belief.weights, strict=False):
        low, high = sorted(max(sign * end, floor) for end in ends)
        inside = [price for price in prices if low < price < high]
        regrets = [regret(price, (units >= price).sum()) for price in [high, *inside]]
        regrets += [regret(price, (units > price).sum()) for price in [low, *inside] if low < high]
        loss += weight * max(regrets)
    return loss * lot


def every_bid(problem, headroom=0):
    """(prices, lots) for each bid on the grids with distinct prices, in the user's units."""
    sign, tick, values = problem.sign, problem.tick, problem.sign * problem.values.starts
    lowest = min(*values, *sign * problem.belief.edges) - tick
    lowest = lowest if problem.reserve is None else sign * problem.reserve
    grid = [p for p in tick * np.arange(40, -40, -1) if lowest <= p <= values[0] + tick + headroom]
    for count in range(min(problem.steps or len(values), len(values)) + 1):
        for lots in combinations(range(1, len(values) + 1), count):
            for prices in combinations(grid, count):
                yield sign * np.array(prices), np.array(lots)


@st.composite
def rules_with_checks(draw, problem):
    """Up to two constraints, each with a test of (prices, quantities) in plain arithmetic."""
    sign, lot, values = problem.sign, problem.lot, problem.values
    price = float(draw(st.sampled_from(values.starts.tolist()))) - sign * draw(st.integers(0, 2))
    money, size = abs(price) * 2 * lot + lot, 2 * lot
    bands = problem.tick * (round(price / problem.tick) + np.arange(min(problem.steps or 2, 2)))
    points = values.quantities[-(problem.steps or 2) :]

    def revenue(p, q):
        return p @ np.diff(q, prepend=0) if problem.format == "pab" else (p * q)[-1:].sum()

    choices = [
        (mml.PriceBounds(upper=price), lambda p, q: (p <= price).all() and (sign > 0 or len(p))),
        (mml.PriceBounds(lower=price), lambda p, q: (p >= price).all() and (sign < 0 or len(p))),
        (mml.MinGap(3), lambda p, q: len(p) and (abs(np.diff(p)) >= 3).all()),
        (mml.MinStepSize(size), lambda p, q: len(p) and min(np.diff(q, prepend=0)) > 1.5 * lot),
        (mml.MinQuantity(size), lambda p, q: len(p) and q[-1] > 1.5 * lot),
        (mml.NeverAboveValue(), lambda p, q: (sign * (values(q - lot / 2) - p) >= 0).all()),
        (mml.Budget(money), lambda p, q: worst_payment(problem.format, p, q) <= money + 1e-9)
        if sign > 0
        else (mml.MinRevenue(money), lambda p, q: revenue(p, q) >= money - 1e-9),
    ]
    shapes = [
        (mml.PriceBands(bands), lambda p, q: np.isin(p, bands).all()),
        (
            mml.FixedPoints(points),
            lambda p, q: len(p) and q[0] > points[0] - lot / 2 and q[-1] > points[-1] - lot / 2,
        ),
    ]
    if draw(st.integers(0, 3)):
        return draw(st.lists(st.sampled_from(choices), max_size=2))
    return [draw(st.sampled_from(shapes)), draw(st.sampled_from(choices[:2] + choices[4:]))]
