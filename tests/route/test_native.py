"""`build`, named solvers, solver options and time limits."""

import subprocess
import sys

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import mml_opt as mml

VALUES = mml.Values([92, 70, 31], sizes=[3, 2, 2])
LINEAR = [{}, {"tick": 4}, {"steps": 2, "lot": 1}, {"steps": 2, "lot": 1, "tick": 4, "reserve": 3}]


@pytest.mark.parametrize("shape", LINEAR, ids=str)
def test_linear_models_solved_by_the_user_alone(shape, format):
    problem = mml.Problem(VALUES, format, **shape)
    loss = mml.solve(problem, "recursive").loss
    model = mml.build(problem)
    assert isinstance(model, pyo.ConcreteModel)
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.objective) == approx(loss, rel=1e-6)
    model = mml.build(problem, "cvxpy")
    assert isinstance(model, cp.Problem)
    assert model.solve(solver="HIGHS") == approx(loss, rel=1e-6)


@pytest.mark.parametrize("values", [VALUES, mml.Values.linear([90, 60, 10], at=[0, 4, 9])])
def test_nonlinear_models_solved_by_the_user_alone(values, format):
    problem = mml.Problem(values, format, steps=3)
    loss = mml.solve(problem, "recursive").loss
    model = mml.build(problem, "cvxpy")
    assert model.solve(nlp=True, solver="IPOPT", print_level=0, sb="yes") == approx(loss, rel=1e-6)
    model = mml.build(problem)
    assert pyo.value(model.objective) == approx(loss, rel=1e-7)
    assert min(row.slack() for row in model.component_data_objects(pyo.Constraint)) > -1e-8


@pytest.mark.parametrize("shape", [*LINEAR, {"steps": 3}], ids=str)
def test_a_built_model_solves_to_the_same_solution(shape, format, library):
    problem = mml.Problem(VALUES, format, **shape)
    solution = mml.solve(mml.build(problem, library), cold=True)
    assert solution.loss == approx(mml.solve(problem, "recursive").loss, rel=1e-7)
    assert solution.backend == library


def test_rows_have_names():
    problem = mml.Problem(VALUES, "frb")
    names = {"decreasing_prices", "underbidding", "overbidding", "above_value", "budget"}
    model = mml.build(problem, constraints=mml.Budget(99))
    assert names <= {row.name for row in model.component_objects(pyo.Constraint)}
    assert names <= set(mml.build(problem, "cvxpy", constraints=mml.Budget(99)).named)


def with_own_variable(problem, library, least):
    """The payment plus a slack variable of the user's own is at most 150."""
    model = mml.build(problem, library)
    if library == "pyomo":
        model.spare = pyo.Var(bounds=(0, None))
        model.cash = pyo.Constraint(expr=model.bid.payment + model.spare <= 150)
        model.buffer = pyo.Constraint(expr=model.spare >= least)
        model.harmless = pyo.Constraint(expr=model.bid.prices[0] <= 500)
        return model, lambda: model.spare.value
    spare = cp.Variable(nonneg=True)
    rows = {
        "cash": model.bid.payment + spare <= 150,
        "buffer": spare >= least,
        "harmless": model.bid.prices[0] <= 500,
    }
    return model.extended(rows), lambda: spare.value


@pytest.mark.parametrize("shape", [{}, {"steps": 2}, {"steps": 2, "lot": 1}], ids=str)
def test_users_own_variables_and_rows(shape, format, library):
    problem = mml.Problem(VALUES, format, **shape)
    model, spare = with_own_variable(problem, library, 90)
    solution = mml.solve(model)
    assert solution.loss == approx(mml.solve(problem, constraints=mml.Budget(60)).loss, rel=1e-7)
    assert solution.binding == ("cash", "buffer")
    assert spare() == approx(90)


def test_a_conflict_among_users_own_rows(library):
    model, _ = with_own_variable(mml.Problem(VALUES, "lab"), library, 151)
    with pytest.raises(mml.InfeasibleError) as raised:
        mml.solve(model)
    assert raised.value.conflict == ("cash", "buffer")


def test_a_plain_cvxpy_problem_made_from_the_parts():
    model = mml.build(mml.Problem([100, 80, 60], "pab"), "cvxpy")
    plain = cp.Problem(model.objective, [*model.constraints, model.bid.prices[0] <= 20])
    assert mml.solve(plain).loss == approx(180)


@pytest.mark.parametrize(("library", "solver"), [("pyomo", "appsi_highs"), ("cvxpy", "SCIPY")])
def test_another_solver_can_be_named(library, solver, format):
    problem = mml.Problem(VALUES, format)
    solution = mml.solve(problem, library, solver=solver, cold=True)
    assert solution.solver == solver
    assert solution.bid.prices == approx(mml.solve(problem, "recursive").bid.prices)


@pytest.mark.parametrize(
    ("shape", "arguments", "message"),
    [
        ({}, {"solver": "no_such_solver"}, "finds no solver"),
        ({"steps": 2}, {"solver": "highs"}, "cannot solve this nonlinear"),
        ({}, {"solver_options": {"no_such_option": 1}}, "HiGHS.* rejects"),
        ({"steps": 2}, {"solver_options": {"no_such_option": 1}}, "Ipopt.* rejects"),
        ({}, {"time_limit": 0}, "time_limit is 0"),
    ],
)
def test_bad_solver_arguments(shape, arguments, message, library):
    with pytest.raises(mml.InputError, match=message):
        mml.solve(mml.Problem(VALUES, "pab", **shape), library, **arguments)


def test_options_reach_the_solver(library):
    problem = mml.Problem(VALUES, "pab", steps=3)
    halted = mml.solve(problem, library, cold=True, solver_options={"max_iter": 1})
    assert halted.status == "feasible"
    assert halted.loss > 1.001 * halted.recursive_loss


def test_a_solvers_loose_tolerance_does_not_break_a_constraint(library):
    problem, loose = mml.Problem(VALUES, "pab", steps=2), {"bound_relax_factor": 1e-5}
    solution = mml.solve(problem, library, constraints=mml.Budget(60), solver_options=loose)
    assert solution.bid.prices @ solution.bid.sizes <= 60 * (1 + 1e-12)


def test_a_time_limit_returns_the_best_bid_so_far(library):
    problem = mml.Problem(VALUES, "pab", steps=3)
    solution = mml.solve(problem, library, constraints=lambda b: b.payment <= 100, time_limit=1e-9)
    assert solution.status == "time_limit"
    assert solution.bid.prices @ solution.bid.sizes <= 100 * (1 + 1e-9)
    assert 0 < solution.gap < 1


@pytest.mark.parametrize("shape", [*LINEAR, {"steps": 3}], ids=str)
def test_with_no_time_the_default_still_has_the_recursions_bid(shape, format, library):
    solution = mml.solve(mml.Problem(VALUES, format, **shape), library, time_limit=1e-9)
    assert solution.status == "optimal"


def test_without_ipopt_the_rest_works_and_the_error_gives_the_remedy(library, monkeypatch):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    assert mml.solve(mml.Problem(VALUES, "pab"), library).status == "optimal"
    assert mml.solve(mml.Problem(VALUES, "pab", 2, lot=1), library).status == "optimal"
    assert mml.solve(mml.Problem(VALUES, "pab", 2), "recursive").status == "optimal"
    with pytest.raises(mml.SolverError, match=r"--backend recursive.*conda"):
        mml.solve(mml.Problem(VALUES, "pab", 2), library)


def test_a_library_call_prints_nothing(library, capfd):
    for shape in [*LINEAR, {"steps": 3}]:
        mml.solve(mml.Problem(VALUES, "lab", **shape), library, constraints=mml.Budget(80))
    assert capfd.readouterr() == ("", "")


def test_modelling_libraries_load_only_when_used():
    script = (
        "import sys, mml_opt as mml, mml_opt.cli.parser\n"
        "mml.solve(mml.Problem([3, 2], 'lab'), 'recursive')\n"
        "heavy = {'pyomo', 'cvxpy', 'highspy', 'cyipopt', 'scipy', 'matplotlib', 'openpyxl'}\n"
        "print(sorted(heavy & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_ctrl_c_inside_highs_raises_keyboard_interrupt():
    script = (
        "import signal, highspy, mml_opt as mml\n"
        "run, sent = highspy.Highs.run, []\n"
        "def interrupt_once(event):\n"
        "    if not sent:\n"
        "        sent.append(signal.setitimer(signal.ITIMER_REAL, 1e-6))\n"
        "def interrupted(highs):\n"
        "    highs.cbMipInterrupt += interrupt_once\n"
        "    return run(highs)\n"
        "highspy.Highs.run = interrupted\n"
        "signal.signal(signal.SIGALRM, signal.default_int_handler)\n"
        "try:\n"
        "    values = mml.Values([100, 45, 8], [5, 12, 83])\n"
        "    mml.solve(mml.Problem(values, 'pab', 3, lot=1), cold=True)\n"
        "except KeyboardInterrupt:\n"
        "    print('stopped')"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "stopped\n"


def test_a_model_too_large_to_state_is_refused():
    with pytest.raises(mml.InputError, match="`solve` needs no complete model"):
        mml.build(mml.Problem(np.arange(2000.0, 0, -1), "pab"))
