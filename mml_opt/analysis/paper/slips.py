"""Statements of the paper that do not hold as printed, each with a counterexample."""

import math
from itertools import product

import numpy as np

from mml_opt.analysis.clearing import clear
from mml_opt.analysis.isoloss import optimal_band
from mml_opt.analysis.paper.cases import CONSTANT, LAST_EXAMPLE, by_program, by_recursion
from mml_opt.analysis.paper.claim import Finding, Trials, claim
from mml_opt.analysis.simulation import simulate
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Values
from mml_opt.core.problem import Problem
from mml_opt.regret.evaluation import evaluate
from mml_opt.route.paper_rounding import round_as_paper


@claim("Theorem 5", "The theorem on LAB bid points lacks its closing condition")
def closing_condition(trials: Trials) -> Finding:
    best = by_recursion(CONSTANT, "lab", 1)
    regrets = evaluate(best.problem, Bid([0.9], [1 / 9]))
    meets_both = np.allclose([regrets.underbidding[0], regrets.overbidding[1]], 0.1)
    evidence = f"v = 1: 1/9 at 0.9 meets its rows with R = 0.1, and loses {regrets.loss:.3f}"
    return meets_both and regrets.loss > best.loss > 0.1, evidence


@claim("Example 4", "The constant-value LAB example needs Q - q[k-1], not Q - q[k]")
def wrong_index(trials: Trials) -> Finding:
    bid = by_recursion(CONSTANT, "lab", 1).bid
    price, point = bid.prices[0], bid.total
    printed, meant = (1 - price) * (1 - point), 1 - price
    confirmed = math.isclose(price * point, meant, rel_tol=1e-8) and abs(printed - meant) > 0.1
    return confirmed, f"v = 1, one point: b q = {price * point:.3f}, printed side {printed:.3f}"


@claim("Example 4", "That example's recursion holds only for Q = 1")
def unit_quantity_only(trials: Trials) -> Finding:
    solution = by_recursion(Values([1], [10]), "lab", 2)
    level, (first, second) = solution.loss / 10, solution.bid.quantities
    printed, meant = 10 * (level - level**2 / (np.array([first, first / 10]) - 1 + level))
    confirmed = math.isclose(meant, second, rel_tol=1e-8) and abs(printed - second) > 1
    return confirmed, f"Q = 10, two points: it gives q[2] = {printed:.3f}, not {second:.3f}"


@claim("Example 9", "The last example swaps its LAB price and quantity")
def swapped_pair(trials: Trials) -> Finding:
    bid = by_recursion(LAST_EXAMPLE, "lab", 1).bid
    confirmed = np.allclose([bid.prices[0], bid.total], [1 / math.sqrt(6), math.sqrt(6) - 1])
    return confirmed, f"b = {bid.prices[0]:.4f} = 1/sqrt(6), q = {bid.total:.4f} = sqrt(6) - 1"


@claim("Example 9", "That example's LAB point is below 1 when later units are worth under 1/8")
def point_inside_first_unit(trials: Trials) -> Finding:
    point = by_recursion(Values([1, 0.05], [1, 4]), "lab", 1).bid.total
    return point < 0.99, f"later units worth 0.05: q = {point:.3f}, where the paper rules out q < 1"


@claim("Proposition 2", "The bound for rounding LAB points up fails on a steep fall inside a unit")
def rounding_bound(trials: Trials) -> Finding:
    rounded = round_as_paper(Problem(Values([100, 0.01], [0.01, 9.99]), "lab", 1, lot=1))
    bound = rounded.recursive_loss + 100 * 0.01 + 0.01 * 0.99
    evidence = f"100 up to 0.01, then 0.01 up to 10: loss {rounded.loss:.1f}, bound {bound:.2f}"
    return rounded.loss > bound, evidence


@claim("Comparison 2", "An optimal LAB bid that dips below the PAB bid need not exist")
def always_above(trials: Trials) -> Finding:
    band, pab = optimal_band(Problem([1, 1], "lab")), by_program([1, 1], "pab").bid.prices
    confirmed = np.allclose(band.lower, band.upper) and bool((band.lower >= pab - 1e-9).all())
    return confirmed, f"v = (1, 1): the only one is {band.lower.round(3)}, PAB {pab.round(3)}"


@claim("Theorem 4", "Optimal PAB bid points need not be unique")
def not_unique(trials: Trials) -> Finding:
    best = by_recursion(LAST_EXAMPLE, "pab", 1)
    losses = [evaluate(best.problem, Bid([1 / 6], [point])).loss for point in (1, 3, 5)]
    evidence = f"last example: 1, 3 or 5 at 1/6 all lose {losses[0]:.4f}"
    return np.allclose(losses, best.loss), evidence


@claim("Section 2", "The formulas for the clearing prices do not give what their names say")
def clearing_prices(trials: Trials) -> Finding:
    bids, supply = [Bid([8], [10]), Bid([6], [5])], 10
    named = clear(bids, supply, "lab").price
    splits = [split for split in product(range(supply + 1), repeat=2) if sum(split) < supply]
    printed = min(
        price
        for price, split in product(range(11), splits)
        if all(np.nan_to_num(bid(share)) >= price for bid, share in zip(bids, split, strict=True))
    )
    evidence = f"10 at 8 and 5 at 6 for 10: the LAB formula gives {printed}, not {named:g}"
    return printed != named, evidence


@claim("Figure 6", "The revenue figure cannot be reproduced: the spread of values is not given")
def missing_spread(trials: Trials) -> Finding:
    narrow, wide = (simulate(10, 5, spread=spread).lab.revenue for spread in (0.2, 0.8))
    evidence = f"10 bidders, LAB: revenue {narrow.mean:.0f} at spread 0.2, {wide.mean:.0f} at 0.8"
    return wide.mean - narrow.mean > 10 * (wide.error + narrow.error), evidence
