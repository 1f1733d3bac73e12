"""The arguments of every command."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import mml_opt
from mml_opt.analysis.comparison import DEFAULT_STEPS
from mml_opt.analysis.simulation import DEFAULT_SPREAD
from mml_opt.cli import bidding, research
from mml_opt.core.display import SHOWN_ROWS
from mml_opt.core.problem import FORMATS
from mml_opt.files import export, saved
from mml_opt.solving.route import BACKENDS


def make_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="mml-opt",
        description="The bid with the least worst-case loss in a multi-unit auction.",
        epilog="Try: mml-opt solve 92 88 80 --sizes 50 30 20 --format pab --steps 3",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mml-opt {mml_opt.__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[Namespace], int], summary: str, *parts: Callable[[Any], None]
    ) -> ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(command=run)
        for add in parts:
            add(sub)
        return sub

    command(
        "solve",
        bidding.run_solve,
        "compute the minimax-loss bid",
        _problem,
        _budget,
        _solving,
        _reading,
        _output,
    )
    sub = command(
        "evaluate",
        bidding.run_evaluate,
        "the maximal loss and worst case of a bid",
        _problem,
        _reading,
        _output,
    )
    _bid(sub, required=True)
    sub = command(
        "compare",
        bidding.run_compare,
        "loss by format and by number of bid points",
        _problem,
        _reading,
        _output,
    )
    sub.add_argument(
        "--points",
        nargs="+",
        type=_steps,
        default=DEFAULT_STEPS,
        metavar="M",
        help="numbers of bid points to try",
    )
    sub.set_defaults(default_format="pab")
    sub = command(
        "validate",
        research.run_validate,
        "check the solvers, your bid, or the paper",
        _problem,
        _validating,
        _reading,
        _output,
    )
    _bid(sub, required=False)
    command(
        "infer", research.run_infer, "values from an observed bid", _inferring, _reading, _output
    )
    command(
        "clear", research.run_clear, "run auctions on submitted bids", _clearing, _reading, _output
    )
    command(
        "simulate", research.run_simulate, "the paper's revenue experiment", _simulating, _output
    )
    sub = command(
        "export",
        bidding.run_export,
        "write the model for another solver",
        _problem,
        _budget,
        _reading,
    )
    sub.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="an .lp, .mps or .nl file"
    )
    sub.set_defaults(output_suffixes=export.SUFFIXES)
    sub = command("figures", research.run_figures, "redraw every figure of the paper")
    sub.add_argument("folder", help="where the PNG files go")
    return parser


def _steps(text: str) -> float:
    with suppress(ValueError):
        return math.inf if text.lower() == "inf" else int(text)
    raise ArgumentTypeError(f"{text!r} is neither a whole number nor inf")


def _solver_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    for kind in (int, float):
        with suppress(ValueError):
            return name, kind(value)
    return name, value


def _market(group: Any, *, format_required: bool) -> None:
    formats = "; ".join(f"{short}: {long}" for short, long in FORMATS.items())
    group.add_argument(
        "--format", type=str.lower, choices=FORMATS, required=format_required, help=formats
    )
    group.add_argument("--sell", action="store_true", help="the bidder sells")
    group.add_argument(
        "--reserve",
        type=float,
        metavar="PRICE",
        help="the lowest price; for a seller, the price cap",
    )


def _problem(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source",
        nargs="*",
        metavar="VALUES",
        help="a table (CSV, TSV, xlsx, or - for standard input), a TOML problem file, or numbers",
    )
    group = parser.add_argument_group("the problem")
    _market(group, format_required=False)
    group.add_argument(
        "--steps",
        type=_steps,
        metavar="M",
        help="the most bid points, or inf; by default, a price for each unit",
    )
    group.add_argument("--lot", type=float, help="quantities are multiples of this")
    group.add_argument("--tick", type=float, help="prices are multiples of this")
    group.add_argument(
        "--max-quantity", type=float, metavar="Q", help="the most one bidder can be awarded"
    )
    group.add_argument("--values", nargs="+", metavar="V", help="typed values, in place of VALUES")
    group.add_argument("--sizes", nargs="+", metavar="S", help="the block size of each typed value")


def _budget(parser: ArgumentParser) -> None:
    parser.add_argument("--budget", type=float, help="the most the bid could have to pay")


def _solving(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("solving")
    group.add_argument("--backend", choices=BACKENDS, default="pyomo", help="pyomo by default")
    group.add_argument(
        "--cold", action="store_true", help="never start from, or fall back on, the recursion's bid"
    )
    group.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="then return the best bid so far"
    )
    group.add_argument("--solver", metavar="NAME", help="another installed solver")
    group.add_argument(
        "--solver-option",
        action="append",
        type=_solver_option,
        metavar="NAME=VALUE",
        help="passed to the solver; repeatable",
    )
    group.add_argument(
        "--paper-rounding", action="store_true", help="round bid points to lots as the paper does"
    )
    group.add_argument(
        "--by", metavar="COLUMN", help="solve for each bidder or hour in this column"
    )
    group.add_argument("--plot", metavar="FILE", help="draw the bid to a .png, .svg or .pdf file")


def _reading(parser: ArgumentParser, prefix: str = "--", title: str = "reading a table") -> None:
    add = parser.add_argument_group(title).add_argument
    add(f"{prefix}value-column", metavar="COLUMN", help="values or prices, by name or number")
    add(f"{prefix}quantity-column", metavar="COLUMN", help="sizes; none for one unit a row")
    add(
        f"{prefix}where",
        action="append",
        metavar="COLUMN=VALUE",
        help="use only these rows; repeatable",
    )
    add(f"{prefix}cumulative", action="store_true", help="the quantities are running totals")
    add(f"{prefix}sort", action="store_true", help="sort the rows by price")
    add(f"{prefix}decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add(f"{prefix}encoding", metavar="NAME", help="such as cp1250, if the guess is wrong")
    add(f"{prefix}sheet", metavar="NAME", help="the sheet of a workbook, by name or number")


def _quantities(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--quantities", nargs="+", metavar="Q", help="the cumulative quantity of each typed price"
    )


def _bid(parser: ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--bid", nargs="+", required=required, help="a file with a bid, or typed prices"
    )
    _quantities(parser)
    _reading(parser, "--bid-", "reading the bid's table")


def _output(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object")
    group.add_argument(
        "-o", "--output", metavar="FILE", help="also save to a .csv, .tsv, .xlsx or .json file"
    )
    group.add_argument(
        "--all-rows", action="store_true", help=f"print tables of over {SHOWN_ROWS} rows whole"
    )
    parser.set_defaults(output_suffixes=saved.SUFFIXES)


def _seed(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="for random draws; 0 by default")


def _validating(parser: ArgumentParser) -> None:
    parser.add_argument("--paper", action="store_true", help="check the paper's results instead")
    parser.add_argument(
        "--instances",
        type=int,
        default=10,
        metavar="N",
        help="random cases for each of the paper's results",
    )
    _seed(parser)


def _inferring(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", nargs="+", metavar="BID", help="a file with a bid, or typed prices"
    )
    _market(parser, format_required=True)
    _quantities(parser)
    parser.add_argument(
        "--lot", type=float, help="read the bid as a price for each lot of this size"
    )
    parser.add_argument(
        "--shape", choices=["constant", "linear"], help="read it as bid points, and fit this curve"
    )


def _clearing(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", nargs=1, metavar="BIDS", help="a table with a row for each step of each bid"
    )
    _market(parser, format_required=True)
    supply = parser.add_mutually_exclusive_group(required=True)
    supply.add_argument("--supply", type=float, metavar="Q", help="the quantity auctioned")
    supply.add_argument("--supply-column", metavar="COLUMN", help="the column that holds it")
    parser.add_argument(
        "--bidder-column", default="bidder", metavar="COLUMN", help="bidder by default"
    )
    parser.add_argument(
        "--by", metavar="COLUMN", help="run an auction for each value in this column"
    )
    parser.add_argument(
        "--ties", choices=["pro_rata", "random"], default="pro_rata", help="how tied steps share"
    )
    _seed(parser)


def _simulating(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--bidders", nargs="+", type=int, default=[2, 5, 10], metavar="N", help="numbers of bidders"
    )
    parser.add_argument(
        "--steps",
        nargs="+",
        type=int,
        default=[1, 2, 5, 10],
        metavar="M",
        help="numbers of bid points",
    )
    parser.add_argument(
        "--auctions", type=int, default=10_000, metavar="N", help="for each setting"
    )
    parser.add_argument(
        "--spread", type=float, default=DEFAULT_SPREAD, help="standard deviation of log values"
    )
    parser.add_argument("--workers", type=int, default=1, metavar="N", help="settings run at once")
    _seed(parser)
