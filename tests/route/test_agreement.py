"""The three back ends agree with each other, and with enumeration. The programs run cold."""

import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest import approx
from support import block_values, every_bid, grid_problems, sloped_values, unit_values

import mml_opt as mml


@given(values=unit_values(30))
def test_multi_unit(values, format, library):
    problem = mml.Problem(values, format)
    program, recursion = mml.solve(problem, library, cold=True), mml.solve(problem, "recursive")
    assert program.solver == "HiGHS"
    assert program.bid.prices == approx(recursion.bid.prices, abs=1e-8 * values[0], rel=0)
    assert program.loss == approx(recursion.loss, rel=1e-7, abs=1e-13 * values[0])


@given(values=block_values() | sloped_values(), steps=st.integers(1, 6))
def test_uniform_price_bid_points(values, steps, library):
    problem = mml.Problem(values, "lab", steps)
    program, recursion = mml.solve(problem, library, cold=True), mml.solve(problem, "recursive")
    assert program.solver == "Ipopt"
    assert program.loss == approx(recursion.loss, rel=1e-7)


@given(values=block_values(4) | sloped_values(), steps=st.integers(1, 4))
@example(values=mml.Values([100, 1], [2, 7]), steps=4)
def test_pay_as_bid_points(values, steps, library):
    problem = mml.Problem(values, "pab", steps)
    program, recursion = mml.solve(problem, library, cold=True), mml.solve(problem, "recursive")
    assert recursion.status == "optimal"
    assert program.loss == approx(recursion.loss, rel=1e-7)


@given(values=block_values(8), steps=st.integers(1, 6))
def test_the_default_is_never_worse_than_the_recursion(values, steps, library):
    solution = mml.solve(mml.Problem(values, "pab", steps), library)
    assert solution.loss <= solution.recursive_loss * (1 + 1e-12)
    assert solution.status == "optimal"
    assert "Ipopt" in solution.solver


@given(data=st.data())
def test_lots_and_ticks_match_enumeration(data, format, backend):
    problem = data.draw(grid_problems(format))
    solution = mml.solve(problem, backend, cold=True)
    assert solution.loss == approx(min(bid[0] for bid in every_bid(problem)), abs=1e-9)
    assert solution.status == "optimal"
    assert mml.evaluate(problem, solution.bid).notes == ()


@given(values=block_values(3), steps=st.integers(1, 2), tick=st.sampled_from([0.07, 0.25, 0.6]))
def test_ticks_on_a_divisible_good(values, steps, tick, format, library):
    tick = round(tick * values(0), 3)
    problem = mml.Problem(values, format, steps, tick=tick, reserve=0.1 * (steps - 1) * tick)
    program, recursion = mml.solve(problem, library, cold=True), mml.solve(problem, "recursive")
    assert program.loss == approx(recursion.loss, rel=1e-7)


def plain_recursion(values, steps, tick):
    """The O(N^2) recursion for pay-as-bid points on unit lots, with every price tried."""
    worth = np.cumsum([0, *values])
    prices = np.arange(0, values[0] + 2 * tick, tick)
    surplus = np.maximum(np.subtract.outer(values, prices), 0).sum(axis=0)
    to_come = worth[-1] - worth
    for _ in range(steps):
        onward = [
            (np.outer(prices, np.arange(len(worth) - won)) + to_come[won:]).min(axis=1)
            for won in range(len(worth))
        ]
        to_come = np.maximum(surplus - worth[:, None], onward).min(axis=1)
    return to_come[0]


@given(
    blocks=st.lists(st.tuples(st.integers(1, 100), st.integers(1, 25)), min_size=1, max_size=6),
    steps=st.integers(1, 6),
    tick=st.sampled_from([0.25, 1, 7, 30]),
)
def test_convex_envelope_matches_the_plain_recursion(blocks, steps, tick):
    levels, sizes = zip(*sorted(blocks, reverse=True), strict=True)
    problem = mml.Problem(mml.Values(levels, sizes), "pab", steps, lot=1, tick=tick)
    solution = mml.solve(problem, "recursive")
    assert solution.loss == approx(plain_recursion(np.repeat(levels, sizes), steps, tick))
    assert solution.lower_bound == approx(solution.loss)


@given(values=block_values(4))
def test_as_many_steps_as_lots_is_the_multi_unit_problem(values, format):
    multi_unit = mml.solve(mml.Problem(values, format, lot=7), "recursive")
    stepped = mml.solve(mml.Problem(values, format, steps=50, lot=7), "recursive")
    assert stepped.loss == approx(multi_unit.loss, rel=1e-7, abs=1e-7)


@given(values=block_values() | sloped_values())
def test_one_pay_as_bid_point_loses_half_the_value(values):
    solution = mml.solve(mml.Problem(values, "pab", 1), "recursive")
    assert solution.loss == approx(np.asarray(values) @ values.sizes / 2, rel=1e-8)


@given(values=block_values() | sloped_values())
def test_the_unconstrained_curve_is_proved_optimal(values, format):
    curve = mml.solve(mml.Problem(values, format, math.inf))
    assert curve.gap <= 1e-5
    assert curve.loss <= mml.solve(mml.Problem(values, format, 5), "recursive").loss


@pytest.mark.parametrize("format", ["pab", "lab"])
def test_a_curve_of_thousands_of_blocks(format, library):
    random = np.random.default_rng(1)
    costs = mml.Costs(np.sort(random.lognormal(3.5, 0.7, 2000)), random.uniform(1, 300, 2000))
    problem = mml.Problem(costs, format, steps=10, reserve=250)
    solution = mml.solve(problem, library, cold=True)
    assert solution.loss == approx(mml.solve(problem, "recursive").loss, rel=1e-5)


def test_an_empty_step_does_not_drift_to_an_absurd_price(library):
    values = mml.Values.linear([175, 1, 0.55, 0.54, 0.02], at=[0, 0.38, 0.39, 16.5, 63])
    problem = mml.Problem(values, "lab", steps=4)
    assert mml.solve(problem, library, cold=True).status == "optimal"


def test_the_last_bids_of_a_long_list_keep_their_digits(format):
    count = 200_000
    solution = mml.solve(mml.Problem(np.linspace(3, 1, count), format), "recursive")
    assert solution.bid.prices[-1] == approx(1 / (count + (format != "frb")), rel=1e-12)
