"""Portfolios as a user meets them: results, built models, files and errors."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import mml_opt as mml

GRIDS = {"steps": 2, "lot": 1, "tick": 1}
A = mml.Problem([11.5, 9.5, 8.5, 5.5], "pab", **GRIDS)
B = mml.Problem([10.5, 9.5, 8.5, 4.5], "pab", **GRIDS)
SELLER = mml.Problem(mml.Costs([2, 4, 6]), "lab", reserve=10, **GRIDS)
PAIR = mml.Portfolio({"a": A, "b": B})
# The reference loss of the pair with four units between them.
WITH_FOUR = pytest.approx(39.0)


def test_slack_limits_give_the_separate_results():
    with ThreadPoolExecutor(1) as executor:
        result = mml.solve(PAIR, constraints=mml.MaxTotal(50), executor=executor)
    assert result.bids == {"a": mml.solve(A).bid, "b": mml.solve(B).bid}
    assert (result.status, result.binding, result.constraint_cost) == ("optimal", (), 0)


@pytest.mark.parametrize("own", [[], [mml.PriceBounds(upper=3)]])
def test_one_auction_gives_its_own_result(own):
    result = mml.solve(mml.Portfolio({"a": A}, {"a": own}), constraints=mml.Budget(7))
    single = mml.solve(A, constraints=[mml.Budget(7), *own])
    assert (result.bids["a"], result.loss, result.status) == (single.bid, single.loss, "optimal")


def test_the_result_reports_the_limits():
    result = mml.solve(PAIR, constraints={"tank": mml.MaxTotal(4), "cash": mml.Budget(900)})
    assert result.binding == ("tank",)
    assert result.shadow_prices["tank"] > 0 == result.shadow_prices["cash"]
    assert result.constraint_cost + mml.solve(A).loss + mml.solve(B).loss == WITH_FOUR
    assert len(result.to_frame()) == sum(map(len, result.bids.values()))
    assert "constraint tank" in str(result)


def test_an_lp_has_the_shadow_price_of_its_budget(library):
    units = mml.Portfolio({"a": mml.Problem([9, 7, 4], "pab"), "b": mml.Problem([8, 6], "pab")})
    at, above = (mml.solve(units, library, constraints=mml.Budget(b)) for b in (5, 5.001))
    assert at.status == "optimal"
    assert at.shadow_prices["budget"] == pytest.approx((at.loss - above.loss) / 0.001, rel=1e-4)


def test_an_auction_with_nothing_to_gain_gets_an_empty_bid():
    portfolio = mml.Portfolio({"a": A, "b": B, "c": mml.Problem([3], "pab", reserve=5, **GRIDS)})
    for rule in (mml.MaxTotal(4), lambda bids: sum(bid.total for bid in bids.values()) <= 4):
        result = mml.solve(portfolio, constraints=rule)
        assert (result.loss, len(result.bids["c"])) == (WITH_FOUR, 0)


def test_functions_on_prices_and_of_single_auctions(library):
    portfolio = mml.Portfolio({"a": A, "b": B}, {"b": lambda bid: bid.total <= 2})
    rule = {"apart": lambda bids: bids["a"].prices[0] >= bids["b"].prices[0] + 3}
    found, cold = (mml.solve(portfolio, library, constraints=rule, cold=c) for c in (False, True))
    assert found.loss == pytest.approx(cold.loss)
    assert found.bids["a"].prices[0] >= found.bids["b"].prices[0] + 3
    assert found.bids["b"].total <= 2


def test_a_built_pyomo_model_takes_variables_of_the_users():
    import pyomo.environ as pyo

    model = mml.build(PAIR)
    model.spare = pyo.Var(bounds=(2, 3))
    model.tank = pyo.Constraint(
        expr=model.bids["a"].total + model.bids["b"].total + model.spare <= 6
    )
    result = mml.solve(model)
    assert (result.loss, result.status, result.binding) == (WITH_FOUR, "optimal", ("tank",))
    assert model.spare.value == pytest.approx(2)


def test_a_built_cvxpy_model_takes_variables_of_the_users():
    import cvxpy as cp

    model, spare = mml.build(PAIR, "cvxpy", constraints=mml.Budget(900)), cp.Variable()
    rows = [model.bids["a"].total + model.bids["b"].total + spare <= 6, spare >= 2]
    result = mml.solve(model.extended({"tank": rows}))
    assert (result.loss, result.status, result.binding) == (WITH_FOUR, "optimal", ("tank",))


def test_an_exported_file_has_the_same_optimum(tmp_path):
    import highspy

    mml.export(PAIR, tmp_path / "pair.lp", constraints=mml.MaxTotal(4))
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "pair.lp"))
    highs.run()
    assert highs.getObjectiveValue() == WITH_FOUR


def test_validation_compares_three_methods():
    checks = mml.validate(PAIR, constraints=mml.MaxTotal(4)).checks
    assert [check.verdict for check in checks] == ["optimal", "agrees", "agrees"]


def test_a_conflict_is_named():
    own = {"a": [mml.MinQuantity(3), mml.MinGap(1)], "b": mml.MinQuantity(2)}
    with pytest.raises(mml.InfeasibleError) as caught:
        mml.solve(
            mml.Portfolio({"a": A, "b": B}, own), constraints=[mml.Budget(90), mml.MaxTotal(4)]
        )
    assert caught.value.conflict == ("max_total", "a: min_quantity", "b: min_quantity")


@pytest.mark.parametrize(
    ("problems", "own", "shared", "message"),
    [
        ({}, None, None, "0 auctions"),
        ({str(n): A for n in range(2001)}, None, None, "from 1 to 2,000"),
        ([("a", A), ("a", B)], None, None, "Two auctions are called 'a'"),
        ([A, B], None, None, "need names"),
        ({"a": A}, {"x": mml.MinGap(1)}, None, "no auction 'x'"),
        ({"a": A}, [mml.Budget(1)], None, "pass the shared ones to solve"),
        ({"a": A}, None, lambda bids: bids["x"].total <= 1, "no auction 'x'"),
        ({"a": A}, None, lambda bids: bids.total <= 1, "cannot be stated"),
        ({"a": A}, None, mml.MinGap(1), "is for one auction"),
        ({"a": A, "s": SELLER}, None, mml.MaxTotal(1), "buyers and sellers together"),
        ({"s": SELLER}, None, mml.Budget(1), "for the other side"),
        ({"a": mml.Problem([3], "pab", steps=math.inf)}, None, mml.Budget(1), "is a curve"),
        ({"s": SELLER}, {"s": mml.Budget(1)}, None, "Auction 's': A budget"),
    ],
)
def test_bad_input_is_refused(problems, own, shared, message):
    with pytest.raises(mml.InputError, match=message):
        mml.solve(mml.Portfolio(problems, own), constraints=shared)


def test_least_quantities_of_many_auctions_conflict_with_a_total():
    problems = dict.fromkeys(map(str, range(30)), A)
    portfolio = mml.Portfolio(problems, dict.fromkeys(problems, mml.MinQuantity(2)))
    with pytest.raises(mml.InfeasibleError, match="'max_total' and '0: min_quantity'"):
        mml.solve(portfolio, "recursive", constraints=mml.MaxTotal(59))


@pytest.mark.parametrize("belief", [None, mml.Belief([3, 6, 9])])
@pytest.mark.parametrize("own", [mml.MinStepSize(2), mml.MinGap(2), mml.PriceBounds(lower=3)])
@pytest.mark.parametrize("how", [("recursive", False), ("pyomo", True), ("cvxpy", True)])
def test_rules_on_steps_let_a_shared_limit_leave_an_auction_out(how, own, belief):
    strong, weak = (mml.Problem(v, "pab", belief=belief, **GRIDS) for v in ([12, 11], [5, 4]))
    portfolio = mml.Portfolio({"strong": strong, "weak": weak}, {"strong": own, "weak": own})
    result = mml.solve(portfolio, how[0], constraints=mml.MaxTotal(2), cold=how[1])
    least = mml.solve(strong, constraints=own).loss + mml.evaluate(weak, mml.Bid([])).loss
    assert (len(result.bids["weak"]), result.status) == (0, "optimal")
    assert result.loss == pytest.approx(least)


def test_a_shared_function_may_multiply_the_prices_of_units_by_their_sizes(library):
    units = mml.Portfolio({"a": mml.Problem([10, 8, 5], "pab"), "b": mml.Problem([9, 7], "pab")})

    def rule(bids):
        return sum(bid.prices @ bid.sizes for bid in bids.values()) <= 8

    as_a_budget = mml.solve(units, constraints=mml.Budget(8)).loss
    for result in (
        mml.solve(units, library, constraints=rule),
        mml.solve(mml.build(units, library, constraints=rule)),
    ):
        assert (result.loss, result.status) == (pytest.approx(as_a_budget), "optimal")
        assert [note.kind for note in result.notes] == ["full_units"]
    assert as_a_budget == pytest.approx(22.2857, abs=1e-4)
