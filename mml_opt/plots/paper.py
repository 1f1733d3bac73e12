"""The paper's figures, drawn from this package's solvers."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from mml_opt.analysis.isoloss import Band, iso_loss_curves, optimal_band, staircase
from mml_opt.analysis.paper.cases import CONSTANT, FIVE_UNITS, by_recursion
from mml_opt.analysis.simulation import sweep
from mml_opt.basics.display import with_progress
from mml_opt.basics.errors import InputError
from mml_opt.core.curves import Values
from mml_opt.core.problem import Problem
from mml_opt.plots import canvas
from mml_opt.plots.canvas import BLUE, FORMAT_COLOURS, GREEN, INK, ORANGE, PINK

_TWO_FORMATS = {format: FORMAT_COLOURS[format] for format in ("pab", "lab")}
_UNIT_SQUARE = {"xlabel": "quantity", "ylabel": "price", "xlim": (0, 1.02), "ylim": (0, 1.05)}


def two_units(axes: Axes) -> None:
    ratios = np.linspace(1e-6, 1, 141)
    for format, colour in _TWO_FORMATS.items():
        prices = np.array([by_recursion(Values([1, r]), format, None).bid.prices for r in ratios])
        # The second bids coincide, so the one behind is drawn wider.
        name, width = format.upper(), 3.5 if format == "pab" else 1.8
        axes.plot(ratios, prices[:, 0], color=colour, label=f"{name}, first unit")
        axes.plot(ratios, prices[:, 1], "--", color=colour, lw=width, label=f"{name}, second unit")
    bands = [optimal_band(Problem([1, ratio], "lab")) for ratio in ratios]
    lower, upper = np.array([(band.lower[1], band.upper[1]) for band in bands]).T
    capped, shade = np.minimum(upper, ratios), partial(axes.fill_between, ratios, lw=0)
    shade(lower, capped, color=ORANGE, alpha=0.18, label="optimal second LAB bids")
    shade(capped, upper, fc="none", ec=ORANGE, hatch="xx", alpha=0.3, label="the same, above value")
    axes.set(xlabel="second value / first value", ylabel="bid / first value", ylim=(0, 0.85))
    axes.set_title("Demand for two units")
    axes.legend(ncols=2, frameon=False, fontsize=9, loc="upper left")


def _draw_formats(axes: Axes, values: Values, steps: int | None) -> None:
    canvas.draw_curve(axes, values)
    for format, colour in _TWO_FORMATS.items():
        canvas.draw_bid(axes, by_recursion(values, format, steps).bid, format.upper(), colour)
    lab = by_recursion(values, "lab", steps)
    _shade_between_curves(axes, iso_loss_curves(lab.problem, lab.loss))


def _shade_between_curves(axes: Axes, band: Band) -> None:
    upper, label = np.minimum(band.upper, 2), "between the LAB iso-loss curves"
    axes.fill_between(band.quantities, band.lower, upper, color=INK, alpha=0.08, lw=0, label=label)


def _draw_iso_loss(axes: Axes, band: Band) -> None:
    axes.plot(band.quantities, band.upper, color=GREEN, label="overbidding iso-loss")
    axes.plot(band.quantities, band.lower, color=PINK, label="underbidding iso-loss")


def five_units(axes: Axes) -> None:
    _draw_formats(axes, Values(FIVE_UNITS), None)
    axes.set(xlabel="quantity", ylabel="price", ylim=(0, 1.1))
    axes.set_title("A price for each of five units")
    axes.legend(frameon=False, fontsize=9, loc=(0.5, 0.5))


def iso_loss_construction(left: Axes, right: Axes) -> None:
    best = by_recursion(CONSTANT, "lab", 4)
    for axes, loss, verdict in ((left, 0.276, "above the least"), (right, best.loss, "the least")):
        _draw_iso_loss(axes, iso_loss_curves(best.problem, loss))
        canvas.draw_bid(axes, staircase(best.problem, loss), "four bid points", INK)
        axes.set(**_UNIT_SQUARE, title=f"Loss {loss:.4f}: {verdict}")
    right.legend(frameon=False)


def bid_points(*grid: Axes) -> None:
    for axes, steps in zip(grid, (1, 2, 5), strict=True):
        _draw_formats(axes, CONSTANT, steps)
        axes.set(**_UNIT_SQUARE, title=f"{steps} bid point{'s' * (steps > 1)}")
    entries = axes.get_legend_handles_labels()
    axes.figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)


def uniform_price_points(axes: Axes) -> None:
    for steps, colour in {1: BLUE, 2: GREEN, 5: PINK, 10: ORANGE}.items():
        solution = by_recursion(CONSTANT, "lab", steps)
        band = optimal_band(solution.problem)
        axes.plot(band.quantities, np.transpose([band.lower, band.upper]), ":", color=colour, lw=1)
        canvas.draw_bid(axes, solution.bid, f"M = {steps}", colour)
    axes.set(**_UNIT_SQUARE, title="Uniform-price bid points, with their iso-loss curves")
    axes.legend(frameon=False)


def revenue(means: Axes, shares: Axes) -> None:
    steps = range(1, 11)
    for bidders, style in {2: "s--", 5: "^--", 10: "o--"}.items():
        runs, label = sweep([bidders], steps).simulations, f"{bidders} bidders"
        for format, colour in _TWO_FORMATS.items():
            revenues = [getattr(run, format).revenue.mean for run in runs]
            means.plot(steps, revenues, style, color=colour, label=f"{format.upper()}, {label}")
        shares.plot(steps, [100 * run.lab.wins.mean for run in runs], style, color=INK, label=label)
    frame = {"xlabel": "bid points", "ylim": (0, 105)}
    means.set(**frame, ylabel="mean revenue", title="Revenue")
    shares.set(**frame, ylabel="% of auctions", title="LAB raises more than PAB")
    means.legend(ncols=3, frameon=False, fontsize=8, loc="lower center")
    shares.legend(ncols=3, frameon=False, fontsize=8, loc="upper center")


def loss_by_points(axes: Axes) -> None:
    steps = range(1, 26)
    for format, colour in _TWO_FORMATS.items():
        losses = [100 * by_recursion(CONSTANT, format, count).loss for count in steps]
        axes.plot(steps, losses, "s--", color=colour, markersize=4, label=format.upper())
        limit = 100 * by_recursion(CONSTANT, format, math.inf).loss
        axes.axhline(limit, color=colour, linestyle=":", label=f"{format.upper()}, no limit")
    axes.set(xlabel="bid points", ylabel="loss, % of total value")
    axes.set_title("What a bid point is worth")
    axes.legend(frameon=False)


def unconstrained_band(axes: Axes) -> None:
    """The paper's picture is a sketch with no curve given, so this takes a straight one."""
    values = Values.linear([1, 0.3], at=[0, 1])
    solution = by_recursion(values, "lab", math.inf)
    band = iso_loss_curves(solution.problem, solution.loss)
    canvas.draw_curve(axes, values)
    _shade_between_curves(axes, band)
    _draw_iso_loss(axes, band)
    canvas.draw_bid(axes, solution.bid, "the paper's selection", ORANGE)
    axes.set(**_UNIT_SQUARE, title="With no limit on bid points, the iso-loss curves touch")
    axes.legend(frameon=False, fontsize=9)


# Figures 1 to 8: the number of panels, the size in inches, and whether the panels share a y axis.
FIGURES: dict[Callable[..., None], tuple[int, tuple[float, float], bool]] = {
    two_units: (1, (6.5, 4.5), False),
    five_units: (1, (6.5, 4.5), False),
    iso_loss_construction: (2, (10, 4.3), True),
    bid_points: (3, (11, 4), True),
    uniform_price_points: (1, (6.5, 5), False),
    revenue: (2, (10, 4.3), False),
    loss_by_points: (1, (6.5, 4.5), False),
    unconstrained_band: (1, (6.5, 4.5), False),
}


def draw_paper_figures(folder: str | Path, *, progress: bool = False) -> list[Path]:
    """Write each figure to `folder` as a PNG, numbered as in the paper."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Name another."
        ) from error
    paths = []
    for number, draw in enumerate(with_progress(list(FIGURES), progress, "figure"), start=1):
        panels, size, sharey = FIGURES[draw]
        _, grid = canvas.panels(1, panels, size, sharey=sharey)
        draw(*grid)
        paths.append(Path(folder, f"{number}_{draw.__name__}.png"))
        canvas.finished(grid[0], paths[-1])
    return paths
