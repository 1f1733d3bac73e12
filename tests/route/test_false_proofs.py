"""Combinations that tempt a solver into a false proof or conflict, with their right answers."""

import math
from dataclasses import replace

import pytest
from pytest import approx

import mml_opt as mml

V, C = mml.Values([92, 88, 80], [5, 3, 2]), mml.Costs([20, 35, 52], [40, 30, 30])
P = mml.Problem(V, "pab", steps=3, lot=1, tick=1)
BELIEF = mml.Belief([55, 62, 70, 90], [0.25, 0.5, 0.25])
ROUTES = [("recursive", False), ("cvxpy", False), ("pyomo", True)]
UNCAPPED = mml.Problem(C, "pab", 3, lot=10, tick=5, belief=BELIEF)


@pytest.mark.parametrize(("backend", "cold"), ROUTES)
@pytest.mark.parametrize(
    ("problem", "rules", "loss"),
    [
        (UNCAPPED, [mml.MinRevenue(9000)], 1695),
        (P, [mml.PriceBands([30, 45, 65]), mml.PriceBands([45, 65, 75])], 450),
        (mml.Problem(V, "pab", 3), [mml.FixedPoints([5, 10]), mml.PriceBands([40, 65, 75])], 484),
        (mml.Problem(V, "pab", 3), [mml.PriceBands([40, 65, 75]), mml.FixedPoints([5, 10])], 484),
        (replace(P, steps=math.inf), [mml.MinStepSize(2)], 354),
        (replace(P, steps=math.inf), [mml.MinGap(5)], 342),
        (mml.Problem(C, "lab", 3, reserve=100), [mml.PriceBands([60]), mml.MinRevenue(3000)], 2590),
    ],
)
def test_the_least_loss(problem, rules, loss, backend, cold):
    solution = mml.solve(problem, backend, constraints=rules, cold=cold)
    assert solution.loss == approx(loss)
    assert solution.status == "optimal" or (backend == "recursive" and problem.belief)


def test_an_offer_goes_as_far_out_as_the_revenue_needs(backend):
    rules = [mml.MinRevenue(3000), mml.FixedPoints([10])]
    assert mml.solve(UNCAPPED, backend, constraints=rules).bid == mml.Bid([300], [10], sell=True)


def test_no_price_is_too_far_out_for_a_divisible_good(backend):
    problem = replace(UNCAPPED, lot=None)
    solution = mml.solve(problem, backend, constraints=mml.MinRevenue(9000))
    two_steps = mml.solve(replace(problem, steps=2, max_quantity=100 - 1e-6), "recursive").bid
    far_out = mml.Bid([*two_steps.prices, 1e12], [*two_steps.quantities, 100], sell=True)
    assert solution.lower_bound <= mml.evaluate(problem, far_out).loss
    assert solution.loss <= 1.01 * mml.evaluate(problem, far_out).loss
    assert solution.bid.prices @ solution.bid.sizes >= 9000 * (1 - 1e-9)


@pytest.mark.parametrize(
    "rule",
    [
        lambda bid: bid.prices[0] >= 5000,
        lambda bid: [bid.prices[1] - bid.prices[0] >= 5000, bid.prices[0] >= 50],
        lambda bid: bid.payment >= 1e7,
        lambda bid: bid.quantity_at(6000) - bid.quantity_at(5000) >= 10,
    ],
)
def test_a_stand_in_reserve_proves_no_conflict_with_a_function(rule, library):
    with pytest.raises(mml.SolverError, match="give a reserve"):
        mml.solve(UNCAPPED, library, constraints=rule)


def test_the_last_step_that_sets_a_revenue_survives_rounding():
    problem = mml.Problem(C, "lab", 4, belief=BELIEF)
    assert mml.solve(problem, "recursive", constraints=mml.MinRevenue(6500)).bid.prices[-1] >= 65


def test_limits_between_the_reserve_and_the_first_tick_leave_the_empty_bid(library):
    problem = mml.Problem([3.25], "frb", 2, lot=1, tick=2, reserve=2.25)
    solution = mml.solve(problem, library, constraints=mml.NeverAboveValue(), cold=True)
    assert (len(solution.bid), solution.status, solution.notes) == (0, "optimal", ())


def test_rounding_error_in_a_quantity_is_no_conflict(library):
    rules = [*[mml.FixedPoints([3 * 0.1])] * 2, mml.MinStepSize(3 * 0.1), mml.MaxTotal(0.7 - 0.4)]
    problem = mml.Problem(V, "pab", 1, lot=0.1)
    assert mml.solve(problem, library, constraints=rules, cold=True).bid.total == 0.3


def test_a_budget_that_looks_free_still_leaves_room_for_a_least_quantity():
    belief = mml.Belief([1.25, 1.25, 4.25, 4.25], [1 / 7, 3 / 7, 3 / 7])
    values = mml.Values([10.25, 7.25, 5.25], [50] * 3)
    problem = mml.Problem(values, "pab", math.inf, lot=50, belief=belief)
    rules = [mml.MinQuantity(100), mml.Budget(150)]
    assert mml.solve(problem, "recursive", constraints=rules).bid.total >= 100


@pytest.mark.parametrize("order", [1, -1])
def test_fixed_points_take_any_of_the_bands(order, library):
    shapes = [mml.FixedPoints([5, 8, 10]), mml.PriceBands([30, 45, 60])][::order]
    rules = [*shapes, lambda bid: bid.prices[0] - bid.prices[2] >= 20]
    solution = mml.solve(P, library, constraints=rules)
    assert (solution.loss, solution.status) == (approx(450), "optimal")


@pytest.mark.parametrize("cold", [False, True])
@pytest.mark.parametrize(
    ("problem", "rules"),
    [
        (mml.Problem([1.18], "lab", tick=0.05, reserve=1.1), [mml.MinGap(0.075), mml.Budget(1)]),
        (replace(P, belief=BELIEF), [mml.FixedPoints([5]), mml.MinQuantity(8)]),
        (P, [mml.MaxTotal(5), mml.MinQuantity(8)]),
    ],
)
def test_a_true_conflict(problem, rules, backend, cold):
    with pytest.raises(mml.InfeasibleError) as raised:
        mml.solve(problem, backend, constraints=rules, cold=cold)
    assert set(raised.value.conflict) == {rule.key for rule in rules}


@pytest.mark.parametrize("belief", [None, BELIEF])
@pytest.mark.parametrize("shape", [{"format": "lab"}, {"steps": None}, {"lot": None}], ids=str)
def test_a_total_limits_the_bid_but_not_hindsight(shape, belief, library):
    problem = replace(P, belief=belief, **shape)
    solution = mml.solve(problem, library, constraints=mml.MaxTotal(4))
    assert (solution.bid.total, solution.binding) == (approx(4), ("max_total",))
    assert solution.gap < (0.01 if belief else 1e-4)
    assert solution.loss > mml.solve(replace(problem, max_quantity=4), "recursive").loss
    if problem.lot:
        as_function = mml.solve(problem, library, constraints=lambda bid: bid.total <= 4)
        assert as_function.loss == approx(solution.loss)
