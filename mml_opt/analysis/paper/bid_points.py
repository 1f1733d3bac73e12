"""The results on a limited number of bid points."""

import numpy as np

from mml_opt.analysis.paper.cases import CONSTANT, by_recursion
from mml_opt.analysis.paper.claim import Finding, Trials, claim, positive, vanish
from mml_opt.analysis.paper.formulas import flat_values
from mml_opt.analysis.simulation import simulate
from mml_opt.api import solve
from mml_opt.core.curves import Values
from mml_opt.core.problem import Problem, as_format
from mml_opt.route.paper_rounding import round_as_paper

_PLOTTED_STEPS = (1, 2, 4, 5, 10)


@claim("Theorem 4", "PAB bid points equalise conditional regret")
def equal_regret(trials: Trials) -> Finding:
    # The program, unlike the recursion, does not make regrets equal by construction.
    solutions = (solve(Problem(v, "pab", steps), cold=True) for v, steps in trials.stepped())
    return vanish((np.ptp(solution.evaluation.underbidding) for solution in solutions), 1e-7)


@claim("Example 3", "PAB, constant value: even points and the closed-form prices")
def pab_constant(trials: Trials) -> Finding:
    errors = []
    for steps in _PLOTTED_STEPS:
        bid = by_recursion(CONSTANT, "pab", steps).bid
        errors.append([bid.sizes - 1 / steps, bid.prices - flat_values("pab", np.ones(steps))])
    return vanish(errors, 1e-6)


@claim("Theorem 5", "LAB bid points run from one iso-loss curve to the other")
def staircase(trials: Trials) -> Finding:
    errors = []
    for values, steps in trials.stepped():
        regrets = solve(Problem(values, "lab", steps), cold=True).evaluation
        errors.append(np.append(regrets.underbidding, regrets.overbidding[1:]) - regrets.loss)
    return vanish(errors, 1e-7)


@claim("Example 4", "LAB, constant value: the recursion for the points, all in [Q/3, 3Q/4]")
def lab_constant(trials: Trials) -> Finding:
    errors = []
    for steps in _PLOTTED_STEPS:
        solution = by_recursion(CONSTANT, "lab", steps)
        level, points = solution.loss, solution.bid.quantities
        recursion = level - level**2 / (np.append(0, points[:-1]) - (1 - level))
        outside = points - np.clip(points, 1 / 3, 3 / 4)
        errors.append([*(points - recursion), points[-1] - (1 - level), *outside])
    return vanish(errors, 1e-8)


@claim("Figure 3, Figure 5", "LAB, constant value: the losses plotted for 1, 2, 4, 5 and 10 points")
def plotted_losses(trials: Trials) -> Finding:
    losses = np.array([by_recursion(CONSTANT, "lab", steps).loss for steps in _PLOTTED_STEPS])
    return vanish(losses - [0.381966, 0.307979, 0.271554, 0.265188, 0.254723], 1e-6)


def _add_rounding(format: str, lowest: float, number: str, statement: str) -> None:
    @claim(number, f"{format.upper()}: rounding points {statement}")
    def within_one_unit(trials: Trials) -> Finding:
        margins = []
        for values, steps in trials.stepped(lowest):
            lot = values.total / int(trials.random.integers(6, 30))
            rounded = round_as_paper(Problem(values, as_format(format), steps, lot=lot))
            first_lot = lot * values((np.arange(1000) + 0.5) * lot / 1000).mean()
            cost = rounded.loss - rounded.recursive_loss
            margins.append([cost + 1e-8, first_lot - cost])
        return positive(margins, strictly=False)


_add_rounding("pab", 0.02, "Proposition 1", "down costs at most the value of one unit")
_add_rounding("lab", 0.2, "Proposition 2", "up costs at most that, on gentle curves")


@claim("Comparison 6", "Flat values: LAB starts higher and ends sooner than PAB")
def semi_comparable(trials: Trials) -> Finding:
    margins = []
    for values, steps in trials.stepped(lowest=0.9):
        lab, pab = (by_recursion(values, format, steps).bid for format in ("lab", "pab"))
        margins.append([lab.prices[0] - pab.prices[0], pab.total - lab.total])
    return positive(margins)


@claim("Comparison 7", "Revenue: PAB leads with few bidders and points, LAB with many bidders")
def revenue(trials: Trials) -> Finding:
    seed = int(trials.random.integers(2**32))
    few, many = simulate(2, 1, seed=seed), simulate(10, 5, seed=seed)
    holds = few.pab.revenue > few.lab.revenue and many.lab.revenue > many.pab.revenue
    wins = few.lab.wins.mean, many.lab.wins.mean
    evidence = f"LAB wins {wins[0]:.0%} of auctions with 2 bidders, {wins[1]:.0%} with 10"
    return holds and 0 < wins[0] < wins[1] and 0.5 < wins[1] < 1, evidence


@claim("Comparison 8", "Loss with bid points is lower in LAB than in PAB")
def lower_loss(trials: Trials) -> Finding:
    return positive(
        by_recursion(values, "pab", steps).lower_bound - by_recursion(values, "lab", steps).loss
        for values, steps in trials.stepped()
    )


@claim("Example 5, Figure 7", "Constant value: 4 points lose under 10% more than 25")
def four_points(trials: Trials) -> Finding:
    pab, lab = (
        by_recursion(CONSTANT, format, 4).loss / by_recursion(CONSTANT, format, 25).loss - 1
        for format in ("pab", "lab")
    )
    return max(pab, lab) < 0.1, f"{pab:.1%} more in PAB, {lab:.1%} in LAB"


@claim("Example 8, Example 9", "One bid point when later units are worth little, PAB and LAB")
def last_example(trials: Trials) -> Finding:
    errors = []
    for later in [0.1, *trials.random.uniform(0.01, 0.16, trials.count)]:
        values = Values([1, later], sizes=[1, 4])
        pab, lab = (by_recursion(values, format, 1).bid for format in ("pab", "lab"))
        errors.append([pab.total - 1, pab.prices[0] - (0.5 - 2 * later)])
        # Below 1/8 the LAB point falls inside the first unit, where these equations do not apply.
        if later >= 1 / 8:
            price = 1 / (1 + lab.total)
            errors.append([lab.prices[0] - price, 1 - price - (5 - lab.total) * later])
    return vanish(errors, 1e-8)
