"""From rows of data to prices in order and their sizes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mml_opt.basics.arrays import Array, first_index, widths, without_noise
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import keep_digits
from mml_opt.tables import names
from mml_opt.tables.sheet import Sheet

# Its presence marks a table whose points are joined by straight lines.
SLOPED_COLUMN = "sloped"


class Schedule(NamedTuple):
    prices: Array
    sizes: Array
    cumulative: Array | None  # if the table has them
    rows: list[int]

    def as_bid(self) -> dict[str, Any]:
        if self.cumulative is None:
            return {"prices": self.prices, "sizes": self.sizes}
        return {"prices": self.prices, "quantities": self.cumulative}


def is_sloped(sheet: Sheet) -> bool:
    return bool(names.matching(sheet.titles, SLOPED_COLUMN)) and sheet.cumulative is not None


def curve_steps(sheet: Sheet, sign: int) -> Schedule:
    """The steps of a curve, which has at least one."""
    steps = steps_of(sheet, sign)
    if not len(steps.prices):
        problem = "only rows of size 0" if sheet.rows else "no rows of numbers under its header"
        raise InputError(f"{sheet.name} has {problem}: add some steps.")
    return steps


def bid_arguments(sheet: Sheet, sell: bool | None, sloped: bool = False) -> dict[str, Any]:
    """The arguments of `Bid`. Unless `sell` is given, the order of the prices shows the side."""
    if sell is None and sheet.options.sort:
        raise InputError("Sorting a bid needs its side: pass sell=False or sell=True.")
    if sloped or is_sloped(sheet):
        points = sheet.numbers(sheet.numeric_columns[-1])
        return {"prices": sheet.numbers(sheet.value), "quantities": points, "sloped": True}
    if not sheet.rows and sheet.cumulative is not None:
        return {"prices": []}
    prices = sheet.keeping(is_filled(sheet)).estimates(sheet.value)
    rises = bool(len(prices)) and prices[-1] > prices[0]
    return curve_steps(sheet, -1 if (rises if sell is None else sell) else 1).as_bid()


def is_filled(sheet: Sheet) -> NDArray[np.bool_]:
    """False of sizes that are 0, or only the rounding error left by a subtraction."""
    amounts = np.ones(len(sheet.rows)) if sheet.size is None else abs(sheet.estimates(sheet.size))
    return ~(amounts <= min(1e-9, 1e-12 * np.nanmax(amounts, initial=0)))


def steps_of(sheet: Sheet, sign: int) -> Schedule:
    """The steps of one curve. Rows that add no quantity are left out."""
    sheet = sheet.keeping(is_filled(sheet))
    prices = sheet.numbers(sheet.value)
    sizes = np.ones(len(prices)) if sheet.size is None else sheet.numbers(sheet.size)
    cumulative = None if sheet.cumulative is None else sheet.numbers(sheet.cumulative)
    order = np.arange(len(prices))
    if sheet.options.sort:
        order = np.lexsort((order if cumulative is None else cumulative, -sign * prices))
    sheet = replace(sheet, rows=[sheet.rows[at] for at in order.tolist()])
    prices, sizes = without_noise(prices[order], sign), sizes[order]
    _require_order(sheet, prices, sign)
    if sheet.size is not None:
        if (bad := first_index(sizes < 0)) is not None:
            problem = f"the size is {sizes[bad]:g}. Make it positive, or delete the row."
            raise sheet.fault(sheet.rows[bad], sheet.size, problem)
        if shared := next((row for row in sheet.rows if sheet.size in row.merged), None):
            problem = "the size is merged with the cell above. Give each row a size of its own."
            raise sheet.fault(shared, sheet.size, problem)
    numbers = np.array([row.number for row in sheet.rows], int)
    if cumulative is None or sheet.cumulative is None:
        return Schedule(prices, sizes, None, numbers.tolist())
    cumulative = cumulative[order]
    rises = _rises(sheet, sheet.cumulative, cumulative, sizes)
    adds = rises > 0
    return Schedule(prices[adds], rises[adds], cumulative[adds], numbers[adds].tolist())


def _require_order(sheet: Sheet, prices: Array, sign: int) -> None:
    if (bad := first_index(sign * np.diff(prices) > 0)) is not None:
        side = "a buyer's prices must not rise" if sign > 0 else "a seller's prices must not fall"
        flag, turn = sheet.options.flag, f"{'add' if sign > 0 else 'drop'} --sell"
        problem = (
            f"{prices[bad + 1]:.15g} follows {prices[bad]:.15g}, but {side}. Reorder the rows, "
            f"give {flag('sort')}, or {turn if sheet.options.flag_prefix else 'change side'}."
        )
        if sheet.other_columns:
            problem += f" If a new curve starts here, choose one with {flag('where')}."
        raise sheet.fault(sheet.rows[bad + 1], sheet.value, problem)


def _rises(sheet: Sheet, column: int, cumulative: Array, sizes: Array) -> Array:
    rises = keep_digits(widths(cumulative), 15, of=cumulative)
    rises[np.abs(rises) <= 1e-14 * np.abs(cumulative)] = 0
    if (bad := first_index(rises < 0)) is not None:
        problem = f"{cumulative[bad]:.12g} is a fall. Make cumulative quantities rise."
        raise sheet.fault(sheet.rows[bad], column, problem)
    bad = first_index(np.abs(rises - sizes) > 1e-9 * cumulative)
    if sheet.size is not None and bad is not None:
        problem = (
            f"the size is {sizes[bad]:.12g}, but the cumulative column rises by {rises[bad]:.12g}. "
            f"Correct one, or choose with {sheet.options.flag('quantity-column')}."
        )
        raise sheet.fault(sheet.rows[bad], sheet.size, problem)
    return rises
