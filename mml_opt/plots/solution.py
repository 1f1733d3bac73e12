"""One solution in a picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mml_opt.analysis.isoloss import optimal_band
from mml_opt.core.arrays import from_zero
from mml_opt.core.bid import Bid
from mml_opt.core.display import printable
from mml_opt.core.evaluation import Evaluation, evaluate
from mml_opt.core.grids import exact_multiples
from mml_opt.plots import canvas
from mml_opt.solving.solution import Solution


def plot_solution(solution: Solution, path: str | Path | None = None) -> Figure:
    """Above, the curve, the bid and the optimal band; below, regret by the quantity traded."""
    problem = solution.problem
    figure, (prices, regrets) = canvas.panels(2, 1, (8, 6), sharex=True, height_ratios=[2, 1])
    noun, limit = ("bid", "reserve") if problem.sign > 0 else ("offer", "price cap")
    canvas.draw_curve(prices, problem.values)
    canvas.draw_bid(prices, solution.bid, f"minimax-loss {noun}", canvas.BLUE, problem.reserve)
    prices.axhline(problem.reserve, color="grey", linestyle=":", label=limit)
    if len(solution.bid):
        # Units beyond the reserve are not traded, and must not squeeze the rest of the picture.
        shown = [problem.reserve, problem.values(0), solution.bid.prices[0]]
        margin = 0.06 * np.ptp(shown)
        prices.set_ylim(min(shown) - margin, max(shown) + margin)
        if problem.format != "pab":
            _draw_band(prices, solution)
    title = problem.describe().capitalize()
    if solution.binding:
        title += f"\nBinding: {printable(', '.join(solution.binding))}"
    # A $ in a constraint's name is not mathematics.
    prices.set_title(title, loc="left", fontsize=10, parse_math=False)
    prices.set_ylabel("price")
    _draw_regrets(regrets, evaluate(problem, _in_fine_steps(solution)))
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    if path is not None:
        canvas.save(figure, path)
    return figure


def _draw_band(axes: Axes, solution: Solution) -> None:
    band, (bottom, top) = optimal_band(solution.problem), axes.get_ylim()
    points, edges = band.quantities, np.clip([band.lower, band.upper], bottom, top)
    if solution.problem.unit:
        points, edges = from_zero(points), np.hstack((edges[:, :1], edges))
    axes.fill_between(
        points,
        edges[0],
        edges[1],
        step="pre" if solution.problem.unit else None,
        color=canvas.BLUE,
        alpha=0.13,
        linewidth=0,
        label="optimal band" + ", unconstrained" * bool(solution.constraints),
    )


def _in_fine_steps(solution: Solution) -> Bid:
    """The same bid cut into slices, so that regret shows between its points too."""
    bid, unit = solution.bid, solution.problem.unit
    if bid.sloped or not len(bid):
        return bid
    cuts = np.linspace(0, bid.total, 1000)[1:-1]
    if unit:
        cuts = exact_multiples(np.ceil(cuts / unit), unit)
    points = np.union1d(np.minimum(cuts, bid.total), bid.quantities)
    return Bid(bid(points), points)


def _draw_regrets(axes: Axes, evaluation: Evaluation) -> None:
    axes.axhline(
        evaluation.loss, color=canvas.INK, linestyle="--", linewidth=1, label="maximal loss"
    )
    few = len(evaluation.quantities) <= 30
    for regret, colour, marker, label in (
        (evaluation.underbidding, canvas.ORANGE, "v", "underbidding regret"),
        (evaluation.overbidding, canvas.GREEN, "^", "overbidding regret"),
    ):
        axes.plot(
            evaluation.quantities,
            regret,
            marker if few else "-",
            color=colour,
            label=label,
            clip_on=False,
            alpha=0.85,
        )
    axes.set(xlabel="quantity", ylabel="regret", ylim=(0, 1.15 * evaluation.loss or 1))
