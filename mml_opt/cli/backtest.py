"""The command `backtest`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import numpy as np

from mml_opt.basics.display import Table
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import inform
from mml_opt.cli import day, flags, inputs
from mml_opt.cli.flag_settings import BELIEF
from mml_opt.cli.report import report, shows_progress, workers_of
from mml_opt.cli.statements import statement_of
from mml_opt.core.belief import Belief
from mml_opt.core.problem import Problem
from mml_opt.files.beliefs import warn_of_distant_bands
from mml_opt.files.records import notes_record
from mml_opt.files.statement import ANY_BELIEF, Statement
from mml_opt.files.toml import read_toml
from mml_opt.history.auctions import History
from mml_opt.history.date_shapes import is_date
from mml_opt.history.dates import read_dates
from mml_opt.history.matching import match_products
from mml_opt.tables.sheet import GROUP_SEPARATOR
from mml_opt.trading.backtesting import strategies
from mml_opt.trading.backtesting.batches import NOTHING_TO_TRADE
from mml_opt.trading.backtesting.result import Backtest, Percent
from mml_opt.trading.backtesting.run import DEFAULT_WINDOW, auctions_bid_in, backtest
from mml_opt.trading.job.job import Job
from mml_opt.trading.job.replay import JOB
from mml_opt.trading.workers import processes, worker_count


def add_arguments(parser: ArgumentParser) -> None:
    flags.problem(parser)
    flags.limits(parser)
    group = parser.add_argument_group("the backtest")
    add = group.add_argument
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    windows = f"how many past auctions each bid knows; {DEFAULT_WINDOW} by default"
    add("--window", type=int, metavar="N", help=windows, **several)
    names = ", ".join(name.replace(" ", "-") for name in [JOB, *strategies.BUILT_IN])
    usual = "by default all but the predicted, and job only for a job file's own history"
    add("--strategies", metavar="NAME", help=f"some of {names}; {usual}", **several)
    for name in ("bands", "coverage", "impact"):
        add(f"--{name}", **BELIEF[name])
    late = "how many rounds late the results come out; 0 by default"
    add("--lag", type=int, default=0, metavar="N", help=late)
    day.add_fill(group)
    day.add_strict(group)
    day.add_workers(group)
    add("--plot", metavar="FILE", help="draw cumulative profit to a .png, .svg or .pdf file")
    flags.history(parser)


def run_backtest(options: Namespace) -> int:
    named = [name.lower() for name in options.strategies or []]
    window = options.window or DEFAULT_WINDOW
    if _replays_the_job(options, named):
        # Here --window belongs to the simple strategies, and is no part of the job's belief.
        job = Job(statement_of(Namespace(**vars(options) | {"window": None}), is_job=True))
        settings = {"fill": options.fill, "lag": options.lag, "workers": workers_of(options)}
        result = job.backtest(window, named or None, progress=shows_progress(), **settings)
    else:
        result = _backtest_of_strategies(options, window)
    parts = result.by_group()
    record = {
        **_summary(result),
        "groups": {group: _summary(part) for group, part in parts.items()},
        "rows": result.columns(),
        **notes_record(result.table().notes),
    }
    tables = [result.table(), *([_shares_by_group(parts)] if parts else [])]
    report(options, tables, record, result.columns(), ["time"])
    if options.plot:
        result.plot(options.plot)
    return 0


def _replays_the_job(options: Namespace, named: list[str]) -> bool:
    """With --history, a problem file is only a problem, unless it has shared limits."""
    path = inputs.problem_file(options)
    if JOB in named or not path:
        return JOB in named
    if not options.history or "shared" in (tables := read_toml(path, options.encoding)):
        return True
    if "bid" in tables:
        inform("not_replayed", "With --history, a job is replayed only if --strategies has 'job'.")
    return False


def _backtest_of_strategies(options: Namespace, window: Any) -> Backtest:
    stated = statement_of(options)
    if stated.hours and not stated.by:
        raise InputError("--hours goes with --by: add that, or leave it out.")
    # The backtest takes only the impact from a problem's belief.
    belief = Belief(ANY_BELIEF.edges, impact=stated.belief.get("impact", 0.0))
    history = stated.history()
    problem: Problem | list[Any]
    if stated.by:
        problem = _problems_by_label(stated, history, belief)
    else:
        problem = stated.problem(belief).problem
    seen = Belief.between(*np.quantile(history.prices, [0.05, 0.95]))
    given = problem if isinstance(problem, list) else [problem]
    if first := next((each for each in given if isinstance(each, Problem)), None):
        warn_of_distant_bands(replace(first, belief=seen))
    shape = inputs.given_flags(options, ["bands", "coverage"])
    chosen = strategies.name_strategies(options.strategies)
    if shape and strategies.shaped(chosen, shape) == chosen:
        # No strategy that was named makes bands, and the flags must not go unused.
        chosen["belief"] = strategies.belief
    solves = auctions_bid_in(history, window) * len(chosen)
    count = worker_count(workers_of(options), solves, stated.rules.get("steps"))
    with processes(count) as executor:
        return backtest(
            problem,
            history,
            window,
            strategies=[*chosen, strategies.shaped(chosen, shape)],
            constraints=stated.constraints,
            executor=executor,
            fill=options.fill,
            progress=shows_progress(),
            lag=options.lag,
        )


def _problems_by_label(stated: Statement, history: History, belief: Belief) -> list[Any]:
    """A problem for each auction, from values labelled by its date, its product, or both."""
    sheets = stated.values
    parts = [name.partition(GROUP_SEPARATOR) for name in sheets]
    moments: Sequence[datetime | None] = [None] * len(sheets)
    labels, titles = list(sheets), stated.by
    if history.times and all(is_date(first) for first, _, _ in parts):
        dates = [first for first, _, _ in parts]
        line = read_dates(
            dates, stated.belief.get("day_first"), lambda _: "A label of --by", history.zone
        )
        moments = line.settled(history.zone).times()
        labels, titles = [rest for _, _, rest in parts], titles[1:]
    named = [label for label in dict.fromkeys(labels) if label]
    products = match_products(named, history, stated.hours, " ".join(titles)) | {"": [None]}

    by_label: dict[tuple[datetime | None, Any], Any] = {}
    for name, moment, label in zip(sheets, moments, labels, strict=True):
        problem = NOTHING_TO_TRADE if stated.is_idle(name) else stated.problem(belief, name).problem
        for product in products[label]:
            if by_label.setdefault((moment, product), problem) is not problem:
                raise InputError(
                    f"{product} has the values of several labels: give --history-by time."
                )

    problems = []
    for moment, product in zip(
        history.times or [None] * len(history), history.products, strict=True
    ):
        starts = (
            (moment, moment.replace(tzinfo=None), datetime.combine(moment, time()))
            if moment
            else ()
        )
        keys = [(start, own) for start in (*starts, None) for own in (product, None)]
        problems.append(next((by_label[key] for key in keys if key in by_label), None))
    return problems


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
