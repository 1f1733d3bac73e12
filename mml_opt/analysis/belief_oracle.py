"""The loss under a belief, by playing the bid against supply curves. It knows no regret formula.

Each curve passes through one quantity and price. It is flat beyond them, and below them it falls
at a slope that the belief's impact allows, down to the reserve.
"""

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.basics.errors import InputError
from mml_opt.regret.band_regret import spares_last_lot
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.regret.standard_belief import StandardBelief

MOST_CURVES = 50_000
_NUDGE = 1e-10  # separates prices that would tie
_STEEPEST = 1e9
_RESPONSES = np.linspace(0, 1, 1001)


def played_loss(form: StandardForm, belief: StandardBelief, draft: Draft) -> float:
    """In standard units, to about 1e-6 of the value of all the units."""
    if draft.sloped or spares_last_lot(form, belief):
        raise InputError(
            "Supply curves can be played only against a bid in steps, and not for the first "
            "rejected bid on lots with an infinite impact: use evaluate."
        )
    draft = draft._replace(prices=belief.snap(draft.prices))
    marks = np.concatenate((belief.edges, draft.prices, [2 + draft.prices.max(initial=0.0)]))
    prices = np.unique(np.add.outer(marks, [-_NUDGE, 0.0, _NUDGE]).clip(0.0))
    ends = from_zero(draft.quantities)
    points = np.concatenate((ends, (ends[1:] + ends[:-1]) / 2))
    slopes = np.unique(min(belief.impact, _STEEPEST) * np.array([0, 0.5, 1]))
    if (count := len(prices) * len(points) * len(slopes)) > MOST_CURVES:
        raise InputError(
            f"The oracle would play {count:,} supply curves, and the limit is {MOST_CURVES:,}: "
            "use fewer steps or bands."
        )
    outcomes = [_play(form, belief, draft, points, p, slope) for p in prices for slope in slopes]
    cleared, regrets = np.concatenate(outcomes, axis=1)
    lows, highs = belief.lows[:, np.newaxis], belief.highs[:, np.newaxis]
    in_band = ((cleared > lows) | (cleared == highs) | (lows == belief.floor)) & (cleared <= highs)
    return float(belief.weights @ np.where(in_band, regrets, 0.0).max(axis=1))


def _play(
    form: StandardForm,
    belief: StandardBelief,
    draft: Draft,
    points: Array,
    price: float,
    slope: float,
) -> Array:
    """The clearing price and the regret, against the curve through `price` at each of `points`."""
    pivots, curve = points[:, np.newaxis], form.whole_curve

    def asked_for(quantities: Array) -> Array:
        return np.maximum(price - slope * np.maximum(pivots - quantities, 0.0), belief.floor)

    on_offer = np.zeros(1) if slope == 0 else pivots - (price - draft.prices) / slope
    on_offer = np.where(draft.prices >= price, np.inf, on_offer) + 0 * pivots
    won = np.minimum(on_offer, draft.quantities).max(axis=1, initial=0.0, keepdims=True)
    setting = np.append(draft.prices, 0.0)[draft.quantities.searchsorted(won)]
    cuts_a_step = (on_offer == won).any(axis=1, keepdims=True) & (won > 0) & (setting < price)
    cleared = np.where(cuts_a_step, setting, asked_for(won))
    as_bid = np.interp(won, from_zero(draft.quantities), from_zero(draft.paid()))
    profit = curve.value(won) - (as_bid if form.format == "pab" else cleared * won)

    foot = np.maximum(pivots - (price - belief.floor) / slope, 0.0) if slope else 0 * pivots
    anywhere = np.append(curve.edges, curve.total * _RESPONSES[: None if curve.is_sloped else 0])
    responses = np.hstack((foot + (pivots - foot) * _RESPONSES, anywhere + 0 * pivots))
    best = (curve.value(responses) - responses * asked_for(responses)).max(axis=1)
    # The bands have no outcome in which a step on an edge is filled only in part.
    is_rationed = cuts_a_step & np.isin(setting, belief.edges)
    return np.array([cleared[:, 0], (best - profit[:, 0]) * ~is_rationed[:, 0]])
