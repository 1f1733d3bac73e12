"""The regrets of a bid in each band of a belief. Their weighted sum is its loss.

At a uniform price, winning q at the price p has the greater of two regrets. `underbidding` falls
in both q and p, and `overbidding` rises in both, so they peak at the corners of a staircase.
Pay-as-bid adds the premium: what is paid above p for the units won.
"""

from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices, from_zero
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.regret.standard_belief import StandardBelief

_SLOPE_SAMPLES = 2_000
_ZOOM_SAMPLES = 33
_ZOOMS = 5


class Corners(NamedTuple):
    """Outcomes of the auction, sorted by the band that they belong to."""

    bands: Indices
    prices: Array
    quantities: Array
    payments: Array

    def peaks(self, amounts: Array) -> Array:
        """The greatest of `amounts` in each band."""
        return np.maximum.reduceat(amounts, np.flatnonzero(np.diff(self.bands, prepend=-1)))

    def peak_rows(self, amounts: Array) -> Indices:
        """The corner with the greatest of `amounts` in each band."""
        ranked = np.lexsort((-amounts, self.bands))
        return ranked[np.flatnonzero(np.diff(self.bands, prepend=-1))]


def expected_regret(form: StandardForm, belief: StandardBelief, draft: Draft) -> float:
    found = corners(form, belief, draft)
    loss = float(belief.weights @ found.peaks(regrets(form, belief, found)))
    # A bid of the values themselves loses nothing, whatever the last digits say.
    return loss if loss * form.loss_scale > form.loss_rounding else 0.0


def regrets(form: StandardForm, belief: StandardBelief, found: Corners) -> Array:
    _, prices, won, payments = found
    at_one_price = np.maximum(
        underbidding(form, won, prices), overbidding(form, belief, won, prices)
    )
    return at_one_price + np.maximum(payments - prices * won, 0.0)


def demand(form: StandardForm, prices: Array) -> Array:
    """The quantity worth more than each price."""
    return form.curve.demand(prices) if len(form.curve) else np.zeros_like(prices)


def underbidding(form: StandardForm, won: Array, prices: Array) -> Array:
    """The profit missed on units that are worth more than the price and were not won."""
    wanted = demand(form, prices)
    return _gain(form, won, prices, wanted, prices) * (won < wanted)


def overbidding(form: StandardForm, belief: StandardBelief, won: Array, prices: Array) -> Array:
    """What asking for less would have gained, by the units spared and the lower price."""
    if belief.impact == 0:
        wanted = demand(form, prices)
        return _gain(form, won, prices, wanted, prices) * (won > wanted)
    gain = _gain(form, won, prices, *retreat(form, belief, won, prices))
    if spares_last_lot(form, belief):
        gain -= form.lot * np.clip(form.whole_curve.marginal(won), 0.0, prices) * (won > 0)
    return gain


def _gain(form: StandardForm, won: Array, prices: Array, other: Array, at: Array) -> Array:
    """What `other` at the price `at` earns more than `won` at `prices`, if anything."""
    value = form.whole_curve.value
    gain = prices * won - value(won)
    gain += value(other) - at * other
    return np.maximum(gain, 0.0, out=gain)


def spares_last_lot(form: StandardForm, belief: StandardBelief) -> bool:
    """Whether the paper's terms for the first rejected bid apply: its last lot sets no price."""
    return form.format == "frb" and form.lot > 0 and belief.impact == np.inf


def retreat(
    form: StandardForm, belief: StandardBelief, won: Array, prices: Array
) -> tuple[Array, Array]:
    """The best quantity up to `won` in hindsight, and the price that it would have cost."""
    curve, impact = form.whole_curve, belief.impact
    if impact == 0:
        return np.minimum(won, demand(form, prices)), prices
    if impact == np.inf:
        return np.minimum(won, form.curve.total), np.zeros_like(prices)
    # The best t has v(t) - 2 impact t = p - impact q, and the left side falls in t.
    ends = np.repeat(curve.edges, 2)[1:-1]
    tilted = 2 * impact * ends - np.column_stack((curve.highs, curve.lows)).ravel()
    kept = np.minimum(np.interp(impact * won - prices, tilted, ends), won)
    at_floor = won - (prices - belief.floor) / impact
    lowered = np.where(kept < at_floor, belief.floor, prices - impact * (won - kept))
    return np.where(kept < at_floor, np.minimum(at_floor, form.curve.total), kept), lowered


def corners(form: StandardForm, belief: StandardBelief, draft: Draft) -> Corners:
    """The outcomes at which regret can peak, and profit be least, in each band."""
    draft = draft._replace(prices=belief.snap(draft.prices))
    # Beyond both the bid and the values nothing changes, so an infinite band can end there.
    beyond = 2 * max(1.0, draft.prices.max(initial=0.0), belief.lows.max())
    lows, highs = belief.lows, np.where(np.isinf(belief.highs), beyond, belief.highs)
    falling, every = -draft.prices, np.arange(len(lows))
    wide, at_reserve = every[lows < highs], every[lows == belief.floor]
    band, step = np.nonzero((-falling > lows[:, np.newaxis]) & (-falling < highs[:, np.newaxis]))
    # A tie is won at the top of a band and at the reserve, lost at the bottom, and open inside.
    winning = np.concatenate((highs, lows[at_reserve], draft.prices[step]))
    losing = np.concatenate((lows[wide], draft.prices[step]))
    bands = np.concatenate((every, at_reserve, band, wide, band))
    prices = np.concatenate((winning, losing))
    counts = np.append(falling.searchsorted(-winning, "right"), falling.searchsorted(-losing))
    if draft.sloped:
        return _along_slopes(form, belief, draft, bands, prices, counts)
    won = from_zero(draft.quantities)[counts]
    payments = from_zero(draft.paid())[counts] if form.format == "pab" else prices * won
    return _sorted(Corners(bands, prices, won, payments))


def _sorted(found: Corners) -> Corners:
    order = np.argsort(found.bands, kind="stable")
    return Corners(*(column[order] for column in found))  # type: ignore[arg-type]


def _along_slopes(
    form: StandardForm,
    belief: StandardBelief,
    draft: Draft,
    bands: Indices,
    prices: Array,
    counts: Indices,
) -> Corners:
    """On a slope regret can peak anywhere, so it is sampled, and again around each peak."""
    points, levels = draft.quantities, draft.prices
    paid = from_zero(np.cumsum(np.diff(points) * (levels[1:] + levels[:-1]) / 2))

    def outcomes(bands: Indices, prices: Array, won: Array) -> Corners:
        last = points.searchsorted(won, "right") - 1
        rest = (won - points[last]) * (levels[last] + np.interp(won, points, levels)) / 2
        payments = paid[last] + rest if form.format == "pab" else prices * won
        return _sorted(Corners(bands, prices, won, payments))

    before, after = np.maximum(counts - 1, 0), np.minimum(counts, len(points) - 1)
    drop = levels[before] - levels[after]
    share = np.divide(levels[before] - prices, drop, out=np.zeros(len(drop)), where=drop > 0)
    found = outcomes(bands, prices, points[before] + share * (points[after] - points[before]))
    reach = points[-1] / _SLOPE_SAMPLES
    samples = np.append(np.linspace(0, points[-1], _SLOPE_SAMPLES + 1), form.whole_curve.edges)
    for _ in range(_ZOOMS):
        samples = np.clip(samples, 0, points[-1])
        bid = np.interp(samples, points, levels)
        band, sample = np.nonzero((bid > belief.lows[:, None]) & (bid < belief.highs[:, None]))
        found = outcomes(
            np.append(found.bands, band),
            np.append(found.prices, bid[sample]),
            np.append(found.quantities, samples[sample]),
        )
        peaks = found.quantities[found.peak_rows(regrets(form, belief, found))]
        samples = np.add.outer(peaks, np.linspace(-reach, reach, _ZOOM_SAMPLES)).ravel()
        reach *= 2 / (_ZOOM_SAMPLES - 1)
    return found
