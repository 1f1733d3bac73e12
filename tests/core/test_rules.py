"""Sellers, reserves, caps, lots and ticks."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import block_values

import mml_opt as mml


@given(values=block_values(), steps=st.sampled_from([None, 3]), shift=st.sampled_from([-50, 7.5]))
def test_reserves_shift_the_bid_and_sellers_mirror_it(values, steps, shift, format):
    def solved(curve, reserve):
        return mml.solve(mml.Problem(curve, format, steps, reserve=reserve), "recursive")

    plain = solved(values, 0)
    buyer = solved(mml.Values(shift + values.starts, values.sizes), shift)
    seller = solved(mml.Costs(shift - values.starts, values.sizes), shift)
    assert [buyer.loss, seller.loss] == approx([plain.loss] * 2, rel=1e-7, abs=1e-9)
    assert buyer.bid.prices - shift == approx(plain.bid.prices, abs=1e-5 * values(0))
    assert shift - seller.bid.prices == approx(plain.bid.prices, abs=1e-5 * values(0))


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (mml.Problem([5, 4], "pab", reserve=5), "no more than the reserve, 5"),
        (mml.Problem([0, -3], "lab", steps=2), "no more than the reserve, 0"),
        (mml.Problem(mml.Costs([50]), "frb", reserve=40), "no less than the price cap, 40"),
        (mml.Problem([5, 4], "pab", lot=10), "less than one lot of 10"),
        (mml.Problem([5, 4], "pab", steps=2, lot=1, max_quantity=0.5), "less than one lot"),
    ],
)
def test_nothing_worth_bidding_for(problem, reason, backend):
    solution = mml.solve(problem, backend)
    assert (len(solution.bid), solution.loss, solution.status) == (0, 0, "optimal")
    assert reason in str(solution)
    assert solution.evaluation.loss == 0


def test_a_cap_on_the_award_cuts_the_curve(format, backend):
    capped = mml.Problem(mml.Values([9, 6, 3], [2, 2, 2]), format, max_quantity=3)
    assert mml.solve(capped, backend).bid == mml.solve(mml.Problem([9, 9, 6], format), backend).bid


@pytest.mark.parametrize(
    ("values", "means"),
    [
        (mml.Values([9, 6, 3], [15, 10, 9]), [9, 7.5, 4.5]),
        (mml.Values.linear([9, 2], at=[0, 35]), [8, 6, 4]),
    ],
)
def test_lots_average_the_curve_and_leave_out_the_remainder(values, means, format):
    solution = mml.solve(mml.Problem(values, format, lot=10), "recursive")
    by_hand = mml.solve(mml.Problem(means, format), "recursive")
    assert solution.bid.prices == approx(by_hand.bid.prices)
    assert solution.bid.quantities.tolist() == [10, 20, 30]
    assert solution.loss == approx(10 * by_hand.loss)
    assert "less than a lot" in solution.notes[0]


def test_a_loss_of_zero_is_optimal_despite_rounding_error(backend):
    problem = mml.Problem(mml.Values([1 / 3, 1 / 7], [0.3, 0.7]), "frb", reserve=-0.1)
    solution = mml.solve(problem, backend)
    assert (solution.loss, solution.status) == (approx(0, abs=1e-14), "optimal")


def test_decimal_sizes_fill_their_lots():
    solution = mml.solve(
        mml.Problem(mml.Values([5] * 3000, [0.1] * 3000), "lab", lot=0.3), "recursive"
    )
    assert (len(solution.bid), solution.bid.total, solution.bid.quantities[2]) == (1000, 300, 0.9)


@pytest.mark.parametrize("format", ["pab", "lab"])
def test_the_size_of_the_blocks_only_scales_the_loss(format, backend):
    def solved(size, **rules):
        values = mml.Values([99.512, 99.508, 99.501], [size] * 3)
        return mml.solve(mml.Problem(values, format, steps=5, reserve=99.4, **rules), backend)

    small, large, on_grids = solved(5), solved(5e9), solved(5e9, lot=100, tick=0.001)
    assert large.bid.prices == approx(small.bid.prices, abs=1e-8, rel=0)
    assert large.loss == approx(1e9 * small.loss, rel=1e-8)
    assert on_grids.status == "optimal"
    assert large.loss <= on_grids.loss <= 1.01 * large.loss
    assert all(
        Decimal(repr(price)) % Decimal("0.001") == 0 for price in on_grids.bid.prices.tolist()
    )
    assert not (on_grids.bid.quantities % 100).any()


def test_the_cold_programs_round_a_large_problem_and_report_the_gap(format, library):
    values = mml.Values([99.512, 99.508, 99.501], [5e9] * 3)
    problem = mml.Problem(values, format, steps=5, reserve=99.4, lot=100, tick=0.001)
    solution = mml.solve(problem, library, cold=True)
    assert solution.solver == "Ipopt, rounded and refitted"
    assert solution.lower_bound == approx(solution.recursive_loss, rel=1e-4)
    assert solution.gap < 0.01


def test_many_units_on_ticks(format, library):
    problem = mml.Problem(np.linspace(50, 20, 300), format, tick=0.05)
    cold, default = mml.solve(problem, library, cold=True), mml.solve(problem, library)
    assert cold.gap < 0.01
    assert default.status == "optimal"


def test_a_printed_bid_has_the_reported_loss_or_says_that_it_is_rounded(format, backend):
    problem = mml.Problem(mml.Values([92, 88, 80], [50, 30, 20]), format, steps=4, reserve=70)
    solution = mml.solve(problem, backend)
    rows = [line.split() for line in str(solution).splitlines()[3:7]]
    printed = mml.Bid([float(row[1]) for row in rows], [float(row[3]) for row in rows])
    assert printed == solution.bid or "Shown rounded: price" in str(solution)
    assert mml.evaluate(problem, solution.bid).loss == solution.loss


@pytest.mark.parametrize(
    ("size", "steps", "backend", "remedy"),
    [
        (5e9, None, "recursive", "--lot.*--steps"),
        (5e9, None, "pyomo", "--lot.*--steps"),
        (1e6, None, "cvxpy", "--backend recursive"),
        (1e20, None, "pyomo", "--lot"),
        (5, 500, "pyomo", "--backend recursive"),
        (5, 10**9, "recursive", "--steps inf"),
    ],
)
def test_limits_name_the_way_out(size, steps, backend, remedy):
    with pytest.raises(mml.InputError, match=remedy):
        mml.solve(mml.Problem(mml.Values([9], [size]), "pab", steps), backend)


@pytest.mark.parametrize(("format", "direction"), [("pab", np.floor), ("lab", np.ceil)])
def test_the_papers_rounding_costs_what_it_really_costs(format, direction):
    values = mml.Values([100, 45, 8], [5, 12, 83])
    problem = mml.Problem(values, format, steps=3, lot=1)
    divisible = mml.solve(mml.Problem(values, format, steps=3), "recursive").bid
    rounded, exact = mml.round_as_paper(problem), mml.solve(problem, "recursive")
    assert rounded.bid == mml.Bid(divisible.prices, direction(divisible.quantities))
    assert rounded.loss == mml.evaluate(problem, rounded.bid).loss
    assert rounded.lower_bound == approx(exact.loss)
    assert rounded.loss >= exact.loss
