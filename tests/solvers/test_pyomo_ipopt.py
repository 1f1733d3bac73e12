"""Our bridge to cyipopt as a Pyomo solver, on models that have nothing to do with auctions."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import mml_opt as mml


def largest_rectangle():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None), initialize=1)
    model.area = pyo.Objective(expr=model.x * model.y, sense=pyo.maximize)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.parametrize(
    ("row", "dual"),
    [
        (lambda m: m.x + 2 * m.y <= 8, 2),
        (lambda m: -m.x - 2 * m.y >= -8, -2),
        (lambda m: m.x + 2 * m.y == 8, 2),
        (lambda m: (0, m.x + 2 * m.y, 8), 2),
    ],
)
def test_a_quadratic_objective_with_its_dual(row, dual):
    model = largest_rectangle()
    model.fence = pyo.Constraint(rule=row)
    pyo.assert_optimal_termination(mml.pyomo_ipopt().solve(model))
    assert (model.x.value, model.y.value, model.dual[model.fence]) == approx((4, 2, dual))


def test_it_is_in_pyomos_factory_and_can_defer_loading():
    mml.pyomo_ipopt()
    model = largest_rectangle()
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 2)
    results = pyo.SolverFactory("mml_ipopt").solve(model, load_solutions=False)
    assert model.y.value == 1 and not model.x.value
    model.solutions.load_from(results)
    assert (model.x.value, model.y.value) == approx((1, 1))


def test_no_solution_is_not_called_one():
    model = largest_rectangle()
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= -1)
    assert not pyo.check_optimal_termination(mml.pyomo_ipopt().solve(model))


def test_it_solves_a_built_nlp():
    problem = mml.Problem(mml.Values([92, 70, 31], [3, 2, 2]), "lab", 3)
    pyo.assert_optimal_termination(mml.pyomo_ipopt().solve(model := mml.build(problem)))
    assert pyo.value(model.objective) == approx(mml.solve(problem, "recursive").loss, rel=1e-7)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.x**3 <= 1), "'part' is not continuous and at most quad"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "'part' is a SOSConstraint"),
        (lambda m: pyo.Objective(expr=m.x), "2 active objectives"),
    ],
)
def test_the_rest_is_refused(part, message):
    model = largest_rectangle()
    model.part = part(model)
    with pytest.raises(mml.InputError, match=message):
        mml.pyomo_ipopt().solve(model)
