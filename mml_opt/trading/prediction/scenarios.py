"""Equally likely prices for the coming round, from one regression over all products.

Every matrix has a row for each round and a column for each product, and NaN where there is no
figure. The last row is the coming round, which has no prices yet.
"""

from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array

PRICES_USED = 28
# The first rounds only settle the averages, and are not fitted.
WARM_UP = 7
_SLOW, _FAST = 14, 2  # half-lives, in a product's own auctions
_WEEKS = 6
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


def scenarios(panel: Panel) -> Array:
    """A row of scenarios for each product."""
    prices = np.abs(panel.prices[~np.isnan(panel.prices)])
    scale = np.median(prices) or prices.mean() or 1.0
    # asinh is linear near 0, takes negative prices and tames spikes.
    levels, forecasts = np.arcsinh(panel.prices / scale), np.arcsinh(panel.forecasts / scale)
    base = panel.known(_average(levels, _SLOW))
    base = np.where(np.isnan(base), forecasts, base)
    terms = _terms(panel, levels, forecasts, base)
    predicted = base[WARM_UP:] + _fitted(terms[WARM_UP:], (levels - base)[WARM_UP:])
    errors = _coming_errors(panel, levels[WARM_UP:] - predicted)
    fitted = scale * np.sinh(predicted[-1, :, None] + errors)
    plain = np.array([*map(_plain_scenarios, panel.prices.T, panel.forecasts.T)])
    return np.hstack([fitted, np.where(np.isnan(plain), fitted[:, 1::3], plain)])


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
    shared = [np.broadcast_to(_mean(term, axis=1)[:, None], term.shape) for term in own]
    by_forecast = [forecasts - base, panel.known(levels - forecasts)]
    return np.nan_to_num(np.stack([*own, *shared, *by_forecast], axis=-1))


def _fitted(terms: Array, targets: Array) -> Array:
    """Ridge regression, refitted so that no error pulls harder than twice the median one.

    Each round is predicted from all the others, or a short history would understate the errors.
    """
    known = ~np.isnan(targets)
    ridge = _PENALTY * max(targets[known].var(), 1e-12) * np.eye(terms.shape[-1])
    weights, targets = 1.0 * known, np.nan_to_num(targets)
    for _ in range(3):
        weighted = (terms * weights[..., None]).mT
        squares, products = weighted @ terms, weighted @ targets[..., None]
        others = squares.sum(axis=0) - squares + ridge
        fitted = (terms @ np.linalg.solve(others, products.sum(axis=0) - products))[..., 0]
        misses = np.abs(targets - fitted)
        weights = known * np.fmin(_ratio(2 * np.median(misses[known]), misses), 1)
    return fitted


def _coming_errors(panel: Panel, errors: Array) -> Array:
    """Quantiles of the recent errors of all products, each at the spread of its own product."""
    own = panel.known(_average(np.abs(errors), _SLOW))
    shared = _mean(own, axis=1)[:, None]
    spreads = 0.75 * np.where(np.isnan(own), shared, own) + 0.25 * shared
    pooled = _ratio(errors, spreads)[-_ERRORS_USED - panel.ahead :]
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


def _ratio(above: Array, below: Array) -> Array:
    return above / np.where(below > 0, below, np.nan)
