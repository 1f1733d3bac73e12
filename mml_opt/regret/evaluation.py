"""`evaluate`: the maximal loss of any bid, and where it comes from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.basics.arrays import Array, frozen
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.grids import keep_digits, snap_to_whole
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Problem, require_problem
from mml_opt.regret import band_regret
from mml_opt.regret.band_report import BandCase, band_cases
from mml_opt.regret.loss import conditional_regrets
from mml_opt.regret.standard import Draft, StandardForm, standardise
from mml_opt.regret.standard_belief import StandardBelief
from mml_opt.regret.submission import loss_of
from mml_opt.regret.worst_case import WorstCase, worst_case


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Tabular):
    """The maximal loss of one bid, and where it comes from. `evaluate` makes it.

    Attributes
    ----------
    problem : Problem
        The auction.
    bid : Bid
        The bid that was judged.
    loss : float
        The most that the bid can lose against hindsight. Under a belief, this is the weighted sum
        of the worst regret in each band.
    quantities : ndarray
        The quantities that the bid may win, at which its regret can peak.
    underbidding, overbidding : ndarray
        The worst regret of each kind on winning each of those quantities.
    worst_case : WorstCase, BandCase or None
        The auction in which the bid does worst, which prints in words. Under a belief it is the
        band that adds most to the loss. It is None if the loss is 0.
    notes : tuple of str
        The auction's rules on steps, ticks and the reserve that the bid breaks.
    bands : tuple of BandCase
        Under a belief, the worst case in each band. It is empty otherwise.
    """

    problem: Problem
    bid: Bid
    loss: float
    quantities: Array
    underbidding: Array
    overbidding: Array
    worst_case: WorstCase | BandCase | None
    notes: tuple[str, ...]
    bands: tuple[BandCase, ...] = ()

    @property
    def worst_expected_profit(self) -> float | None:
        """The least expected profit that the belief allows; None without a belief."""
        return sum(band.weight * band.least_profit for band in self.bands) if self.bands else None

    def table(self) -> Table:
        if self.bands:
            return self._table_of_bands()
        columns = {
            "quantity": self.quantities,
            "underbidding regret": self.underbidding,
            "overbidding regret": self.overbidding,
        }
        story = [f"Worst case: {self.worst_case}"] if self.worst_case else []
        title = f"Regret by quantity traded: {self.problem.describe()}"
        return Table(title, columns, {"maximal loss": self.loss}, [*story, *self.notes])

    def _table_of_bands(self) -> Table:
        columns = {
            "from": [band.low for band in self.bands],
            "to": [band.high for band in self.bands],
            "weight": [band.weight for band in self.bands],
            "worst regret": [band.regret for band in self.bands],
            "worst case": [str(band) for band in self.bands],
        }
        facts = {"maximal loss": self.loss, "worst expected profit": self.worst_expected_profit}
        return Table(f"Regret by band: {self.problem.describe()}", columns, facts, self.notes)


def evaluate(problem: Problem, bid: Bid | ArrayLike) -> Evaluation:
    """Work out the most that any given bid can lose against hindsight.

    Parameters
    ----------
    problem : Problem
        The auction, and the bidder's values or costs.
    bid : Bid or array_like
        The bid to judge. A list is a price for each unit, or for each lot.

    Returns
    -------
    Evaluation
        The loss, the regret at each quantity, and the worst case.

    Raises
    ------
    InputError
        If the bid is for the other side, or has a quantity that cannot be awarded.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Values([92, 88, 80], [50, 30, 20]), "pab", steps=2, reserve=60)
    >>> round(mml.evaluate(problem, mml.Bid([85, 78], [40, 90])).loss, 2)
    2100.0
    """
    require_problem(problem)
    if not isinstance(bid, Bid):
        is_table, bid = getattr(bid, "ndim", 1) == 2, Bid(bid)
        lot = 1 if is_table else problem.lot or 1
        bid = Bid(bid.prices, bid.quantities * lot, sloped=bid.sloped, sell=problem.sign < 0)
    bid.require_side(problem.sign)
    form = standardise(problem)
    draft = form.draft(bid)
    if form.belief is not None and len(form.whole_curve):
        return _evaluate_in_bands(form, form.belief, bid, draft)
    won = under = over = np.zeros(1)
    if len(form.whole_curve):
        won, under, over, *_ = conditional_regrets(form, draft)
    loss = float(max(under.max(), over.max())) * form.loss_scale
    won = form.user_quantities(won)
    return Evaluation(
        problem=problem,
        bid=bid,
        loss=loss,
        quantities=frozen(keep_digits(won, 15, of=won)),
        underbidding=frozen(under * form.loss_scale),
        overbidding=frozen(over * form.loss_scale),
        worst_case=worst_case(form, form.draft(bid.merged())) if loss > 0 else None,
        notes=_broken_rules(problem, bid),
    )


def _evaluate_in_bands(
    form: StandardForm, belief: StandardBelief, bid: Bid, draft: Draft
) -> Evaluation:
    found = band_regret.corners(form, belief, draft)
    cases = band_cases(form, belief, draft, found)
    _, prices, won, payments = found
    premium = np.maximum(payments - prices * won, 0.0)
    points, row = np.unique(won, return_inverse=True)
    under, over = np.zeros((2, len(points)))
    np.maximum.at(under, row, premium + band_regret.underbidding(form, won, prices))
    np.maximum.at(over, row, premium + band_regret.overbidding(form, belief, won, prices))
    points, worst = form.user_quantities(points), max(cases, key=lambda c: c.weight * c.regret)
    return Evaluation(
        problem=form.problem,
        bid=bid,
        loss=loss_of(form, bid),
        quantities=frozen(keep_digits(points, 15, of=points)),
        underbidding=frozen(under * form.loss_scale),
        overbidding=frozen(over * form.loss_scale),
        worst_case=worst if worst.weight * worst.regret else None,
        notes=_broken_rules(form.problem, bid),
        bands=cases,
    )


def _broken_rules(problem: Problem, bid: Bid) -> tuple[str, ...]:
    notes = []
    if problem.steps and len(bid.merged()) > problem.steps:
        notes.append(f"The bid has {len(bid.merged())} steps; the rules allow {problem.steps}.")
    if problem.tick and (snap_to_whole(bid.prices / problem.tick) % 1).any():
        notes.append(f"Not every price is a multiple of the tick, {problem.tick:g}.")
    if problem.reserve is not None and (problem.sign * (bid.prices - problem.reserve) < 0).any():
        notes.append(f"Steps beyond the reserve, {problem.reserve:g}, never trade and are ignored.")
    return tuple(notes)
