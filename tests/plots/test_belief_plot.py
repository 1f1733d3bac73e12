"""The picture of a solution under a belief."""

import math

import pytest

import mml_opt as mml


@pytest.mark.parametrize("reserve", [None, 120])
def test_the_plot_shows_each_band_and_its_regret(tmp_path, reserve):
    belief = mml.Belief([-math.inf, 20, 20, 35, 60], [0.2, 0.3, 0, 0.5])
    costs = mml.Costs([5, 18, 27, 36], [3, 3, 2, 1])
    solution = mml.solve(
        mml.Problem(costs, "pab", 3, lot=1, tick=1, reserve=reserve, belief=belief)
    )
    prices, regrets = solution.plot(tmp_path / "offer.png").axes
    held = [band.regret for band in solution.evaluation.bands if band.weight]
    assert len(prices.patches) == 3
    assert [bar.get_width() for bar in regrets.patches] == held
    assert (tmp_path / "offer.png").stat().st_size > 0
