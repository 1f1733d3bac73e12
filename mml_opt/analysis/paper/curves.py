"""The results on a divisible good with no limit on bid points."""

import math

import numpy as np

from mml_opt.analysis.isoloss import optimal_band
from mml_opt.analysis.paper.cases import CONSTANT, by_recursion
from mml_opt.analysis.paper.claim import Finding, Trials, claim, positive, vanish
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Values
from mml_opt.regret.evaluation import evaluate


def _straight_lines(trials: Trials) -> list[Values]:
    ends = trials.random.uniform(0.02, 0.98, min(trials.count, 3))
    return [CONSTANT, *(Values.linear([1, end], at=[0, 1]) for end in (0, *ends))]


@claim("Proposition 3", "Unconstrained PAB solves the differential equation")
def differential_equation(trials: Trials) -> Finding:
    errors, points, step = [], np.linspace(0.05, 0.95, 19), 0.002
    for values in _straight_lines(trials):
        bid = by_recursion(values, "pab", math.inf).bid
        slope = (bid(points + step) - bid(points - step)) / (2 * step)
        demand = np.minimum((1 - bid(points)) / max(1 - values(1), 1e-12), 1)
        errors.append([*(values(points) - bid(points) + demand * slope), bid(1)])
    return vanish(errors, 1e-3)  # the error of a difference quotient


@claim("Proposition 5", "Unconstrained LAB equates the two regrets at every quantity")
def equal_regrets(trials: Trials) -> Finding:
    errors, shares = [], (np.arange(20_000) + 0.5) / 20_000
    for values in _straight_lines(trials):
        bid = by_recursion(values, "lab", math.inf).bid
        for won, price in zip(bid.quantities[::200], bid.prices[::200], strict=True):
            surplus = np.maximum(values(won + (1 - won) * shares) - price, 0).mean() * (1 - won)
            errors.append(won * price - surplus)
    return vanish(errors, 1e-8)


@claim("Theorem 8", "A LAB bid is optimal just when it lies between the iso-loss curves")
def between_the_curves(trials: Trials) -> Finding:
    margins = []
    for values in _straight_lines(trials):
        best = by_recursion(values, "lab", math.inf)
        band = optimal_band(best.problem)
        inside = (band.lower + np.minimum(band.upper, 1)) / 2
        within, above, below = (
            evaluate(best.problem, Bid(prices, band.quantities, sloped=True)).loss / best.loss - 1
            for prices in (inside, 1.01 * np.minimum(band.upper, 1), 0.99 * band.lower)
        )
        margins.append([1e-4 - abs(within), above - 1e-3, below - 1e-3])
    return positive(margins)


def _add_convergence(format: str, number: str) -> None:
    statement = f"{format.upper()}: more units, or more points, converge to the unconstrained bid"

    @claim(number, statement)
    def converges(trials: Trials) -> Finding:
        ratios, points = [], np.linspace(0.001, 0.999, 500)
        for values in _straight_lines(trials):
            curve = by_recursion(values, format, math.inf)
            units = [by_recursion(values, format, None, lot=1 / count) for count in (10, 100)]
            stepped = [by_recursion(values, format, count) for count in (3, 30)]
            for pair in (units, stepped):
                coarse, fine = (abs(solution.loss - curve.loss) for solution in pair)
                ratios.append(fine / coarse)
            # Uniform-price bid points tend to an optimal bid, but not to the selected one.
            for pair in (units, stepped) if format == "pab" else (units,):
                bids = (np.nan_to_num(solution.bid(points)) for solution in pair)
                coarse, fine = (np.abs(bid - curve.bid(points)).mean() for bid in bids)
                ratios.append(fine / coarse)
        return max(ratios) < 0.25, f"10 times as many leave at most {max(ratios):.0%} of the gap"


_add_convergence("pab", "Proposition 4")
_add_convergence("lab", "Proposition 6")
