"""A job's bids for one round: check the newest data, predict, and solve."""

from collections.abc import Mapping, Sequence
from typing import Any

from mml_opt.basics.arrays import as_number
from mml_opt.basics.errors import MmlError
from mml_opt.basics.notes import Note, collecting
from mml_opt.core.bid import Bid
from mml_opt.files.beliefs import warn_of_distant_bands
from mml_opt.trading.job.auction import Auction
from mml_opt.trading.job.day import Day
from mml_opt.trading.job.inputs import JobInputs, auction_names
from mml_opt.trading.job.solving import SolvedRound, solve_round
from mml_opt.trading.prediction.run import name_of
from mml_opt.trading.workers import worker_count


def bid_round(
    inputs: JobInputs,
    earlier_notes: Sequence[Note],
    date: Any = None,
    forecasts: Any = None,
    strict: bool | None = None,
    workers: int | None = 1,
    time_limit: float | None = None,
    progress: bool = False,
) -> tuple[Day, Mapping[str, MmlError]]:
    """The day, and the error of each product that failed. The day lacks those products.

    A strict day with a warning is not solved, as its bids must not be used.
    """
    stated = inputs.stated
    strict = stated.job.get("strict", False) if strict is None else strict
    if time_limit is not None:
        as_number(time_limit, "--time-limit", positive=True)
    with collecting() as heard:
        prediction = inputs.coming(date, forecasts)
        problems, errors = inputs.problems(prediction)
        # One such warning is enough, as its cause is usually the same for all the products.
        any(warn_of_distant_bands(problem, name) for name, problem in problems.items())
    notes = dict.fromkeys([*earlier_notes, *prediction.warnings, *heard])
    warnings = tuple(note for note in notes if note.is_warning)

    solved, count = SolvedRound({}, errors), worker_count(workers, len(problems))
    if not errors and not (strict and warnings):
        solved = solve_round(
            problems, stated.constraints, stated.shared, count, time_limit, progress
        )
    recent = inputs.predictor.recent(prediction.date)
    positions: dict[Any, list[int]] = {}
    for position, product in enumerate(recent.products):
        positions.setdefault(name_of(product), []).append(position)

    auctions = {}
    for name, period in auction_names(prediction).items():
        product, own = period.product, solved.solutions.get(name)
        if own or not (name in problems or name in errors):
            bid = own.bid.merged() if own else Bid([], sell=stated.sign < 0)
            belief, scenarios = prediction[product], prediction.scenarios[product]
            past = recent.take(positions.get(product, []))
            auctions[name] = Auction(name, period, belief, scenarios, past, bid, own)
    reading = tuple(note for note in notes if not note.is_warning)
    day = Day(
        auctions,
        prediction,
        solved.together,
        warnings,
        strict,
        _stated=stated,
        _reading_notes=reading,
    )
    return day, solved.errors
