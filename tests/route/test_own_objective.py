"""An objective of the user's own, and rows on the loss."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from modelling import extended, with_objective
from pytest import approx
from support import every_bid

import mml_opt as mml

VALUES = mml.Values([92, 88, 80], [50, 30, 20])
UNITS = mml.Problem(VALUES, "pab", lot=20, reserve=60)
BY_LOT = mml.Values([92, 90, 88, 84, 80], [20] * 5)
POINTS = mml.Problem(BY_LOT, "pab", 2, lot=20, tick=4, reserve=60)
BIDS = list(every_bid(POINTS))


def variable(model, library, name, lower=None, upper=None):
    if library == "cvxpy":
        return cp.Variable(name=name, bounds=[lower, upper])
    model.add_component(name, pyo.Var(bounds=(lower, upper)))
    return model.component(name)


def with_loan(problem, library, cash, rate):
    model = mml.build(problem, library)
    loan = variable(model, library, "loan", 0)
    model = extended(model, library, {"cash": lambda bid: bid.payment <= cash + loan})
    return with_objective(model, library, model.bid.loss + rate * loan), loan


@pytest.mark.parametrize("rate", [0.3, 0.9])
def test_the_loss_plus_interest_is_least_over_all_loans(rate, library):
    model, loan = with_loan(POINTS, library, 4000, rate)
    solution = mml.solve(model)
    payments = ((loss, prices @ np.diff(20 * lots, prepend=0)) for loss, prices, lots in BIDS)
    best = min(loss + rate * max(payment - 4000, 0) for loss, payment in payments)
    assert (solution.objective, solution.status) == (approx(best), "optimal")
    assert solution.loss == mml.evaluate(POINTS, solution.bid).loss
    assert solution.objective == approx(solution.loss + rate * loan.value)
    assert model.bid.solved() == solution.bid and "bound on objective" in str(solution)


def test_the_shadow_price_of_cash_is_the_rate_of_interest(library):
    model, loan = with_loan(mml.Problem(VALUES, "pab", lot=20), library, 2000, 0.6)
    assert mml.solve(model).shadow_prices["cash"] == approx(0.6) and loan.value > 0


@pytest.mark.parametrize("size", [1e-6, 1e8])
def test_the_units_of_the_users_variables_do_not_matter(size, library):
    values = mml.Values(BY_LOT.starts, size * BY_LOT.sizes)
    scaled = mml.Problem(values, "pab", 2, lot=20 * size, tick=4, reserve=60)
    usual = mml.solve(with_loan(POINTS, library, 4000, 0.3)[0])
    solution = mml.solve(with_loan(scaled, library, 4000 * size, 0.3)[0])
    assert (solution.objective / size, solution.status) == (approx(usual.objective), "optimal")
    model, loan = with_loan(scaled, library, 4000 * size, 0)
    model = extended(model, library, {"all": lambda bid: bid.total >= 100 * size})
    solution = mml.solve(with_objective(model, library, loan))
    assert (solution.objective / size, solution.status) == (approx(100 * 60 - 4000), "optimal")


@pytest.mark.parametrize("problem", [UNITS, POINTS], ids=["units", "points"])
def test_the_least_payment_within_a_share_of_the_best_loss(problem, library):
    most = 1.05 * mml.solve(problem).loss
    model = extended(mml.build(problem, library), library, {"near": lambda bid: bid.loss <= most})
    solution = mml.solve(with_objective(model, library, model.bid.payment))
    assert solution.status == "optimal" and solution.loss <= most * (1 + 1e-9)
    assert solution.objective == approx(solution.bid.prices @ solution.bid.sizes)
    assert mml.solve(problem, constraints=mml.Budget(solution.objective - 0.1)).loss > most


def test_a_maximised_objective_has_an_upper_bound(library):
    model = mml.build(POINTS, library)
    solution = mml.solve(with_objective(model, library, 500 - model.bid.loss, -1))
    assert solution.objective == solution.objective_bound == approx(500 - mml.solve(POINTS).loss)
    assert solution.status == "optimal"


def test_of_equally_good_bids_the_one_with_least_loss_is_returned(library):
    model = extended(mml.build(POINTS, library), library, {"least": lambda bid: bid.total >= 60})
    solution = mml.solve(with_objective(model, library, model.bid.total))
    assert (solution.objective, solution.status) == (approx(60), "optimal")
    assert solution.loss == approx(mml.solve(POINTS, constraints=mml.MaxTotal(60)).loss)


def test_an_equation_may_define_a_cost(library):
    model = mml.build(UNITS, library)
    cost = variable(model, library, "cost")
    model = extended(model, library, {"is": lambda bid: cost == bid.loss + 0.3 * bid.payment})
    solution = mml.solve(with_objective(model, library, cost))
    direct = mml.build(UNITS, library)
    direct = with_objective(direct, library, direct.bid.loss + 0.3 * direct.bid.payment)
    assert (solution.objective, solution.status) == (approx(mml.solve(direct).objective), "optimal")


def test_an_nlp_is_solved_locally_and_proved_only_by_scip():
    problem = mml.Problem(VALUES, "pab", 2)
    local = mml.solve(with_loan(problem, "pyomo", 2000, 0.6)[0])
    proved = mml.solve(with_loan(problem, "pyomo", 2000, 0.6)[0], solver="scip")
    assert (local.status, proved.status) == ("feasible", "optimal")
    assert local.lower_bound < local.objective == approx(proved.objective, rel=1e-4)


def test_a_gain_from_prices_beyond_the_ceiling_is_not_called_optimal(library):
    model = extended(mml.build(POINTS, library), library, {"cap": lambda b: b.prices[0] <= 5000})
    solution = mml.solve(with_objective(model, library, model.bid.prices[0], -1))
    assert solution.status == "feasible" and solution.objective_bound == approx(5000)


@pytest.mark.parametrize(
    ("rows", "objective", "message"),
    [
        ({"bad": lambda bid: bid.loss >= 10}, None, "'bad' gains from a higher loss"),
        ({"bad": lambda bid: bid.loss == 1999}, None, "'bad' gains from a higher loss"),
        ({}, lambda bid: bid.payment - bid.loss, "objective.* gains from a higher loss"),
        ({}, lambda bid: bid.loss**2, "objective .* is not linear"),
    ],
)
def test_what_gains_from_a_higher_loss_is_refused_by_name(rows, objective, message, library):
    model = extended(mml.build(POINTS, library), library, rows)
    with pytest.raises(mml.InputError, match=message):
        mml.solve(with_objective(model, library, objective(model.bid)) if objective else model)


def test_a_function_that_gains_from_a_higher_loss_is_refused_too(library):
    with pytest.raises(mml.InputError, match="'bad' gains from a higher loss"):
        mml.solve(POINTS, library, constraints={"bad": lambda bid: bid.loss >= 10})


def test_an_objective_without_a_bound_is_no_conflict(library):
    model = mml.build(POINTS, library)
    model = with_objective(model, library, model.bid.loss - variable(model, library, "gift"))
    with pytest.raises(mml.InputError, match="without end"):
        mml.solve(model)


@pytest.mark.parametrize("problem", [UNITS, POINTS, mml.Problem(VALUES, "pab", 2)], ids=range(3))
def test_a_limit_below_the_least_loss_is_a_conflict(problem, library):
    rows = {"harmless": lambda bid: bid.total <= 100, "tight": lambda bid: bid.loss <= 10}
    with pytest.raises(mml.InfeasibleError) as raised:
        mml.solve(extended(mml.build(problem, library), library, rows))
    assert raised.value.conflict == ("tight",)


def test_a_portfolios_loss_can_be_weighed_against_a_loan(library):
    model = mml.build(mml.Portfolio({"a": POINTS, "b": POINTS}), library)
    loan = variable(model, library, "loan", 0)
    rows = {"cash": lambda bids: bids["a"].payment + bids["b"].payment <= 8000 + loan}
    model = extended(model, library, rows)
    solution = mml.solve(with_objective(model, library, model.bid.loss + 0.3 * loan))
    each = np.array([(loss, p @ np.diff(20 * lots, prepend=0)) for loss, p, lots in BIDS])
    losses, payments = (np.add.outer(column, column) for column in each.T)
    best = (losses + 0.3 * np.maximum(payments - 8000, 0)).min()
    assert (solution.objective, solution.status) == (approx(best), "optimal")
    assert model.bids.solved() == solution.bids
