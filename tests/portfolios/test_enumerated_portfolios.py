"""Random small portfolios against every combination of their bids."""

import math
import os
from itertools import product

import numpy as np
import pytest
from enumeration import bids_by_loss, pick, random_problem

import mml_opt as mml

EXAMPLES = int(os.environ.get("MML_EXAMPLES", 30))


def random_limits(random, problems):
    """Each as a constraint and in plain arithmetic."""
    signs, most = (
        {p.sign for p in problems.values()},
        sum(p.values.total for p in problems.values()),
    )
    quantity = float(most * random.uniform(0.1, 0.7))
    money = float(quantity * random.uniform(1, 6))

    def ramp(bids):
        return bids["a"].total - 2 * bids["b"].total <= quantity - most / 2

    def summed(part, sign, limit):
        return lambda bids: sign * sum(getattr(b, part) for b in bids.values()) <= sign * limit

    limits = [(ramp, ramp)]
    if len(signs) == 1:
        (sign,) = signs
        limits += [
            (mml.MaxTotal(quantity), summed("total", 1, quantity)),
            (mml.MinQuantity(quantity / 2), summed("total", -1, quantity / 2)),
            ((mml.Budget if sign > 0 else mml.MinRevenue)(money), summed("payment", sign, money)),
        ]
    return [limits[place] for place in random.permutation(len(limits))[: random.integers(1, 3)]]


def least_loss(problems, own, checks):
    listed = []
    for name, problem in problems.items():
        best = {}
        for loss, bid in bids_by_loss(problem):
            if bid.meets(own.get(name, [])):
                best.setdefault((bid.total, bid.payment), (loss, bid))
        listed.append(best.values())
    losses = (
        sum(loss for loss, _ in chosen)
        for chosen in product(*listed)
        if all(check(dict(zip(problems, (b for _, b in chosen), strict=True))) for check in checks)
    )
    return min(losses, default=math.inf)


def tradable_problem(random, sign):
    """One with a reserve, beyond which enumeration need not look, and a gain on every unit."""
    while True:
        problem = random_problem(random)
        if problem.reserve is None or problem.sign != (sign or problem.sign):
            continue
        if (problem.sign * (problem.values.starts - problem.reserve)).min() > 0:
            return problem


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_bids_and_bounds_agree_with_enumeration(seed):
    random = np.random.default_rng(seed)
    sign = pick(random, 1, 1, -1, -1, None)
    problems = {name: tradable_problem(random, sign) for name in "ab"}
    own = pick(random, {}, {}, {"a": [mml.MinQuantity(problems["a"].lot)]})
    shared, checks = zip(*random_limits(random, problems), strict=True)
    best, backend = least_loss(problems, own, checks), pick(random, "pyomo", "cvxpy")
    portfolio = mml.Portfolio(problems, own)
    if best == math.inf:
        with pytest.raises(mml.InfeasibleError):
            mml.solve(portfolio, backend, constraints=shared)
        return
    result = mml.solve(portfolio, backend, constraints=shared)
    assert result.loss == pytest.approx(best, rel=1e-6, abs=1e-9)
    assert result.rejected_bounds == ()
    for name, bid in result.bids.items():
        assert result.solutions[name].loss == pytest.approx(mml.evaluate(problems[name], bid).loss)
