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
        # A wrong unit or column spoils all the products, whereas one product far from its values
        # is usual. So only the one with the middle price is checked.
        periods = auction_names(prediction)
        if by_price := sorted(
            problems, key=lambda own: prediction[periods[own].product].edges.mean()
        ):
            warn_of_distant_bands(problems[name := by_price[len(by_price) // 2]], name)
    notes = dict.fromkeys([*earlier_notes, *prediction.warnings, *heard])

    solved = SolvedRound({}, errors)
    if not errors and not (strict and any(note.is_warning for note in notes)):
        count = worker_count(workers, len(problems), stated.rules.get("steps"))
        limits = stated.constraints, stated.shared
        solved = solve_round(problems, *limits, count, time_limit, progress)

    recent, auctions = inputs.predictor.recent(prediction.date), {}
    for name, period in periods.items():
        product, own = period.product, solved.solutions.get(name)
        if own or not (name in problems or name in errors):
            bid = own.bid.merged() if own else Bid([], sell=stated.sign < 0)
            belief, scenarios = prediction[product], prediction.scenarios[product]
            auctions[name] = Auction(name, period, belief, scenarios, recent[product], bid, own)
    day = Day(auctions, prediction, solved.together, strict, inputs.units, stated, tuple(notes))
    return day, solved.errors
