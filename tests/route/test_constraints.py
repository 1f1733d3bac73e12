import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import every_bid, grid_problems, worst_payment

import mml_opt as mml

THREE = mml.Values([100, 80, 60])
BLOCKS = mml.Values([92, 88, 80], sizes=[50, 30, 20])
SHAPES = [{}, {"steps": 2}, {"steps": 2, "lot": 1}, {"tick": 3}, {"steps": 2, "tick": 3}]


def options_for(problem, draw):
    """(constraint, the same as a test on prices and lots) for a problem on grids."""
    sign, reserve, lot, format = problem.sign, problem.reserve, problem.lot, problem.format
    values, level = problem.values.starts, reserve + sign * draw(st.integers(0, 9))
    level += sign * problem.tick * bool(reserve % problem.tick)  # at or past the first tick
    gap, count = draw(st.integers(1, 4)), draw(st.integers(1, len(values)))
    budget = lot * draw(st.integers(1, 25))
    near, far = ("lower", "upper")[::sign]

    def shown(prices):
        """Units left out are bound by nothing, but the empty bid counts as one at the reserve."""
        return prices if len(prices) else np.array([reserve])

    options = [
        (mml.PriceBounds(**{far: level}), lambda p, n: (sign * (shown(p) - level) <= 0).all()),
        (mml.PriceBounds(**{near: level}), lambda p, n: (sign * (shown(p) - level) >= 0).all()),
        (
            lambda bid: sign * bid.prices[0] >= sign * level,
            lambda p, n: sign * (shown(p)[0] - level) >= 0,
        ),
        (
            mml.MinGap(gap),
            lambda p, n: len(p) and (-sign * np.diff(p) >= gap).all(),
        ),
        (mml.MinQuantity(count * lot), lambda p, n: n.max(initial=0) >= count),
        (mml.NeverAboveValue(), lambda p, n: (sign * (p - values[n.astype(int) - 1]) <= 0).all()),
    ]
    if problem.steps:
        options.append(
            (
                mml.MinStepSize(count * lot),
                lambda p, n: len(n) and (np.diff(n, prepend=0) >= count).all(),
            )
        )
    if sign > 0:
        options.append(
            (
                mml.Budget(budget),
                lambda p, n: worst_payment(format, p, n * lot) <= budget * (1 + 1e-12),
            )
        )
    return options


@given(data=st.data())
def test_constrained_lots_and_ticks_match_enumeration(data, format, library):
    problem = data.draw(grid_problems(format))
    options = options_for(problem, data.draw)
    picks = data.draw(st.sets(st.integers(0, len(options) - 1), min_size=1, max_size=2))
    rules, tests = zip(*(options[pick] for pick in sorted(picks)), strict=True)
    allowed = [
        loss
        for loss, prices, lots in every_bid(problem, headroom=12)
        if all(test(prices, lots) for test in tests)
    ]
    if not allowed:
        with pytest.raises(mml.InfeasibleError):
            mml.solve(problem, library, constraints=rules, cold=True)
        return
    solution = mml.solve(problem, library, constraints=rules, cold=True)
    assert solution.loss == approx(min(allowed), abs=1e-9)
    assert solution.status == "optimal"
    lots = np.rint(solution.bid.quantities / problem.lot)
    assert all(test(solution.bid.prices, lots) for test in tests)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_cap_on_the_first_price_and_its_mirror(shape, format, library):
    buyer = mml.solve(
        mml.Problem(THREE, format, **shape),
        library,
        constraints={"cap": lambda b: b.prices[0] <= 20},
    )
    seller = mml.solve(
        mml.Problem(mml.Costs([20, 40, 60]), format, reserve=120, **shape),
        library,
        constraints={"floor": lambda bid: bid.prices[0] >= 100},
    )
    first = 18 if "tick" in shape else 20
    assert (buyer.bid.prices[0], seller.bid.prices[0]) == (first, 120 - first)
    assert buyer.loss == approx(240 - 3 * first) == seller.loss
    assert buyer.constraint_cost == approx(buyer.loss - mml.solve(buyer.problem, "recursive").loss)
    assert (buyer.binding, seller.binding) == (("cap",), ("floor",))
    if "tick" not in shape and "lot" not in shape:
        assert buyer.shadow_prices["cap"] == approx(3, rel=1e-6) == seller.shadow_prices["floor"]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_conflict_names_only_its_members(shape, format, library):
    constraints = {
        "at least 8": lambda bid: bid.prices[0] >= 8,
        "harmless": lambda bid: bid.prices[-1] <= 90,
        "at most 5": lambda bid: bid.prices[0] <= 5,
    }
    with pytest.raises(mml.InfeasibleError, match="'at least 8' and 'at most 5'") as raised:
        mml.solve(mml.Problem(THREE, format, **shape), library, constraints=constraints)
    assert raised.value.conflict == ("at least 8", "at most 5")


def test_a_conflict_through_the_payment_is_proved(format, library):
    rules = [mml.MinQuantity(50), mml.NeverAboveValue(), mml.PriceBounds(lower=10), mml.Budget(499)]
    with pytest.raises(mml.InfeasibleError) as raised:
        mml.solve(mml.Problem(BLOCKS, format, steps=3), library, constraints=rules)
    assert raised.value.conflict == ("min_quantity", "price_bounds", "budget")


def test_a_local_failure_is_not_called_infeasible(library):
    with pytest.raises(mml.SolverError, match="none is proved impossible"):
        mml.solve(
            mml.Problem(BLOCKS, "pab", steps=3),
            library,
            constraints=lambda bid: bid.sizes[1] == 77,
            solver_options={"max_iter": 0},
        )


def test_a_price_ceiling_of_our_own_proves_nothing(library):
    """A thin first step at a huge price meets this at almost no cost."""
    problem = mml.Problem(THREE, "pab", steps=3, tick=5)
    solution = mml.solve(problem, library, constraints=lambda b: b.prices[0] >= 50 * b.prices[1])
    thin_first = mml.solve(mml.Problem(THREE, "pab", steps=2, tick=5), "recursive")
    assert solution.lower_bound <= thin_first.loss
    assert solution.bid.prices[0] >= 50 * solution.bid.prices[1]


def test_a_local_optimum_is_not_called_optimal(library):
    solution = mml.solve(
        mml.Problem(BLOCKS, "pab", 3), library, constraints=lambda bid: sum(bid.prices) <= 60
    )
    assert solution.status == "feasible"
    assert "solver='scip'" in solution.notes[0]
    assert solution.lower_bound <= solution.recursive_loss < solution.loss


@pytest.mark.parametrize("shape", [{"lot": 5}, {"steps": 3}], ids=str)
@pytest.mark.parametrize("reserve", [0, 10, -20])
def test_a_budget_holds_and_its_shadow_price_is_the_slope(shape, reserve, format, library):
    problem = mml.Problem(BLOCKS, format, reserve=reserve, **shape)
    free = mml.solve(problem, "recursive").bid
    amount = round(0.8 * worst_payment(format, free.prices, free.quantities))
    tight, loose = (
        mml.solve(problem, library, constraints=[mml.Budget(amount + more)]) for more in (0, 0.1)
    )
    payment = worst_payment(format, tight.bid.prices, tight.bid.quantities)
    assert payment <= amount * (1 + 1e-12)
    assert tight.binding == ("budget",)
    assert tight.constraint_cost > 0
    assert tight.shadow_prices["budget"] == approx((tight.loss - loose.loss) / 0.1, rel=1e-3)


def test_a_budget_below_the_cost_at_the_reserve_shortens_the_bid(format, library):
    problem = mml.Problem(BLOCKS, format, lot=10, reserve=70)
    solution = mml.solve(problem, library, constraints=[mml.Budget(3000)])
    assert solution.bid.total == 40
    assert solution.status == "optimal"


@pytest.mark.parametrize("amount", [150, 300, 420])
def test_branching_on_the_units_bid_for_matches_the_milp(amount, format, library):
    problem, rule = mml.Problem(np.linspace(100, 50, 12), format, reserve=40), mml.Budget(amount)
    milp = mml.solve(mml.build(problem, library, constraints=rule))
    solution = mml.solve(problem, library, constraints=rule, cold=True)
    assert (solution.loss, solution.status) == (approx(milp.loss), "optimal")


def test_a_slack_budget_leaves_the_papers_selection(format, library):
    problem = mml.Problem(BLOCKS, format, lot=5, reserve=70)
    solution = mml.solve(problem, library, constraints=mml.Budget(1e5), cold=True)
    assert solution.bid.prices == approx(mml.solve(problem, "recursive").bid.prices)


def test_a_slack_constraint_costs_nothing(format, library):
    solution = mml.solve(mml.Problem(BLOCKS, format, 3), library, constraints=[mml.Budget(1e5)])
    assert (solution.status, solution.binding) == ("optimal", ())
    assert solution.shadow_prices == {"budget": 0}
    assert solution.constraint_cost == approx(0, abs=1e-5)


def test_an_equality_has_a_signed_shadow_price(library):
    def solved(price):
        rule = {"fix": lambda bid: bid.prices[0] == price}
        return mml.solve(mml.Problem(THREE, "pab"), library, constraints=rule)

    for price in (20, 90):
        slope = (solved(price).loss - solved(price + 0.01).loss) / 0.01
        assert solved(price).shadow_prices["fix"] == approx(slope, rel=1e-6)
    assert solved(90).shadow_prices["fix"] < 0


@pytest.mark.parametrize("shape", [{}, {"lot": 10}, {"lot": 0.01}], ids=str)
def test_an_empty_step_cannot_meet_a_constraint(shape, library):
    problem = mml.Problem(BLOCKS, "pab", steps=3, **shape)
    solution = mml.solve(problem, library, constraints=lambda bid: bid.prices[0] >= 91)
    assert solution.bid.prices[0] >= 91
    assert (solution.bid.sizes > 0).all()


@pytest.mark.parametrize(
    "rule",
    [
        lambda bid: bid.prices <= 30,
        lambda bid: [price <= 30 for price in bid.prices],
        lambda bid: (bid.prices[k] <= 30 for k in range(len(bid.prices))),
        lambda bid: np.full(3, 30.0) >= bid.prices,
        lambda bid: bid.prices * np.array([1, 2, 3]) <= np.array([30, 60, 90]),
        lambda bid: np.array([1, 2, 3]) * bid.prices <= np.array([30, 60, 90]),
        lambda bid: bid.prices @ np.array([1, 0, 0]) <= 30,
        lambda bid: bid.prices[:1].sum() <= 30,
        lambda bid: sum(bid.prices[:1]) / 2 <= 15,
    ],
)
@pytest.mark.parametrize("shape", [{}, {"steps": 3}], ids=str)
def test_one_function_serves_both_libraries(rule, shape, library):
    solution = mml.solve(mml.Problem(THREE, "pab", **shape), library, constraints=rule)
    assert solution.loss == approx(150)


def test_fewer_steps_are_used_where_gaps_or_sizes_demand_it(format, library):
    problem = mml.Problem(BLOCKS, format, steps=6, reserve=70)
    sized = mml.solve(problem, library, constraints=[mml.MinStepSize(40)])
    spaced = mml.solve(problem, library, constraints=[mml.MinGap(8)])
    assert sized.bid.sizes.min() >= 40 - 1e-9
    assert -np.diff(spaced.bid.prices).max(initial=-8) >= 8 - 1e-9
    one_step = mml.solve(mml.Problem(BLOCKS, format, steps=1, reserve=70), "recursive")
    assert max(sized.loss, spaced.loss) <= one_step.loss * (1 + 1e-8)


@pytest.mark.parametrize(
    "values", [mml.Values([1, 1 / 6], [1, 4]), mml.Values.linear([1, 1, 0.2, 0.15], [0, 1, 1.1, 5])]
)
def test_never_above_value_matches_a_fine_search(values, library):
    problem = mml.Problem(values, "lab", steps=1)
    free = mml.solve(problem, "recursive").bid
    assert free.prices[0] > values(free.total)
    solution = mml.solve(problem, library, constraints=[mml.NeverAboveValue()])
    assert solution.bid.prices[0] <= values(solution.bid.total) + 1e-9
    searched = min(
        mml.evaluate(problem, mml.Bid([price], [quantity])).loss
        for quantity in np.linspace(0.5, 1.5, 41)
        for price in np.linspace(0.3, 1, 8) * values(quantity)
    )
    assert solution.loss <= searched + 1e-9


def test_fixed_points_at_every_unit_give_the_multi_unit_bid(library):
    rule = mml.FixedPoints([1, 2, 3])
    solution = mml.solve(mml.Problem(THREE, "pab", steps=3), library, constraints=rule)
    assert solution.bid.prices == approx(
        mml.solve(mml.Problem(THREE, "pab"), "recursive").bid.prices
    )
    assert (solution.status, solution.solver) == ("optimal", "HiGHS")


@pytest.mark.parametrize("lot", [None, 10])
def test_price_bands_match_enumeration(lot, format, library):
    problem = mml.Problem(mml.Costs([20, 35, 60], [40, 30, 30]), format, 3, reserve=100, lot=lot)
    bands = np.array([45.0, 60, 85])
    solution = mml.solve(problem, library, constraints=mml.PriceBands(bands))
    losses = []
    for ends in np.ndindex(11, 11, 11):
        if (sizes := 10 * np.diff(ends, prepend=0)).min() >= 0:
            bid = mml.Bid(bands[sizes > 0], sizes=sizes[sizes > 0])
            losses.append(mml.evaluate(problem, bid).loss)
    assert solution.loss == approx(min(losses)) if lot else solution.loss <= min(losses) + 1e-9
    assert set(solution.bid.prices) <= set(bands)
    assert solution.status == "optimal"


def test_bands_outside_the_price_bounds_stay_empty(library):
    rules = [mml.PriceBands([20, 40, 60, 91]), mml.PriceBounds(lower=30), mml.NeverAboveValue()]
    solution = mml.solve(mml.Problem(BLOCKS, "lab", 4), library, constraints=rules)
    assert solution.bid.prices.min() == 40


def test_many_lots_are_rounded_and_refitted_within_the_constraints(format, library):
    values = mml.Values([31.5, 29.8, 27.1], [40_000, 90_000, 170_000])
    problem = mml.Problem(values, format, steps=5, lot=500, tick=0.01, reserve=24)
    rules = [mml.Budget(4e6), mml.MinStepSize(10_250), mml.NeverAboveValue()]
    solution = mml.solve(problem, library, constraints=rules, cold=True)
    bid = solution.bid
    assert solution.solver == "Ipopt, rounded and refitted"
    assert worst_payment(format, bid.prices, bid.quantities) <= 4e6
    assert bid.sizes.min() >= 10_500
    assert mml.evaluate(problem, bid).notes == ()
    smooth = mml.solve(mml.Problem(values, format, 5, reserve=24), library, constraints=rules)
    assert solution.loss <= 1.02 * smooth.loss


def test_a_quadratic_constraint(library):
    rule = {"squares": lambda bid: sum(price**2 for price in bid.prices) <= 1500}
    solution = mml.solve(mml.Problem(THREE, "pab"), library, constraints=rule)
    assert solution.bid.prices @ solution.bid.prices == approx(1500, rel=1e-6)
    assert solution.binding == ("squares",)


@pytest.mark.parametrize(
    ("shape", "rule", "message"),
    [
        ({}, lambda bid: None, "returned NoneType"),
        ({}, lambda bid: bid.prices[0], "must return a comparison"),
        ({}, lambda bid: bid.prices[7] <= 1, "3 entries each"),
        ({}, lambda bid: 5 <= bid.prices[0] <= 9, "no if, and, or"),
        ({}, lambda bid: bid.prices[0] <= float("nan"), "cannot be stated"),
        ({}, 85, "give a ready-made one"),
        ({"tick": 1}, lambda bid: bid.prices[0] ** 2 <= 100, "nonlinear rows"),
        ({"steps": 1}, mml.FixedPoints([1, 2]), "raise steps"),
        ({"steps": 2}, mml.FixedPoints([1, 9]), "end at 3"),
        ({"tick": 2}, mml.PriceBands([5, 8]), "no multiple of the tick"),
        ({"reserve": 10}, mml.PriceBands([5, 80]), "beyond the reserve"),
        ({}, [mml.PriceBands([5, 8]), mml.MinGap(1)], "cannot be combined"),
        ({"reserve": 70}, mml.MinQuantity(3), "only 2 can be traded"),
        ({"steps": np.inf}, mml.Budget(5), "finite number of steps"),
    ],
)
def test_what_cannot_be_stated_is_refused(shape, rule, message, library):
    with pytest.raises(mml.InputError, match=message):
        mml.solve(mml.Problem(THREE, "pab", **shape), library, constraints=rule)


def test_a_payment_from_below_is_caught_by_the_recheck(library):
    with pytest.raises(mml.SolverError, match="fails the recheck of 'spend'"):
        mml.solve(
            mml.Problem(THREE, "lab"), library, constraints={"spend": lambda b: b.payment >= 200}
        )


def test_the_recursion_refuses_functions():
    rule = {"cash": lambda bid: bid.payment <= 50}
    with pytest.raises(mml.InputError, match="'cash' is a function"):
        mml.solve(mml.Problem(THREE, "pab"), "recursive", constraints=rule)


def test_a_seller_has_a_payment_but_no_budget(library):
    problem = mml.Problem(mml.Costs([20, 40, 60]), "pab", reserve=100)
    with pytest.raises(mml.InputError, match="seller's problem"):
        mml.solve(problem, library, constraints=mml.Budget(50))
    solution = mml.solve(problem, library, constraints=lambda bid: bid.payment >= 260)
    assert solution.bid.prices.sum() == approx(260)


def test_a_least_revenue_is_the_sellers_budget(format, library):
    problem = mml.Problem(mml.Costs([20, 40, 60]), format, reserve=100)
    solution = mml.solve(problem, library, constraints=mml.MinRevenue(295))
    prices = solution.bid.prices
    assert (prices.sum() if format == "pab" else 3 * prices[-1]) == approx(295)
    assert solution.binding == ("min_revenue",)
    with pytest.raises(mml.InputError, match="buyer's problem"):
        mml.solve(mml.Problem(THREE, format), library, constraints=mml.MinRevenue(5))
