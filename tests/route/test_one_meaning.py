"""A rule has one optimum, however it is stated, and its shadow price is the optimum's slope."""

import math
import os
from dataclasses import replace
from functools import partial

import highspy
import numpy as np
import pytest
from enumeration import bids_by_loss, pick, random_problem, random_rules
from modelling import Filled, extended, random_row, solve_alone, with_objective
from pytest import approx

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE

FIRST = int(os.environ.get("MML_FIRST_SEED", "0"))
SEEDS = range(FIRST, FIRST + int(os.environ.get("MML_EXAMPLES", "20")) // 4)


def small_case(random):
    """A problem with a reserve, and each of its bids with its loss and as a function sees it."""
    while (problem := random_problem(random)).reserve is None:
        pass
    problem = replace(problem, steps=None) if problem.steps == math.inf else problem
    entries = problem.steps or len(problem.values.starts)
    bids = [(loss, bid, Filled(bid, entries)) for loss, bid in bids_by_loss(problem)]
    return problem, entries, bids


def loss_or_infinity(solving):
    try:
        solution = solving()
    except mml.InfeasibleError:
        return math.inf, math.inf
    assert not solution.rejected_bounds
    return solution.loss, solution.lower_bound


def exported_optimum(problem, rules, path):
    mml.export(problem, path, constraints=rules)
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "presolve": "off"}.items():
        highs.setOptionValue(option, value)
    highs.readModel(str(path))
    highs.run()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if is_solved else math.inf


def as_functions(problem):
    """The ready-made constraints that are one linear row each, with that row."""
    sign, money = problem.sign, "budget" if problem.sign > 0 else "min_revenue"
    return {
        money: lambda rule: lambda bid: sign * bid.payment <= sign * rule.amount,
        "max_total": lambda rule: lambda bid: sum(bid.sizes) <= rule.quantity + 1e-9,
        "min_quantity": lambda rule: lambda bid: bid.quantities[-1] >= rule.quantity - 1e-9,
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_every_way_to_state_a_rule_agrees_with_enumeration(seed, tmp_path):
    random = np.random.default_rng([30, seed])
    problem, entries, bids = small_case(random)
    key = pick(random, *as_functions(problem))
    ready = random_rules(random, problem, READY_MADE[key])[0]
    rows = {
        f"row{n}": random_row(random, problem, entries, bids) for n in range(pick(random, 0, 1, 2))
    }
    functions = {key: as_functions(problem)[key](ready), **rows}
    given = {}
    if random.random() < 0.4:
        other = pick(random, "min_gap", "min_step_size", "price_bounds", "never_above_value")
        given["other"] = random_rules(random, problem, READY_MADE[other])[0]
    met = (
        loss
        for loss, bid, seen in bids
        if all(row.is_met(seen) for row in rows.values()) and bid.meets([ready, *given.values()])
    )
    best, room = next(met, math.inf), 1e-6 * problem.lot
    case, loss = str((problem, ready, rows, given)), math.inf

    for library in ("pyomo", "cvxpy"):
        model = extended(mml.build(problem, library, constraints=given), library, functions)
        ways = {
            "ready-made": partial(mml.solve, problem, library, constraints=[given, ready, rows]),
            "function": partial(mml.solve, problem, library, constraints=[given, functions]),
            "added rows": partial(mml.solve, model),
        }
        for way, solving in ways.items():
            try:
                loss, bound = loss_or_infinity(solving)
            except mml.SolverError:
                assert best == math.inf, (way, library, case)
                continue
            assert bound <= best + room and loss <= best + room, (way, library, case)
            # The enumeration ends at a price of its own, and a row can call for a higher one.
            assert loss >= best - room or any(map(names_a_price, rows.values())), (way, case)
        own = [solve_alone(model, library)]
        if library == "pyomo":
            path = tmp_path / pick(random, "model.lp", "model.mps")
            own.append(exported_optimum(problem, [given, functions], path))
        for optimum in own:
            # A model holds real bids only, and it says from which price on it leaves them out.
            assert optimum >= min(best, loss) - 10 * room, (library, case)
            assert optimum <= best + 10 * room or is_beyond(model, problem, bids, best), case


@pytest.mark.parametrize("seed", SEEDS)
def test_off_the_grids_the_model_alone_agrees_with_a_function(seed):
    random = np.random.default_rng([33, seed])
    problem, entries, bids = small_case(random)
    shape = pick(random, "units", "units", "bands", "points", "ticks", "lots")
    given, values = {}, problem.values
    if shape == "bands":
        given["fixed"] = mml.PriceBands(problem.reserve + problem.sign * np.array([0.5, 2, 4.5]))
    if shape == "points":
        given["fixed"] = mml.FixedPoints(values.quantities)
    steps = {"units": None, "bands": 3, "points": len(values.starts)}.get(shape, entries)
    entries, bids = steps or len(values.starts), [(*b[:2], Filled(b[1], 3)) for b in bids]
    lot, tick = (None, problem.tick) if shape == "ticks" else (problem.lot, None)
    rows = {f"row{n}": random_row(random, problem, entries, bids) for n in range(2)}
    if not (tick or shape == "bands"):
        rows = {k: r for k, r in rows.items() if all(t[1] != "quantity_at" for t in r.terms)}
    problem = mml.Problem(
        values, problem.format, steps, lot=lot, tick=tick, reserve=problem.reserve
    )
    library, room = pick(random, "pyomo", "cvxpy"), 1e-4 * values.sizes[0]
    case = str((problem, given, rows, library))

    model = extended(mml.build(problem, library, constraints=given), library, rows)
    optimum = solve_alone(model, library)
    for solving in (
        partial(mml.solve, problem, library, constraints=[given, rows]),
        partial(mml.solve, model),
    ):
        try:
            loss, bound = loss_or_infinity(solving)
        except mml.SolverError:
            assert optimum == math.inf or shape == "ticks", case
            continue
        assert bound <= optimum + room, case
        assert loss <= optimum + room or shape == "ticks", case
        assert loss >= optimum - room or any(map(names_a_price, rows.values())), case


def names_a_price(row):
    return any(part in ("prices", "payment", "quantity_at") for _, part, _ in row.terms)


def is_beyond(model, problem, bids, best):
    """Whether a bid with the best loss has a price further out than the model says that it goes."""
    words = " ".join(model.bid.describe().notes).replace(". ", " ").rstrip(".").split()
    named = [problem.sign * float(word) for word in words if word.lstrip("-")[0].isdigit()]
    firsts = (problem.sign * bid.prices[0] for loss, bid, _ in bids if loss == best and bid.lots)
    return any(first > max(named, default=math.inf) for first in firsts)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_linear_objective_agrees_with_enumeration(seed):
    random = np.random.default_rng([31, seed])
    problem, entries, bids = small_case(random)
    bids = [each for each in bids if each[1].meets([])]
    row, goal = (random_row(random, problem, entries, bids) for _ in range(2))
    weight, library = pick(random, 0, 0.3, 1, 1) / problem.lot, pick(random, "pyomo", "cvxpy")
    most = bids[int(len(bids) * random.random() ** 4)][0] * 1.01 + 0.01 * problem.lot
    most = pick(random, most, most, math.inf) if weight else most
    costs = [weight * loss + goal.level(s) for loss, _, s in bids if row.is_met(s) and loss <= most]
    best, case = min(costs, default=math.inf), str((problem, row, goal, weight, most, library))

    rows = {"row": row} | ({"near": lambda bid: bid.loss <= most} if most < math.inf else {})
    model, sense = extended(mml.build(problem, library), library, rows), pick(random, 1, -1)
    cost = weight * model.bid.loss + goal.level(model.bid)
    try:
        solution = mml.solve(with_objective(model, library, sense * cost, sense))
    except mml.InfeasibleError:
        assert best == math.inf, case
        return
    except mml.SolverError:
        assert best == math.inf or (problem.belief and names_a_price(row)), case
        return
    assert solution.loss == approx(mml.evaluate(problem, solution.bid).loss)
    assert solution.loss <= most + 1e-6 and solution.lower_bound <= best + 1e-6, case
    if solution.status == "optimal":
        assert sense * solution.objective <= best + 1e-4 * abs(best) + 1e-6, case
    assert solution.status == "optimal" or names_a_price(row) or names_a_price(goal), case


@pytest.mark.parametrize("seed", SEEDS)
def test_a_missing_reserve_makes_no_bound_on_an_objective_false(seed):
    random = np.random.default_rng([34, seed])
    while (problem := random_problem(random)).reserve is not None or problem.steps == math.inf:
        pass
    rate, bonus = problem.sign * pick(random, 0, 0.1, 0.5), pick(random, -2, 0, 1, 3)
    least = problem.lot * pick(random, 0, 1)
    bids = (pair for pair in bids_by_loss(problem) if pair[1].meets([]))
    best = min(
        loss + rate * bid.payment - bonus * bid.total
        for loss, bid in bids
        if bid.total >= least - 1e-6
    )
    library = pick(random, "pyomo", "cvxpy")
    model = extended(mml.build(problem, library), library, {"least": lambda b: b.total >= least})
    cost = model.bid.loss + rate * model.bid.payment - bonus * model.bid.total
    solution = mml.solve(with_objective(model, library, cost))
    assert solution.lower_bound <= best + 1e-6 * problem.lot, (problem, rate, bonus, least)
    assert solution.status == "optimal" or rate < 0, (problem, rate, bonus, least)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_shadow_price_is_the_slope_of_the_optimum_under_any_scaling(seed):
    random = np.random.default_rng([32, seed])
    sign, reserve = pick(random, 1, -1), pick(random, 0, 60, 150)
    curve = (mml.Values if sign > 0 else mml.Costs)(
        reserve + sign * np.sort(random.uniform(5, 50, 5))[::-1], [pick(random, 1, 20, 1e4)] * 5
    )
    format, lot = pick(random, "pab", "lab", "frb"), curve.sizes[0]
    problem = mml.Problem(curve, format, lot=lot, reserve=reserve)
    weights, free = sign * random.uniform(0.1, 1, 5), mml.solve(problem, "recursive").bid.prices
    limit = weights @ (reserve + random.uniform(0.3, 0.6) * (free - reserve))
    factor, library = 10.0 ** random.integers(-9, 10), pick(random, "pyomo", "cvxpy")
    way = pick(random, "function", "added row", "own objective", "portfolio")
    is_equation = random.random() < 0.3

    def solved(limit):
        def row(bid):
            level = factor * (weights @ bid.prices)
            return level == factor * limit if is_equation else level <= factor * limit

        if way == "function":
            return mml.solve(problem, library, constraints={"row": row})
        if way == "portfolio":
            pair = mml.Portfolio({"a": problem, "b": problem})
            return mml.solve(pair, library, constraints={"row": lambda bids: row(bids["a"])})
        model = extended(mml.build(problem, library), library, {"row": row})
        if way == "own objective":
            model = with_objective(model, library, 3 * model.bid.loss + model.bid.prices[0] * sign)
        return mml.solve(model)

    solution, step = solved(limit), 1e-3
    # The optimum is convex in the limit, so its slope lies between those on either side.
    steep = (solved(limit - step).objective - solution.objective) / step
    flat = (solution.objective - solved(limit + step).objective) / step
    price, room = solution.shadow_prices["row"] * factor, 1e-4 * lot
    assert flat > room and flat - room <= price <= steep + room, (way, library, factor)
