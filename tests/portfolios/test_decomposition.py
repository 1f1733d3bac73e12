"""The choice among bids, and portfolios of a size that no explicit program would solve."""

import math
from itertools import product

import numpy as np
import pytest

import mml_opt as mml
from mml_opt.portfolios import choice


@pytest.mark.parametrize(("listed", "picked"), [(20_000, 500), (4, 500), (4, -15)])
@pytest.mark.parametrize("seed", range(12))
def test_a_pick_agrees_with_every_combination(seed, listed, picked, monkeypatch):
    monkeypatch.setattr(choice, "_MOST_LISTED", listed)
    monkeypatch.setattr(choice, "_MOST_PICKED", picked)
    random = np.random.default_rng(seed)
    sizes, limits = random.integers(1, 6, 4), random.uniform(0.5, 2.5, 2)
    groups = [
        choice.Columns(random.random(size), random.uniform(-0.2, 1, (size, 2))) for size in sizes
    ]

    def loss_of(entries):
        chosen = [
            (group.losses[at], group.uses[at]) for group, at in zip(groups, entries, strict=True)
        ]
        loss, uses = map(sum, zip(*chosen, strict=True))
        return loss if (uses <= limits).all() else math.inf

    least, mix = min(map(loss_of, product(*map(range, sizes)))), choice.best_mix(groups, limits)
    bound, loss, entries = choice.best_pick(groups, limits, mix.charges, 0.0)
    assert max(bound, mix.loss) <= least + 1e-9
    assert loss == pytest.approx(loss_of(entries) if entries else math.inf)
    if picked > 0:
        assert (bound, loss) == pytest.approx((least, least))


@pytest.mark.parametrize(("limit", "is_met"), [(30.0, True), (-1.0, False)])
@pytest.mark.parametrize("different", [1, 80])
def test_the_charges_of_many_groups_prove_their_mix(different, limit, is_met):
    random, limits = np.random.default_rng(0), np.array([limit, 32.0])
    groups = [choice.Columns(random.random(9), random.random((9, 2))) for _ in range(different)]
    groups *= 80 // different
    mix = choice.best_mix(groups, limits)
    charged = sum((losses + uses @ mix.charges).min() for losses, uses in groups)
    assert mix.loss == pytest.approx(charged - mix.charges @ limits)
    assert mix.breaks_a_row != is_met
    # Even among equal groups, no more are mixed than there are rows.
    assert sum(shares.max() < 1 - 1e-9 for shares in mix.shares) <= len(limits)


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
