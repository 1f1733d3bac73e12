"""A portfolio's bids, and one auction's least loss for each total quantity."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mml_opt.plots import canvas
from mml_opt.plots.day import draw_bands, draw_steps, name_columns
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.route.loss_table import LossTable


def plot_portfolio(solution: PortfolioSolution, path: str | Path | None = None) -> Figure:
    """Each auction's bid above and its loss below, beside those without the shared constraints."""
    figure, (prices, losses) = canvas.panels(2, 1, (10, 6.5), sharex=True, height_ratios=[2, 1])
    together = [*solution.solutions.values()]
    alone = [solution.separate.get(name, own) for name, own in solution.solutions.items()]
    largest = max(own.bid.total for own in [*together, *alone])
    draw_bands(prices, [own.problem.belief for own in together], "price")
    places = np.arange(len(together))
    for own, shift, colour, width, label in (
        (alone, -0.2, "#AAAAAA", 4.5, "each auction alone"),
        (together, 0.2, canvas.BLUE, 1.8, "under the shared constraints"),
    ):
        draw_steps(prices, [each.bid for each in own], largest, color=colour, lw=width, label=label)
        losses.bar(places + shift, [each.loss for each in own], 0.4, color=colour, zorder=2)
    name_columns(losses, [*solution.solutions])
    losses.set_ylabel("loss")
    title = f"Bids, with steps as wide as their sizes: a full column is {largest:,.7g}"
    prices.set_title(title, loc="left", fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return canvas.finished(losses, path)


def plot_loss_table(
    table: LossTable, path: str | Path | None = None, *, ax: Axes | None = None
) -> Figure:
    """The loss of each bid, over the proven bound, which holds for a range of totals."""
    axes, best = canvas.one_panel((7, 4.3), ax), table.losses.argmin()
    axes.plot(
        table.totals, table.losses, ".-", color=canvas.BLUE, label="loss of the best bid found"
    )
    bounds = table.ranges.ravel(), table.lower_bounds.repeat(2)
    axes.plot(*bounds, "--", color=canvas.ORANGE, lw=1, label="lower bound")
    least = f"least: {table.losses[best]:,.5g}, at a total of {table.totals[best]:,.7g}"
    axes.plot(table.totals[best], table.losses[best], "o", color=canvas.INK, label=least)
    axes.set(xlabel="total quantity of the bid", ylabel="loss", ylim=(0, None))
    axes.set_title(table.problem.describe().capitalize(), loc="left", fontsize=10, wrap=True)
    axes.legend(frameon=False, fontsize=9)
    return canvas.finished(axes, path)
