"""The command `backtest`."""

import multiprocessing
import os
import signal
import threading
from argparse import ArgumentParser, Namespace
from concurrent import futures
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from datetime import datetime, time
from functools import partial
from typing import Any

from mml_opt.basics.arrays import as_count
from mml_opt.basics.display import Table
from mml_opt.basics.errors import InputError
from mml_opt.cli import flags, groups, inputs
from mml_opt.cli.flag_settings import BELIEF, number
from mml_opt.cli.report import report
from mml_opt.core.belief import Belief
from mml_opt.core.problem import Problem
from mml_opt.history.auctions import History
from mml_opt.history.dates import is_date, read_dates
from mml_opt.tables.sheet import GROUP_SEPARATOR, group_key
from mml_opt.trading.backtesting import strategies
from mml_opt.trading.backtesting.result import Backtest, Percent
from mml_opt.trading.backtesting.run import DEFAULT_WINDOW, backtest


def add_arguments(parser: ArgumentParser) -> None:
    flags.problem(parser)
    flags.budget(parser)
    add = parser.add_argument_group("the backtest").add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    windows = f"how many past auctions each bid knows; {DEFAULT_WINDOW} by default"
    add("--window", type=int, metavar="N", help=windows, **several)
    names = ", ".join(name.replace(" ", "-") for name in strategies.BUILT_IN)
    add("--strategies", metavar="NAME", help=f"some of {names}; all by default", **several)
    for name in ("bands", "coverage", "impact"):
        add(f"--{name}", **BELIEF[name])
    tied = "the share accepted of a step at exactly the cut-off; 1 by default"
    add("--fill", type=number, default=1.0, metavar="SHARE", help=tied)
    add("--workers", type=int, default=1, metavar="N", help="processes to share the auctions")
    add("--plot", metavar="FILE", help="draw cumulative profit to a .png, .svg or .pdf file")
    flags.history(parser, required=True)


def run_backtest(options: Namespace) -> int:
    history = inputs.history_from(options)
    # With any belief a problem needs no reserve. The backtest takes only the impact from it.
    belief = Belief.between(0, 0, impact=options.impact or 0.0)
    problem: Problem | list[Any]
    if options.by:
        problem, constraints = _problems_by_label(options, history, belief)
    else:
        problem, constraints = inputs.problem_from(options, belief)
        if options.impact is not None:  # A problem file keeps its own otherwise.
            problem = replace(problem, belief=belief)
    with _processes(as_count(options.workers, "--workers")) as executor:
        result = backtest(
            problem,
            history,
            options.window or DEFAULT_WINDOW,
            strategies=_strategies(options),
            constraints=constraints,
            executor=executor,
            fill=options.fill,
            progress=True,
        )
    parts = result.by_group()
    record = {
        **_summary(result),
        "groups": {group: _summary(part) for group, part in parts.items()},
        "rows": result.columns(),
        "notes": result.table().notes,
    }
    tables = [result.table(), *([_shares_by_group(parts)] if parts else [])]
    report(options, tables, record, result.columns())
    if options.plot:
        result.plot(options.plot)
    return 0


def _strategies(options: Namespace) -> list[Any]:
    given = {name: getattr(options, name) for name in ("bands", "coverage")}
    shape = {name: value for name, value in given.items() if value is not None}
    own = [{"belief": partial(strategies.belief, **shape)}] if shape else []
    return [*(options.strategies or []), *own]


def _problems_by_label(options: Namespace, history: History, belief: Belief) -> tuple[Any, Any]:
    """A problem for each auction, from values labelled by its date, its group, or both."""
    sheets = groups.sheets(options)
    given = [
        inputs.problem_for(inputs.curve_in(s, options), options, belief) for s in sheets.values()
    ]
    if not given:
        raise InputError("The file has no rows of numbers under its header: add some.")
    labels: list[tuple[Any, ...]] = [group_key(name) for name in sheets]
    dates = [name.partition(GROUP_SEPARATOR)[0] for name in sheets]
    if history.times and all(map(is_date, dates)):
        times = read_dates(dates, options.day_first, lambda _: "A label of --by").times()
        labels = [(moment, *label[1:]) for moment, label in zip(times, labels, strict=True)]
    by_label = {label: each.problem for label, each in zip(labels, given, strict=True)}

    problems = []
    for position in range(len(history)):
        group = group_key(str(history.groups[position])) if history.groups else ()
        moment = history.times[position] if history.times else None
        moments = (moment, datetime.combine(moment, time())) if moment else ()
        keys = [(start, *rest) for start in moments for rest in (group, ())]
        found = [by_label[key] for key in (*keys, group) if key in by_label]
        problems.append(found[0] if found else None)
    return problems, given[0].constraints


def _processes(workers: int) -> AbstractContextManager[futures.Executor | None]:
    if workers == 1:
        return nullcontext()
    context = multiprocessing.get_context("spawn")
    return futures.ProcessPoolExecutor(workers, context, initializer=_end_with_the_parent)


def _end_with_the_parent() -> None:
    """After Ctrl-C the command ends at once, and its workers would wait for it for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _summary(result: Backtest) -> dict[str, Any]:
    scores = {
        name: {**score._asdict(), "difference": score.difference._asdict()}
        for name, score in result.scores.items()
    }
    for name, calibration in result.calibration.items():
        scores[name] |= calibration._asdict()
    return {
        "auctions": len(result.auctions),
        "hindsight": result.hindsight.sum(),
        "strategies": scores,
    }


def _shares_by_group(parts: dict[Any, Backtest]) -> Table:
    shares = [part.shares for part in parts.values()]
    columns = {
        "group": [str(group) for group in parts],
        "auctions": [len(part.auctions) for part in parts.values()],
        "hindsight": [part.hindsight.sum() for part in parts.values()],
        **{name: [Percent(each[name]) for each in shares] for name in shares[0]},
    }
    return Table("Share of the profit with hindsight, by group", columns)
