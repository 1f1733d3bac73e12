"""Equally likely prices for the coming round, from one regression over all products.

Every matrix has a row for each round and a column for each product, and NaN where there is no
figure. The last row is the coming round, which has no prices yet.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mml_opt.basics.arrays import LARGEST_NUMBER, Array, Mask
from mml_opt.basics.grids import keep_digits

PRICES_USED = 28
# The first rounds only settle the averages, and are not fitted.
WARM_UP = 7
_SLOW, _FAST = 14, 2  # half-lives, in a product's own auctions
_WEEKS = 6
_TAMING_WINDOW = 7
_ABSURD_REACHES = 3
_NO_CHANGE = 1e-9  # a smaller difference of levels is rounding error
_MOST_LEVEL = 240  # above the level of any price, and far below where sinh overflows
_PENALTY = 10
_ERRORS_USED = 56
_FITTED_SCENARIOS, _PLAIN_SCENARIOS = 75, 25


class Panel(NamedTuple):
    """`days` counts the days to each round. The last `ahead` rounds have no prices yet."""

    prices: Array
    forecasts: Array
    days: Array | None
    ahead: int = 1

    def known(self, figures: Array) -> Array:
        """The figures as they stood when the bids of each round were made."""
        return np.vstack([np.full_like(figures[: self.ahead], np.nan), figures[: -self.ahead]])


class Levels(NamedTuple):
    """A panel's figures as asinh(price / scale), which is linear near 0 and a logarithm far out."""

    scale: float
    raw: Array
    forecasts: Array
    tamed: Array
    tamed_prices: Array
    is_typo: Mask


def levels_of(panel: Panel, reach: float | None = None) -> Levels:
    """Levels are tamed to within `reach`, which by default follows from how much they vary."""
    sizes = np.abs(panel.prices[np.abs(panel.prices) > 0])
    scale = max(np.median(sizes), sizes.max() / LARGEST_NUMBER) if len(sizes) else 1.0
    # No figure divided by the scale may overflow. `bounds` still sees a forecast as it came.
    most = LARGEST_NUMBER * scale
    figures = np.clip([panel.prices, panel.forecasts], -most, most)
    raw, forecasts = np.arcsinh(figures / scale).round(15)
    tamed, is_typo = _tamed(raw, forecasts, reach)
    prices = np.where(tamed == raw, panel.prices, scale * np.sinh(tamed))
    return Levels(scale, raw, forecasts, tamed, prices, is_typo)


def scenarios(panel: Panel) -> Array:
    """A row of scenarios for each product."""
    scale, levels, forecasts, tamed, tamed_prices, is_typo = levels_of(panel)
    base = panel.known(_average(tamed, _SLOW))
    base = np.where(np.isnan(base), forecasts, base)
    terms = _terms(panel, tamed, forecasts, base)
    # The targets are the prices as they came, so that taming hides no error of the fit. A typo is
    # no target: it would swell the ridge penalty, and so move the prediction of every product.
    targets = np.where(is_typo, np.nan, levels - base)
    predicted = base[WARM_UP:] + _fitted(terms[WARM_UP:], targets[WARM_UP:])
    errors = _coming_errors(panel, levels[WARM_UP:] - predicted)
    fitted = scale * np.sinh((predicted[-1, :, None] + errors).clip(-_MOST_LEVEL, _MOST_LEVEL))
    plain = np.array([*map(_plain_scenarios, tamed_prices.T, panel.forecasts.T)])
    prices = np.hstack([fitted, np.where(np.isnan(plain), fitted[:, 1::3], plain)])
    # Rounding error must not lift a price that never changes off its tick.
    prices = keep_digits(prices, 10, of=np.fmax(np.abs(prices), scale))
    return prices.clip(*bounds(panel)[..., None])


def bounds(panel: Panel) -> Array:
    """The lowest and the highest scenario of each product, as two rows.

    They are the range of all the panel's prices and of the product's own coming forecast, widened
    by a quarter on each side. A product that was never negative stays at 0 or above.
    """
    coming = panel.forecasts[-1]
    lows = np.fmin(np.fmin.reduce(panel.prices, axis=None, initial=np.nan), coming)
    highs = np.fmax(np.fmax.reduce(panel.prices, axis=None, initial=np.nan), coming)
    margins = (highs - lows) / 4
    may_be_negative = (panel.prices < 0).any(axis=0) | (coming < 0)
    return np.array(
        [np.fmax(lows - margins, np.where(may_be_negative, -np.inf, 0)), highs + margins]
    )


def _tamed(levels: Array, forecasts: Array, reach: float | None) -> tuple[Array, Mask]:
    """Each level, clipped to near the median of the seven before it, the last one or its forecast.

    A lone spike or typo is far from all three, and is cut. A new level is near the last one from
    its second day, and so counts in full from then on. Also gives which levels look like typos.
    """
    # A product's own auctions are moved to the top of its column, so that gaps do not count.
    order = np.argsort(np.isnan(levels), axis=0, kind="stable")
    packed = np.take_along_axis(levels, order, axis=0)
    windows = _median(sliding_window_view(packed, min(_TAMING_WINDOW, len(packed)), axis=0))
    # The first prices have no seven before them, and are compared with the first seven.
    medians = windows[np.maximum(np.arange(len(packed)) - _TAMING_WINDOW, 0)]
    lasts = np.vstack([medians[:1], packed[:-1]])
    anchors = medians, lasts, np.take_along_axis(forecasts, order, axis=0)
    nearest = packed.clip(np.fmin.reduce(anchors), np.fmax.reduce(anchors))
    reach = _outlier_size(packed - medians) if reach is None else reach
    # A price that is very far out is more likely a typo than news, so it does not count at all.
    is_typo = np.abs(packed - nearest) > _ABSURD_REACHES * reach
    tamed = np.where(is_typo, nearest, packed.clip(nearest - reach, nearest + reach))
    back = order.argsort(axis=0)
    return np.take_along_axis(tamed, back, axis=0), np.take_along_axis(is_typo, back, axis=0)


def _outlier_size(distances: Array) -> float:
    return 1.5 * float(np.quantile(np.abs(distances[~np.isnan(distances)]), 0.9))


def _terms(panel: Panel, levels: Array, forecasts: Array, base: Array) -> Array:
    """What is known before each round of how far its prices will lie from their base."""
    deviations = levels - _average(levels, _SLOW)
    last = panel.known(_latest(deviations))
    own = [last, panel.known(_average(levels, _FAST)) - base]
    if (days := panel.days) is not None:
        wanted = days - 7 * np.arange(1, _WEEKS + 1)[:, None]
        rounds = days.searchsorted(wanted)
        is_known = (days[rounds] == wanted) & (rounds <= np.arange(len(days)) - panel.ahead)
        weeks = np.where(is_known[..., None], deviations[rounds], np.nan)
        # The usual change into a weekday keeps Sunday's low prices from carrying over to Monday.
        own += [weeks[0], _mean(weeks, axis=0), _mean(weeks - last[rounds], axis=0)]
    # A median keeps one product's bad price from moving all the others.
    shared = [np.broadcast_to(_median(term)[:, None], term.shape) for term in own]
    by_forecast = [forecasts - base, panel.known(levels - forecasts)]
    return np.nan_to_num(np.stack([*own, *shared, *by_forecast], axis=-1))


def _fitted(terms: Array, targets: Array) -> Array:
    """Ridge regression, refitted so that no error pulls harder than twice the median one.

    Each round is predicted from all the others, or a short history would understate the errors.
    """
    known = ~np.isnan(targets)
    ridge = _PENALTY * max(targets[known].var(), 1e-12) * np.eye(terms.shape[-1])
    weights, targets = 1.0 * known, np.nan_to_num(targets)
    # Where most prices stay at 0 or at a floor, the median error of all would be 0.
    moved = np.abs(targets) > _NO_CHANGE
    for _ in range(3):
        weighted = (terms * weights[..., None]).mT
        squares, products = weighted @ terms, weighted @ targets[..., None]
        others = squares.sum(axis=0) - squares + ridge
        fitted = (terms @ np.linalg.solve(others, products.sum(axis=0) - products))[..., 0]
        misses = np.abs(targets - fitted)
        usual = np.median(misses[moved]) if moved.any() else 0.0
        weights = known * np.fmin(_ratio(2 * usual, misses), 1)
    return fitted


def _coming_errors(panel: Panel, errors: Array) -> Array:
    """Quantiles of the recent errors of all products, each at the spread of its own product."""
    # Uncapped, one product's spike would come back in another's scenarios, times that one's spread.
    errors = errors.clip(-_outlier_size(errors), _outlier_size(errors))
    sizes = np.abs(errors)
    own = panel.known(_average(sizes, _SLOW))
    # After a flat stretch the spread would be almost 0, and the next error almost infinite by it.
    shared = np.maximum(_mean(own, axis=1)[:, None], np.nanmean(sizes) / 2)
    spreads = 0.75 * np.where(np.isnan(own), shared, own) + 0.25 * shared
    # A price that has never moved says nothing of how far the moving ones stray.
    is_flat = (own < _NO_CHANGE) & (sizes < _NO_CHANGE)
    pooled = _ratio(np.where(is_flat, np.nan, errors), spreads)[-_ERRORS_USED - panel.ahead :]
    return spreads[-1, :, None] * np.nan_to_num(_quantiles(pooled, _FITTED_SCENARIOS))


def _plain_scenarios(prices: Array, forecasts: Array) -> Array:
    """These need no model, and so guard against one gone wrong. They are NaN for a new product."""
    errors = (prices - forecasts)[~np.isnan(prices - forecasts)][-_ERRORS_USED:]
    if len(errors) >= WARM_UP:
        return forecasts[-1] + _quantiles(errors, _PLAIN_SCENARIOS)
    if len(recent := prices[~np.isnan(prices)][-PRICES_USED:]) < WARM_UP:
        return np.full(_PLAIN_SCENARIOS, np.nan)
    changes = np.diff(recent)
    wanders = np.abs(changes).mean() < 0.7 * np.abs(recent - np.median(recent)).mean()
    return _quantiles(recent[-1] + changes if wanders else recent, _PLAIN_SCENARIOS)


def _quantiles(figures: Array, count: int) -> Array:
    known = figures[~np.isnan(figures)]
    return np.quantile(known if len(known) else [np.nan], (np.arange(count) + 0.5) / count)


def _average(figures: Array, half_life: float) -> Array:
    """The exponentially weighted mean up to each round. A gap does not age the figures."""
    known = ~np.isnan(figures)
    weights = known * 2.0 ** (known.cumsum(axis=0) / half_life)
    return _ratio((weights * np.nan_to_num(figures)).cumsum(axis=0), weights.cumsum(axis=0))


def _latest(figures: Array) -> Array:
    rounds = np.arange(len(figures))[:, None] * ~np.isnan(figures)
    return np.take_along_axis(figures, np.maximum.accumulate(rounds), axis=0)


def _mean(figures: Array, axis: int) -> Array:
    return _ratio(np.nansum(figures, axis), np.sum(~np.isnan(figures), axis))


def _median(figures: Array) -> Array:
    """Along the last axis. Unlike `np.nanmedian`, it is quick, and silent if there is no figure."""
    counts = np.sum(~np.isnan(figures), axis=-1, keepdims=True)
    middles = np.concatenate([(counts - 1) // 2, counts // 2], axis=-1)
    return np.take_along_axis(np.sort(figures), middles, axis=-1).mean(axis=-1)


def _ratio(above: Array | float, below: Array) -> Array:
    return above / np.where(below > 0, below, np.nan)
