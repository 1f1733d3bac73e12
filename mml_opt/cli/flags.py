"""The flags that several commands share."""

import math
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from mml_opt.cli.strict import Refuse
from mml_opt.core.display import SHOWN_ROWS
from mml_opt.core.problem import FORMATS
from mml_opt.core.tables.options import CHOICES, OPTION_NAMES
from mml_opt.files import saved
from mml_opt.files.history import TABLE_OPTIONS

_READING: dict[str, dict[str, Any]] = {
    "value_column": {"metavar": "COLUMN", "help": "values or prices, by name or number"},
    "quantity_column": {"metavar": "COLUMN", "help": "sizes; none for one unit a row"},
    "where": {
        "action": "append",
        "metavar": "COLUMN=VALUE",
        "help": "use only these rows; repeatable",
    },
    "cumulative": {"action": "store_true", "help": "the quantities are running totals"},
    "sort": {"action": "store_true", "help": "sort the rows by price"},
    "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "encoding": {"metavar": "NAME", "help": "such as cp1250, if the guess is wrong"},
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook, by name or number"},
    "totals": {"choices": CHOICES["totals"], "help": "rows that may be steps or totals"},
    "hidden": {"choices": CHOICES["hidden"], "help": "the hidden rows of a sheet"},
    "blanks": {"choices": CHOICES["blanks"], "help": "blank labels; fill repeats the one above"},
}


def steps(text: str) -> float:
    with suppress(ValueError):
        return math.inf if text.lower() == "inf" else int(text)
    raise ArgumentTypeError(f"{text!r} is neither a whole number nor inf")


def number(text: str) -> float:
    """Takes the minus sign of typeset text too."""
    return float(text.replace("\u2212", "-"))


def market(group: Any, *, format_required: bool) -> None:
    formats = "; ".join(f"{short}: {long}" for short, long in FORMATS.items())
    group.add_argument(
        "--format", type=str.lower, choices=FORMATS, required=format_required, help=formats
    )
    group.add_argument("--sell", action="store_true", help="the bidder sells")
    group.add_argument(
        "--reserve",
        type=number,
        metavar="PRICE",
        help="the lowest price; for a seller, the price cap",
    )


def problem(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="*",
        metavar="VALUES",
        help="a table (CSV, TSV, xlsx, or - for standard input), a TOML problem file, or numbers",
    )
    group = parser.add_argument_group("the problem")
    market(group, format_required=False)
    group.add_argument(
        "--steps",
        type=steps,
        metavar="M",
        help="the most bid points, or inf; by default, a price for each unit",
    )
    group.add_argument("--lot", type=number, help="quantities are multiples of this")
    group.add_argument("--tick", type=number, help="prices are multiples of this")
    group.add_argument(
        "--max-quantity", type=number, metavar="Q", help="the most one bidder can be awarded"
    )
    group.add_argument("--values", nargs="+", metavar="V", help="typed values, in place of VALUES")
    group.add_argument("--sizes", nargs="+", metavar="S", help="the block size of each typed value")


def budget(parser: ArgumentParser) -> None:
    parser.add_argument("--budget", type=number, help="the most the bid could have to pay")


def by(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--by",
        action="append",
        metavar="COLUMN",
        help="run for each label in this column; repeatable",
    )


def reading(
    parser: ArgumentParser,
    prefix: str = "--",
    title: str = "reading a table",
    names: Collection[str] = OPTION_NAMES,
) -> Any:
    group = parser.add_argument_group(title)
    for name in names:
        group.add_argument(prefix + name.replace("_", "-"), **_READING[name])
    return group


def belief(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what you know of the clearing price").add_argument
    add(
        "--between",
        nargs=2,
        type=number,
        metavar=("LOW", "HIGH"),
        help="a range; an end may be inf or -inf",
    )
    add(
        "--quantiles",
        nargs="+",
        action="extend",
        metavar="P=PRICE",
        help="a forecast, as in 0.1=55 0.5=66 0.9=90",
    )
    add(
        "--impact",
        type=number,
        help="the most that one unit of yours moves the price; 0 by default",
    )
    add("--window", type=int, metavar="N", help="use only the newest N auctions of the history")
    add(
        "--forecast",
        type=number,
        metavar="PRICE",
        help="for the coming auction; the history gives its errors",
    )
    add("--bands", type=int, metavar="N", help="how many bands to make of the history")
    add(
        "--coverage",
        type=number,
        metavar="SHARE",
        help="the share of past prices that the bands hold",
    )
    history(parser)


def no_belief(parser: ArgumentParser) -> None:
    names = "--between", "--quantiles", "--history", "--window", "--impact"
    reason = "this command takes no belief about the price"
    parser.add_argument(*names, nargs="*", action=Refuse, const=reason, help=SUPPRESS)


def history(parser: ArgumentParser, *, required: bool = False) -> None:
    names = [name for name in TABLE_OPTIONS if name != "value_column"]
    group = reading(parser, "--history-", "reading past prices", names)
    add = group.add_argument
    add("--history", required=required, metavar="FILE", help="a table of past cut-off prices")
    add(
        "--history-value-column",
        "--history-price-column",
        "--history-column",
        metavar="COLUMN",
        help="the cut-off prices, by number, name or some words of the name",
    )
    add("--history-date-column", metavar="COLUMN", help="the dates; none to keep the file's order")
    add(
        "--history-forecast-column", metavar="COLUMN", help="past forecasts; none to leave them out"
    )
    add(
        "--history-by",
        action="append",
        metavar="COLUMN",
        help="a history for each label in this column, or each hour, weekday or month; repeatable",
    )
    order = group.add_mutually_exclusive_group().add_argument
    order("--day-first", action="store_const", const=True, help="01/02/2024 is 1 February")
    order(
        "--month-first", dest="day_first", action="store_const", const=False, help="it is 2 January"
    )


def quantities(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--quantities", nargs="+", metavar="Q", help="the cumulative quantity of each typed price"
    )


def bid(parser: ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--bid", nargs="+", required=required, help="a file with a bid, or typed prices"
    )
    quantities(parser)
    reading(parser, "--bid-", "reading the bid's table")


def output(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object")
    group.add_argument(
        "-o", "--output", metavar="FILE", help="also save to a .csv, .tsv, .xlsx or .json file"
    )
    group.add_argument(
        "--all-rows", action="store_true", help=f"print tables of over {SHOWN_ROWS} rows whole"
    )
    parser.set_defaults(output_suffixes=saved.SUFFIXES)


def seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="for random draws; 0 by default")
