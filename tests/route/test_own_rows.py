"""Users' own linear rows, as functions and in built models, against enumeration."""

import math
import os
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from enumeration import PlainBid, bids_by_loss, pick, random_problem, random_rules
from modelling import Filled, Row, extended, random_row

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE

PROBLEMS = int(os.environ.get("MML_EXAMPLES", "20")) // 2
CLOSE_CALLS = (211, 215)  # a row is met only by the empty bid, or only above a model's ceiling
BLOCKS = mml.Values([92, 88, 80, 74], [50, 30, 20, 40])
libraries = pytest.mark.parametrize("backend", ["pyomo", "cvxpy"])


@pytest.mark.parametrize("seed", [*range(PROBLEMS), *CLOSE_CALLS])
def test_no_bound_is_too_high_and_no_conflict_is_false(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random)
    lots, is_per_unit = len(problem.values.starts), problem.steps in (None, math.inf)
    problem = replace(problem, steps=None) if is_per_unit else problem
    entries, room = problem.steps or lots, 1e-7 * problem.lot
    bids = [
        (loss, bid, Filled(bid, entries)) for loss, bid in bids_by_loss(problem) if bid.meets([])
    ]
    kinds = [READY_MADE[key] for key in ("min_gap", "min_quantity", "never_above_value")]
    for backend in ("pyomo", "cvxpy") * 2:
        ready = {}
        if random.random() < 0.3:
            ready["ready"] = random_rules(random, problem, pick(random, *kinds))[0]
        rows = {
            f"row{n}": random_row(random, problem, entries, bids) for n in range(pick(random, 1, 2))
        }

        def least(names, rows=rows, ready=ready):
            rules, own = ([its[n] for n in names if n in its] for its in (ready, rows))
            met = (
                loss
                for loss, bid, seen in bids
                if all(r.is_met(seen) for r in own) and bid.meets(rules)
            )
            return next(met, math.inf)

        best, cold = least([*ready, *rows]), random.random() < 0.2
        is_built = random.random() < 0.4
        case = str((problem, ready, rows, backend, cold, is_built))
        try:
            if is_built:
                model = extended(mml.build(problem, backend, constraints=ready), backend, rows)
                solution = mml.solve(model, cold=cold)
            else:
                solution = mml.solve(problem, backend, constraints=ready | rows, cold=cold)
        except mml.InfeasibleError as error:
            assert best == least(error.conflict) == math.inf, case
            continue
        except mml.SolverError:
            assert best == math.inf or cold or problem.reserve is None, case
            continue
        counts = tuple(np.rint(solution.bid.quantities / problem.lot).astype(int).tolist())
        seen = Filled(PlainBid(problem, solution.bid.prices.tolist(), counts), entries)
        assert not any(row.level(seen) > row.limit + 1e-6 for row in rows.values()), case
        assert solution.lower_bound <= best + room and not solution.rejected_bounds, case
        if problem.reserve is not None and not cold and best < math.inf:
            assert solution.loss <= best * (1.01 if problem.belief else 1) + room, case


@libraries
@pytest.mark.parametrize(("format", "optimum"), [("pab", 1243.92), ("lab", 742.7)])
def test_a_row_on_two_sizes_is_proved(format, optimum, backend):
    problem = mml.Problem(BLOCKS, format, 5, lot=1, tick=0.01, reserve=60)
    rows = {"front": lambda bid: bid.sizes[0] >= 2 * bid.sizes[-1] + 5}
    if format == "pab":
        solution = mml.solve(problem, backend, constraints=rows)
    else:
        model = extended(mml.build(problem, backend), backend, rows)
        solution = mml.solve(model)
        last = model.bid.prices[-1]
        assert (pyo.value(last) if backend == "pyomo" else last.value) == solution.bid.prices[-1]
    assert (solution.loss, solution.status) == (pytest.approx(optimum), "optimal")


@libraries
@pytest.mark.parametrize(
    ("steps", "ready_made", "function"),
    [
        (None, mml.Budget(5000), lambda bid: bid.payment <= 5000),
        (3, mml.Budget(5000), lambda bid: bid.payment <= 5000),
        (3, mml.MaxTotal(90), lambda bid: bid.total <= 90),
        (3, mml.MinStepSize(42), lambda bid: bid.sizes >= 42),
        (3, mml.MinGap(6), lambda bid: bid.prices[:-1] - bid.prices[1:] >= 6),
    ],
)
def test_a_function_does_as_well_as_the_ready_made_constraint(steps, ready_made, function, backend):
    problem = mml.Problem(BLOCKS, "pab", steps, lot=1, tick=steps and 0.01, reserve=60)
    ready, own = (
        mml.solve(problem, backend, constraints={"it": r}) for r in (ready_made, function)
    )
    assert (own.status, own.loss) == ("optimal", pytest.approx(ready.loss))
    assert own.shadow_prices == pytest.approx(ready.shadow_prices) and own.constraint_cost > 0


@libraries
@pytest.mark.parametrize("cold", [False, True])
def test_quantity_at_on_ticks_without_a_belief(cold, backend):
    problem = mml.Problem(mml.Values([9, 8, 6, 3]), "pab", 2, lot=1, tick=1)
    row = Row([(1, "quantity_at", 3.5), (-1, "quantity_at", 2)], -3)
    best = next(loss for loss, bid in bids_by_loss(problem) if row.is_met(Filled(bid, 2)))
    solution = mml.solve(problem, backend, constraints=row, cold=cold)
    assert row.is_met(solution.bid) and solution.constraint_cost > 0
    assert (solution.loss, solution.status) == (pytest.approx(best), "optimal")


@libraries
@pytest.mark.parametrize("cold", [False, True])
def test_the_last_unit_offered_sets_a_uniform_revenue(cold, backend):
    problem = mml.Problem(mml.Costs([2, 3, 9, 9.5]), "lab", reserve=10)
    rules = [mml.MaxTotal(3), lambda bid: bid.payment >= 29.5]
    bid = mml.solve(problem, backend, constraints=rules, cold=cold).bid
    assert bid.prices[-1] * bid.total >= 29.5 - 1e-9


def test_the_empty_bid_is_no_conflict():
    problem = mml.Problem(mml.Values([9, 8]), "pab", 1, lot=1, tick=1)
    rules = {"none": lambda bid: bid.total <= 0, "below": lambda bid: bid.prices[0] <= -1}
    with pytest.raises(mml.InfeasibleError) as raised:
        mml.solve(problem, constraints=rules)
    assert raised.value.conflict == ("below",)


@pytest.mark.parametrize("format", ["pab", "lab"])
def test_a_row_on_all_prices_of_many_units(format):
    problem = mml.Problem(np.linspace(9, 1, 1001), format)
    limit = 0.9 * mml.solve(problem, "recursive").bid.prices.sum()
    solution = mml.solve(problem, "cvxpy", constraints=lambda bid: bid.prices.sum() <= limit)
    assert solution.status == "optimal" and solution.bid.prices.sum() <= limit * (1 + 1e-9)
