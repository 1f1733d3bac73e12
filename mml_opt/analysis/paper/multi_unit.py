"""The multi-unit results, against the linear programs."""

import numpy as np

from mml_opt.analysis.clearing import clear
from mml_opt.analysis.isoloss import optimal_band
from mml_opt.analysis.paper import formulas
from mml_opt.analysis.paper.cases import FIVE_UNITS, by_program
from mml_opt.analysis.paper.claim import Finding, Trials, claim, positive, vanish
from mml_opt.basics.arrays import Array
from mml_opt.core.problem import FORMATS, Problem, as_format
from mml_opt.regret.evaluation import evaluate


def _bid(values: Array, format: str) -> Array:
    return by_program(values, format).bid.prices


def _optimal(trials: Trials, format: str) -> list[tuple[Array, Array]]:
    """The values of each trial, and the optimal bid for them."""
    return [(v, _bid(v, format)) for v in trials.unit_values()]


def _lowest_optimal_bid(values: Array, format: str) -> Array:
    return optimal_band(Problem(values, as_format(format))).lower


@claim("Section 3, Example 6", "Two-unit bids in all three formats")
def two_units(trials: Trials) -> Finding:
    return vanish(
        _bid(v, format) - formulas.two_units(format, v)
        for v in trials.unit_values(most=2)
        for format in FORMATS
    )


@claim("Theorem 1", "PAB: the optimal bid equalises conditional regret")
def equal_regret(trials: Trials) -> Finding:
    return vanish(np.ptp(formulas.pab_underbidding(v, b)) for v, b in _optimal(trials, "pab"))


@claim("Corollary 2", "PAB: the implicit equation for each unit")
def pab_equation(trials: Trials) -> Finding:
    return vanish(formulas.pab_equation(v, b) for v, b in _optimal(trials, "pab"))


@claim("Observation 2, Observation 3", "PAB: bids fall strictly, and lie strictly below value")
def pab_shape(trials: Trials) -> Finding:
    return positive(np.append(v - b, -np.diff(b)) for v, b in _optimal(trials, "pab"))


@claim("Example 1, Example 2, Example 7", "Closed forms for flat values in all three formats")
def flat_values(trials: Trials) -> Finding:
    return vanish(
        _bid(v, format) - formulas.flat_values(format, v)
        for v in trials.unit_values(most=6, lowest=0.85)
        for format in FORMATS
    )


@claim("Figure 2", "The bids plotted for five units")
def five_units(trials: Trials) -> Finding:
    plotted = {
        "pab": [0.567624742798, 0.481149691358, 0.383379629630, 0.268055555556, 0.141666666667],
        "lab": [0.78, 0.613333333333, 0.451666666667, 0.291666666667, 0.141666666667],
    }
    return vanish(_bid(FIVE_UNITS, format) - prices for format, prices in plotted.items())


def _add_uniform_price(format: str, on_selection: str, on_uniqueness: str) -> None:
    @claim(on_selection, f"{format.upper()}: the selected bid equates each unit's two regrets")
    def selection(trials: Trials) -> Finding:
        return vanish(
            formulas.paid_on(format, len(v)) * b - formulas.missed(v, b)
            for v, b in _optimal(trials, format)
        )

    @claim(on_uniqueness, f"{format.upper()}: a second, different bid is optimal too")
    def not_unique(trials: Trials) -> Finding:
        margins = []
        for v in trials.unit_values():
            selected, other = by_program(v, format), _lowest_optimal_bid(v, format)
            optimal = evaluate(selected.problem, other).loss <= selected.loss + 1e-9
            margins.append(optimal * np.abs(other - selected.bid.prices).max())
        return positive(margins)


_add_uniform_price("lab", "Theorem 3", "Theorem 2")
_add_uniform_price("frb", "Theorem 7", "Theorem 6")


@claim("Observation 4", "FRB: some optimal bid is nowhere above value")
def frb_below_value(trials: Trials) -> Finding:
    return positive((v - b for v, b in _optimal(trials, "frb")), strictly=False)


@claim("Comparison 1", "The selected LAB bid is nowhere below the PAB bid")
def lab_above_pab(trials: Trials) -> Finding:
    return positive((_bid(v, "lab") - b for v, b in _optimal(trials, "pab")), strictly=False)


@claim("Comparison 2", "No optimal LAB bid is everywhere below the PAB bid")
def never_all_below(trials: Trials) -> Finding:
    return positive((_lowest_optimal_bid(v, "lab") - b).max() for v, b in _optimal(trials, "pab"))


@claim("Comparison 3", "The selected LAB bid is on average steeper than the PAB bid")
def steeper(trials: Trials) -> Finding:
    drops = (np.ptp(_bid(v, "lab")) - np.ptp(b) for v, b in _optimal(trials, "pab"))
    return positive(drops, strictly=False)


@claim("Comparison 4", "Either multi-unit format can raise more revenue")
def ambiguous_revenue(trials: Trials) -> Finding:
    def revenue(format: str, bidders: int) -> float:
        return clear([by_program(FIVE_UNITS, format).bid] * bidders, 5, as_format(format)).revenue

    few, many = (revenue("lab", bidders) - revenue("pab", bidders) for bidders in (2, 5))
    return few < 0 < many, f"LAB less PAB: {few:.3g} with 2 bidders, {many:.3g} with 5"


@claim("Comparison 5", "Multi-unit loss is lower in LAB than in PAB")
def lower_loss(trials: Trials) -> Finding:
    return positive(
        by_program(v, "pab").loss - by_program(v, "lab").loss for v in trials.unit_values()
    )
