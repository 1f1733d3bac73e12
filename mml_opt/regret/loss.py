"""The regrets of a bid in standard form. Their maximum is its loss."""

from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, from_zero, widths
from mml_opt.regret.band_regret import expected_regret
from mml_opt.regret.standard import Draft, StandardForm


class Regrets(NamedTuple):
    """The paper's conditional regrets on winning each of `quantities`, and the bid there."""

    quantities: Array
    underbidding: Array
    overbidding: Array
    last_price: Array
    next_price: Array


def maximal_loss(form: StandardForm, draft: Draft) -> float:
    if not len(form.whole_curve):
        return 0.0
    if form.belief is not None:
        return expected_regret(form, form.belief, draft)
    regrets = conditional_regrets(form, draft)
    return float(max(regrets.underbidding.max(), regrets.overbidding.max()))


def step_regrets(form: StandardForm, draft: Draft) -> Array:
    """At a uniform price: the greatest regret that each step's own price can cause."""
    prices, ends, curve = draft.prices, draft.quantities, form.curve
    before = from_zero(ends[:-1])
    under = curve.surplus(prices) - curve.value(before) + before * prices
    spared = form.lot * np.minimum(prices, curve.marginal(ends)) if form.format == "frb" else 0.0
    return np.maximum(under, ends * prices - spared)


def conditional_regrets(form: StandardForm, draft: Draft) -> Regrets:
    """Regrets at every quantity where they can peak."""
    if draft.sloped:
        return _along_slopes(form, draft, _turning_points(form, draft))
    prices, ends = draft.prices, draft.quantities
    if form.format == "frb" and form.lot and (wide := widths(ends) > form.lot).any():
        # A step sets the price as the first rejected bid when all but its last lot is won.
        places = np.flatnonzero(wide)
        ends = np.insert(ends, places, ends[places] - form.lot)
        prices = np.insert(prices, places, prices[places])
    paid = from_zero(draft.paid()) if form.format == "pab" else None
    return _regrets(form, from_zero(ends), from_zero(prices), np.append(prices, 0.0), paid)


def _regrets(
    form: StandardForm, won: Array, last: Array, following: Array, paid: Array | None
) -> Regrets:
    worth, wasted = _worth(form, won)
    missed, at_next_price = np.zeros(len(won)), won * following
    if len(form.curve):
        missed = form.curve.surplus(following) - worth + at_next_price
        np.maximum(missed, 0, out=missed)
        missed[following >= form.whole_curve.marginal_after(won)] = 0.0
    if paid is not None:
        paid = paid + wasted
        return Regrets(won, missed + paid - at_next_price, paid, last, following)
    overpaid = won * last + wasted
    if form.format == "frb" and form.lot:
        last_lot = form.lot * form.whole_curve.marginal(won)
        # Giving up a last lot that was bid above its value can also take the price to zero.
        given_up = np.where(form.lot * last > last_lot, overpaid - np.maximum(last_lot, 0), 0.0)
        overpaid = np.maximum(won * following + wasted, given_up)
    return Regrets(won, missed + wasted, overpaid, last, following)


def _worth(form: StandardForm, won: Array) -> tuple[Array, Array | float]:
    """V, and what is lost on units that are worth less than the reserve."""
    worth = form.whole_curve.value_of(won)
    if won[-1] <= form.curve.total:
        return worth, 0.0
    peak = form.whole_curve.value(np.minimum(won, form.curve.total))
    return worth, peak - worth


def _along_slopes(form: StandardForm, draft: Draft, won: Array) -> Regrets:
    """Regrets at `won`, which holds the bid's own points, and beyond its end."""
    prices = np.interp(won, draft.quantities, draft.prices)
    won, last, following = (
        np.append(won, won[-1]),
        np.append(prices, prices[-1]),
        np.append(prices, 0),
    )
    paid = from_zero(np.cumsum(np.diff(won) * (last[1:] + last[:-1]) / 2))
    return _regrets(form, won, last, following, paid if form.format == "pab" else None)


def _turning_points(form: StandardForm, draft: Draft) -> Array:
    """Between kinks a sloped bid's regrets are parabolas, and three points give each vertex."""
    levels = np.concatenate((form.whole_curve.highs, form.whole_curve.lows))
    crossings = np.interp(-levels, -draft.prices, draft.quantities)
    inner_edges = np.append(form.whole_curve.edges, form.curve.total)
    kinks = np.concatenate((draft.quantities, crossings, inner_edges))
    kinks = np.unique(np.minimum(kinks, draft.quantities[-1]))
    halves = np.diff(kinks) / 2
    middles = kinks[:-1] + halves
    samples = np.insert(kinks, np.arange(1, len(kinks)), middles)
    regrets = _along_slopes(form, draft, samples)
    points = [kinks]
    for regret in (regrets.underbidding[:-1], regrets.overbidding[:-1]):
        left, middle, right = regret[:-1:2], regret[1::2], regret[2::2]
        bend, rise = left - 2 * middle + right, (right - left) / 2
        inside = np.abs(rise) < np.abs(bend)
        points.append(middles[inside] - halves[inside] * rise[inside] / bend[inside])
    return np.unique(np.concatenate(points))
