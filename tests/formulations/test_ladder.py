"""The ladder program in both libraries. Cold solves never see the recursion's bid."""

import math
from dataclasses import replace

import highspy
import numpy as np
import pytest
from belief_support import every_bid, plain_loss, reference_cases, rules_with_checks, small_problems
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mml_opt as mml

VALUES = mml.Values([92, 88, 80, 66], [20, 15, 10, 5])
BELIEF = mml.Belief([62, 68, 74, 90], [0.25, 0.5, 0.25])
REAL = mml.Problem(VALUES, "pab", 3, lot=5, tick=0.01, belief=BELIEF)
FEW = mml.Problem(
    mml.Values([9, 8, 6, 3]), "pab", 2, lot=1, tick=1, reserve=2, belief=mml.Belief([3, 5, 8])
)
REFERENCE = list(reference_cases("solve"))
few_examples = settings(max_examples=settings.default.max_examples // 3)


@pytest.mark.parametrize(("problem", "case"), REFERENCE)
def test_every_back_end_meets_the_reference(backend, problem, case):
    solution = mml.solve(problem, backend)
    assert solution.loss == pytest.approx(case.get("loss", case.get("loss_at_most")), abs=1e-9)
    assert solution.status == "optimal"


@pytest.mark.parametrize(("problem", "case"), [REFERENCE[index] for index in (3, 7)])
def test_a_cold_program_meets_the_reference(library, problem, case):
    solution = mml.solve(problem, library, cold=True)
    assert (solution.loss, solution.solver) == (pytest.approx(case["loss"]), "HiGHS")


@few_examples
@given(data=st.data())
def test_a_cold_program_matches_enumeration(library, format, data):
    problem = data.draw(small_problems(format))
    pairs = data.draw(rules_with_checks(problem)) if problem.steps else []
    losses = [
        plain_loss(problem, prices, lots)
        for prices, lots in every_bid(problem, headroom=3)
        if all(meets(prices, lots * problem.lot) for _, meets in pairs)
    ]
    assume(losses)
    try:
        solution = mml.solve(problem, library, constraints=[rule for rule, _ in pairs], cold=True)
    except mml.InputError:
        assume(False)
    lots = np.rint(solution.bid.quantities / problem.lot)
    assert solution.loss == pytest.approx(plain_loss(problem, solution.bid.prices, lots), abs=1e-9)
    assert solution.loss <= min(losses) + 1e-7 * problem.lot
    assert not solution.rejected_bounds


def _filled(entries):
    return [*entries, *entries[-1:] * 2][:2] or [0, 0]


FUNCTIONS = {
    "first price": (lambda bid: bid.prices[0] <= 4, lambda p, q: _filled(p)[0] <= 4),
    "spread": (
        lambda bid: bid.prices[0] - bid.prices[1] >= 4,
        lambda p, q: _filled(p)[0] - _filled(p)[1] >= 4,
    ),
    "first end": (lambda bid: bid.quantities[0] == 3, lambda p, q: q[:1] == [3]),
    "payment": (lambda bid: bid.payment <= 9, lambda p, q: np.diff([0, *q]) @ p <= 9),
    "at a price": (
        lambda bid: bid.quantity_at(6.5) >= 2,
        lambda p, q: any(price >= 6.5 and end >= 2 for price, end in zip(p, q, strict=True)),
    ),
}


@pytest.mark.parametrize("cold", [True, False])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_match_enumeration(library, name, cold):
    rule, meets = FUNCTIONS[name]
    bids = [(prices.tolist(), lots.tolist()) for prices, lots in every_bid(FEW)]
    least = min(plain_loss(FEW, *bid) for bid in bids if meets(*bid))
    solution = mml.solve(FEW, library, constraints={name: rule}, cold=cold)
    assert meets(solution.bid.prices.tolist(), solution.bid.quantities.tolist())
    assert solution.loss == pytest.approx(least)
    assert solution.constraint_cost == pytest.approx(least - mml.solve(FEW).loss)
    assert solution.constraint_cost > 0


def test_a_step_can_stop_one_tick_short_of_a_named_price(library):
    problem = replace(FEW, tick=0.01)
    solution = mml.solve(problem, library, constraints=lambda bid: bid.quantity_at(4) <= 1)
    assert solution.bid.quantity_at(4) == 1
    assert 3.99 in solution.bid.prices
    assert solution.binding == ("constraint",)


def test_an_equation_on_prices_is_met_without_ticks(library):
    problem = replace(FEW, tick=None)
    bid = mml.solve(problem, library, constraints=lambda b: b.prices[0] == b.prices[1] + 1.37).bid
    assert bid.prices[0] - bid.prices[1] == pytest.approx(1.37)


@pytest.mark.parametrize(
    "rules",
    [
        [mml.MinQuantity(40), mml.PriceBounds(lower=60), mml.Budget(2000)],
        [lambda bid: bid.quantity_at(70) >= 30, lambda bid: bid.quantity_at(65) <= 20],
        [
            lambda bid: bid.prices[0] - bid.prices[2] <= 1,
            lambda bid: bid.prices[1] - bid.prices[2] >= 2,
        ],
    ],
)
def test_a_conflict_is_named(library, rules):
    named = {str(place): rule for place, rule in enumerate(rules)}
    with pytest.raises(mml.InfeasibleError) as caught:
        mml.solve(REAL, library, constraints=[mml.MinStepSize(2), named])
    assert caught.value.conflict == tuple(named)


def test_a_shadow_price_is_the_slope_of_the_loss(library):
    problem = replace(REAL, steps=4, lot=None)
    bands = mml.PriceBands([64, 68, 72, 76])
    tight, loose = (
        mml.solve(problem, library, constraints=[bands, mml.Budget(amount)])
        for amount in (2000, 2001)
    )
    assert tight.status == "optimal"
    assert tight.shadow_prices["budget"] == pytest.approx(tight.loss - loose.loss, rel=1e-6)


def test_without_a_reserve_a_constraint_can_force_any_price(backend):
    rules = [mml.PriceBounds(upper=-500), mml.MinQuantity(5)]
    assert mml.solve(REAL, backend, constraints=rules).bid.prices.max() <= -500


def test_a_price_bound_beyond_the_reserve_is_a_conflict(backend):
    with pytest.raises(mml.InfeasibleError, match="price_bounds"):
        mml.solve(FEW, backend, constraints=mml.PriceBounds(upper=1))


def test_a_cold_program_also_bids_the_values_where_the_belief_is_silent(library):
    problem = mml.Problem(VALUES, "lab", 4, tick=1, belief=mml.Belief.between(70, 75))
    bid = mml.solve(problem, library, cold=True).bid
    assert bid == mml.Bid(VALUES.starts, VALUES.quantities)


def test_the_papers_own_belief_gives_the_papers_bid(backend, format):
    paper = mml.Problem([9, 7, 4, 3], format, reserve=1)
    widest = replace(paper, belief=mml.Belief.between(1, math.inf, impact=math.inf))
    assert mml.solve(widest, backend).bid == mml.solve(paper, backend).bid


def test_a_built_model_takes_more_rows(library):
    model, rule = mml.build(FEW, library), FUNCTIONS["spread"][0]
    assert mml.solve(model).loss == pytest.approx(mml.solve(FEW).loss)
    if library == "pyomo":
        import pyomo.environ as pyo

        model.spread = pyo.Constraint(expr=rule(model.bid))
    else:
        model = model.extended({"spread": rule(model.bid)})
    assert mml.solve(model).loss == pytest.approx(mml.solve(FEW, constraints=rule).loss)


def test_an_exported_model_has_the_loss_as_its_optimum(tmp_path):
    problem = replace(FEW, belief=replace(FEW.belief, impact=1.5))
    mml.export(problem, path := tmp_path / "ladder.lp")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(mml.solve(problem).loss)


def test_quantity_at_needs_a_ladder(library):
    rule = {"few": lambda bid: bid.quantity_at(5) <= 1}
    with pytest.raises(mml.InputError, match="needs a ladder"):
        mml.solve(replace(FEW, belief=None, tick=None), library, constraints=rule)
    bands = mml.solve(
        replace(FEW, belief=None), library, constraints=[mml.PriceBands([4, 6]), rule]
    )
    assert bands.bid.quantity_at(5) == 1
