"""The recursions under every restriction, alone and in pairs and triples."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from restricted_cases import MIXES, ROOM, ROUNDS, cases
from support import ROOT

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE
from mml_opt.core.named_constraints import name_constraints
from mml_opt.recursive.paper import multi_unit
from mml_opt.regret.standard import standardise
from mml_opt.regret.submission import to_bid
from mml_opt.route.request import Request
from mml_opt.route.stages import recursion_for


def solve(problem, *rules):
    form = standardise(problem)
    answer = recursion_for(Request(form, "recursive", name_constraints(rules)))
    bid = to_bid(form, answer.draft)
    return bid, mml.evaluate(problem, bid).loss, answer.bound * form.loss_scale


@pytest.mark.parametrize(
    "case", json.loads((ROOT / "tests/reference_constraints.json").read_text())
)
def test_reference_losses_are_met_and_proved(case):
    settings = {key: case[key] for key in ("format", "steps", "lot", "tick", "reserve")}
    problem = mml.Problem(mml.Values(case["values"], case["sizes"]), **settings)
    rules = [READY_MADE[rule.pop("kind")](**rule) for rule in map(dict, case["constraints"])]
    _, loss, bound = solve(problem, *rules)
    least, most = (case.get(key, case.get("loss")) for key in ("loss_at_least", "loss_at_most"))
    assert least - 1e-8 <= loss <= most + 1e-8
    assert loss * (1 - 1e-4) <= bound <= loss + 1e-8


def test_on_lots_and_ticks_the_answer_is_that_of_enumeration(format):
    for case in cases(format, 0):
        least = min((case.loss(*bid) for bid in case.every_bid()), default=math.inf)
        bid, loss, bound = case.solve()
        assert loss == pytest.approx(least, abs=1e-9), case
        assert least * (1 - 1e-8) - 1e-9 <= bound <= least + 1e-11, case
        assert bid is None or case.admits(*bid), case


def test_the_best_multi_unit_bid_is_the_longest_and_then_the_nearest_to_the_papers(format):
    mixes = [mix for mix in MIXES if not {"bands", "points", "step_size"} & set(mix)]
    for case in cases(format, 2, mixes, [None]):
        bid, loss, _ = case.solve()
        if bid in (None, replace(case, limits={}).solve()[0]):
            continue
        best = [
            prices for prices, ends in case.every_bid() if case.loss(prices, ends) < loss + ROOM
        ]
        assert len(bid[0]) == max(map(len, best)), case
        if format != "pab":
            nearest = min(case.unit_regrets(other) for other in best if len(other) == len(bid[0]))
            assert case.unit_regrets(bid[0]) == pytest.approx(nearest), case


@pytest.mark.parametrize(("first", "dropped"), list(enumerate(["tick", "lot", "tick lot"])))
def test_off_the_grids_the_bid_is_proved_and_no_worse_than_on_them(format, first, dropped):
    grids = dict.fromkeys(dropped.split(), False)
    mixes = MIXES[first::7] if ROUNDS == 1 else MIXES
    for case in cases(format, 1, mixes, (1, 2, 3) if "lot" in grids else (None, 2, 3)):
        # First rejected bid has other regrets on lots.
        case.format = "lab" if case.format == "frb" and "lot" in grids else case.format
        least = min((case.loss(*bid) for bid in case.every_bid()), default=math.inf)
        bid, loss, bound = case.solve(**grids)
        assert bound <= min(least, loss) + 1e-9, case
        assert bound >= loss * (1 - 1e-4) - 1e-12, case
        assert bid is None or case.admits(*bid), case


@pytest.mark.parametrize("seed", range(4))
def test_on_a_sloped_curve_no_two_step_bid_beats_the_bound(format, seed):
    """The value is 1 - q, above a reserve of 1."""
    floor, gap, size, budget = np.random.default_rng(seed).uniform(0.01, [0.2, 0.4, 0.45, 0.6])
    budget += 1.2 * size
    rules = [mml.PriceBounds(lower=1 + floor), mml.MinGap(gap), mml.MinStepSize(size)]
    problem = mml.Problem(mml.Values.linear([2, 1], at=[0, 1]), format, 2, reserve=1)
    _, loss, bound = solve(problem, *rules, mml.Budget(budget), mml.NeverAboveValue())

    high, low, first, last = np.meshgrid(*[np.linspace(0, 1, 33)] * 4, sparse=True)
    as_bid, worth = format == "pab", first - first**2 / 2
    paid = high * first + low * (last - first) if as_bid else low * last
    terms = [
        (1 - high) ** 2 / 2,
        (1 - low) ** 2 / 2 - worth + first * (high if as_bid else low),
        (1 - last) ** 2 / 2 + paid * as_bid,
        np.maximum(high * first, paid),
    ]
    spread = (high - low >= gap) & (last - first >= size) | (high == low) & (last == first)
    allowed = spread & (low >= floor) & (first >= size) & (high <= 1 - first) & (low <= 1 - last)
    allowed &= np.maximum(paid + last, (1 + high) * first) <= budget
    enumerated = np.maximum.reduce(np.broadcast_arrays(*terms))[allowed].min()
    assert loss * (1 - 1e-4) <= bound <= min(enumerated, loss * (1 + 1e-9))


def test_a_floor_and_a_budget_leave_units_out():
    problem = mml.Problem(mml.Values([90], [100]), "pab", lot=10, reserve=20)
    bid, loss, bound = solve(problem, mml.PriceBounds(lower=50), mml.Budget(3000))
    assert (bid.total, set(bid.prices)) == (60, {50})
    assert (loss, bound) == pytest.approx((4600, 4600))


@pytest.mark.parametrize("steps", [None, 4])
def test_restrictions_that_do_not_bind_leave_the_papers_bid(format, steps):
    problem = mml.Problem(mml.Values([92, 88, 80], [50, 30, 20]), format, steps, lot=5)
    loose = mml.Budget(1e6), mml.PriceBounds(upper=95), mml.MinGap(1e-3)
    assert solve(problem, *loose)[0] == solve(problem)[0]


@pytest.mark.parametrize(
    ("format", "rules"),
    [
        ("pab", [mml.Budget(4000), mml.PriceBounds(lower=25)]),
        ("pab", [mml.MinQuantity(150), mml.PriceBounds(upper=38)]),
        ("lab", [mml.Budget(2300), mml.NeverAboveValue()]),
    ],
    scope="function",
)
def test_many_divisible_steps_are_proved(format, rules):
    problem = mml.Problem(mml.Values([60, 45, 24], [50, 70, 40]), format, 25, reserve=20)
    _, loss, bound = solve(problem, *rules)
    assert solve(problem)[1] * 1.0001 < loss
    assert loss * (1 - 1e-4) <= bound <= loss * (1 + 1e-9)


@pytest.mark.parametrize("spread", [0, 1, 20])
def test_pay_as_bid_prices_in_batches_are_those_of_the_loop(spread, monkeypatch):
    values = np.sort(np.exp(np.random.default_rng(0).uniform(0, spread, 40_000)))[::-1]
    batched = multi_unit.best_unit_prices(form := standardise(mml.Problem(values, "pab")))
    monkeypatch.setattr(multi_unit, "_FEWEST_FOR_BATCHES", math.inf)
    looped = multi_unit.best_unit_prices(form)
    np.testing.assert_allclose(batched.draft.prices, looped.draft.prices, rtol=1e-11)
    assert batched.bound == pytest.approx(looped.bound, rel=1e-12)
