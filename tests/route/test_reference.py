"""Answers computed apart from the package, exact values, and the numbers plotted in the paper."""

import json
import math

import numpy as np
import pytest
from pytest import approx
from support import ROOT

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE

CASES = json.loads((ROOT / "tests" / "reference.json").read_text())
FLAT, SLOPE = mml.Values([1]), mml.Values.linear([1, 0], at=[0, 1])


def solve_alone(problem, backend):
    return mml.solve(problem, backend, cold=True)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['name']}-{case['format']}")
def test_reference_case(case, backend):
    rules = {name: case[name] for name in ("steps", "lot", "tick") if name in case}
    problem = mml.Problem(mml.Values(case["values"], case.get("sizes")), case["format"], **rules)
    solution = solve_alone(problem, backend)
    if "loss" in case:
        assert solution.loss == approx(case["loss"], rel=1e-7)
    else:
        assert 1 - 2e-5 <= solution.loss / case["loss_at_most"] <= 1 + 1e-7
    if "prices" in case:
        assert solution.bid.prices == approx(case["prices"], abs=1e-8 * case["values"][0], rel=0)
    assert solution.status == "optimal"
    smooth = "steps" in case and "lot" not in case
    expected = "recursion" if backend == "recursive" else "Ipopt" if smooth else "HiGHS"
    assert solution.solver == expected


@pytest.mark.parametrize("steps", [1, 2, 4, 5, 10])
def test_constant_value_pay_as_bid(steps, backend):
    solution = solve_alone(mml.Problem(mml.Values([7], [30]), "pab", steps), backend)
    ratio = steps / (steps + 1)
    assert solution.loss == approx(210 * ratio**steps, rel=1e-7)
    assert solution.bid.sizes == approx(30 / steps, rel=1e-5)
    assert solution.bid.prices == approx(7 * (1 - ratio ** np.arange(steps, 0, -1)), rel=1e-5)


PLOTTED_POINTS = {
    1: [0.61803],
    2: [0.44504, 0.69202],
    4: [0.372786, 0.478891, 0.567047, 0.728446],
    5: [0.36089, 0.45326, 0.51496, 0.58507, 0.73481],
    10: [0.34178, 0.41553, 0.45149, 0.47558, 0.4953, 0.51428, 0.53561, 0.56418, 0.61301, 0.74528],
}


@pytest.mark.parametrize("steps", PLOTTED_POINTS)
@pytest.mark.parametrize("uniform", ["lab", "frb"])
def test_constant_value_uniform_price(steps, uniform, backend):
    solution = solve_alone(mml.Problem(FLAT, uniform, steps), backend)
    assert solution.loss == approx(1 / (4 * math.cos(math.pi / (2 * steps + 3)) ** 2), rel=1e-7)
    assert solution.bid.quantities == approx(PLOTTED_POINTS[steps], abs=1e-5)
    assert solution.bid.prices == approx(PLOTTED_POINTS[steps][::-1], abs=1e-5)


@pytest.mark.parametrize(
    ("format", "steps", "loss", "places"),
    [
        ("lab", 1, 3 - 2 * math.sqrt(2), 1e-8),
        ("lab", 2, 1 / 8, 1e-8),
        ("pab", 1, 1 / 4, 1e-8),
        ("pab", 2, 0.205996, 5e-7),
        ("pab", 10, 0.161312, 5e-7),
        ("lab", math.inf, 0.0857864, 5e-8),
        ("pab", math.inf, 0.149218, 5e-7),
    ],
)
def test_linear_value(format, steps, loss, places, backend):
    solution = solve_alone(mml.Problem(SLOPE, format, steps), backend)
    assert solution.loss == approx(loss, abs=places)
    assert solution.status == "optimal"


@pytest.mark.parametrize("second", [0.1, 3 / 7, 0.5, 0.9, 1])
def test_two_unit_formulas(second, backend):
    expected = {
        "pab": [max((3 + 2 * second) / 9, (3 - second) / 6), second / 3],
        "lab": [max((1 + second) / 3, 1 / 2), second / 3],
        "frb": [1, second / 2],
    }
    for format, prices in expected.items():
        solution = solve_alone(mml.Problem([1, second], format), backend)
        assert solution.bid.prices == approx(prices, abs=1e-12)


@pytest.mark.parametrize(
    "case", json.loads((ROOT / "tests/reference_constraints.json").read_text())
)
def test_reference_cases_under_constraints(case, backend):
    rules = [
        READY_MADE[rule["kind"]](**{name: rule[name] for name in rule if name != "kind"})
        for rule in case["constraints"]
    ]
    auction = {name: case.get(name) for name in ("steps", "lot", "tick", "reserve")}
    problem = mml.Problem(mml.Values(case["values"], case["sizes"]), case["format"], **auction)
    solution = mml.solve(problem, backend, constraints=rules)
    least, most = (case.get("loss", case.get(end)) for end in ("loss_at_least", "loss_at_most"))
    assert least * (1 - 1e-9) <= solution.loss <= most * (1 + 1e-9)
    assert solution.status == "optimal"
