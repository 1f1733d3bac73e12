"""Curves and bids from a file."""

from pathlib import Path
from typing import Any, TypeVar

from mml_opt.core.bid import Bid
from mml_opt.core.curves import Costs, Values
from mml_opt.files.saved import bid_from_json, is_json
from mml_opt.tables.formats.source import load
from mml_opt.tables.options import Purpose, reading
from mml_opt.tables.reader import read_sheet
from mml_opt.tables.schedules import bid_arguments, curve_steps
from mml_opt.tables.sheet import Sheet

Kind = TypeVar("Kind", Values, Costs)


def read_values(path: str | Path, **options: Any) -> Values:
    """A buyer's values from CSV, TSV, xlsx, aligned text or '-' (standard input).

    Options: value_column, quantity_column, where, cumulative, sort, decimal, encoding, sheet,
    totals, hidden, blanks.
    """
    return curve_from(read_sheet(load(path), reading(options), Purpose(Values.sign)), Values)


def read_costs(path: str | Path, **options: Any) -> Costs:
    """A seller's costs, with the options of `read_values`."""
    return curve_from(read_sheet(load(path), reading(options), Purpose(Costs.sign)), Costs)


def read_bid(path: str | Path, *, sell: bool | None = None, **options: Any) -> Bid:
    """A bid from a table or a saved JSON file, with the options of `read_values`.

    The side follows from the order of the prices unless `sell` is given, which `sort` needs.
    """
    source, chosen = load(path), reading(options)
    if is_json(source):
        return bid_from_json(source, chosen, sell)
    purpose = Purpose(None if sell is None else -1 if sell else 1)
    return bid_from(read_sheet(source, chosen, purpose), sell)


def curve_from(sheet: Sheet, kind: type[Kind]) -> Kind:
    steps = curve_steps(sheet, kind.sign)
    return kind(steps.prices, steps.sizes)


def bid_from(sheet: Sheet, sell: bool | None) -> Bid:
    return Bid(**bid_arguments(sheet, sell), sell=sell)
