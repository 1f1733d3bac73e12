"""`backtest`: check the request, and gather the result."""

# With this, `help(backtest)` shows the aliases by name, and not what they stand for.
from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from datetime import tzinfo
from typing import Any

import numpy as np

from mml_opt.basics.arrays import as_count
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note, warn
from mml_opt.core.named_constraints import Constraints, name_constraints
from mml_opt.core.problem import Problem
from mml_opt.history.assembly import as_history
from mml_opt.history.auctions import History
from mml_opt.history.series import aligned
from mml_opt.tables.text import counted
from mml_opt.trading.backtesting import batches
from mml_opt.trading.backtesting.playing import Contest, Entrant, Outcome, Round
from mml_opt.trading.backtesting.result import Backtest
from mml_opt.trading.backtesting.settlement import checked_fill, tie_note
from mml_opt.trading.backtesting.strategies import (
    WITHOUT_WINDOW,
    Strategies,
    Strategy,
    is_prediction,
    name_strategies,
)
from mml_opt.trading.prediction.rounds import scenarios_by_row

DEFAULT_WINDOW = 28

Problems = Sequence[Problem] | Mapping[Any, Problem]


def backtest(
    problem: Problem | Problems,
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
    """Find what several ways of bidding would have earned in past auctions.

    Each bid is made from earlier prices alone, and is settled at the price that came. The bidder
    is taken to be too small to move that price. To replay a job file, use `Job.backtest`.

    Parameters
    ----------
    problem : Problem, list of Problem, or dict of Problem
        One problem for all auctions, a list with one for each price, or a dict with one for each
        group. If it has a belief, the bands are ignored and the impact is kept.
    prices : History, list or Series
        Past cut-off prices, from the oldest unless `times` or a Series' index gives their dates.
    window : int or list of int, default 28
        How many earlier auctions a strategy sees. The first so many are not bid in. With several
        windows, each is tried on the auctions after the longest.
    forecasts : list or Series, optional
        A forecast for each price. Strategies then bid from the forecast plus its earlier errors.
    strategies : list or dict, optional
        Names of built-in strategies, and functions that take a `Past` and return a `Bid` or a
        `Belief`. With no name, all the built-in ones run but the two that predict.
    constraints : list or dict, optional
        Constraints that every bid must meet, as in `solve`.
    executor : concurrent.futures.Executor, optional
        Shares out the auctions. The results are the same with any executor, and with none.
    times : list or Series, optional
        The date or time of each price.
    by : list, Series or str, optional
        The group of each price, or "time", "hour", "weekday" or "month" to take it from the dates.
        A window then holds only the earlier rounds of the auction's own group.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February, where the other dates do not settle it.
    fill : float, default 1
        The share that is accepted of a step at exactly the cut-off price.
    progress : bool, default False
        Whether to show a progress bar.
    lag : int, default 0
        How many rounds late the results come out, so that no bid knows the newest ones.
    timezone : str or tzinfo, optional
        The market's time zone, in which days and hours are counted.
    one_by_one : bool, default False
        Whether each time of day is a round of its own. Usually a whole day is one round.

    Returns
    -------
    Backtest
        The bids and profits of each strategy in each auction, and their totals.

    Raises
    ------
    InputError
        If an argument is wrong, the history is no longer than the window, or a strategy's bid
        breaks a rule or a constraint.
    InfeasibleError
        If no bid meets the constraints in some auction.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem = mml.Problem(mml.Costs([20], [10]), "pab", steps=1, lot=10, tick=1, reserve=500)
    >>> result = mml.backtest(problem, [50, 54, 47, 52, 55, 51], window=3, strategies="last price")
    >>> result.profits["last price"].tolist(), result.hindsight.tolist()
    ([270.0, 320.0, 0.0], [320.0, 350.0, 310.0])
    """
    calendar: dict[str, Any] = {"day_first": day_first, "timezone": timezone}
    history = as_history(
        prices, times=times, forecasts=forecasts, groups=by, one_by_one=one_by_one, **calendar
    )
    contest = contest_of(name_strategies(strategies), window, constraints, fill, lag)
    if all(contest.predicts) and history.clocks is not None:
        history = replace(history, groups=history.products)
    problems = _problem_by_row(problem, prices, history)
    return run_contest(contest, history, problems, executor, progress)


def contest_of(
    strategies: Mapping[str, Strategy],
    window: int | Iterable[int],
    constraints: Constraints | None,
    fill: float,
    lag: int,
) -> Contest:
    windows, entrants = _windows(window), {}
    for name, strategy in strategies.items():
        if len(windows) == 1 or strategy in WITHOUT_WINDOW or is_prediction(strategy):
            entrants[name] = Entrant(strategy, windows[0])
        else:
            entrants |= {f"{name} ({size})": Entrant(strategy, size) for size in windows}
    lag = 0 if lag == 0 else as_count(lag, "lag")
    return Contest(entrants, windows, name_constraints(constraints), checked_fill(fill), lag)


def run_contest(
    contest: Contest,
    history: History,
    problems: dict[int, Any],
    executor: Executor | None,
    progress: bool,
) -> Backtest:
    """`problems` are by the row of each auction in the input."""
    lag = contest.lag
    tasks, notes = batches.tasks_of(history, problems, max(contest.windows), lag)
    if not (history.groups or lag):
        notes += _warn_of_own_rounds(history)
    scenarios = scenarios_by_row(history, lag) if any(contest.predicts) else {}
    parts = batches.play(contest, tasks, scenarios, executor, progress)
    rounds = {played.row: played for part in parts for played in part}

    auctions = history.take(i for i, row in enumerate(history.rows.tolist()) if row in rounds)
    rows = auctions.rows.tolist()
    used = [problems[row] for row in rows]
    notes += _notes(auctions, used, contest.fill)
    notes += [Note(f"Results come out {counted(lag, 'round')} late.", "lag")] * bool(lag)
    title = f"Backtest, window {', '.join(map(str, contest.windows))}: {rules_of(used)}"
    return _gather(title, auctions, [rounds[row] for row in rows], [*history.notes, *notes])


def auctions_bid_in(history: History, window: int | Iterable[int]) -> int:
    """About how many auctions lie after the first window of their group."""
    return len(history) - max(_windows(window)) * len(history.positions_by_group())


def _windows(window: int | Iterable[int]) -> list[int]:
    listed = window if isinstance(window, Iterable) and not isinstance(window, str) else [window]
    if not (windows := list(dict.fromkeys(as_count(size, "window") for size in listed))):
        raise InputError("There is no window: give the number of past auctions to bid from.")
    return windows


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
    return [warn("own_round", warning)]


def rules_of(problems: Iterable[Problem]) -> str:
    """The rules as a problem describes them, less the belief, which changes with every auction."""
    rules = {
        problem.describe().removesuffix(f", {problem.belief.describe()}" if problem.belief else "")
        for problem in set(problems)
    }
    return rules.pop() if len(rules) == 1 else "rules that differ by auction"


def _notes(auctions: History, problems: list[Problem], fill: float) -> list[str]:
    notes: list[str] = [tie_note(fill)]
    if auctions.forecasts is not None:
        notes.append(
            Note("Bids rest on each auction's forecast plus its errors in the window.", "forecast")
        )
    if any(
        problem.belief and problem.belief.edges[0] < problem.belief.edges[-1]
        for problem in problems
    ):
        notes.append(Note("Of the problem's own belief only the impact is used.", "own_belief"))
    beyond = sum(
        problem.reserve is not None and problem.sign * (price - problem.reserve) < 0
        for problem, price in zip(problems, auctions.prices.tolist(), strict=True)
    )
    if beyond:
        text = (
            f"{beyond:,} of the prices lie beyond the reserve or price cap, where no strategy may "
            "bid. They are settled as they came."
        )
        notes.append(Note(text, "beyond_reserve"))
    return notes


def _gather(title: str, auctions: History, rounds: list[Round], notes: list[str]) -> Backtest:
    hindsight = np.array([played.hindsight for played in rounds])
    result = Backtest(title, auctions, hindsight, {}, {}, {}, {}, {}, tuple(notes))
    for name in reversed(rounds[0].outcomes):
        result = with_first_strategy(result, name, [played.outcomes[name] for played in rounds])
    return result


def with_first_strategy(result: Backtest, name: str, outcomes: Sequence[Outcome]) -> Backtest:
    """The backtest with one more strategy, which has an outcome for each of its auctions."""
    bids, *figures = zip(*outcomes, strict=True)
    columns: dict[str, Any] = {"bids": {name: bids, **result.bids}}
    for field, own in zip(("quantities", "profits", "promised", "outside"), figures, strict=True):
        if own[0] is not None:
            columns[field] = {name: np.array(own), **getattr(result, field)}
    return replace(result, **columns)
