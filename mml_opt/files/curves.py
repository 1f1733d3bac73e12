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
    """Read a buyer's marginal values from a table.

    Parameters
    ----------
    path : str or Path
        A CSV, TSV or xlsx file, a file of aligned text, or "-" for standard input.
    **options
        How to read the table, where the guess is wrong: `value_column`, `quantity_column`,
        `where`, `cumulative`, `sort`, `decimal`, `encoding`, `sheet`, `totals`, `hidden` and
        `blanks`. The manual's page on tables explains each.

    Returns
    -------
    Values
        A block for each row, from the highest value.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has its prices out of order. The message names
        the row, and the option that mends it.

    Examples
    --------
    >>> import mml_opt as mml
    >>> from pathlib import Path
    >>> _ = Path("values.csv").write_text("value,quantity\\n92,50\\n88,30")
    >>> mml.read_values("values.csv").total
    80.0
    """
    return curve_from(read_sheet(load(path), reading(options), Purpose(Values.sign)), Values)


def read_costs(path: str | Path, **options: Any) -> Costs:
    """Read a seller's marginal costs from a table.

    Parameters
    ----------
    path : str or Path
        A CSV, TSV or xlsx file, a file of aligned text, or "-" for standard input.
    **options
        How to read the table, where the guess is wrong: `value_column`, `quantity_column`,
        `where`, `cumulative`, `sort`, `decimal`, `encoding`, `sheet`, `totals`, `hidden` and
        `blanks`. The manual's page on tables explains each.

    Returns
    -------
    Costs
        A block for each row, from the lowest cost.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has its prices out of order. The message names
        the row, and the option that mends it.

    Examples
    --------
    >>> import mml_opt as mml
    >>> from pathlib import Path
    >>> _ = Path("costs.csv").write_text("cost;MW\\n20,5;50\\n35;30")
    >>> mml.read_costs("costs.csv").total
    80.0
    """
    return curve_from(read_sheet(load(path), reading(options), Purpose(Costs.sign)), Costs)


def read_bid(path: str | Path, *, sell: bool | None = None, **options: Any) -> Bid:
    """Read a bid from a table, or from the JSON that a command or `write_bid` saved.

    Parameters
    ----------
    path : str or Path
        A CSV, TSV, xlsx or JSON file, a file of aligned text, or "-" for standard input.
    sell : bool, optional
        Whether it is a seller's offer. By default the order of the prices tells. The option
        `sort` needs it.
    **options
        How to read the table, where the guess is wrong: `value_column`, `quantity_column`,
        `where`, `cumulative`, `sort`, `decimal`, `encoding`, `sheet`, `totals`, `hidden` and
        `blanks`. The manual's page on tables explains each.

    Returns
    -------
    Bid
        A step for each row.

    Raises
    ------
    InputError
        If the file cannot be read, is ambiguous, or has its prices out of order. The message names
        the row, and the option that mends it.

    Examples
    --------
    >>> import mml_opt as mml
    >>> mml.write_bid(mml.Bid([55, 40], [30, 50]), "bid.json")
    >>> mml.read_bid("bid.json").prices.tolist()
    [55.0, 40.0]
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
