import math

import numpy as np
import pytest
from matplotlib.image import imread

import mml_opt as mml
from mml_opt.cli import run

COSTS = mml.Costs([-5, 35, 60, 500], [40, 30, 30, 10])


@pytest.mark.parametrize("shape", [{"lot": 10}, {"steps": 3}, {"steps": math.inf}], ids=str)
def test_a_plot_shows_the_bid_its_band_and_its_regrets(shape, format):
    solution = mml.solve(mml.Problem(COSTS, format, reserve=100, **shape), "recursive")
    prices, regrets = solution.plot().axes
    assert set(solution.bid.prices) <= set(prices.lines[1].get_ydata())
    assert len(prices.collections) == (format != "pab")
    assert max(max(line.get_ydata()) for line in regrets.lines[1:]) == pytest.approx(solution.loss)


def test_an_empty_bid_can_be_plotted():
    assert mml.solve(mml.Problem([1], "lab", reserve=2)).plot()._repr_png_().startswith(b"\x89PNG")


def test_a_constraints_name_stays_text(tmp_path):
    solution = mml.solve(mml.Problem([9, 7], "pab"), constraints={r"$\nope$ <b>": mml.Budget(3)})
    solution.plot(tmp_path / "bid.svg")
    assert r"$\nope$ &lt;b&gt;" in (tmp_path / "bid.svg").read_text()


def test_one_command_redraws_the_papers_figures(tmp_path):
    assert run(["figures", str(tmp_path / "figures")]) == 0
    pictures = [imread(path) for path in (tmp_path / "figures").iterdir()]
    assert len(pictures) == 8
    assert all(np.ptp(picture[..., :3], axis=2).max() > 0.3 for picture in pictures)  # has colour
