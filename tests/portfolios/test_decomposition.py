"""The master program, and portfolios of a size that no joint program would solve."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import sparse

import mml_opt as mml
from mml_opt.portfolios.master import Entries, Link, Master
from mml_opt.solvers.matrices import Matrices
from mml_opt.solvers.settings import Settings


def master_with(count, limits):
    """It minimises the sum of the losses, under a limit on the sum of each of two terms."""
    free, is_true = np.full(3 * count, math.inf), np.ones(3, bool)
    rows = sparse.csr_array(np.tile(np.eye(3)[1:], count))
    cost = np.tile([1.0, 0, 0], count)
    shared = Matrices(cost, rows, np.full(2, -math.inf), limits, -free, free, free < 0)
    return Master(shared, 1.0, 0.0, [Link(["a", "b"], np.ones(3), is_true, ~is_true)] * count)


@pytest.mark.parametrize("seed", range(12))
def test_whole_shares_agree_with_every_combination(seed):
    random = np.random.default_rng(seed)
    bids = [random.random((size, 3)) for size in random.integers(1, 6, 4)]
    limits = random.uniform(1, 2.5, 2)
    sums = (sum(chosen) for chosen in product(*bids))
    least = min((its[0] for its in sums if (its[1:] <= limits).all()), default=math.inf)
    entries = [Entries(its, its) for its in bids]
    bound, choice = master_with(4, limits).solve(entries, [True] * 4, 0.0, Settings())
    assert (bound, choice.objective if choice else math.inf) == pytest.approx((least, least))


@pytest.mark.parametrize("limit", [30.0, -1.0])
@pytest.mark.parametrize("different", [1, 80])
def test_the_charges_of_a_relaxation_prove_it(different, limit):
    random, limits = np.random.default_rng(0), np.array([limit, 32.0])
    bids = [random.random((9, 3)) for _ in range(different)] * (80 // different)
    mix = master_with(80, limits).relaxation([Entries(its, its) for its in bids], Settings())
    charges = mix.charges[0]
    assert mix.objective == pytest.approx(sum(mix.cheapest) - charges[1:] @ limits)
    assert all(
        (its @ charges).min() >= at - 1e-7 for its, at in zip(bids, mix.cheapest, strict=True)
    )
    # The last entry is the artificial one, which only a limit that cannot be met calls for.
    assert any(shares[-1] > 1e-9 for shares in mix.shares) == (limit < 0)


def bond(top, auction_format, has_belief):
    values = mml.Values(top - np.array([0, 4, 12, 18]), [20, 12, 8, 16])
    belief = mml.Belief(top - np.array([22, 16, 11, 3])) if has_belief else None
    return mml.Problem(values, auction_format, 3, lot=1, tick=0.01, reserve=60, belief=belief)


@pytest.mark.parametrize(
    "kinds",
    [
        [("pab", False)] * 3,
        [("lab", False)] * 3,
        [("frb", True)] * 3,
        [("pab", False), ("lab", True)],
    ],
)
@pytest.mark.parametrize("limits", [{mml.MaxTotal: 30}, {mml.MaxTotal: 28, mml.Budget: 1_900}])
def test_a_real_portfolio_is_proved_and_beats_an_even_split(kinds, limits):
    problems = {str(at): bond(90 + 4 * at, *kind) for at, kind in enumerate(kinds)}
    shared = [kind(each * len(kinds)) for kind, each in limits.items()]
    result = mml.solve(mml.Portfolio(problems), constraints=shared)
    even = [kind(each) for kind, each in limits.items()]
    split = sum(mml.solve(p, "recursive", constraints=even).loss for p in problems.values())
    assert (result.solver, result.rejected_bounds) == ("decomposition", ())
    assert 0.985 * result.loss <= result.lower_bound <= result.loss < split


@pytest.mark.parametrize("kind", [("pab", False), ("lab", False), ("lab", True)])
@pytest.mark.parametrize("own", [mml.Budget(1_000), mml.MaxTotal(9), mml.PriceBounds(upper=66)])
def test_an_auctions_own_limits_hold_on_its_frontier(kind, own):
    portfolio = mml.Portfolio({"a": bond(98, *kind), "b": bond(90, *kind)}, {"a": own})
    result = mml.solve(portfolio, constraints=mml.MaxTotal(20))
    assert (result.solver, result.rejected_bounds) == ("decomposition", ())
    assert result.gap <= 0.015
    assert result.solutions["a"].loss >= mml.solve(bond(98, *kind), constraints=own).lower_bound
