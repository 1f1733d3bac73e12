"""One solution in a picture."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mml_opt.analysis.isoloss import optimal_band
from mml_opt.basics.arrays import from_zero
from mml_opt.basics.display import printable
from mml_opt.basics.grids import exact_multiples
from mml_opt.core.bid import Bid
from mml_opt.plots import canvas
from mml_opt.regret.evaluation import Evaluation, evaluate
from mml_opt.route.solution import Solution


def plot_solution(
    solution: Solution, path: str | Path | None = None, measure: str = "price"
) -> Figure:
    """Above, the curve, the bid and the optimal band; below, regret by the quantity traded.

    With a belief its bands lie behind the bid, and their regrets stand beside it.
    """
    problem = solution.problem
    if problem.belief is None:
        figure, (prices, regrets) = canvas.panels(2, 1, (8, 6), sharex=True, height_ratios=[2, 1])
        draw_prices(prices, solution, [problem.reserve or 0.0])
        if len(solution.bid) and problem.format != "pab":
            _draw_band(prices, solution)
        _draw_regrets(regrets, evaluate(problem, _in_fine_steps(solution)))
    else:
        figure, (prices, regrets) = canvas.panels(1, 2, (9, 5), sharey=True, width_ratios=[3, 1])
        bands = solution.evaluation.bands
        edges = np.array([(band.low, band.high) for band in bands]).ravel()
        draw_prices(prices, solution, edges[np.isfinite(edges)].tolist())
        _draw_belief(prices, regrets, solution.evaluation, measure)
    title = textwrap.fill(problem.describe().capitalize(), 100)
    if solution.binding:
        title += f"\nBinding: {printable(', '.join(solution.binding))}"
    # A $ in a constraint's name is not mathematics.
    prices.set_title(title, loc="left", fontsize=10, parse_math=False)
    prices.set_ylabel(measure)
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return canvas.finished(prices, path)


def draw_prices(axes: Axes, solution: Solution, in_view: list[float]) -> None:
    """Units and limits far from the bid must not squeeze the rest of the picture."""
    problem, bid = solution.problem, solution.bid
    noun, limit = ("bid", "reserve") if problem.sign > 0 else ("offer", "price cap")
    canvas.draw_curve(axes, problem.values)
    shown = [*in_view, problem.values(0), *bid.prices]
    margin = 0.06 * float(np.ptp(shown))
    foot = problem.reserve
    if foot is None:
        foot = min(shown) - margin if problem.sign > 0 else max(shown) + margin
    canvas.draw_bid(axes, bid, f"minimax-loss {noun}", canvas.BLUE, foot)
    if problem.reserve is not None:
        axes.axhline(problem.reserve, color="grey", linestyle=":", label=limit)
    if len(bid) and margin:
        axes.set_ylim(min(shown) - margin, max(shown) + margin)


def _draw_belief(prices: Axes, regrets: Axes, evaluation: Evaluation, measure: str) -> None:
    """The likelier a band is for its width, the darker it is."""
    bands = [band for band in evaluation.bands if band.weight]
    bottom, top = prices.get_ylim()
    lows = np.clip([band.low for band in bands], bottom, top)
    highs = np.clip([band.high for band in bands], bottom, top)
    # A band of no width still needs a line to be seen.
    heights = np.maximum(highs - lows, (top - bottom) / 250)
    density = np.array([band.weight for band in bands]) / heights
    shades = 0.06 + 0.3 * density / density.max(initial=0.0)
    for place, (low, height, shade) in enumerate(zip(lows, heights, shades, strict=True)):
        label = None if place else f"{measure} bands"
        prices.axhspan(low, low + height, fc=(canvas.GREEN, shade), ec="white", label=label)
    worst = [band.regret for band in bands]
    regrets.barh(lows, worst, heights, align="edge", color=canvas.ORANGE, ec="white", lw=0.3)
    mean = "loss: the weighted mean of the bars"
    regrets.axvline(evaluation.loss, color=canvas.INK, ls="--", lw=1, label=mean)
    regrets.set(xlabel="worst regret in the band", xlim=(0, None), ylim=(bottom, top))
    prices.set_xlabel("quantity")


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
