"""The paper's figures, drawn from this package's solvers."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mml_opt.analysis.isoloss import iso_loss_curves, optimal_band, staircase
from mml_opt.analysis.paper.cases import CONSTANT, FIVE_UNITS, by_recursion
from mml_opt.analysis.simulation import sweep
from mml_opt.basics.display import with_progress
from mml_opt.basics.errors import InputError
from mml_opt.core.curves import Values
from mml_opt.core.problem import Problem
from mml_opt.plots import canvas
from mml_opt.plots.canvas import BLUE, FORMAT_COLOURS, GREEN, INK, ORANGE, PINK
from mml_opt.solving.solution import Solution

_TWO_FORMATS = ("pab", "lab")
_UNIT_SQUARE = {"xlabel": "quantity", "ylabel": "price", "xlim": (0, 1.02), "ylim": (0, 1.05)}


def two_units() -> Figure:
    figure, (axes,) = canvas.panels(1, 1, (6.5, 4.5))
    ratios = np.linspace(1e-6, 1, 141)
    for format in _TWO_FORMATS:
        prices = np.array([by_recursion(Values([1, r]), format, None).bid.prices for r in ratios])
        colour, width = FORMAT_COLOURS[format], 3.5 if format == "pab" else 1.8
        axes.plot(ratios, prices[:, 0], color=colour, label=f"{format.upper()}, first unit")
        axes.plot(
            ratios,
            prices[:, 1],
            "--",
            color=colour,
            linewidth=width,
            label=f"{format.upper()}, second unit",
        )
    bands = [optimal_band(Problem([1, ratio], "lab")) for ratio in ratios]
    lower, upper = np.array([(band.lower[1], band.upper[1]) for band in bands]).T
    capped = np.minimum(upper, ratios)
    axes.fill_between(
        ratios,
        lower,
        capped,
        color=ORANGE,
        alpha=0.18,
        linewidth=0,
        label="optimal second LAB bids",
    )
    axes.fill_between(
        ratios,
        capped,
        upper,
        facecolor="none",
        edgecolor=ORANGE,
        hatch="xx",
        alpha=0.3,
        linewidth=0,
        label="the same, above value",
    )
    axes.set(
        xlabel="second value / first value",
        ylabel="bid / first value",
        ylim=(0, 0.85),
        title="Demand for two units",
    )
    axes.legend(ncols=2, frameon=False, fontsize=9, loc="upper left")
    return figure


def _draw_formats(axes: Axes, values: Values, steps: int | None) -> None:
    canvas.draw_curve(axes, values)
    for format in _TWO_FORMATS:
        solution = by_recursion(values, format, steps)
        canvas.draw_bid(axes, solution.bid, format.upper(), FORMAT_COLOURS[format])
    _shade_between_curves(axes, solution)


def _shade_between_curves(axes: Axes, solution: Solution) -> None:
    band = iso_loss_curves(solution.problem, solution.loss)
    shading: dict[str, Any] = {
        "color": INK,
        "alpha": 0.08,
        "linewidth": 0,
        "label": "between the LAB iso-loss curves",
    }
    axes.fill_between(band.quantities, band.lower, np.minimum(band.upper, 2), **shading)


def _draw_iso_loss(axes: Axes, problem: Problem, loss: float) -> None:
    band = iso_loss_curves(problem, loss)
    axes.plot(band.quantities, band.upper, color=GREEN, label="overbidding iso-loss")
    axes.plot(band.quantities, band.lower, color=PINK, label="underbidding iso-loss")


def five_units() -> Figure:
    figure, (axes,) = canvas.panels(1, 1, (6.5, 4.5))
    _draw_formats(axes, Values(FIVE_UNITS), None)
    axes.set(
        xlabel="quantity", ylabel="price", ylim=(0, 1.1), title="A price for each of five units"
    )
    axes.legend(frameon=False, fontsize=9, loc=(0.5, 0.5))
    return figure


def iso_loss_construction() -> Figure:
    figure, grid = canvas.panels(1, 2, (10, 4.3), sharey=True)
    best = by_recursion(CONSTANT, "lab", 4)
    for axes, loss, verdict in zip(
        grid, (0.276, best.loss), ("above the least", "the least"), strict=True
    ):
        _draw_iso_loss(axes, best.problem, loss)
        canvas.draw_bid(axes, staircase(best.problem, loss), "four bid points", INK)
        axes.set(**_UNIT_SQUARE, title=f"Loss {loss:.4f}: {verdict}")
    grid[1].legend(frameon=False)
    return figure


def bid_points() -> Figure:
    figure, grid = canvas.panels(1, 3, (11, 4), sharey=True)
    for axes, steps in zip(grid, (1, 2, 5), strict=True):
        _draw_formats(axes, CONSTANT, steps)
        axes.set(**_UNIT_SQUARE, title=f"{steps} bid point{'s' * (steps > 1)}")
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def uniform_price_points() -> Figure:
    figure, (axes,) = canvas.panels(1, 1, (6.5, 5))
    for steps, colour in {1: BLUE, 2: GREEN, 5: PINK, 10: ORANGE}.items():
        solution = by_recursion(CONSTANT, "lab", steps)
        band = optimal_band(solution.problem)
        axes.plot(
            band.quantities, np.transpose([band.lower, band.upper]), ":", color=colour, linewidth=1
        )
        canvas.draw_bid(axes, solution.bid, f"M = {steps}", colour)
    axes.set(**_UNIT_SQUARE, title="Uniform-price bid points, with their iso-loss curves")
    axes.legend(frameon=False)
    return figure


def revenue() -> Figure:
    figure, (means, shares) = canvas.panels(1, 2, (10, 4.3))
    steps = range(1, 11)
    for bidders, marker in {2: "s", 5: "^", 10: "o"}.items():
        runs = sweep([bidders], steps).simulations
        for format in _TWO_FORMATS:
            revenues = [getattr(run, format).revenue.mean for run in runs]
            label = f"{format.upper()}, {bidders} bidders"
            means.plot(steps, revenues, marker + "--", color=FORMAT_COLOURS[format], label=label)
        wins = [100 * run.lab.wins.mean for run in runs]
        shares.plot(steps, wins, marker + "--", color=INK, label=f"{bidders} bidders")
    means.set(xlabel="bid points", ylabel="mean revenue", ylim=(0, 105), title="Revenue")
    shares.set(
        xlabel="bid points", ylabel="% of auctions", ylim=(0, 105), title="LAB raises more than PAB"
    )
    means.legend(ncols=3, frameon=False, fontsize=8, loc="lower center")
    shares.legend(ncols=3, frameon=False, fontsize=8, loc="upper center")
    return figure


def loss_by_points() -> Figure:
    figure, (axes,) = canvas.panels(1, 1, (6.5, 4.5))
    steps = range(1, 26)
    for format in _TWO_FORMATS:
        losses = [100 * by_recursion(CONSTANT, format, count).loss for count in steps]
        axes.plot(
            steps, losses, "s--", color=FORMAT_COLOURS[format], markersize=4, label=format.upper()
        )
        limit = 100 * by_recursion(CONSTANT, format, math.inf).loss
        axes.axhline(
            limit, color=FORMAT_COLOURS[format], linestyle=":", label=f"{format.upper()}, no limit"
        )
    axes.set(
        xlabel="bid points", ylabel="loss, % of total value", title="What a bid point is worth"
    )
    axes.legend(frameon=False)
    return figure


def unconstrained_band() -> Figure:
    """The paper's picture is a sketch with no curve given, so this takes a straight one."""
    figure, (axes,) = canvas.panels(1, 1, (6.5, 4.5))
    values = Values.linear([1, 0.3], at=[0, 1])
    solution = by_recursion(values, "lab", math.inf)
    canvas.draw_curve(axes, values)
    _shade_between_curves(axes, solution)
    _draw_iso_loss(axes, solution.problem, solution.loss)
    canvas.draw_bid(axes, solution.bid, "the paper's selection", ORANGE)
    axes.set(**_UNIT_SQUARE, title="With no limit on bid points, the iso-loss curves touch")
    axes.legend(frameon=False, fontsize=9)
    return figure


FIGURES: tuple[Callable[[], Figure], ...] = (
    two_units,
    five_units,
    iso_loss_construction,
    bid_points,
    uniform_price_points,
    revenue,
    loss_by_points,
    unconstrained_band,
)


def draw_paper_figures(folder: str | Path, *, progress: bool = False) -> list[Path]:
    """Write each figure to `folder` as a PNG, numbered in the paper's order."""
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Name another."
        ) from error
    paths = [Path(folder, f"{at}_{draw.__name__}.png") for at, draw in enumerate(FIGURES, start=1)]
    for draw, path in with_progress(list(zip(FIGURES, paths, strict=True)), progress, "figure"):
        canvas.save(draw(), path)
    return paths
