"""The commands for a desk: `example`, `bid`, `settle` and `venues`."""

import shlex
import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace, RawDescriptionHelpFormatter
from dataclasses import asdict, replace
from typing import Any

from mml_opt.basics.display import Table, printable
from mml_opt.basics.errors import MmlError
from mml_opt.basics.notes import note_record
from mml_opt.cli import flags, inputs
from mml_opt.cli.flag_settings import BELIEF, number
from mml_opt.cli.report import complain, exit_status, report, say, show, shows_progress, workers_of
from mml_opt.cli.statements import statement_of
from mml_opt.files.problems import JOB_FILES
from mml_opt.files.venues.reading import read_venue, venue_names
from mml_opt.tables.formats.source import about_to_write
from mml_opt.trading.job.bidding import bid_round
from mml_opt.trading.job.day import StrictError, checked_targets, files_named, require_no_warnings
from mml_opt.trading.job.example import write_example
from mml_opt.trading.job.inputs import SHAPE, JobInputs
from mml_opt.trading.job.job import Job
from mml_opt.trading.job.solving import complaints

_BID_EXAMPLES = """\
examples:
  mml-opt example my-desk
  mml-opt bid my-desk/job.toml --report day.html
  mml-opt bid costs.csv --sell --format pab --steps 3 --history prices.csv

Predict each product's price in the next round of a history, and find its bid.
Flags override what a job file says."""
DATE_HELP = "a date, today or tomorrow; by default, the day of the next round"


def add_bid_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s JOB.toml [flags]\n       %(prog)s VALUES --history FILE [flags]"
    parser.description, parser.formatter_class = _BID_EXAMPLES, RawDescriptionHelpFormatter
    group = parser.add_argument_group("the run")
    add = group.add_argument
    add("--date", metavar="DAY", help=DATE_HELP)
    add_strict(group)
    limit = "for solving the whole round; then the best bids so far are returned"
    add("--time-limit", type=float, metavar="SECONDS", help=limit)
    add_workers(group)
    add = parser.add_argument_group("more files to write").add_argument
    add("--report", metavar="FILE", help="a self-contained .html page that explains the bids")
    add("--plot", metavar="FILE", help="the bands and bids, as a .png, .svg or .pdf file")
    add("--upload", metavar="FILE", help="the file that the venue takes; nothing is sent")
    flags.output(parser)
    flags.problem(parser)
    limits: Any = parser.add_argument_group("limits that the products share")
    flags.limits(limits, "all the bids together")
    _add_prediction(parser, "forecast", *SHAPE)


def add_settle_arguments(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s JOB.toml [--bids FILE ...] [flags]"
    group = parser.add_argument_group("settling")
    saved = "what mml-opt bid saved, for one day or many; by default, the job's output"
    group.add_argument("--bids", nargs="+", action="extend", metavar="FILE", help=saved)
    add_fill(group)
    add_strict(group)
    flags.output(parser)
    flags.problem(parser)
    _add_prediction(parser, *SHAPE)
    flags.reading(parser, "--bid-", "reading the bids' table")


def _add_prediction(parser: ArgumentParser, *names: str) -> None:
    group = parser.add_argument_group("the prediction")
    for name in names:
        group.add_argument(f"--{name}", **BELIEF[name])
    flags.history(parser)
    labels: Any = parser.add_argument_group("values for each product")
    flags.by(labels)
    flags.reading(parser, title="reading the table of values")
    parser.set_defaults(all_rows=True)


def add_strict(group: Any) -> None:
    strict = "fail on any warning and write no file, as a scheduled run should"
    group.add_argument("--strict", action=BooleanOptionalAction, help=strict)


def add_fill(group: Any) -> None:
    tied = "the share accepted of a step at exactly the cut-off; 1 by default"
    group.add_argument("--fill", type=number, default=1.0, metavar="SHARE", help=tied)


def add_workers(group: Any) -> None:
    shared = "processes to solve in; by default all the cores, if the work is long enough"
    group.add_argument("--workers", type=int, metavar="N", help=shared)
    add_verbose(group)


def add_verbose(group: Any) -> None:
    group.add_argument("--verbose", action="store_true", help="show the stages of each solve")


def run_example(options: Namespace) -> int:
    job = printable(shlex.quote(str(write_example(options.folder))))
    lines = [
        f"Wrote {job}, with invented costs and a history that ends today. Try in turn:",
        "",
        f"  mml-opt bid {job} --report day.html   # tomorrow's offers, and why",
        f"  mml-opt bid {job} --date today        # those for a day whose prices are out",
        f"  mml-opt settle {job}                  # what they earned",
        f"  mml-opt backtest {job}                # the job beside simple strategies",
    ]
    say("\n".join(lines), sys.stdout)
    return 0


def run_bid(options: Namespace) -> int:
    stated = statement_of(options, is_job=True)
    stated = replace(stated, job=stated.job | inputs.given_flags(options, JOB_FILES))
    paths, upload = files_named(stated)
    with about_to_write(checked_targets(stated, paths, upload)):
        job = JobInputs(stated)
    settings = options.strict, workers_of(options), options.time_limit, shows_progress()
    day, errors = bid_round(job, options.heard, options.date, None, *settings)
    messages = complaints(errors)
    failures: dict[str, MmlError] = dict(errors)
    try:
        require_no_warnings(day.warnings if day.strict else ())
        if not errors and (paths or upload):
            day = day.write(*paths, upload=upload)
    except StrictError as error:
        failures["strict"] = error
    if not failures:
        show(options, [day.table()], day.record())
        return 0
    for message in messages:
        complain(message)
    incomplete = "The round is not complete, so no file is written."
    complain(f"{failures.get('strict', incomplete)} Any older file is left as it was.")
    warnings = [note_record(note) for note in options.heard if note.is_warning]
    texts = {name: str(error) for name, error in failures.items()}
    show(options, [], day.record() | {"warnings": warnings, "errors": texts})
    return min(map(exit_status, failures.values()))


def run_settle(options: Namespace) -> int:
    job = Job(statement_of(options, is_job=True), options.heard)
    reading = inputs.reading_options(options, "bid_")
    settled = job.settle(*options.bids or (), fill=options.fill, **reading)
    report(options, [settled.table()], settled.record(), settled.columns(), ["date"])
    return 0


def run_venues(options: Namespace) -> int:
    venues = [asdict(read_venue(name)) for name in venue_names()]
    shown = "name title side format lot tick lowest_price highest_price smallest_step largest_step"
    columns = {
        key.replace("_", " "): [venue[key] for venue in venues]
        for key in [*shown.split(), "upload", "date"]
    }
    sources = [f"{venue['name']}: {venue['source']}." for venue in venues]
    report(options, [Table("Venues", columns, notes=sources)], {"venues": venues})
    return 0
