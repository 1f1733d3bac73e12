"""Bounds, conflicts and shadow prices that are easy to get wrong."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mml_opt as mml

VALUES = mml.Values([92, 88, 80], [50, 30, 20])
P = mml.Problem(VALUES, "pab", lot=10)


def test_presolve_keeps_the_optimum_on_a_fine_grid(library):
    values = mml.Values([85.68, 57.12, 52.77], [148, 1309, 1772])
    solution = mml.solve(mml.Problem(values, "frb", 1, lot=1, tick=0.0002), library, cold=True)
    assert (solution.loss, solution.rejected_bounds) == (approx(67938.49, abs=0.005), ())


@pytest.mark.parametrize("cold", [False, True])
def test_a_least_quantity_on_a_fine_grid(cold, library):
    problem = mml.Problem(mml.Values([96, 42], [11000, 6000]), "frb", 1, lot=1, tick=0.001)
    solution = mml.solve(problem, library, constraints=mml.MinQuantity(13716), cold=cold)
    assert (solution.loss, solution.rejected_bounds) == (approx(586003, abs=0.5), ())


@given(
    blocks=st.lists(
        st.tuples(st.integers(2000, 9999), st.integers(100, 2000)), min_size=2, max_size=3
    ),
    tick=st.sampled_from([0.0001, 0.0002, 0.001]),
)
def test_the_milp_matches_the_recursion_on_fine_grids(blocks, tick, format):
    cents, sizes = np.transpose(sorted(blocks, reverse=True))
    problem = mml.Problem(mml.Values(cents / 100, sizes), format, 1, lot=1, tick=tick)
    solution = mml.solve(problem, cold=True)
    assert (solution.solver, solution.rejected_bounds) == ("HiGHS", ())
    assert solution.loss == approx(solution.recursive_loss, rel=1e-7)


@pytest.mark.parametrize("reserve", [0, 20])
@pytest.mark.parametrize("tick", [None, 1])
def test_a_floor_does_not_apply_to_units_left_out(reserve, tick, backend):
    problem = mml.Problem(mml.Values([90], [100]), "pab", lot=10, tick=tick, reserve=reserve)
    rules = [mml.PriceBounds(lower=50), mml.Budget(3000)]
    solution = mml.solve(problem, backend, constraints=rules, cold=True)
    assert solution.bid.merged() == mml.Bid([50], [60])
    assert solution.loss == approx(40 * (90 - reserve) + 60 * (50 - reserve))
    assert solution.status == "optimal"


def test_a_built_model_leaves_units_out_too(library):
    problem = mml.Problem(mml.Values([90], [100]), "pab", lot=10, reserve=20)
    model = mml.build(problem, library, constraints=[mml.PriceBounds(lower=50), mml.Budget(3000)])
    assert mml.solve(model).loss == approx(4600)


def test_nor_does_a_gap(backend):
    problem = mml.Problem(mml.Values([90], [100]), "pab", lot=10, reserve=20)
    solution = mml.solve(problem, backend, constraints=[mml.MinGap(5), mml.Budget(800)], cold=True)
    assert solution.bid.total == 30
    assert (-np.diff(solution.bid.prices) >= 5 - 1e-9).all()


def test_a_sellers_price_is_that_of_the_last_band_with_volume(backend):
    problem = mml.Problem(mml.Costs([20, 60], [50, 50]), "lab", 3, reserve=100, lot=10)
    rules = [mml.PriceBands([30, 65, 99]), mml.MinRevenue(9000)]
    solution = mml.solve(problem, backend, constraints=rules, cold=True)
    assert solution.bid.prices[-1] * solution.bid.total >= 9000
    assert solution.status == "optimal"


@pytest.mark.parametrize(
    "equation",
    [
        lambda p, more: p[:1] - 12 == p[1:2] + more if more else p[:1] - 12 == p[1:2],
        lambda p, more: p[1:2] == p[:1] - 12 + more,
        lambda p, more: 2 * (p[0] - 6) - p[0] == p[1] + more,
        lambda p, more: p[1] + p[2] == 2 * (p[0] - 15) + more,
        lambda p, more: np.eye(10)[0] @ p == 2 * (p[3] + more / 2),
        lambda p, more: sum(p[:2]) == p[3] + p[4] + 50 + more,
        lambda p, more: 30 + more == p[0],
    ],
)
def test_an_equations_shadow_price_is_for_its_right_side(equation, library):
    at, above = (
        mml.solve(P, library, constraints={"tie": lambda bid, x=more: equation(bid.prices, x)})
        for more in (0, 0.01)
    )
    assert at.shadow_prices["tie"] == approx((at.loss - above.loss) / 0.01, rel=1e-5)
    assert abs(at.shadow_prices["tie"]) > 0.1


@pytest.mark.parametrize(
    "rule",
    [
        lambda bid: bid.prices[0] <= 40,
        lambda bid: bid.prices[-1] >= 45,
        lambda bid: bid.prices[1] == 20,
        lambda bid: bid.quantities[0] >= 60,
        lambda bid: [bid.quantities[-1] <= 55, bid.prices <= 50],
    ],
)
@pytest.mark.parametrize("shape", [{}, {"lot": 0.1, "tick": 0.01}], ids=str)
def test_rows_on_a_single_entry_are_proved(rule, shape, format, library):
    solution = mml.solve(mml.Problem(VALUES, format, 3, **shape), library, constraints=rule)
    assert solution.status == "optimal"


def test_a_function_keeps_the_bound_of_the_ready_made_constraints(library):
    problem = mml.Problem(VALUES, "pab", 3)
    alone = mml.solve(problem, "recursive", constraints=mml.Budget(2000))
    rules = [mml.Budget(2000), lambda bid: bid.prices[0] - bid.prices[1] <= 3]
    solution = mml.solve(problem, library, constraints=rules)
    assert solution.lower_bound >= alone.lower_bound > 1.1 * alone.recursive_loss


@pytest.mark.parametrize("shape", [{}, {"lot": 0.01}, {"tick": 0.001}], ids=str)
def test_scip_closes_the_gap_when_asked(shape, library):
    problem = mml.Problem(VALUES, "pab", 2, **shape)
    rule = {"spread": lambda bid: bid.prices[0] - bid.prices[1] <= 3}
    local = mml.solve(problem, library, constraints=rule)
    proved = mml.solve(problem, library, constraints=rule, solver="scip")
    assert local.status == ("optimal" if "lot" in shape else "feasible")
    assert (proved.status, proved.notes) == ("optimal", ())
    assert proved.loss <= local.loss * (1 + 1e-9)


def test_a_second_search_catches_an_optimum_that_highs_cut_off():
    values = mml.Values([116.5, 74.2, 70.4], [20, 35, 15])
    problem = mml.Problem(values, "frb", 3, lot=5, tick=0.5, reserve=20)
    solution = mml.solve(mml.build(problem, "cvxpy"))
    assert (solution.loss, solution.status, solution.rejected_bounds) == (
        approx(1035),
        "optimal",
        (),
    )
