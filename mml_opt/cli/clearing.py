"""The command for an auctioneer: clear."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from mml_opt.analysis.clearing import clear
from mml_opt.basics.arrays import first_index
from mml_opt.cli import groups, inputs
from mml_opt.cli.report import Outcome, report_one
from mml_opt.core.bid import Bid
from mml_opt.files.records import fields_of
from mml_opt.files.statement import is_idle
from mml_opt.tables.interpret import bidder_columns, by_columns
from mml_opt.tables.schedules import curve_steps, steps_of
from mml_opt.tables.sheet import Sheet


def run_clear(options: Namespace) -> int:
    named = fields_of(options, "bidder_column supply_column")
    sheet = inputs.sheet_from(options.source[0], options, book=True, **named)
    # Each row is a step with a size of its own, so their order carries no meaning.
    sheet = replace(sheet, options=replace(sheet.options, sort=True))
    bidders = bidder_columns(sheet, options.bidder_column)

    def run_auction(rows: Sheet, _: str = "") -> Outcome:
        bids = _bids(rows, bidders, options.sell, bool(options.by))
        supply = options.supply if options.supply_column is None else _supply(rows, options)
        choices = fields_of(options, "sell reserve ties seed lot")
        clearing = clear(bids, supply, options.format, **choices)
        record = fields_of(clearing, "price bidders awards payments revenue unsold notes")
        side = "sell" if options.sell else "buy"
        return Outcome(clearing.table(), {**record, "side": side}, clearing.columns())

    if not options.by:
        return report_one(options, run_auction(sheet))
    auctions = sheet.groups(by_columns(sheet, options.by))
    return groups.for_each_group(options, options.by, auctions, run_auction)


def _bids(sheet: Sheet, bidders: list[int], sell: bool, may_be_empty: bool) -> dict[Any, Bid]:
    """By bidder, or by the number of the row if no column names the bidders."""
    sign = -1 if sell else 1
    if bidders:
        steps = {name: steps_of(rows, sign) for name, rows in sheet.groups(bidders).items()}
        return {name: Bid(**each.as_bid(), sell=sell) for name, each in steps.items()}
    if is_idle(sheet) and may_be_empty:
        return {f"row {row.number}": Bid([], sell=sell) for row in sheet.rows}
    book = curve_steps(sheet, sign)
    rows: dict[int, list[int]] = {number: [] for number in sorted(book.rows)}
    for at, number in enumerate(book.rows):
        rows[number].append(at)
    return {
        f"row {number}": Bid(book.prices[own], sizes=book.sizes[own], sell=sell)
        for number, own in rows.items()
    }


def _supply(rows: Sheet, options: Namespace) -> float:
    column = rows.column(options.supply_column, "--supply-column")
    supplies = rows.numbers(column)
    if (bad := first_index(supplies != supplies[:1])) is not None:
        problem = f"the supply changes from {supplies[0]:.12g}. Separate the auctions with --by."
        raise rows.fault(rows.rows[bad], column, problem)
    return float(supplies[0]) if len(supplies) else 0.0
