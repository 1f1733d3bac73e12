"""Iso-loss curves of the uniform-price auction, and the band of optimal bids between them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.api import solve
from mml_opt.basics.arrays import Array, as_number, as_vector, frozen
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Problem, refuse_belief, require_problem
from mml_opt.core.restrictions import UNRESTRICTED
from mml_opt.recursive.paper.uniform_points import staircases
from mml_opt.recursive.step_limits import limits_from
from mml_opt.regret.standard import Draft, StandardForm, standardise
from mml_opt.regret.submission import to_bid, user_quantities

_SAMPLES = 400


@dataclass(frozen=True, repr=False, eq=False)
class Band(Tabular):
    """A bid loses at most `loss` if it stays from `lower` to `upper` at every quantity.

    Where the band reaches the reserve, not bidding at all is in it too.
    """

    loss: float
    quantities: Array
    lower: Array
    upper: Array

    def table(self) -> Table:
        columns = {"quantity": self.quantities, "lower": self.lower, "upper": self.upper}
        return Table("Prices that keep the loss within a level", columns, {"loss": self.loss})


def iso_loss_curves(problem: Problem, loss: float, quantities: ArrayLike | None = None) -> Band:
    """The prices at which underbidding and overbidding regret equal `loss`, at each quantity.

    These are the paper's curves, which treat the good as divisible.
    """
    form = _uniform_price_form(problem)
    total = form.user_quantities(form.curve.total)
    given = np.linspace(0, total, _SAMPLES + 1) if quantities is None else quantities
    points, loss = as_vector(given, "quantity"), as_number(loss, "loss")
    if loss < 0 or (points < 0).any() or (points > total * (1 + 1e-12)).any():
        raise InputError(f"Give a loss of 0 or more, and quantities from 0 to {total:.12g}.")
    won, level = points / form.quantity_scale, loss / form.loss_scale
    return _band(form, loss, points, _least_prices(form, won, level), _per_unit(level, won))


def optimal_band(problem: Problem) -> Band:
    """Every optimal bid lies in this band, and every allowed bid in it is optimal.

    A multi-unit problem has an entry for each unit; other problems, the iso-loss curves.
    """
    form, loss = _uniform_price_form(problem), solve(problem, "recursive").loss
    if not form.lot:
        return iso_loss_curves(problem, loss)
    if form.steps is None:
        ends = form.lot_ends()
    else:  # with bid points there may be too many lots to list
        ends = np.unique(np.rint(np.linspace(1, form.lots, 10 * _SAMPLES))) * form.lot
    level = loss / form.loss_scale
    least, most = _least_prices(form, ends - form.lot, level), _per_unit(level, ends)
    if form.format == "frb":
        above_value = (level + form.lot * form.curve.marginal(ends)) / ends
        most = np.minimum(_per_unit(level, ends - form.lot), above_value)
    if form.ticks:
        least, most = form.ticks.up(np.where(least > 1e-12, least, 0.0)), form.ticks.down(most)
    return _band(form, loss, user_quantities(form, ends), least, most)


def staircase(problem: Problem, loss: float) -> Bid:
    """The bid points that run from one iso-loss curve of `loss` to the other and back."""
    form = _uniform_price_form(problem)
    if form.steps is None or form.steps == math.inf:
        raise InputError("A staircase needs a number of bid points: set steps.")
    prices, points = staircases(limits_from(form, UNRESTRICTED), np.array([loss / form.loss_scale]))
    return to_bid(form, Draft(prices[:, 0], points[:, 0]))


def _uniform_price_form(problem: Problem) -> StandardForm:
    require_problem(problem)
    refuse_belief(problem, "The band between iso-loss curves")
    if problem.format == "pab":
        raise InputError(
            "In pay-as-bid, regret depends on all earlier prices, so there are no iso-loss "
            "curves: use format 'lab' or 'frb'."
        )
    if not len((form := standardise(problem)).curve):
        raise InputError("Nothing is worth bidding for, so there is no band: check the reserve.")
    return form


def _least_prices(form: StandardForm, won: Array, level: float) -> Array:
    return form.curve.least_price(won, level + form.curve.value(won))


def _per_unit(level: float, quantities: Array) -> Array:
    return np.divide(level, quantities, out=np.full(len(quantities), np.inf), where=quantities > 0)


def _band(form: StandardForm, loss: float, quantities: Array, least: Array, most: Array) -> Band:
    lower, upper = (frozen(form.user_prices(prices)) for prices in (least, most)[:: form.sign])
    return Band(loss, frozen(quantities), lower, upper)
