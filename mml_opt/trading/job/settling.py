"""Settle a job's past bids at the prices that came."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note, warn
from mml_opt.core.bid import Bid
from mml_opt.files.saved_days import SavedBid, SavedDay, read_saved_days
from mml_opt.files.toml import naming
from mml_opt.history.checks import check_history
from mml_opt.regret.evaluation import evaluate
from mml_opt.tables.sheet import GROUP_SEPARATOR, group_key
from mml_opt.tables.text import listed
from mml_opt.trading.backtesting.result import PRICE_TAKER
from mml_opt.trading.backtesting.settlement import Settlement, checked_fill, tie_note
from mml_opt.trading.job.day import Day
from mml_opt.trading.job.inputs import JobInputs, auction_names, numbered
from mml_opt.trading.job.settled import SettledAuction, SettledBids


def settle(inputs: JobInputs, given: Iterable[Any], fill: float, options: Any) -> SettledBids:
    """`given` holds days and paths, and `options` says how to read a table."""
    history, fill = inputs.history, checked_fill(fill)
    if history.days is None:
        raise InputError("Bids are matched to their prices by date: give a history with dates.")
    days = _saved_days(inputs, given, options)
    settled: list[tuple[str, SettledAuction]] = []
    pending: list[str] = []
    for day in days:
        lead = f"{day.date}{GROUP_SEPARATOR}" * (len(days) > 1)
        with naming(f"{day.source}, {day.date}"):
            own, missing = _settle_day(inputs, day, fill)
        settled += [(lead + auction.product, auction) for auction in own]
        pending += [lead + name for name in missing]
    if pending:
        warn(
            "no_price",
            f"The history has no price for {listed(pending, 12)}, so no profit is counted there. "
            f"Its last round is that of {history.days[-1]}: settle again when the results are out.",
        )
    if any(own.date == history.days[-1] for _, own in settled):
        # A mistyped price, or a 0 that stands for none, would be settled as if it were real.
        check_history(history)
    names = numbered(name for name, _ in settled)
    auctions = dict(zip(names, (own for _, own in settled), strict=True))
    notes, tick = tuple(_notes(days, auctions, fill)), inputs.stated.rules.get("tick")
    return SettledBids(auctions, tuple(pending), (), notes, inputs.units, history.measure, tick)


def _saved_days(inputs: JobInputs, given: Iterable[Any], options: Any) -> list[SavedDay]:
    days: dict[Any, SavedDay] = {}
    for item in given:
        if isinstance(item, Day) and item.date:
            bids = {name: SavedBid(own.bid, own.belief) for name, own in item.auctions.items()}
            found = [SavedDay("the day given", item.date, bids)]
        elif isinstance(item, str | Path):
            day_first = inputs.stated.belief.get("day_first")
            found = read_saved_days(item, inputs.stated.sign, day_first, options)
        else:
            raise InputError(
                f"Cannot settle this {type(item).__name__}: give the path of saved bids, or a "
                "dated day from Job.bid."
            )
        for day in found:
            if (first := days.setdefault(day.date, day)) is not day:
                raise InputError(
                    f"Both {first.source} and {day.source} have bids for {day.date}: give only "
                    "those that were submitted."
                )
    if not days:
        raise InputError("There is nothing to settle: give the saved bids (--bids).")
    return [days[date] for date in sorted(days)]


def _settle_day(
    inputs: JobInputs, day: SavedDay, fill: float
) -> tuple[list[SettledAuction], list[str]]:
    """The auctions that have a price, and the names of those that have none."""
    history, date = inputs.history, np.datetime64(day.date)
    prediction = inputs.predictor.on(int(date.astype(int)))
    periods = auction_names(prediction)
    saved = {group_key(name): own for name, own in day.bids.items()}
    known = {*map(group_key, periods)}
    if unknown := [repr(name) for name in day.bids if group_key(name) not in known]:
        raise InputError(
            f"The history has no product {listed(unknown)} for that day, only "
            f"{listed([*periods], 12)}. Settle with the job that made the bids."
        )
    results = [*inputs.results(prediction, np.flatnonzero(history.days == date).tolist())]
    settled, missing = [], []
    for name, (product, _, _) in periods.items():
        bid, belief = saved.get(group_key(name), SavedBid(Bid([], sell=inputs.stated.sign < 0)))
        belief = belief or prediction[product]
        with naming(f"product {name!r}"):
            problem = inputs.problem(product, belief)
            if bid.total > (most := problem.values.total if problem else 0) * (1 + 1e-9):
                raise InputError(
                    f"The bid is for {bid.total:.12g}, and the job's curve ends at {most:.12g}, so "
                    "its profit is unknown. Settle with the curve that the bid was made for."
                )
            if problem is None:
                continue
            promised = evaluate(problem, bid).loss
        prices = [float(history.prices[at]) for at, own in results if own == name]
        missing += [name] * (not prices)
        for price in prices:
            settlement = Settlement(problem, price, fill)
            accepted, profit = settlement.outcome(bid)
            regret = settlement.hindsight - profit
            figures = price, *belief.edges[[0, -1]].tolist(), accepted, profit, regret, promised
            settled.append(SettledAuction(day.date, name, bid, *figures))
    return settled, missing


def _notes(
    days: list[SavedDay], auctions: dict[str, SettledAuction], fill: float
) -> Iterator[Note]:
    yield PRICE_TAKER
    tied = [name for name, own in auctions.items() if own.price in own.bid.prices]
    where = f" That happened in {listed(tied, 8)}; --fill sets the share." * bool(tied)
    yield Note(tie_note(fill) + where, "tie")
    if any(own.belief is None and len(own.bid) for day in days for own in day.bids.values()):
        yield Note(
            "A table keeps no bands, so they are predicted again from the rounds before each day. "
            "A product that it has no row for counts as not bid for.",
            "predicted_again",
        )
