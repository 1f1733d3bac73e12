"""A job's backtest: its own bids in each past round, beside those of the simple strategies."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from mml_opt.basics.errors import MmlError
from mml_opt.basics.notes import Note
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import Budget, MaxTotal
from mml_opt.core.named_constraints import Rule
from mml_opt.files.statement import ANY_BELIEF
from mml_opt.files.toml import naming
from mml_opt.history.auctions import History
from mml_opt.trading.backtesting.batches import NOTHING_TO_TRADE
from mml_opt.trading.backtesting.playing import Outcome, outcome_under_belief
from mml_opt.trading.backtesting.result import Backtest
from mml_opt.trading.backtesting.run import (
    auctions_bid_in,
    contest_of,
    run_contest,
    with_first_strategy,
)
from mml_opt.trading.backtesting.settlement import Settlement
from mml_opt.trading.backtesting.strategies import Strategies, as_list, name_strategies, shaped
from mml_opt.trading.job.inputs import JobInputs
from mml_opt.trading.job.solving import SolvedRound, require_no_errors, solve_round
from mml_opt.trading.prediction.run import name_of
from mml_opt.trading.workers import processes, shared_out, worker_count

JOB = "job"


def replay(
    inputs: JobInputs,
    window: int | Iterable[int],
    strategies: Strategies | None,
    fill: float,
    lag: int,
    workers: int | None,
    progress: bool,
) -> Backtest:
    stated, (history, notes) = inputs.stated, _history_for_rivals(inputs.history)
    given = as_list(strategies)
    others = [own for own in given if own != JOB]
    rivals = {} if given and not others else shaped(name_strategies(others), stated.belief)
    limits, limit_notes = _even_shares(stated.shared if rivals else {}, inputs)
    contest = contest_of(rivals, window, [stated.constraints, limits], fill, lag)
    problems = _problem_by_row(inputs, history)
    solves = auctions_bid_in(history, contest.windows) * (len(rivals) + 1)
    with processes(worker_count(workers, solves, stated.rules.get("steps"))) as executor:
        result = run_contest(contest, history, problems, executor, progress)
        rows = result.auctions.rows.tolist()
        solved = dict(_solve_rounds(inputs, rows, contest.lag, executor, progress))

    outcomes = []
    for row, price in zip(rows, result.auctions.prices.tolist(), strict=True):
        settlement = Settlement(problems[row], price, contest.fill)
        # The job makes no bid for a product that it did not expect to be for sale.
        no_bid = Outcome(Bid([], sell=stated.sign < 0), 0.0, 0.0, 0.0, True)
        outcomes.append(outcome_under_belief(solved[row], settlement) if row in solved else no_bid)
    if "forecast" in stated.belief:
        text = "The job's forecast is for the coming round, so only the history's are used."
        notes.append(Note(text, "forecast"))
    result = replace(result, notes=(*result.notes, *notes, *limit_notes))
    return with_first_strategy(result, JOB, outcomes)


def _history_for_rivals(history: History) -> tuple[History, list[Note]]:
    """Each product learns from its own window, which needs a forecast for all prices or none."""
    history = replace(history, groups=history.products) if history.clocks is not None else history
    if history.forecasts is None or not np.isnan(history.forecasts).any():
        return history, []
    text = "Some past forecasts are missing, so only the job itself uses forecasts."
    return replace(history, forecasts=None), [Note(text, "no_forecast")]


def _even_shares(
    shared: Mapping[str, Rule], inputs: JobInputs
) -> tuple[dict[str, Rule], list[Note]]:
    """The simple strategies bid for one product at a time, so each product gets an even share.

    An even share of a minimum might be more than a product has, and so minimums are left out.
    """
    count = int(np.bincount(inputs.rounds.of).max())
    limits: dict[str, Rule] = {}
    notes = []
    for name, rule in shared.items():
        text = f"Only the job keeps to the shared limit {name!r}."
        if isinstance(rule, Budget | MaxTotal):
            share = (rule.amount if isinstance(rule, Budget) else rule.quantity) / count
            limits[f"share of {name}"] = type(rule)(share)
            text = f"The other strategies split {name!r} evenly, as {share:.7g} for each product."
        notes.append(Note(text, "shared_limit"))
    return limits, notes


def _problem_by_row(inputs: JobInputs, history: History) -> dict[int, Any]:
    """The strategies make their own bands, so the belief here only carries the impact."""
    impact = Belief(ANY_BELIEF.edges, impact=inputs.stated.belief.get("impact", 0.0))
    problems: dict[Any, Any] = {}
    for product in dict.fromkeys(history.products):
        with naming(f"product {str(product)!r}" if inputs.stated.by else ""):
            problems[product] = inputs.problem(name_of(product), impact) or NOTHING_TO_TRADE
    return dict(zip(history.rows.tolist(), map(problems.get, history.products), strict=True))


def _solve_rounds(
    inputs: JobInputs, rows: list[int], lag: int, executor: Executor | None, progress: bool
) -> Iterator[tuple[int, Any]]:
    """The row of each auction in the rounds of `rows`, with the job's solution for it."""
    history, rounds = inputs.history, inputs.rounds
    tasks, results = [], []
    for round in np.unique(rounds.of[np.isin(history.rows, rows)]).tolist():
        day, forecasts = rounds.day_of(round), rounds.forecasts_in(round)
        prediction = inputs.predictor.after(max(round - lag, 0), day, forecasts)
        problems, errors = inputs.problems(prediction)
        require_no_errors(errors)
        when = prediction.date or f"number {round + 1}"
        tasks.append((problems, inputs.stated.constraints, inputs.stated.shared, when))
        results.append([*inputs.results(prediction, rounds.positions(round, round + 1))])
    solved_rounds = shared_out(_solve_past_round, tasks, executor, progress, "round")
    for (solutions, _, _), names in zip(solved_rounds, results, strict=True):
        for position, name in names:
            if name in solutions:
                yield int(history.rows[position]), solutions[name]


def _solve_past_round(problems: Any, constraints: Any, shared: Any, when: object) -> SolvedRound:
    try:
        solved = solve_round(problems, constraints, shared)
        require_no_errors(solved.errors)
    except MmlError as error:
        error.args = (f"In the round of {when}: {error}",)
        raise
    return solved
