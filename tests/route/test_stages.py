"""The stages of a solve can be watched, and do not depend on the clock."""

import logging

import pytest

import mml_opt as mml
from mml_opt.recursive.bracket import least_loss

VALUES = mml.Values([92, 88, 80], [50, 30, 20])
RECHECK = "recheck of the recursion's bid"


def names(solution):
    return [stage.name for stage in solution.stages]


def test_a_proved_bid_on_grids_takes_one_recursion():
    solution = mml.solve(mml.Problem(VALUES, "lab", 3, lot=1, tick=0.5, reserve=60))
    assert names(solution) == ["uniform-price staircase", RECHECK]
    for stage in solution.stages:
        assert (stage.loss, stage.lower_bound) == pytest.approx((solution.loss, solution.loss))
        assert stage.seconds > 0


def test_each_relaxation_shows_its_own_loss(library):
    problem = mml.Problem(VALUES, "pab", 2, reserve=60)
    solution = mml.solve(problem, library, constraints=[mml.Budget(5000)])
    free, limited, *_, local, last = solution.stages
    assert free.name == "pay-as-bid dynamic program"
    assert free.loss == pytest.approx(solution.recursive_loss)
    assert limited.name == "pay-as-bid program under limits"
    assert free.loss < limited.lower_bound <= last.loss == solution.loss
    assert (local.name, local.lower_bound) == ("multistart local search", None)


@pytest.mark.parametrize(("total", "sweeps"), [(100, 1), (60, 2)])
def test_a_belief_is_swept_again_only_for_a_limit_that_binds(total, sweeps):
    problem = mml.Problem(VALUES, "pab", 3, lot=10, tick=1, belief=mml.Belief([60, 70, 78]))
    solution = mml.solve(problem, constraints=[mml.MaxTotal(total), mml.MinStepSize(10)])
    assert (solution.status, solution.bid.total) == ("optimal", total)
    assert sum("sweep" in name for name in names(solution)) == sweeps


def test_the_stages_are_logged(caplog):
    with caplog.at_level(logging.INFO, logger="mml_opt"):
        solution = mml.solve(mml.Problem([3, 2], "lab"), "recursive")
    assert [line.split("  ")[0] for line in caplog.messages] == names(solution)
    assert "bid: 1.66667 up to 1, 0.666667 up to 2" in caplog.messages[0]


def test_verbose_prints_the_stages_for_one_call_only(capsys):
    solution = mml.solve(problem := mml.Problem([3, 2], "lab"), "recursive", verbose=True)
    printed = capsys.readouterr()
    assert [name for name in names(solution) if name not in printed.err] == []
    mml.solve(problem, "recursive")
    assert printed.out == capsys.readouterr().err == ""


@pytest.mark.parametrize(("steps", "solver"), [(None, "HiGHS"), (2, "Ipopt")])
def test_the_solvers_own_log_is_shown_only_on_request(steps, solver, library, capfd):
    mml.solve(problem := mml.Problem(mml.Values([3, 2], [1, 1]), "lab", steps), library)
    assert capfd.readouterr().out == ""
    mml.solve(problem, library, solver_log=True)
    assert solver in capfd.readouterr().out


def test_an_unknown_solver_is_refused_though_nothing_is_left_to_solve(library):
    with pytest.raises(mml.InputError, match="finds no solver 'gurobbi'"):
        mml.solve(mml.Problem([3, 2], "lab", reserve=5), library, solver="gurobbi")


@pytest.mark.parametrize("format", ["pab", "lab", "frb"])
@pytest.mark.parametrize("floor", [236, 1e6])
def test_a_floor_far_above_all_values_ends_the_bisections(format, floor):
    problem = mml.Problem(mml.Values([6.5, 1.5], [2, 2]), format, steps=3, lot=2, tick=1)
    solution = mml.solve(problem, constraints=[mml.PriceBounds(lower=floor), mml.MinQuantity(4)])
    at_the_floor = mml.evaluate(problem, mml.Bid([floor], [4])).loss
    assert (solution.status, solution.loss) == ("optimal", pytest.approx(at_the_floor))


def test_a_bracket_around_a_loss_of_almost_nothing_closes():
    low, high = least_loss(lambda loss: 1.0 if loss == 0 else -1.0, 0.0, 1.0)
    assert low == 0 < high < 1e-30
