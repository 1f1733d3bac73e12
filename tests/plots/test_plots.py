import math
import warnings
from unittest.mock import patch

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.image import imread

import mml_opt as mml
from mml_opt.basics.notes import collecting
from mml_opt.cli import run
from mml_opt.plots import canvas, plot_day, plot_loss_table, plot_portfolio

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


def predicted(*products):
    prices = np.random.default_rng(0).uniform(10, 20, 10 * len(products))
    return mml.predict(prices, by=[*products] * 10)


def test_no_step_of_a_day_hides_another():
    bids = {"a": mml.Bid([12, 12.01, 12.02], sizes=[1, 1, 8], sell=True), "b": mml.Bid([15], [5])}
    (line,) = plot_day(predicted("a", "b"), bids).axes[0].lines
    along, prices = line.get_xydata()[~np.isnan(line.get_xdata())].T
    assert prices[::2].tolist() == [12, 12.01, 12.02, 15] and (np.diff(along) >= 0).all()
    widths = np.diff(along)[::2]
    assert widths / widths[0] == pytest.approx([1, 1, 8, 5])


def test_a_plot_goes_into_the_users_axes(tmp_path):
    left, right = (figure := Figure()).subfigures(1, 1).subplots(1, 2)
    assert plot_day(predicted("a"), {}, tmp_path / "both.png", ax=right) is figure
    assert right.patches and not left.patches and (tmp_path / "both.png").exists()
    with pytest.raises(mml.InputError, match="one Axes"):
        plot_day(predicted("a"), {}, ax=figure)


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_japanese_labels_leak_no_warnings(suffix, tmp_path, caplog):
    with warnings.catch_warnings(action="error"):
        predicted("東京", "関西").plot(tmp_path / f"day.{suffix}")._repr_png_()
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_letters_that_the_usual_font_lacks():
    """The script g is in the STIX fonts that come with matplotlib."""
    with collecting() as heard:
        (label,) = predicted("\u210a").plot().axes[0].get_xticklabels()
    assert len(label.get_fontfamily()) == 2 and not heard
    with collecting() as heard, patch.object(fontManager, "ttflist", []):
        canvas._fonts_for(frozenset("東"))
    assert [note.kind for note in heard] == ["font"]


def test_a_portfolios_plot_shows_what_the_shared_limit_costs():
    problems = {name: mml.Problem([9, value], "pab") for name, value in (("a", 7), ("b", 4))}
    solution = mml.solve(mml.Portfolio(problems), constraints=mml.MaxTotal(2))
    prices, losses = plot_portfolio(solution).axes
    shown = [*solution.separate.values(), *solution.solutions.values()]
    assert [bar.get_height() for bar in losses.patches] == [own.loss for own in shown]
    assert {*np.concatenate([bid.prices for bid in solution.bids.values()])} <= {
        *prices.lines[1].get_ydata()
    }


def test_the_plot_of_the_loss_by_total():
    table = mml.loss_by_total(mml.Problem([9, 7, 4], "pab"))
    plot_loss_table(table, ax=(axes := Figure().subplots()))
    losses, _, least = (line.get_xydata() for line in axes.lines)
    assert losses.T.tolist() == [table.totals.tolist(), table.losses.tolist()]
    assert least[0, 1] == table.losses.min()
