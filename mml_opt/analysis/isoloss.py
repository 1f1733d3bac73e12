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
    """The prices between which a uniform-price bid loses no more than a given amount.

    Where the band reaches the reserve, not bidding at all is in it too.

    Attributes
    ----------
    loss : float
        The most that a bid within the band can lose.
    quantities : ndarray
        The quantities at which the band is given.
    lower, upper : ndarray
        The lowest and the highest price at each of those quantities.
    """

    loss: float
    quantities: Array
    lower: Array
    upper: Array

    def table(self) -> Table:
        columns = {"quantity": self.quantities, "lower": self.lower, "upper": self.upper}
        return Table("Prices that keep the loss within a level", columns, {"loss": self.loss})


def iso_loss_curves(problem: Problem, loss: float, quantities: ArrayLike | None = None) -> Band:
    """Find the prices at which the regrets of underbidding and of overbidding equal a given loss.

    These are the paper's curves, which treat the good as divisible.

    Parameters
    ----------
    problem : Problem
        A problem at a uniform price, with no belief.
    loss : float
        The level of regret, 0 or more.
    quantities : array_like, optional
        Where to work the curves out. By default, at 401 evenly spaced quantities.

    Returns
    -------
    Band
        The two curves. Where `lower` is above `upper`, no bid stays within the loss.

    Raises
    ------
    InputError
        If the problem is pay-as-bid or has a belief, or nothing is worth bidding for.

    Examples
    --------
    >>> import mml_opt as mml
    >>> band = mml.iso_loss_curves(mml.Problem([1], "lab", steps=2), 0.25, quantities=[0.5])
    >>> band.lower.tolist(), band.upper.tolist()
    ([0.5], [0.5])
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
    """Find the band that holds all the optimal bids at a uniform price.

    Every optimal bid lies in this band, and every allowed bid in it is optimal.

    Parameters
    ----------
    problem : Problem
        A problem at a uniform price, with no belief.

    Returns
    -------
    Band
        On lots it has an entry for each lot, up to 4,000 with bid points. For a divisible good it
        is the iso-loss curves of the least loss.

    Raises
    ------
    InputError
        If the problem is pay-as-bid or has a belief, or nothing is worth bidding for.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem([100, 60, 59], "lab")
    >>> band, prices = mml.optimal_band(problem), mml.solve(problem).bid.prices
    >>> bool(all(band.lower <= prices + 1e-9) and all(prices <= band.upper + 1e-9))
    True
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
