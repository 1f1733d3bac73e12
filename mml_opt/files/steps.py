"""Curves and bids from a table."""

from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from mml_opt.core.arrays import Array, first_index, widths
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Costs, Values
from mml_opt.core.errors import InputError
from mml_opt.core.grids import keep_digits
from mml_opt.files.header import matching
from mml_opt.files.options import reading
from mml_opt.files.saved import SLOPED_COLUMN, bid_from_json, is_json
from mml_opt.files.sheet import Sheet
from mml_opt.files.source import load
from mml_opt.files.table import read_sheet

Kind = TypeVar("Kind", Values, Costs)


def read_values(path: str | Path, **options: Any) -> Values:
    """A buyer's values from CSV, TSV, xlsx or '-' (standard input).

    Options: value_column, quantity_column, where, cumulative, sort, decimal, encoding, sheet.
    """
    return curve_from(read_sheet(load(path), reading(options)), Values)


def read_costs(path: str | Path, **options: Any) -> Costs:
    """A seller's costs, with the options of `read_values`."""
    return curve_from(read_sheet(load(path), reading(options)), Costs)


def read_bid(path: str | Path, *, sell: bool | None = None, **options: Any) -> Bid:
    """A bid from a table or a saved JSON file, with the options of `read_values`.

    The side follows from the order of the prices unless `sell` is given, which `sort` needs.
    """
    source, chosen = load(path), reading(options)
    if is_json(source):
        return bid_from_json(source, chosen)
    sheet = read_sheet(source, chosen)
    if sell is None and chosen.sort:
        raise InputError("Sorting a bid needs its side: pass sell=False or sell=True.")
    if not sheet.rows and sheet.cumulative is not None:
        return Bid([])
    if sell is None and sheet.rows:
        first, last = sheet.numbers(sheet.value)[[0, -1]]
        sell = last > first
    sign = -1 if sell else 1
    if matching(sheet.titles, SLOPED_COLUMN) and sheet.cumulative is not None:
        return Bid(sheet.numbers(sheet.value), sheet.numbers(sheet.cumulative), sloped=True)
    return bid_from(sheet, sign)


def curve_from(sheet: Sheet, kind: type[Kind]) -> Kind:
    prices, sizes, _ = _steps(sheet, kind.sign)
    return kind(prices, sizes)


def bid_from(sheet: Sheet, sign: int) -> Bid:
    prices, sizes, cumulative = _steps(sheet, sign)
    return Bid(prices, sizes=sizes) if cumulative is None else Bid(prices, cumulative)


def _steps(sheet: Sheet, sign: int) -> tuple[Array, Array, Array | None]:
    """Prices in order, their sizes, and the cumulative quantities if the file has them."""
    if not sheet.rows:
        raise InputError(f"{sheet.name} has no rows of numbers under its header: add some.")
    prices = sheet.numbers(sheet.value)
    sizes = None if sheet.size is None else sheet.numbers(sheet.size)
    cumulative = None if sheet.cumulative is None else sheet.numbers(sheet.cumulative)
    order = np.arange(len(prices))
    if sheet.options.sort:
        order = np.lexsort((order if cumulative is None else cumulative, -sign * prices))
    prices, rows = prices[order], [sheet.rows[at] for at in order.tolist()]
    if (bad := first_index(sign * np.diff(prices) > 0)) is not None:
        side = "a buyer's prices must not rise" if sign > 0 else "a seller's prices must not fall"
        raise sheet.fault(
            rows[bad + 1],
            sheet.value,
            f"{prices[bad + 1]:.12g} follows {prices[bad]:.12g}, but {side}. Reorder the rows, "
            f"give {sheet.options.flag('sort')}, or {'add' if sign > 0 else 'drop'} --sell.",
        )

    sizes = np.ones(len(prices)) if sizes is None else sizes[order]
    if sheet.size is not None and (bad := first_index(sizes <= 0)) is not None:
        problem = f"the size is {sizes[bad]:g}. Make it positive, or delete the row."
        raise sheet.fault(rows[bad], sheet.size, problem)
    if cumulative is None or sheet.cumulative is None:
        return prices, sizes, None
    cumulative = cumulative[order]
    steps = keep_digits(widths(cumulative), 15, of=cumulative)
    if (bad := first_index(steps <= 0)) is not None:
        problem = f"{cumulative[bad]:.12g} adds nothing. Make cumulative quantities rise."
        raise sheet.fault(rows[bad], sheet.cumulative, problem)
    if (
        sheet.size is not None
        and (bad := first_index(np.abs(steps - sizes) > 1e-9 * cumulative)) is not None
    ):
        problem = (
            f"the size is {sizes[bad]:.12g}, but the cumulative column rises by {steps[bad]:.12g}. "
            f"Correct one, or choose with {sheet.options.flag('quantity-column')}."
        )
        raise sheet.fault(rows[bad], sheet.size, problem)
    return prices, steps, cumulative
