"""The time limit of the recursions, options that stop Ipopt, and rows on scaled variables."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import mml_opt as mml

VALUES = mml.Values([92, 88, 80], [5, 3, 2])
LONG = mml.Values(np.linspace(100, 40, 300), np.full(300, 5.0))


@pytest.mark.parametrize(
    ("shape", "rules"),
    [
        ({"steps": 6}, []),
        ({"steps": 6, "lot": 1}, [mml.Budget(3e4)]),
        ({"steps": 4}, [mml.MinGap(12), mml.MinStepSize(300)]),
        ({"tick": 0.01}, [mml.Budget(3e4)]),
        ({"steps": 3, "belief": mml.Belief([50, 60, 70, 90])}, []),
    ],
)
def test_a_time_limit_stops_the_recursion_with_a_bid_and_a_true_bound(shape, rules):
    problem = mml.Problem(LONG, "pab", **shape)
    hurried, full = (
        mml.solve(problem, "recursive", constraints=rules, time_limit=limit) for limit in (1e-9, 99)
    )
    assert (hurried.status, full.timed_out) == ("time_limit", False)
    assert hurried.lower_bound <= full.loss <= hurried.loss * (1 + 1e-4) <= 1.2 * full.loss


@pytest.mark.parametrize(
    ("name", "value"), [("linear_solver", "ma57"), ("max_iter", 10**12), ("no_such", 1)]
)
def test_an_option_that_stops_ipopt_is_named(name, value, library):
    with pytest.raises(mml.InputError, match=f"option {name}={value!r},"):
        mml.solve(mml.Problem(VALUES, "pab", 3), library, solver_options={"tol": 1e-8, name: value})


def with_row(library, row):
    model = mml.build(mml.Problem(VALUES, "pab"), library)
    if library == "cvxpy":
        (price,) = (variable for variable in model.variables() if variable.name() == "price")
        return model.extended({"cap": row(price, model.bid)})
    model.cap = pyo.Constraint(expr=row(model.price, model.bid))
    return model


def test_a_row_on_a_scaled_variable_that_cannot_bind_is_warned_of(library):
    with pytest.warns(UserWarning, match=r"'cap' .* never bind.* model\.bid") as caught:
        solution = mml.solve(with_row(library, lambda price, _: price[0] <= 72))
    assert solution.notes == (str(caught[0].message),)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "row", [lambda price, _: price[0] <= 0.9, lambda _, bid: bid.prices[0] + bid.payment <= 1e6]
)
def test_other_slack_rows_are_not(row, library):
    assert mml.solve(with_row(library, row)).notes == ()


def test_nor_is_the_side_of_a_disjunction_that_is_not_taken():
    model = mml.build(mml.Problem(VALUES, "pab", lot=5))
    last = model.bid.prices[-1]
    model.either = Disjunction(expr=[[last <= 0], [last >= 41]])
    assert mml.solve(model).notes == ()
