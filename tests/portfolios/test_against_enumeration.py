"""Small random portfolios of every kind, against the best of all combinations of bids."""

import math
from itertools import product

import numpy as np
import pytest
from enumeration import ROOM, bids_by_loss, pick, random_problem, random_rules
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mml_opt as mml

OWN_KINDS = (mml.MinStepSize, mml.PriceBounds, mml.MaxTotal, mml.MinGap)


def random_auction(random, sign):
    """A problem, its own constraints, and the least loss for each total and payment."""
    while True:
        problem = random_problem(random)
        if problem.sign != sign or problem.reserve is None or problem.lot != 1:
            continue
        own = random_rules(random, problem, pick(random, *OWN_KINDS))[: random.random() < 0.5]
        least = {}
        for loss, bid in bids_by_loss(problem):
            if bid.meets(own):
                least.setdefault((bid.total, bid.payment), (loss, bid))
        # A shared limit may leave any auction out, which the separate solve would not do.
        loss, nothing = next(pair for pair in bids_by_loss(problem) if not pair[1].lots)
        if least and loss >= min(loss for loss, _ in least.values()):
            least[nothing.total, nothing.payment] = loss, nothing
            return problem, own, list(least.values())


def random_shared(random, sign):
    """Each constraint with a test of plain bids."""
    count, money = float(random.integers(1, 5)), float(random.integers(2, 30))

    def total(bids):
        return sum(bid.total for bid in bids.values())

    def paid(bids):
        return sum(bid.payment for bid in bids.values())

    def ramp(bids):
        return bids["a"].total - bids["b"].total <= count - 2.5

    def floor(bids):
        return total(bids) >= count - 4 * ROOM

    on_money = (mml.Budget(money), lambda bids: paid(bids) <= money)
    if sign < 0:
        on_money = (mml.MinRevenue(money), lambda bids: paid(bids) >= money)
    kinds = {
        "volume": (mml.MaxTotal(count), lambda bids: total(bids) <= count),
        "money": on_money,
        "floor": (mml.MinQuantity(count), floor),
        "ramp": (ramp, ramp),
    }
    names = random.choice(list(kinds), pick(random, 1, 2), False, [0.35, 0.35, 0.15, 0.15])
    return {str(name): kinds[name] for name in names}


def least_loss(options, tests):
    found = math.inf
    for picked in product(*options.values()):
        bids = {name: bid for name, (_, bid) in zip(options, picked, strict=True)}
        if (loss := sum(loss for loss, _ in picked)) < found and all(test(bids) for test in tests):
            found = loss
    return found


def check(seed, backend, cold):
    random = np.random.default_rng(seed)
    sign = pick(random, 1, 1, -1)
    auctions = {name: random_auction(random, sign) for name in "ab"}
    problems, own, options = ({n: its[part] for n, its in auctions.items()} for part in range(3))
    shared = random_shared(random, sign)
    best = least_loss(options, [test for _, test in shared.values()])
    portfolio, rules = mml.Portfolio(problems, own), {n: rule for n, (rule, _) in shared.items()}
    if best == math.inf:
        with pytest.raises(mml.InfeasibleError) as caught:
            mml.solve(portfolio, backend, constraints=rules, cold=cold)
        named = [test for name, (_, test) in shared.items() if name in caught.value.conflict]
        assert least_loss(options, named) == math.inf
        return
    result = mml.solve(portfolio, backend, constraints=rules, cold=cold)
    assert result.loss == pytest.approx(best, rel=1e-4, abs=1e-9)
    assert result.lower_bound <= best * (1 + 1e-6) + 1e-9
    assert not any("wrong" in note for note in result.notes)
    losses = (mml.evaluate(problems[name], bid).loss for name, bid in result.bids.items())
    assert result.loss == pytest.approx(sum(losses))


@pytest.mark.parametrize(("backend", "cold"), [("pyomo", False), ("pyomo", True), ("cvxpy", True)])
@settings(max_examples=20)
@example(seed=592)  # a bound that overlooks the empty bid
@example(seed=1458)  # a conflict of two rows that pull one total both ways
@example(seed=1643)  # a seller who stays out, since every price is negative
@given(seed=st.integers(0, 10**6))
def test_the_least_loss_or_a_true_conflict_is_found(seed, backend, cold):
    check(seed, backend, cold)
