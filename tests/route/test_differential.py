"""Random edits of built models, solved by `solve` and by SCIP on the same model."""

import os

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pyscipopt
import pytest
from pyomo.gdp import Disjunction
from pytest import approx

import mml_opt as mml

SEEDS = range(2 * int(os.environ.get("MML_EXAMPLES", "20")))
SHAPES = [{}, {}, {"tick": 2}, {"steps": 2}, {"steps": 2, "tick": 2}]


def random_problem(random):
    gains = np.sort(random.integers(20, 100, 3))[::-1]
    sign, reserve = random.choice([1, -1]), random.choice([0, 15])
    curve = (mml.Values if sign > 0 else mml.Costs)(reserve + sign * gains, [20, 10, 20])
    format, shape = random.choice(["pab", "lab", "frb"]), random.choice(SHAPES)
    problem = mml.Problem(curve, format, lot=10, reserve=float(reserve), **shape)
    ready_made = [mml.MinQuantity(30), mml.MinGap(3), mml.NeverAboveValue()]
    ready_made.append(mml.Budget(900) if sign > 0 else mml.PriceBounds(upper=reserve - 9))
    return problem, {"given": random.choice(ready_made)} if random.random() < 0.5 else {}


def random_row(problem, random):
    """A function from the bid, and an amount by which to loosen it, to one linear row."""
    count = problem.steps or 5
    weights = random.choice([-1.0, 0, 0, 1, 2], count)
    weights[random.integers(count)] = 1
    level, kind = float(random.integers(5, 70)), random.choice(["<=", ">=", "==", "payment"])

    def row(bid, more=0.0):
        side = weights @ (problem.sign * (bid.prices - problem.reserve))
        if kind == "payment":
            return problem.sign * bid.payment <= 20 * level * problem.sign + more
        if kind == "==":
            return side == level + more
        return side <= level + more if kind == "<=" else side >= level - more

    return row


def edit_pyomo(model, problem, row, more, random):
    model.row = pyo.Constraint(expr=row(model.bid, more))
    price, level = model.price[int(random.integers(2))], float(random.uniform(0.1, 0.7))
    first, second = (random_row(problem, random)(model.bid) for _ in range(2))
    match random.integers(8):
        case 0:
            price.fix(level)
        case 1:
            price.setub(level)
        case 2:
            model.either = Disjunction(expr=[[first], [second]])
        case 3:
            model.tranches = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
            model.whole = pyo.Constraint(expr=price == 0.13 * model.tranches)
        case 4:
            model.one = pyo.SOSConstraint(var=model.price, sos=2)
        case 5 if hasattr(model, "given"):
            model.given.deactivate()
    return model


def edit_cvxpy(model, problem, row, more, random):
    gains, level = problem.sign * (model.bid.prices - problem.reserve), random.uniform(20, 70)
    rows, gone = {"row": row(model.bid, more)}, []
    match random.integers(7):
        case 0:
            rows["set"] = cp.FiniteSet(gains[0], [8, 24, 62])
        case 1:
            rows["cone"] = cp.SOC(cp.Constant(level), gains)
        case 2:
            rows["moves"] = cp.norm1(gains - level / 2) <= level
        case 3:
            rows["floor"] = cp.NonNeg(gains[1] - level / 2)
        case 4:
            gone = [row.id for row in model.named.get("given", [])]
    model = model.extended(rows)
    kept = [row for row in model.constraints if row.id not in gone]
    return cp.Problem(model.objective, kept) if gone else model


def scip_on_pyomo(model, path):
    pyo.TransformationFactory("gdp.bigm").apply_to(model, bigM=1e4)
    model.write(str(path))
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParam("numerics/feastol", 1e-9)
    scip.optimize()
    return scip.getObjVal() if scip.getNSols() else np.inf


def scip_on_cvxpy(model, _):
    return model.solve(solver="SCIP", scip_params={"numerics/feastol": 1e-9})


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_an_edited_model_agrees_with_scip_or_is_refused(seed, library, tmp_path):
    def edited(more=0.0):
        random = np.random.default_rng(seed)
        problem, given = random_problem(random)
        model, edit = mml.build(problem, library, constraints=given), globals()[f"edit_{library}"]
        return edit(model, problem, random_row(problem, random), more, random)

    def outside(more=0.0):
        return globals()[f"scip_on_{library}"](edited(more), tmp_path / "model.lp")

    try:
        solution = mml.solve(edited())
    except mml.InfeasibleError:
        assert outside() == np.inf
        return
    except mml.InputError as error:
        assert "'one' is a SOSConstraint" in str(error) or "both whole numbers" in str(error)
        return
    best = outside()
    assert (solution.loss, solution.status) == (approx(best, rel=1e-6), "optimal")
    assert solution.lower_bound <= best * (1 + 1e-7)
    assert solution.rejected_bounds == ()
    if (price := solution.shadow_prices.get("row")) is not None:
        # At a kink, any rate between the two one-sided slopes is a shadow price.
        slopes = sorted((best - outside(more)) / more for more in (0.05, -0.05))
        assert slopes[0] - 0.01 <= price <= slopes[1] + 0.01
