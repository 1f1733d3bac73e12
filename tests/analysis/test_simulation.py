import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client
from pytest import approx
from scipy import integrate, optimize, stats
from scipy.stats import uniform

import mml_opt as mml
from mml_opt.analysis.simulation import draw_values, run_auctions


def mean_of_ranked_value(bidders, rank):
    """The mean of the highest (rank 1) or second highest (rank 2) value, by quadrature."""

    def mean(centre, bidders, rank):
        law = stats.truncnorm(*(np.log([0.5, 2]) - centre) / 0.5, loc=centre, scale=0.5)
        above = integrate.quad(
            lambda v: stats.binom.sf(rank - 1, bidders, law.sf(np.log(v))), 0.5, 2
        )
        return 0.5 + above[0]

    return mean(optimize.brentq(lambda centre: mean(centre, 1, 1) - 1, -1, 0), bidders, rank)


@pytest.mark.parametrize("bidders", [2, 7])
def test_one_bid_point_matches_the_closed_form(bidders):
    result, golden = mml.simulate(bidders, 1, 200_000), (5**0.5 - 1) / 2
    pab, lab = result.pab.revenue, result.lab.revenue
    assert pab.mean == approx(50 * mean_of_ranked_value(bidders, 1), abs=4 * pab.error)
    assert lab.mean == approx(100 * golden * mean_of_ranked_value(bidders, 2), abs=4 * lab.error)
    assert max(pab.error, lab.error) < 0.05
    assert result.pab.efficiency.mean == approx(1)
    assert result.pab.wins.mean + result.lab.wins.mean == approx(1)


@pytest.mark.parametrize("format", ["pab", "lab"])
@pytest.mark.parametrize("bidders", [1, 4])
def test_vectorised_auctions_match_clear(format, bidders):
    bid = mml.solve(mml.Problem(mml.Values([1], [100]), format, 4), "recursive").bid
    draws = draw_values(np.random.default_rng(0), (20, bidders), 0.5)
    for values, revenue, efficiency in zip(draws, *run_auctions(draws, bid, format), strict=True):
        result = mml.clear([mml.Bid(v * bid.prices, bid.quantities) for v in values], 100, format)
        assert revenue == approx(result.revenue)
        assert efficiency == approx(result.awards @ values / (100 * values.max()))


def test_every_executor_gives_the_same_numbers():
    def swept(executor=None, seed=3):
        return mml.sweep([2, 5], [1, 3], 500, seed=seed, executor=executor)

    expected = swept()
    assert swept(seed=4) != expected
    with ThreadPoolExecutor(2) as threads:
        assert swept(threads) == expected
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert swept(processes) == expected
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        assert swept(client.get_executor()) == expected


@pytest.mark.parametrize(
    "options", [{"auctions": 1}, {"spread": 0}, {"seed": -1}, {"auctions": 10**9}]
)
def test_bad_settings_are_refused(options):
    with pytest.raises(mml.InputError, match=next(iter(options))):
        mml.simulate(2, 2, **options)


def test_with_equal_values_of_ones_own_every_auction_is_the_one_that_clear_runs():
    result = mml.simulate(3, 2, 10, distribution=lambda _, shape: np.full(shape, 4))
    for format in ("pab", "lab"):
        bid = mml.solve(mml.Problem(mml.Values([4], [100]), format, 2), "recursive").bid
        revenue = mml.clear([bid] * 3, 100, format).revenue
        assert getattr(result, format).revenue == pytest.approx((revenue, 0), abs=1e-6)


def test_a_distribution_from_scipy_draws_from_the_seed():
    frozen = mml.sweep([3], [2], 50, distribution=uniform(1, 1), seed=4).simulations[0]
    own = mml.simulate(
        3, 2, 50, distribution=lambda random, shape: random.uniform(1, 2, shape), seed=4
    )
    assert frozen.lab.revenue == pytest.approx(own.lab.revenue)


@pytest.mark.parametrize(
    "options",
    [
        {"distribution": "uniform"},
        {"distribution": lambda random, shape: random.normal(size=shape)},
        {"distribution": lambda random, shape: random.random(shape[0])},
        {"distribution": lambda _, shape: np.full(shape, np.inf)},
        {"distribution": uniform(1, 1), "spread": 0.2},
    ],
)
def test_a_distribution_that_cannot_be_used_is_refused(options):
    with pytest.raises(mml.InputError, match="distribution"):
        mml.simulate(3, 2, 50, **options)
