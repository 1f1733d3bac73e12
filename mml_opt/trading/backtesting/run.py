"""`backtest`: check the request, and gather the result."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from mml_opt.basics.arrays import as_count, as_number
from mml_opt.basics.display import cell_text
from mml_opt.basics.errors import InputError
from mml_opt.core.named_constraints import Constraints, name_constraints
from mml_opt.core.problem import Problem
from mml_opt.history.assembly import as_history
from mml_opt.history.auctions import History
from mml_opt.history.series import aligned
from mml_opt.tables.text import counted
from mml_opt.trading.backtesting import batches
from mml_opt.trading.backtesting.playing import Contest, Entrant, Round
from mml_opt.trading.backtesting.result import Backtest
from mml_opt.trading.backtesting.strategies import (
    WITHOUT_WINDOW,
    Strategies,
    is_prediction,
    name_strategies,
)
from mml_opt.trading.prediction.rounds import scenarios_by_row

log = logging.getLogger("mml_opt")

DEFAULT_WINDOW = 28


def backtest(
    problem: Problem | Sequence[Problem] | Mapping[Any, Problem],
    prices: Any,
    window: int | Iterable[int] = DEFAULT_WINDOW,
    forecasts: Any = None,
    strategies: Strategies | None = None,
    constraints: Constraints | None = None,
    executor: Executor | None = None,
    *,
    times: Any = None,
    by: Any = None,
    day_first: bool | None = None,
    fill: float = 1.0,
    progress: bool = False,
    lag: int = 0,
    timezone: str | tzinfo | None = None,
    one_by_one: bool = False,
) -> Backtest:
    """Bid in each auction from the `window` before it, and settle at the price that came.

    problem: one for all auctions, a list with one for each price, or a dict by group.
    prices: cut-off prices, from the oldest unless `times` or a Series' index gives their dates.
    window: with several, each is tried on the auctions after the longest.
    forecasts: one for each price. Strategies then bid from the forecast plus its earlier errors.
    strategies: names of built-in ones, and functions of the `Past`. With no name, all run but the
        two that predict.
    executor: any gives the same numbers.
    by: a group for each price, or 'time', 'hour', 'weekday' or 'month'. A bid knows only
        the earlier rounds of its own group.
    day_first: how to read a date such as 01/02/2024, where the other dates do not settle it.
    fill: the share that is accepted of a step at exactly the cut-off.
    lag: how many rounds late the results come out.
    timezone: the market's, in which days and hours are counted.
    one_by_one: each time of day is a round of its own, where usually a day is one round.
    """
    calendar: dict[str, Any] = {"day_first": day_first, "timezone": timezone}
    history = as_history(
        prices, times=times, forecasts=forecasts, groups=by, one_by_one=one_by_one, **calendar
    )
    lag = 0 if lag == 0 else as_count(lag, "lag")
    windows = _windows(window)
    if not 0 <= (fill := as_number(fill, "fill")) <= 1:
        raise InputError(f"fill is {fill:g}: give a share from 0 to 1.")
    contest = Contest(_entrants(strategies, windows), name_constraints(constraints), fill, lag)
    predicts = [is_prediction(entrant.strategy) for entrant in contest.entrants.values()]
    if all(predicts) and history.clocks is not None:
        history = replace(history, groups=history.products)
    problems = _problem_by_row(problem, prices, history)
    tasks, notes = batches.tasks_of(history, problems, max(windows), lag)
    if not (history.groups or lag):
        notes += _warn_of_own_rounds(history)
    scenarios = scenarios_by_row(history, lag) if any(predicts) else {}
    parts = batches.play(contest, tasks, scenarios, executor, progress)
    rounds = {played.row: played for part in parts for played in part}

    auctions = history.take(i for i, row in enumerate(history.rows.tolist()) if row in rounds)
    rows = auctions.rows.tolist()
    used = [problems[row] for row in rows]
    notes += _notes(auctions, used, fill)
    notes += [f"Results come out {counted(lag, 'round')} late."] * bool(lag)
    title = f"Backtest, window {', '.join(map(str, windows))}: {rules_of(used)}"
    return _gather(title, auctions, [rounds[row] for row in rows], [*history.notes, *notes])


def _windows(window: int | Iterable[int]) -> list[int]:
    listed = window if isinstance(window, Iterable) and not isinstance(window, str) else [window]
    if not (windows := list(dict.fromkeys(as_count(size, "window") for size in listed))):
        raise InputError("There is no window: give the number of past auctions to bid from.")
    return windows


def _entrants(strategies: Strategies | None, windows: list[int]) -> dict[str, Entrant]:
    entrants = {}
    for name, strategy in name_strategies(strategies).items():
        if len(windows) == 1 or strategy in WITHOUT_WINDOW or is_prediction(strategy):
            entrants[name] = Entrant(strategy, windows[0])
        else:
            entrants |= {f"{name} ({size})": Entrant(strategy, size) for size in windows}
    return entrants


def _problem_by_row(given: Any, prices: Any, history: History) -> dict[int, Any]:
    rows = history.rows.tolist()
    if isinstance(given, Mapping) and history.groups:
        problems = [given.get(group) for group in history.groups]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        # A History has no entries for the auctions that failed.
        listed = aligned(given, history.prices if prices is history else prices, "problem")
        problems = listed if prices is history else [listed[row] for row in rows]
    else:
        problems = [given] * len(rows)
    return dict(zip(rows, problems, strict=True))


def _warn_of_own_rounds(history: History) -> list[str]:
    if history.rounds[-1] - history.rounds[0] >= history.ranks[-1] - history.ranks[0]:
        return []
    warning = (
        "Each bid knows the earlier prices of its own day, so the profits may be out of reach. If "
        "a day's periods are sold together, give --history-by time (by='time'); if they are not, "
        "give --one-by-one (one_by_one=True)."
    )
    log.warning(warning)
    return [warning]


def rules_of(problems: Iterable[Problem]) -> str:
    """The rules as a problem describes them, less the belief, which changes with every auction."""
    rules = {
        problem.describe().removesuffix(f", {problem.belief.describe()}" if problem.belief else "")
        for problem in set(problems)
    }
    return rules.pop() if len(rules) == 1 else "rules that differ by auction"


def _notes(auctions: History, problems: list[Problem], fill: float) -> list[str]:
    notes = [f"A step at exactly the cut-off is filled to {cell_text(100 * fill)}%."]
    if auctions.forecasts is not None:
        notes.append("Bids rest on each auction's forecast plus its errors in the window.")
    if any(
        problem.belief and problem.belief.edges[0] < problem.belief.edges[-1]
        for problem in problems
    ):
        notes.append("Of the problem's own belief only the impact is used.")
    beyond = sum(
        problem.reserve is not None and problem.sign * (price - problem.reserve) < 0
        for problem, price in zip(problems, auctions.prices.tolist(), strict=True)
    )
    if beyond:
        notes.append(
            f"{beyond:,} of the prices lie beyond the reserve or price cap, where no strategy may "
            "bid. They are settled as they came."
        )
    return notes


def _gather(title: str, auctions: History, rounds: list[Round], notes: list[str]) -> Backtest:
    outcomes = {name: [played.outcomes[name] for played in rounds] for name in rounds[0].outcomes}

    def by_strategy(field: str) -> dict[str, Any]:
        return {
            name: np.array([getattr(outcome, field) for outcome in column])
            for name, column in outcomes.items()
            if getattr(column[0], field) is not None
        }

    return Backtest(
        title=title,
        auctions=auctions,
        hindsight=np.array([played.hindsight for played in rounds]),
        bids={name: tuple(outcome.bid for outcome in column) for name, column in outcomes.items()},
        quantities=by_strategy("quantity"),
        profits=by_strategy("profit"),
        promised=by_strategy("promised"),
        outside=by_strategy("outside"),
        notes=tuple(notes),
    )
