"""The flags that several commands share."""

import math
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError
from contextlib import suppress
from typing import Any

from mml_opt.basics.display import SHOWN_ROWS
from mml_opt.cli import flag_settings as settings
from mml_opt.cli.flag_settings import Settings, number
from mml_opt.cli.strict import Refuse
from mml_opt.core.problem import FORMATS
from mml_opt.files import saved
from mml_opt.history.matching import HOURS
from mml_opt.history.reading import STAMPS, TABLE_OPTIONS


def steps(text: str) -> float:
    with suppress(ValueError):
        return math.inf if text.lower() == "inf" else int(text)
    raise ArgumentTypeError(f"{text!r} is neither a whole number nor inf")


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
    venue = "take the rules of this venue (see mml-opt venues), or of a .toml file"
    group.add_argument("--venue", metavar="NAME", help=venue)
    field = "an identifier that the venue needs, such as zone=CODE; repeatable"
    group.add_argument("--venue-field", action="append", metavar="NAME=VALUE", help=field)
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


def limits(parser: ArgumentParser, whose: str = "the bid") -> None:
    parser.add_argument("--budget", type=number, help=f"the most {whose} could have to pay")
    most = f"the greatest quantity of {whose}"
    parser.add_argument("--max-total", type=number, metavar="Q", help=most)


def by(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--by",
        action="append",
        metavar="COLUMN",
        help="run for each label in this column; repeatable",
    )


def reading(parser: ArgumentParser, prefix: str = "--", title: str = "reading a table") -> None:
    _add(parser.add_argument_group(title), prefix, settings.READING)


def belief(parser: ArgumentParser) -> None:
    _add(parser.add_argument_group("what you know of the clearing price"), "--", settings.BELIEF)
    history(parser)


def no_belief(parser: ArgumentParser) -> None:
    names = [f"--{name}" for name in [*settings.BELIEF, "history"]]
    reason = "this command takes no belief about the price"
    parser.add_argument(*names, nargs="*", action=Refuse, const=reason, help=SUPPRESS)


def history(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("past prices")
    group.add_argument("--history", metavar="FILE", help="a table of past cut-off prices")
    names = "--history-value-column", "--history-price-column", "--history-column"
    group.add_argument(
        *names, metavar="COLUMN", help="the column of prices; some words of its name will do"
    )
    shared = {name: settings.READING[name] for name in TABLE_OPTIONS if name != "value_column"}
    _add(group, "--history-", settings.HISTORY | shared)
    group.add_argument("--timezone", metavar="ZONE", help="the market's, such as Europe/Berlin")
    apart = "each time of day is sold on its own, and not with the rest of its day"
    group.add_argument("--one-by-one", action="store_true", help=apart)
    start = "when the market's day starts; a time after noon is on the evening before"
    group.add_argument("--day-start", metavar="HH:MM", help=start)
    stamps = "whether the history's times are the starts or the ends of their periods"
    group.add_argument("--stamps", choices=STAMPS, help=stamps)
    written = "the zone of the history's times that name none, such as UTC; by default, --timezone"
    group.add_argument("--stamps-zone", metavar="ZONE", help=written)
    hours = "whether hour 1 of the values begins or ends at 01:00"
    group.add_argument("--hours", choices=HOURS, help=hours)
    order = group.add_mutually_exclusive_group().add_argument
    order("--day-first", action="store_const", const=True, help="read 01/02/2024 as 1 February")
    order(
        "--month-first",
        dest="day_first",
        action="store_const",
        const=False,
        help="read 01/02/2024 as 2 January",
    )


def _add(group: Any, prefix: str, flags: Settings) -> None:
    for name, setting in flags.items():
        group.add_argument(prefix + name.replace("_", "-"), **setting)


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
