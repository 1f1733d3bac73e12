"""Built models and blocks hold every bid, print what they hold, and fit into another model."""

import io
import runpy

import cvxpy as cp
import pyomo.environ as pyo
import pytest
from modelling import extended, solve_alone
from pyomo.common.log import LoggingIntercept
from pyomo.gdp import Disjunction
from pytest import approx
from support import ROOT

import mml_opt as mml

VALUES = mml.Values([92, 88, 80], [50, 30, 20])
UNITS = mml.Problem(VALUES, "pab", lot=20, reserve=60)
POINTS = mml.Problem(VALUES, "pab", 2, lot=20, tick=2, reserve=60)
BELIEF = mml.Problem(VALUES, "pab", 2, lot=50, tick=4, belief=mml.Belief([70, 76, 84]))


def test_a_row_added_later_can_leave_units_out(library):
    model = extended(mml.build(UNITS, library), library, {"cash": lambda b: b.payment <= 6200})
    assert solve_alone(model, library) == approx(1244.938, abs=1e-3)
    solution = mml.solve(model)
    assert (solution.loss, solution.status) == (approx(1244.938, abs=1e-3), "optimal")


@pytest.mark.parametrize("total", [lambda bid: sum(bid.sizes), lambda bid: bid.quantities[-1]])
def test_sizes_and_quantities_count_only_the_units_that_are_bid(total, library):
    problem = mml.Problem([5.5, 3.5], "pab")
    solution = mml.solve(problem, library, constraints=lambda bid: total(bid) <= 1)
    assert (solution.loss, solution.status) == (approx(16 / 3), "optimal")


def test_an_empty_step_sets_no_price(library):
    sellers = {
        "a": mml.Problem(mml.Costs([6.5, 6.5]), "lab", 1, lot=1, tick=1, reserve=12),
        "b": mml.Problem(mml.Costs([2.5, 2.5]), "frb", 2, lot=1, tick=1, reserve=10),
    }
    model = mml.build(mml.Portfolio(sellers), library, constraints=[mml.MinRevenue(34)])
    assert solve_alone(model, library) == approx(11.5)
    assert mml.solve(model).loss == approx(11.5)


def test_names_that_print_alike_stay_apart(library):
    first = mml.Problem([11.5, 9.5, 8.5], "pab", 2, lot=1, tick=1)
    second = mml.Problem([10.5, 9.5, 4.5], "lab", 2, lot=1, tick=1)
    model = mml.build(mml.Portfolio({1: first, "1": second}), library, constraints=mml.Budget(12))
    assert solve_alone(model, library) == approx(25.5)
    assert mml.solve(model).loss == approx(25.5)


@pytest.mark.parametrize("lot", [None, 10])
def test_a_least_size_makes_a_built_model_use_fewer_steps(lot, library):
    problem, rule = mml.Problem(VALUES, "pab", 3, lot=lot), mml.MinStepSize(40)
    model = mml.build(problem, library, constraints=rule)
    assert ("fewer than 3 steps are left out" in repr(model.bid)) == (lot is None)
    assert mml.solve(model).loss == approx(mml.solve(problem, constraints=rule).loss)


def test_a_price_beyond_the_ceiling_is_no_conflict(library):
    model = extended(mml.build(POINTS, library), library, {"high": lambda b: b.prices[0] >= 900})
    assert "Prices above" in repr(model.bid) and solve_alone(model, library) == float("inf")
    assert mml.solve(model).bid.prices[0] == 900


def test_a_conflict_names_the_bands_that_a_row_refers_to(library):
    problem, bands = mml.Problem(VALUES, "pab", 3), {"bands": mml.PriceBands([20, 40])}
    rows = {"high": lambda bid: bid.quantity_at(50) >= 10}
    model = extended(mml.build(problem, library, constraints=bands), library, rows)
    for arguments in ({"problem": model}, {"problem": problem, "constraints": [bands, rows]}):
        with pytest.raises(mml.InfeasibleError) as raised:
            mml.solve(backend=library, **arguments)
        assert raised.value.conflict == ("bands", "high")


def test_a_start_value_outside_its_bounds_meets_no_row():
    model = mml.build(POINTS)
    model.loan = pyo.Var(bounds=(0, 500))
    model.loan.set_value(9000, skip_validation=True)
    model.cash = pyo.Constraint(expr=model.bid.payment <= 4000 + model.loan)
    assert mml.solve(model).loss == approx(mml.solve(POINTS, constraints=mml.Budget(4500)).loss)


def test_a_row_on_an_inner_variable_is_honoured_on_a_second_solve():
    model = mml.build(mml.Problem(VALUES, "pab", lot=20, tick=2))
    model.few = pyo.Constraint(expr=model.ticks[0] <= 10)
    assert [mml.solve(model).bid.prices[0] for _ in range(2)] == [20, 20]


def test_a_product_with_sizes_still_counts_every_unit_and_says_so(library):
    rule = {"cash": lambda bid: bid.prices @ bid.sizes <= 2000}
    free = mml.Problem(VALUES, "pab", lot=20)
    for solution in (
        mml.solve(free, library, constraints=rule),
        mml.solve(extended(mml.build(free, library), library, rule)),
    ):
        assert solution.loss == approx(mml.solve(free, constraints=mml.Budget(2000)).loss)
        assert solution.status == "optimal" and "plain numbers" in solution.notes[0]


def test_a_function_may_test_the_quantities_of_units(library):
    def rule(bid):
        return [bid.prices[k] <= 20 for k, end in enumerate(bid.quantities) if end > 60]

    solution = mml.solve(mml.Problem(VALUES, "pab", lot=20), library, constraints=rule)
    assert (solution.bid.prices[3], solution.status) == (approx(20), "optimal")


def test_an_lp_stays_one_until_a_quantity_is_used():
    model = mml.build(UNITS, "cvxpy")
    assert model.is_lp() and "Every unit is bid" in repr(model.bid)
    assert model.solve(solver="CLARABEL") == approx(mml.solve(UNITS).loss, rel=1e-6)
    assert model.bid.total.value == approx(100)
    assert model.extended({"few": model.bid.total <= 60}).is_mixed_integer()
    assert model.solve(solver="HIGHS") == approx(mml.solve(UNITS).loss, rel=1e-6)


@pytest.mark.parametrize("problem", [UNITS, POINTS, BELIEF], ids=range(3))
def test_blocks_share_a_model_that_is_solved_without_us(problem, library):
    def shared(bids):
        return [bids[0].payment + bids[1].payment <= 9000, bids[0].prices[0] <= 78]

    if library == "pyomo":
        plant = pyo.ConcreteModel()
        plant.hour = pyo.Block(range(2), rule=lambda *_: mml.block(problem))
        bids = [plant.hour[hour].bid for hour in range(2)]
        plant.rows = pyo.Constraint(range(2), rule=lambda _, k: shared(bids)[k])
        plant.cost = pyo.Objective(expr=bids[0].loss + bids[1].loss)
    else:
        blocks = [mml.block(problem, "cvxpy") for _ in range(2)]
        bids = [block.bid for block in blocks]
        # The blocks' constraints are read before the shared rows add to them.
        rows = [*blocks[0].constraints, *blocks[1].constraints, *shared(bids)]
        plant = cp.Problem(cp.Minimize(bids[0].loss + bids[1].loss), rows)
    with pytest.raises(mml.InputError, match="holds no bid yet"):
        bids[0].solved()
    optimum, found = solve_alone(plant, library), [bid.solved() for bid in bids]
    assert sum(bid.prices @ bid.sizes for bid in found) <= 9000 + 1e-6 and found[0].prices[0] <= 78
    assert sum(mml.evaluate(problem, bid).loss for bid in found) == approx(optimum)
    together = mml.solve(mml.Portfolio({0: problem, 1: problem}), constraints=shared)
    assert together.lower_bound - 1e-3 <= optimum <= together.loss + 1e-3


@pytest.mark.parametrize("budget", [1500, None])
def test_an_nlp_block_has_the_rows_of_its_payment_from_the_start(budget):
    problem = mml.Problem(VALUES, "lab", 2)
    block = mml.block(problem, "cvxpy")
    rows = [*block.constraints, *([block.bid.payment <= budget] if budget else [])]
    model = cp.Problem(cp.Minimize(block.bid.loss), rows)
    optimum = model.solve(nlp=True, solver="IPOPT", print_level=0, sb="yes")
    best = mml.solve(problem, "recursive", constraints=budget and mml.Budget(budget))
    assert optimum == approx(best.loss, rel=1e-5)


def test_variables_without_a_value_make_no_noise():
    model = mml.build(UNITS)
    first = model.bid.prices[0]
    model.either = Disjunction(expr=[[first <= 65], [first >= 85]])
    with LoggingIntercept(io.StringIO(), "pyomo") as log:
        assert mml.solve(model).status == "optimal"
    assert log.getvalue() == ""


def test_the_plants_model_weighs_the_reserve_against_a_start():
    names = runpy.run_path(str(ROOT / "models/plant/dispatch.py"))
    offers, auctions = names["offers"], names["auctions"]
    losses = sum(mml.evaluate(auctions[name], offer).loss for name, offer in offers.items())
    assert pyo.value(names["losses"]) == approx(losses)
    # The turbine alone has 6 MW to spare at the afternoon's peak, and 20 MW in the morning.
    assert offers["afternoon"].total > 6 and offers["morning"].total <= 20


def test_a_block_takes_constraints_and_has_no_objective():
    block = mml.block(POINTS, constraints=mml.Budget(5000))
    assert not list(block.component_objects(pyo.Objective))
    block.goal = pyo.Objective(expr=block.bid.loss)
    assert solve_alone(block, "pyomo") == approx(
        mml.solve(POINTS, constraints=mml.Budget(5000)).loss
    )
    with pytest.raises(mml.InputError, match="solver of your own"):
        mml.solve(block)


def test_a_bid_between_the_rungs_is_read_back(library):
    problem = mml.Problem(VALUES, "pab", 1, lot=50, belief=mml.Belief([70, 76, 84]))
    model = extended(
        mml.build(problem, library), library, {"cash": lambda b: b.prices[0] == 77.123}
    )
    assert mml.solve(model).bid.prices == approx([77.123]) == model.bid.solved().prices


def test_the_bid_prints_and_completes_without_changing_the_model():
    model = mml.build(UNITS)
    count = model.nconstraints()
    assert {"loss", "prices", "payment", "quantity_at", "solved"} <= set(dir(model.bid))
    assert "payment" in repr(model.bid) and "<table>" in model.bid._repr_html_()
    assert model.nconstraints() == count
    solution = mml.solve(model)
    assert f"{solution.loss:.7g}" in repr(model.bid)
    with pytest.raises(AttributeError, match="no 'price': choose from loss, prices"):
        model.bid.price  # noqa: B018


def test_a_dual_suffix_is_refused_with_a_pointer():
    model = mml.build(UNITS)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    with pytest.raises(mml.InputError, match=r"'dual'.*shadow_prices"):
        mml.solve(model)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_says_what_it_leaves_out(suffix, tmp_path):
    mml.export(POINTS, path := tmp_path / f"model.{suffix}")
    assert "are left out" in path.read_text().splitlines()[0]


def test_a_shared_row_has_its_shadow_price_in_the_users_own_scale(library):
    pair = mml.Portfolio(dict.fromkeys("ab", POINTS))

    def price(factor):
        rule = {"room": lambda x: factor * (x["a"].total + x["b"].total) <= factor * 120}
        return factor * mml.solve(pair, library, constraints=rule).shadow_prices["room"]

    ready_made = mml.solve(pair, constraints=mml.MaxTotal(120)).shadow_prices["max_total"]
    # On grids the price is a multiplier from a search, which ends within 0.1% of the best one.
    assert price(1000) == approx(price(1)) and price(1) == approx(ready_made, rel=1e-3)
    assert ready_made > 0


def test_shared_rows_on_an_nlp_and_a_milp_find_their_bids():
    belief = mml.Belief([4, 8, 12])
    problems = {
        "a": mml.Problem(mml.Costs([9.5, 10.5], [0.5, 0.5]), "lab", 2, reserve=15),
        "b": mml.Problem(mml.Costs([5.5, 7.5], [2, 2]), "lab", 2, belief=belief),
    }
    rule = {"first": lambda bids: bids["a"].quantities[0] + bids["b"].quantities[0] >= 5}
    solution = mml.solve(mml.Portfolio(problems), constraints=rule)
    assert [bid.quantities[0] for bid in solution.bids.values()] == approx([1, 4])
    assert solution.loss <= 4.5
