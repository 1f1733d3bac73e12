"""Share the auctions of a backtest out in batches, and play them."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note
from mml_opt.core.problem import Problem, require_problem
from mml_opt.history.auctions import History
from mml_opt.tables.text import counted
from mml_opt.trading.backtesting.playing import Contest, Round
from mml_opt.trading.workers import shared_out

# Stands for the problem of an auction in which the bidder has no quantity.
NOTHING_TO_TRADE = object()

_AUCTIONS_PER_TASK = 25

Task = tuple[History, list[Problem | None]]

Scenarios = Mapping[int, Array]


def tasks_of(
    history: History, problems: dict[int, Problem], window: int, lag: int
) -> tuple[list[Task], list[str]]:
    """Runs of auctions of one group, each with the window before it, and notes on the rest."""
    tasks: list[Task] = []
    short, most = [], 0
    ranks = history.rounds if history.groups or lag else history.ranks
    history = replace(history, ranks=ranks, coming=None)
    for group, positions in history.positions_by_group().items():
        series = history.take(positions)
        if history.times is None:
            # Without dates, each auction of a group is its next round.
            series = replace(series, ranks=np.arange(len(series)))
        together, earlier = (series.ranks.searchsorted(series.ranks - late) for late in (0, lag))
        most = max(most, int(earlier[-1]))
        if (first := int(earlier.searchsorted(window))) == len(series):
            short.append(repr(group))
        for start in range(first, len(series), _AUCTIONS_PER_TASK):
            end = min(start + _AUCTIONS_PER_TASK, len(series))
            known = series.take(range(together[earlier[start] - window], end))
            tasks.append((known, [_problem_at(series, at, problems) for at in range(start, end)]))
    if not tasks:
        raise InputError(
            f"No auction has more than {most:,} before it{' in its group' * bool(history.groups)}, "
            f"and the window is {window:,}: give a longer history, or a shorter window (--window)."
        )
    idle = [problem is None for _, own in tasks for problem in own]
    if all(idle):
        raise InputError("There is nothing to trade in any auction: give some sizes above 0.")
    left_out = Note(f"Left out for having too few auctions: group {', '.join(short)}.", "left_out")
    nothing = f"No bid is made in {counted(sum(idle), 'auction')} with nothing to trade."
    return tasks, [*[left_out] * bool(short), *[Note(nothing, "nothing_to_trade")] * any(idle)]


def _problem_at(history: History, position: int, problems: dict[int, Problem]) -> Problem | None:
    """The auctions of the first window are not bid in, so only the others need one."""
    if (problem := problems[int(history.rows[position])]) is None:
        raise InputError(
            f"There are no values for {history.name_of(position)}: give some for each auction, "
            "labelled by its date, its group, or both in that order."
        )
    if problem is NOTHING_TO_TRADE:
        return None
    require_problem(problem)
    return problem


def play(
    contest: Contest,
    tasks: list[Task],
    scenarios: Scenarios,
    executor: Executor | None,
    progress: bool,
) -> Iterator[list[Round]]:
    work = [
        (known, problems, [scenarios.get(row) for row in known.rows[-len(problems) :].tolist()])
        for known, problems in tasks
    ]
    return shared_out(contest.play, work, executor, progress, "batch")
