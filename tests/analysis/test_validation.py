"""`validate`, iso-loss bands and `compare`."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from support import unit_values

import mml_opt as mml
from mml_opt.analysis import validation
from mml_opt.analysis.paper import formulas
from mml_opt.analysis.paper.cases import FIVE_UNITS
from mml_opt.regret.standard import Draft
from mml_opt.solvers import highs


@pytest.mark.parametrize("shape", [{}, {"steps": 2}, {"steps": 2, "lot": 1, "tick": 0.1}], ids=str)
def test_the_three_methods_agree(shape, format):
    result = mml.validate(mml.Problem(FIVE_UNITS, format, **shape))
    assert result.ok
    assert [check.verdict for check in result.checks] == ["optimal", "agrees", "agrees"]


@pytest.mark.parametrize("shape", [{}, {"steps": 2}, {"steps": 2, "lot": 1}], ids=str)
def test_a_recursion_that_claims_too_little_loss_is_caught(shape, monkeypatch):
    def flattering(problem, backend, **options):
        solution = mml.solve(problem, backend, **options)
        if backend == "recursive":
            return dataclasses.replace(
                solution, loss=0.99 * solution.loss, lower_bound=0.99 * solution.loss
            )
        return solution

    monkeypatch.setattr(validation, "solve", flattering)
    result = mml.validate(mml.Problem(FIVE_UNITS, "lab", **shape))
    assert not result.ok
    assert result.checks[1].verdict == "DISAGREES"


def test_a_local_optimum_is_reported_as_that(monkeypatch):
    trap = Draft(np.array([0.45, 0.05]), np.array([0.2, 1.0]))
    monkeypatch.setattr(
        "mml_opt.program_search.local_search.varied_starts", lambda layout: iter([trap])
    )
    result = mml.validate(mml.Problem(mml.Values([54, 46, 5, 4, 3], [9, 12, 3, 11, 37]), "pab", 2))
    assert result.ok
    assert result.checks[1].verdict == "local optimum"
    assert result.checks[1].excess > 1e-3


def test_a_right_formula_passes_and_a_wrong_one_fails():
    problem = mml.Problem([1, 0.8], "pab")
    assert mml.validate(problem, lambda p: formulas.two_units("pab", p.values.starts)).ok
    assert mml.validate(problem, mml.solve(problem).bid).ok
    wrong = mml.validate(problem, lambda p: p.values.starts / 2)
    assert not wrong.ok
    assert wrong.checks[-1].excess == approx(0.9 / (7 / 9) - 1)


def test_a_bid_that_breaks_the_rules_does_not_pass():
    free = mml.solve(mml.Problem(FIVE_UNITS, "lab"), "recursive").bid
    assert not mml.validate(mml.Problem(FIVE_UNITS, "lab", steps=1, lot=1), free).ok


@pytest.mark.parametrize("format", ["lab", "frb"])
@pytest.mark.parametrize("sign", [1, -1])
@given(values=unit_values(6))
def test_the_band_holds_the_optimal_bids_and_no_others(values, format, sign):
    curve = (mml.Values if sign > 0 else mml.Costs)(sign * np.array(values))
    problem = mml.Problem(curve, format, reserve=0)
    band = mml.optimal_band(problem)
    timid, bold = (band.lower, band.upper)[::sign]
    slack = 1e-9 * values[0]
    for prices, push in ((timid, -sign), (bold, sign)):
        assert mml.evaluate(problem, prices).loss <= band.loss + slack
        assert mml.evaluate(problem, prices + push * 1e-4 * values[0]).loss > band.loss + slack


def test_iso_loss_curves_for_a_constant_value():
    band = mml.iso_loss_curves(mml.Problem([1], "lab", steps=4), 0.276, [0, 0.5, 0.9])
    assert band.lower == approx([0.724, 0.448, 0])
    assert band.upper == approx([math.inf, 0.552, 0.276 / 0.9])
    with pytest.raises(mml.InputError, match="no iso-loss curves"):
        mml.optimal_band(mml.Problem([1], "pab"))


def test_compare_formats_and_bid_points():
    comparison = mml.compare(mml.Problem(mml.Values([1], [100]), "pab", steps=3), [1, 2, math.inf])
    assert comparison.losses["pab"] == approx([50, 400 / 9, 100 / math.e], rel=1e-6)
    assert comparison.losses["lab"] == approx([38.1966, 30.7979, 25], rel=1e-5)
    assert comparison.solutions["pab"].loss == approx(2700 / 64)


@pytest.mark.parametrize("shape", [{}, {"steps": 2}, {"steps": 2, "lot": 1, "tick": 0.1}], ids=str)
def test_the_three_methods_agree_under_constraints(shape, format):
    problem = mml.Problem([10, 8, 6, 3], format, **shape)
    rules = [mml.Budget(5), mml.PriceBounds(lower=0.5)]
    result = mml.validate(problem, constraints=rules)
    assert result.ok
    assert all(check.verdict.startswith("agrees") for check in result.checks[1:])
    assert result.checks[0].loss > mml.solve(problem, "recursive").loss


def test_a_bid_that_breaks_a_constraint_does_not_pass():
    problem = mml.Problem([10, 8, 6], "pab")
    result = mml.validate(problem, mml.solve(problem).bid, constraints=mml.Budget(5))
    assert (result.ok, result.checks[-1].verdict) == (False, "The bid breaks 'budget'.")


def test_a_worse_multi_unit_bid_on_lots_disagrees(monkeypatch):
    def worse(problem, backend, **options):
        solution = mml.solve(problem, backend, **options)
        factor = 1 if backend == "recursive" else 1.01
        return dataclasses.replace(solution, loss=factor * solution.loss)

    monkeypatch.setattr(validation, "solve", worse)
    result = mml.validate(mml.Problem(mml.Values([92, 88], [50, 30]), "pab", lot=10))
    assert (result.ok, result.checks[1].verdict) == (False, "DISAGREES")


def test_a_bound_above_a_real_loss_is_told_and_fails(monkeypatch):
    honest = highs.find_optimum

    def boastful(*arguments):
        result = honest(*arguments)
        return dataclasses.replace(result, bound=1.1 * result.bound)

    monkeypatch.setattr(highs, "find_optimum", boastful)
    problem = mml.Problem([10, 8, 6], "pab")
    solution = mml.solve(problem, cold=True)
    assert solution.lower_bound == approx(solution.recursive_loss)
    assert "from HiGHS is above the loss of a real bid" in solution.notes[0]
    result = mml.validate(problem)
    assert not result.ok
    assert "lower bound is above" in result.checks[1].verdict


def test_a_belief_is_validated_by_both_programs_and_the_oracle(format, monkeypatch):
    belief = mml.Belief([62, 70, 80], [0.6, 0.4], impact=0.1)
    values = mml.Values([92, 88, 66], [20, 15, 10])
    problem = mml.Problem(values, format, 2, lot=5, tick=2, reserve=60, belief=belief)
    result = mml.validate(problem)
    assert [check.verdict for check in result.checks[1:]] == ["agrees"] * 3
    monkeypatch.setattr(validation, "oracle_loss", lambda *_: 1.01 * result.checks[0].loss)
    assert not mml.validate(problem).ok
