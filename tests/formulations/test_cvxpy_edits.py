"""Rows of every kind on cvxpy, added to a built model or taken out of it."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import mml_opt as mml

P = mml.Problem(mml.Values([92, 88, 80], [50, 30, 20]), "pab", lot=10)
FREE = 3345.92


def without(model, name, *more):
    gone = {row.id for row in model.named[name]}
    return cp.Problem(model.objective, [r for r in model.constraints if r.id not in gone] + [*more])


def by_function(rule):
    return mml.solve(P, "cvxpy", constraints={"rule": rule})


def by_model(rule):
    model = mml.build(P, "cvxpy")
    return mml.solve(model.extended({"rule": rule(model.bid)}))


@pytest.fixture(params=[by_function, by_model])
def solved(request):
    return request.param


def test_a_budget_that_is_taken_out_stays_out():
    model = mml.build(P, "cvxpy", constraints=mml.Budget(2000))
    assert mml.solve(without(model, "budget")).loss == approx(FREE, abs=0.01)
    floored = without(model, "budget", model.bid.prices[-1] >= 25)
    assert mml.solve(floored).loss == approx(3523.58, abs=0.01)
    assert mml.solve(model).loss == approx(4337.84, abs=0.01)


def test_a_regret_row_cannot_be_taken_out():
    with pytest.raises(mml.InputError, match="'underbidding' is part of"):
        mml.solve(without(mml.build(P, "cvxpy"), "underbidding"))


@pytest.mark.parametrize(
    ("rule", "entry", "price", "loss"),
    [
        (lambda bid: cp.inv_pos(bid.prices[-1] - 40) <= 1, -1, 41, 4168.93),
        (lambda bid: cp.sqrt(bid.prices[-1] - 40) >= 1, -1, 41, 4168.93),
        (lambda bid: cp.log(bid.prices[-1] - 40) >= 0, -1, 41, 4168.93),
        (lambda bid: cp.NonNeg(bid.prices[-1] - 41), -1, 41, 4168.93),
        (lambda bid: cp.exp(bid.prices[0]) <= np.exp(30), 0, 30, 5840),
        (lambda bid: cp.Zero(bid.prices[0] - 30), 0, 30, 5840),
        (lambda bid: cp.SOC(cp.Constant(30), bid.prices[:1]), 0, 30, 5840),
        (
            lambda bid: cp.ExpCone(bid.prices[0] / 30, cp.Constant(1), cp.Constant(np.e)),
            0,
            30,
            5840,
        ),
        (lambda bid: cp.bmat([[30, bid.prices[0]], [bid.prices[0], 30]]) >> 0, 0, 30, 5840),
        (lambda bid: bid.prices[0] <= cp.sqrt(cp.Parameter(value=900, nonneg=True)), 0, 30, 5840),
        (lambda bid: cp.FiniteSet(bid.prices[0], [10, 30]), 0, 30, 5840),
        (lambda bid: cp.power(bid.prices[0], 12) <= 1e12, 0, 10, 7840),
    ],
)
def test_each_kind_of_row_is_met_and_proved(solved, rule, entry, price, loss):
    solution = solved(rule)
    assert solution.bid.prices[entry] == approx(price, rel=1e-6)
    assert solution.loss == approx(loss, abs=0.01)
    assert solution.lower_bound <= loss + 0.01
    assert (solution.status, solution.binding) == ("optimal", ("rule",))
    assert solution.rejected_bounds == ()


def test_a_slack_cone_does_not_bind(solved):
    solution = solved(lambda bid: cp.SOC(cp.Constant(1000), bid.prices))
    assert (solution.loss, solution.binding) == (approx(FREE, abs=0.01), ())
    assert solution.constraints[0].slack == approx(1000 - np.linalg.norm(solution.bid.prices))


def test_a_norm_is_proved_and_priced(solved):
    tight, loose = (solved(lambda bid, r=r: cp.norm(bid.prices) <= r) for r in (80, 80.1))
    assert np.linalg.norm(tight.bid.prices) == approx(80, rel=1e-7)
    assert tight.status == "optimal"
    assert tight.shadow_prices["rule"] == approx((tight.loss - loose.loss) / 0.1, rel=1e-2)


def test_a_conflict_among_convex_rows_is_proved():
    rules = {
        "ball": lambda bid: cp.norm(bid.prices) <= 50,
        "harmless": lambda bid: bid.prices[0] <= 90,
        "sum": lambda bid: cp.sum(bid.prices) >= 200,
    }
    with pytest.raises(mml.InfeasibleError) as raised:
        mml.solve(P, "cvxpy", constraints=rules)
    assert raised.value.conflict == ("ball", "sum")


def test_a_row_on_the_first_unit_can_leave_it_out(solved):
    assert solved(lambda bid: bid.quantities[0] <= 10).loss == approx(FREE, abs=0.01)
    assert len(solved(lambda bid: bid.quantities[0] <= 5).bid) == 0
    with pytest.raises(mml.InfeasibleError, match="'rule'"):
        solved(lambda bid: bid.quantities[0] >= 15)


def test_a_function_may_bring_variables_of_its_own():
    def rule(bid):
        spare = cp.Variable(nonneg=True)
        return [bid.payment + spare <= 2500, spare >= 500]

    assert by_function(rule).loss == approx(4337.84, abs=0.01)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda bid: bid.prices[0] <= cp.Parameter(), "parameter without a value"),
        (lambda bid: cp.RelEntrConeQuad(*(bid.prices[k] for k in range(3)), 2, 2), "RelEntrCone"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(solved, rule, message):
    with pytest.raises(mml.InputError, match=f"'rule'.*{message}"):
        solved(rule)
