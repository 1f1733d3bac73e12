"""The ways of bidding that a backtest compares. All keep to the same rules and constraints."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mml_opt.api import solve
from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InfeasibleError, InputError
from mml_opt.core.belief import MOST_BANDS, Belief
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import is_ready_made
from mml_opt.route.one_auction import Backend
from mml_opt.search_space.solving_form import solving_form
from mml_opt.trading.backtesting.past import Past
from mml_opt.trading.backtesting.truthful import truthful

# A strategy that gives a belief gets the best bid under it.
Strategy = Callable[[Past], Bid | Belief]
Strategies = (
    Mapping[str, Strategy] | Iterable[str | Strategy | Mapping[str, Strategy]] | str | Strategy
)


def belief(past: Past, **options: Any) -> Belief:
    """Bands from the window. A belief on the problem gives only its impact."""
    given = past.problem.belief
    return Belief.from_history(past.prices, impact=given.impact if given else 0.0, **options)


def predicted(past: Past, **options: Any) -> Belief:
    """The bands of `predict`, which has seen the earlier rounds of all products."""
    given = past.problem.belief
    return Belief.from_history(_scenarios(past), impact=given.impact if given else 0.0, **options)


def predicted_best_response(past: Past, **options: Any) -> Belief:
    """The scenarios that those bands hold. With their tails, a best response chases spikes."""
    edges, prices = predicted(past, **options).edges, _scenarios(past)
    inside = (edges[0] <= prices) & (prices <= edges[-1])
    return exact_prices(prices[inside] if inside.any() else edges)


def _scenarios(past: Past) -> Array:
    return past.prices if past.scenarios is None else past.scenarios


def is_prediction(strategy: Strategy) -> bool:
    return getattr(strategy, "func", strategy) in (predicted, predicted_best_response)


def no_belief(past: Past) -> Bid:
    """The paper's bid, with a buyer's lowest price in the window as reserve; a seller's highest."""
    *guesses, widest = _reserves(past)
    # Constraints may call for prices that a guessed reserve rules out.
    for reserve in guesses:
        with suppress(InputError, InfeasibleError):
            if len(bid := _papers_bid(past, reserve)):
                return bid
    return _papers_bid(past, widest)


def _papers_bid(past: Past, reserve: float) -> Bid:
    problem = replace(past.problem, reserve=reserve, belief=None)
    backend: Backend = (
        "recursive" if all(map(is_ready_made, past.constraints.values())) else "pyomo"
    )
    return solve(problem, backend, constraints=past.constraints).bid


def _reserves(past: Past) -> list[float]:
    """The window's worst price, one that leaves room for the constraints, and the market's own."""
    problem, sign = past.problem, past.problem.sign
    reserves = [sign * float((sign * past.prices).min())]
    if past.constraints:
        unlimited = replace(problem, reserve=None, belief=exact_prices(reserves))
        reserves.append(solving_form(unlimited, past.constraints.values()).reserve)
    if (limit := problem.reserve) is None:
        return reserves
    allowed = [reserve for reserve in reserves if sign * (reserve - limit) > 0]
    return [*allowed, limit] if past.constraints or not allowed else allowed


def best_response(past: Past) -> Belief:
    """The window's prices, each as likely as any other. Of a long window, evenly spaced ones."""
    prices, most = past.prices, MOST_BANDS // 2
    if len(prices) > most:
        prices = np.quantile(prices, (np.arange(most) + 0.5) / most, method="inverted_cdf")
    return exact_prices(prices)


def last_price(past: Past) -> Belief:
    """The forecast will come true, or else the last price will come again."""
    if past.forecast is not None:
        return exact_prices([past.forecast])
    return exact_prices([np.median(past.history.last(1).prices)])


def exact_prices(prices: Any) -> Belief:
    levels, counts = np.unique(prices, return_counts=True)
    weights = np.zeros(2 * len(levels) - 1)
    weights[::2] = counts / counts.sum()
    return Belief(np.repeat(levels, 2), weights)


BY_DEFAULT: dict[str, Strategy] = {
    "belief": belief,
    "no belief": no_belief,
    "best response": best_response,
    "last price": last_price,
    "truthful": truthful,
}
BUILT_IN = BY_DEFAULT | {"predicted": predicted, "predicted best response": predicted_best_response}
# These take the options of `Belief.from_history`.
_SHAPED = (belief, predicted, predicted_best_response)
# Their exact prices promise nothing, as the next price almost never repeats one.
WITHOUT_PROMISE = (best_response, predicted_best_response, last_price)
# These bid the same however long the window is.
WITHOUT_WINDOW = (last_price, truthful)


def name_strategies(strategies: Strategies | None) -> dict[str, Strategy]:
    """The built-in strategies that are named, or the default ones, and then the user's own.

    One of those that has a built-in name takes its place.
    """
    items, chosen = as_list(strategies), {}
    for name in [item for item in items if isinstance(item, str)] or BY_DEFAULT:
        if (known := name.lower().replace("-", " ").replace("_", " ")) not in BUILT_IN:
            raise InputError(f"Unknown strategy {name!r}: choose from {', '.join(BUILT_IN)}.")
        chosen[known] = BUILT_IN[known]
    for item in items:
        for name, strategy in _own(item).items():
            if not callable(strategy):
                raise InputError(
                    f"Strategy {name!r} is {strategy!r}: give a function from the past to a Bid."
                )
            if chosen.get(str(name)) not in (None, BUILT_IN.get(name)):
                raise InputError(
                    f"Two strategies are called {name!r}: give each a name, in a dict."
                )
            chosen[str(name)] = strategy
    return chosen


def as_list(strategies: Any) -> list[Any]:
    if isinstance(strategies, Iterable) and not isinstance(strategies, Mapping | str):
        return list(strategies)
    return [] if strategies is None else [strategies]


def shaped(strategies: Mapping[str, Strategy], shape: Mapping[str, Any]) -> dict[str, Strategy]:
    """With the `bands` and `coverage` of `shape` given to those that make bands."""
    options = {name: shape[name] for name in ("bands", "coverage") if name in shape}
    return {
        name: partial(own, **options) if options and own in _SHAPED else own
        for name, own in strategies.items()
    }


def _own(item: Any) -> Mapping[Any, Any]:
    if isinstance(item, str | Mapping):
        return {} if isinstance(item, str) else item
    name = getattr(item, "__name__", "<lambda>")
    return {"own" if name == "<lambda>" else name: item}
