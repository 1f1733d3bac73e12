"""argparse's settings for the flags that mirror Python's keywords, by keyword."""

from typing import Any

from mml_opt.tables.options import CHOICES

Settings = dict[str, dict[str, Any]]


def number(text: str) -> float:
    """Takes the minus sign of typeset text too."""
    return float(text.replace("\u2212", "-"))


def _flag(metavar: str | tuple[str, str], summary: str, **settings: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": summary, **settings}


READING: Settings = {
    "value_column": _flag("COLUMN", "the column of values or prices, by name or number"),
    "quantity_column": _flag("COLUMN", "the column of sizes, or 'none' for one unit a row"),
    "where": _flag("COLUMN=VALUE", "use only these rows; repeatable", action="append"),
    "cumulative": {"action": "store_true", "help": "the quantities are running totals"},
    "sort": {"action": "store_true", "help": "sort the rows by price"},
    "decimal": _flag("MARK", "the decimal mark: . or ,", choices=[".", ","]),
    "encoding": _flag("NAME", "the text encoding, such as cp1250, if the guess is wrong"),
    "sheet": _flag("NAME", "the sheet of a workbook, by name or number"),
    "totals": {"choices": CHOICES["totals"], "help": "skip or keep the rows that may be totals"},
    "hidden": {"choices": CHOICES["hidden"], "help": "skip or keep the hidden rows of a sheet"},
    "blanks": {
        "choices": CHOICES["blanks"],
        "help": "fill a blank label from above, or skip its row",
    },
}
BELIEF: Settings = {
    "between": _flag(
        ("LOW", "HIGH"),
        "the price lies in this range; an end may be inf or -inf",
        nargs=2,
        type=number,
    ),
    "quantiles": _flag(
        "P=PRICE", "a forecast, as in 0.1=55 0.5=66 0.9=90", nargs="+", action="extend"
    ),
    "impact": _flag("SLOPE", "how far one unit can move the price; 0 by default", type=number),
    "window": _flag("N", "use only the newest N auctions of the history", type=int),
    "forecast": _flag(
        "PRICE",
        "the coming auction's forecast, to which the errors of the history's forecasts are added; "
        "with --history-by, repeat it as PRODUCT=PRICE",
        action="append",
    ),
    "bands": _flag("N", "how many bands to make of the history", type=int),
    "coverage": _flag("SHARE", "the share of past prices that the bands hold", type=number),
}
HISTORY: Settings = {
    "date_column": _flag("COLUMN", "the column of dates, or 'none' to keep the order of the rows"),
    "forecast_column": _flag("COLUMN", "the column of past forecasts, or 'none' to leave them out"),
    "by": _flag(
        "COLUMN",
        "run for each label in this column, or each time, hour, weekday or month; repeatable",
        action="append",
    ),
}
