"""Random curves, and exhaustive enumeration that shares no code with the package."""

from itertools import combinations, combinations_with_replacement
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import mml_opt as mml

ROOT = Path(__file__).parent.parent


@st.composite
def unit_values(draw, most=12):
    """Flat, steep, tied, with a zero tail, or a single unit."""
    shape = draw(
        st.sampled_from(
            [
                st.floats(0.9, 1),
                st.floats(0, 4).map(lambda power: 10**power),
                st.sampled_from([0, 1, 2, 5]),
                st.integers(0, 100),
            ]
        )
    )
    values = sorted(draw(st.lists(shape, min_size=1, max_size=most)), reverse=True)
    return [values[0] or 1, *values[1:]]


@st.composite
def block_values(draw, most=5):
    values = draw(unit_values(most))
    sizes = draw(st.lists(st.integers(1, 40), min_size=len(values), max_size=len(values)))
    return mml.Values(values, sizes)


@st.composite
def sloped_values(draw):
    values = draw(unit_values(4))
    values.append(values[-1] * draw(st.sampled_from([0, 0.5, 1])))
    sizes = draw(st.lists(st.integers(1, 9), min_size=len(values) - 1, max_size=len(values) - 1))
    return mml.Values.linear(values, at=np.cumsum([0, *sizes]))


@st.composite
def grid_problems(draw, format):
    """A few lots and ticks, on either side, with a reserve that may be below 0 or off tick."""
    gains = sorted(draw(st.lists(st.integers(1, 12), min_size=1, max_size=4)), reverse=True)
    sign, reserve = draw(st.sampled_from([1, -1])), draw(st.sampled_from([0, 0, 3, 2.25, -6]))
    lot = draw(st.sampled_from([1, 0.1, 500]))
    curve = (mml.Values if sign > 0 else mml.Costs)(
        [reserve + sign * gain for gain in gains], [lot] * len(gains)
    )
    steps, tick = draw(st.sampled_from([None, 1, 2, 3])), draw(st.sampled_from([1, 1.5, 3]))
    return mml.Problem(curve, format, steps, lot=lot, tick=tick, reserve=reserve)


def unit_loss(gains, prices, format):
    """The maximal loss of a price for each unit, all measured from the reserve."""
    terms = []
    for won, following in enumerate([*prices, 0][: len(prices) + 1]):
        best = sum(max(gain - following, 0) for gain in gains)
        paid = sum(prices[:won]) if format == "pab" else won * following
        terms.append(best - sum(gains[:won]) + paid)
    for won, price in enumerate(prices, start=1):
        if format == "lab":
            terms.append(won * price)
        if format == "frb":
            terms += [(won - 1) * price, won * price - gains[won - 1]]
    return max(terms)


def every_bid(problem, headroom=0):
    """(loss, prices, lots) for each bid on the grids, with prices in the user's units."""
    sign, reserve, tick = problem.sign, problem.reserve, problem.tick
    gains = (sign * (problem.values.starts - reserve)).tolist()
    multiples = tick * np.arange(-40, 40)
    top = gains[0] + tick + headroom
    grid = sorted(
        (p for p in multiples if 0 <= sign * (p - reserve) <= top), key=lambda p: -sign * p
    )
    for count in range((problem.steps or len(gains)) + 1):
        ends = combinations(range(1, len(gains) + 1), count)
        for lots in ends if problem.steps else [tuple(range(1, count + 1))]:
            for prices in combinations_with_replacement(grid, count):
                units = np.repeat(prices, np.diff([0, *lots]).astype(int))
                loss = unit_loss(gains, (sign * (units - reserve)).tolist(), problem.format)
                yield loss * problem.lot, np.array(prices), np.array(lots)


def worst_payment(format, prices, quantities):
    if format == "pab":
        return np.cumsum(prices * np.diff(quantities, prepend=0)).max(initial=0)
    return (prices * quantities).max(initial=0)
