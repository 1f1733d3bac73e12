"""A plant's own rules as a user meets them: tables, blocks, conflicts, warnings and stages."""

import numpy as np
import pyomo.environ as pyo
import pytest

import mml_opt as mml

COSTS = mml.Costs([45, 60, 75], [20, 20, 10])
BUYER = mml.Problem([11.5, 9.5, 8.5, 5.5], "pab", steps=2, lot=1, tick=1)


def hour(middle):
    belief = mml.Belief(np.round(middle + np.array([-20, -6, 6, 20])))
    return mml.Problem(COSTS, "pab", 3, lot=5, tick=0.5, belief=belief)


def with_least_loads(middles, tank):
    model = mml.build(mml.Portfolio(dict(enumerate(map(hour, middles)))))
    model.on, model.least = pyo.Var(list(model.bids), domain=pyo.Binary), pyo.ConstraintList()
    for name, bid in model.bids.items():
        model.least.add(bid.total >= 30 * model.on[name])
        model.least.add(bid.total <= 50 * model.on[name])
    model.tank = pyo.Constraint(expr=sum(bid.total for bid in model.bids.values()) <= tank)
    return model


def kinds(solution):
    return [note.kind for note in solution.notes]


def test_a_day_of_least_loads_is_proved_without_the_joint_program():
    model = with_least_loads(60 + 30 * np.sin((np.arange(24) - 9) / 6 * np.pi), 360)
    result = mml.solve(model)
    assert (result.loss, result.status) == (pytest.approx(12_563.33), "optimal")
    assert [stage.name for stage in result.stages][-1] == "branch and bound on cells"
    assert model.bids.solved() == result.bids
    assert [round(on.value) for on in model.on.values()] == [
        b.total > 0 for b in result.bids.values()
    ]


def test_a_conflict_in_a_built_portfolio_is_named():
    model = with_least_loads([60, 70, 80], 50)
    model.two_hours = pyo.Constraint(expr=sum(model.on.values()) >= 2)
    model.harmless = pyo.Constraint(expr=model.bids[0].total <= 45)
    with pytest.raises(mml.InfeasibleError) as caught:
        mml.solve(model)
    assert caught.value.conflict == ("least", "tank", "two_hours")


def test_a_row_on_the_loss_and_an_objective_to_maximise():
    model, table = mml.build(mml.Portfolio({"a": BUYER, "b": BUYER})), mml.loss_by_total(BUYER)
    model.close = pyo.Constraint(expr=model.bids.loss <= 2 * table.losses[2])
    model.objective.set_sense(pyo.maximize)
    model.objective.expr = 8 - model.bids["a"].total - model.bids["b"].total
    result = mml.solve(model)
    assert (result.objective, result.status) == (pytest.approx(4), "optimal")


def test_an_objective_without_a_bound_is_refused():
    model = mml.build(mml.Portfolio({"a": BUYER, "b": BUYER}))
    model.free = pyo.Var()
    model.objective.expr = model.bids.loss + model.free
    with pytest.raises(mml.InputError, match="without end"):
        mml.solve(model)


def test_a_table_is_a_block_in_either_library():
    import cvxpy as cp

    table, plant = mml.loss_by_total(BUYER), pyo.ConcreteModel()
    best = table.bids[np.argmin(table.losses + 5 * table.totals)]
    plant.noon = mml.block(table)
    with pytest.raises(mml.InputError, match="solve it first"):
        plant.noon.bid.solved()
    plant.cost = pyo.Objective(expr=plant.noon.bid.loss + 5 * plant.noon.bid.total)
    pyo.SolverFactory("highs").solve(plant)
    noon = mml.block(table, "cvxpy")
    cp.Problem(cp.Minimize(noon.bid.loss + 5 * noon.bid.total), noon.constraints).solve(cp.HIGHS)
    assert plant.noon.bid.solved() == noon.bid.solved() == best
    assert 0 < best.total < 4


def test_a_table_meets_a_function_of_the_users():
    table = mml.loss_by_total(BUYER, constraints=lambda bid: bid.prices[0] <= 2)
    capped = mml.loss_by_total(BUYER, constraints=mml.PriceBounds(upper=2))
    assert table.losses == pytest.approx(capped.losses)
    assert table.losses[-1] > mml.loss_by_total(BUYER).losses[-1]


def test_a_divisible_good_gets_ranges_that_cover_every_total(monkeypatch):
    monkeypatch.setattr("mml_opt.route.loss_table._RANGES", 4)
    table = mml.loss_by_total(problem := mml.Problem([9, 7], "pab", steps=1))
    assert table.ranges.tolist() == [[0, 0], [0, 0.5], [0.5, 1], [1, 1.5], [1.5, 2]]
    assert table.losses.min() == pytest.approx(mml.solve(problem).loss)
    assert table.lower_bounds == pytest.approx(table.losses, rel=1e-4)


def test_a_rule_that_needs_a_step_that_cannot_win_draws_a_warning():
    # No price within the bands covers any of the costs.
    dull, duty = hour(20), {"duty": mml.MinQuantity(50)}
    both = mml.Portfolio({"am": dull, "pm": dull})
    for result in (
        mml.solve(dull, constraints=duty),
        mml.solve(both, constraints={"duty": mml.MinQuantity(100)}),
        mml.solve(mml.Portfolio(both.problems, {"am": duty})),
    ):
        assert "'duty'" in result.notes[kinds(result).index("step_cannot_win")]
    assert "step_cannot_win" not in kinds(mml.solve(hour(80), constraints=duty))
    assert "step_cannot_win" not in kinds(
        mml.solve(mml.Portfolio({1: dull, 2: hour(80)}), constraints=mml.MinQuantity(5))
    )


def test_a_shadow_price_is_in_the_units_of_its_row(library):
    pair = mml.Portfolio({"am": hour(60), "pm": hour(80)})
    rules = (mml.MaxTotal(35), lambda bids: 10 * (bids["am"].total + bids["pm"].total) <= 350)
    plain, scaled = (
        mml.solve(pair, library, constraints={"t": r}).shadow_prices["t"] for r in rules
    )
    assert 0 < plain == pytest.approx(10 * scaled)


def test_when_time_is_up_the_bids_to_fall_back_on_are_returned():
    portfolio = mml.Portfolio(dict.fromkeys(range(20), BUYER))
    result = mml.solve(portfolio, constraints=mml.MaxTotal(30), time_limit=1e-9)
    assert (result.status, result.stages[-1].name) == ("time_limit", "ranges of the shared terms")
    assert 0 < sum(bid.total for bid in result.bids.values()) <= 30
