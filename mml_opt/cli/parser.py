"""The commands, and the flags that each has to itself."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import mml_opt
from mml_opt.analysis.comparison import DEFAULT_STEPS
from mml_opt.analysis.simulation import DEFAULT_SPREAD
from mml_opt.cli import backtest, bidding, clearing, day, flags, research
from mml_opt.cli.strict import StrictParser
from mml_opt.files import export
from mml_opt.route.one_auction import BACKENDS


def make_parser() -> ArgumentParser:
    parser = StrictParser(
        prog="mml-opt",
        description="The bid with the least worst-case loss in a multi-unit auction.",
        epilog="Try: mml-opt solve 92 88 80 --sizes 50 30 20 --format pab --steps 3",
    )
    parser.add_argument("--version", action="version", version=f"mml-opt {mml_opt.__version__}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(
        name: str, run: Callable[[Namespace], int], summary: str, *parts: Callable[[Any], None]
    ) -> None:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(command=run)
        for add in parts:
            add(sub)

    problem = flags.problem, flags.belief
    table = flags.by, flags.reading, flags.output
    command("example", day.run_example, "write a working job to start from", _starting)
    summary = "every product's bid for the next round, from a history"
    command("bid", day.run_bid, summary, day.add_bid_arguments)
    summary = "what saved bids earned, at the prices that came"
    command("settle", day.run_settle, summary, day.add_settle_arguments)
    predicting = *problem, _predicting
    summary = "compute the bid"
    command("solve", bidding.run_solve, summary, *predicting, flags.limits, _solving, *table)
    summary = "a bid's maximal loss"
    command("evaluate", bidding.run_evaluate, summary, *predicting, _evaluating, *table)
    command("compare", bidding.run_compare, "compare the formats", *problem, _comparing, *table)
    summary = "what bidding would have earned in past auctions"
    command("backtest", backtest.run_backtest, summary, backtest.add_arguments, *table)
    summary = "check the solvers, your bid, or the paper"
    command("validate", research.run_validate, summary, *problem, _validating, *table)
    command("infer", research.run_infer, "values from an observed bid", _inferring, *table)
    command("clear", clearing.run_clear, "run auctions on submitted bids", _clearing, *table)
    summary = "the paper's revenue experiment"
    command("simulate", research.run_simulate, summary, _simulating, flags.output)
    summary = "write the model for another solver"
    command(
        "export", bidding.run_export, summary, *problem, flags.limits, flags.reading, _exporting
    )
    command("figures", research.run_figures, "redraw every figure of the paper", _drawing)
    command("venues", day.run_venues, "list the venues and their rules", flags.output)
    return parser


def _solver_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    for kind in (int, float):
        with suppress(ValueError):
            return name, kind(value)
    return name, value


def _starting(parser: ArgumentParser) -> None:
    parser.add_argument("folder", help="where the job goes; no file there is overwritten")


def _predicting(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("predicting")
    as_bid = "predict the bands from the history, as mml-opt bid does"
    group.add_argument("--predict", action="store_true", help=as_bid)
    group.add_argument("--date", metavar="DAY", help=f"with --predict: {day.DATE_HELP}")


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
    group.add_argument("--solver-log", action="store_true", help="show the solver's own log")
    day.add_verbose(group)
    group.add_argument(
        "--paper-rounding", action="store_true", help="round bid points to lots as the paper does"
    )
    group.add_argument("--plot", metavar="FILE", help="draw the bid to a .png, .svg or .pdf file")


def _evaluating(parser: ArgumentParser) -> None:
    flags.bid(parser, required=True)


def _comparing(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--points",
        nargs="+",
        type=flags.steps,
        default=DEFAULT_STEPS,
        metavar="M",
        help="numbers of bid points to try",
    )
    day.add_verbose(parser)
    parser.set_defaults(default_format="pab")


def _exporting(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="an .lp, .mps or .nl file"
    )
    parser.set_defaults(output_suffixes=export.SUFFIXES, by=None)


def _drawing(parser: ArgumentParser) -> None:
    parser.add_argument("folder", help="where the PNG files go")


def _validating(parser: ArgumentParser) -> None:
    flags.bid(parser, required=False)
    parser.add_argument("--paper", action="store_true", help="check the paper's results instead")
    parser.add_argument(
        "--instances",
        type=int,
        default=10,
        metavar="N",
        help="random cases for each of the paper's results",
    )
    day.add_verbose(parser)
    flags.seed(parser)


def _inferring(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", nargs="+", metavar="BID", help="a file with a bid, or typed prices"
    )
    flags.market(parser, format_required=True)
    flags.no_belief(parser)
    flags.quantities(parser)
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
    flags.market(parser, format_required=True)
    flags.no_belief(parser)
    supply = parser.add_mutually_exclusive_group(required=True)
    supply.add_argument("--supply", type=float, metavar="Q", help="the quantity auctioned")
    supply.add_argument("--supply-column", metavar="COLUMN", help="the column that holds it")
    parser.add_argument(
        "--bidder-column", metavar="COLUMN", help="bidder by default; with none, each row is a bid"
    )
    parser.add_argument("--lot", type=float, help="awards are multiples of this")
    parser.add_argument(
        "--ties", choices=["pro_rata", "random"], default="pro_rata", help="how tied steps share"
    )
    flags.seed(parser)


def _simulating(parser: ArgumentParser) -> None:
    flags.no_belief(parser)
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
    flags.seed(parser)
