"""The commands for a desk: `bid`, the daily job, and `venues`."""

import datetime
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Hashable
from dataclasses import asdict, replace

from mml_opt.basics.display import Table
from mml_opt.basics.errors import InputError, MmlError
from mml_opt.cli import flags, inputs
from mml_opt.cli.day_report import Day, auction_names
from mml_opt.cli.day_solving import solved
from mml_opt.cli.flag_settings import BELIEF
from mml_opt.cli.report import complain, exit_status, report, say
from mml_opt.cli.statements import statement_of
from mml_opt.files import beliefs, saved
from mml_opt.files.atomic import PICTURE_SUFFIXES, checked_output
from mml_opt.files.problems import JOB_FILES, read_job
from mml_opt.files.statement import ANY_BELIEF, ProblemFile, Statement
from mml_opt.files.venues import upload
from mml_opt.files.venues.reading import read_venue, venue_names
from mml_opt.history.auctions import History
from mml_opt.tables.formats.source import about_to_write
from mml_opt.tables.sheet import log
from mml_opt.tables.text import listed
from mml_opt.trading.prediction.result import Prediction
from mml_opt.trading.prediction.run import name_of, predict

_SHAPE = ("bands", "coverage", "impact")


def add_arguments(parser: ArgumentParser) -> None:
    flags.problem(parser)
    flags.limits(parser, "all the bids together")
    group = parser.add_argument_group("the round")
    add = group.add_argument
    add("--date", metavar="DAY", help="the day to bid for; by default, that of the next round")
    for name in ("forecast", *_SHAPE):
        add(f"--{name}", **BELIEF[name])
    flags.workers(group)
    limit = "for solving the whole round; then the best bids so far are returned"
    add("--time-limit", type=float, metavar="SECONDS", help=limit)
    add("--plot", metavar="FILE", help="draw the bands and bids to a .png, .svg or .pdf file")
    add("--upload", metavar="FILE", help="write the file that the venue takes; nothing is sent")
    flags.history(parser)
    parser.set_defaults(all_rows=True)


def run_bid(options: Namespace) -> int:
    if path := inputs.problem_file(options):
        for name, setting in read_job(path, options.encoding).items():
            setattr(options, name, getattr(options, name) or setting)
    suffixes = {"output": saved.SUFFIXES, "plot": PICTURE_SUFFIXES, "upload": upload.SUFFIXES}
    given = inputs.given_flags(options, JOB_FILES)
    paths = [checked_output(path, suffixes[name]).resolve() for name, path in given.items()]
    if len(set(paths)) < len(paths):
        raise InputError("--output and --upload name the same file: give each its own.")
    with about_to_write(paths):
        stated = statement_of(options, is_job=True)
        _check_job(stated, options)
        history = stated.history(need_forecasts=False)
    prediction = _predict(stated, history, options)
    problems, errors = _problems(stated, history, prediction)
    day = Day(stated, prediction, {}, errors)
    if problems and not errors:
        day = solved(day, problems, options.workers, options.time_limit)
    if day.errors:
        return _fail(day, options)
    # The upload comes first, since the venue's rules may yet refuse the bids.
    if options.upload and stated.venue:
        upload.write(stated.venue, prediction.date, day.bids_by_period(), options.upload)
    report(options, [day.table()], day.record(), day.columns())
    if options.plot:
        from mml_opt.plots import plot_day

        bids = {period.product: bid for period, bid in reversed(day.bids_by_period())}
        plot_day(prediction, bids, options.plot)
    return 0


def _check_job(stated: Statement, options: Namespace) -> None:
    known = {"history", "forecast", *_SHAPE, *beliefs.HISTORY_OPTIONS}
    if unused := [name for name in stated.belief if name not in known]:
        raise InputError(f"bid predicts the bands from a history: leave out {unused[0]}.")
    if stated.hours and not (stated.by or "forecast" in stated.belief):
        raise InputError("--hours goes with --by or --forecast: add one, or leave it out.")
    if options.upload:
        if stated.venue is None:
            raise InputError("--upload writes a venue's file: name the venue with --venue.")
        upload.layout_for(stated.venue, options.upload)
    stated.check_rules(ANY_BELIEF)


def _predict(stated: Statement, history: History, options: Namespace) -> Prediction:
    settings = {name: stated.belief[name] for name in _SHAPE if name in stated.belief}
    if "forecast" in stated.belief:
        given = beliefs.forecasts_by_product(stated.belief["forecast"], history, stated.hours)
        settings["forecasts"] = {name_of(product): price for product, price in given.items()}
    day_first = stated.belief.get("day_first")
    prediction = predict(history, date=options.date, day_first=day_first, **settings)
    if prediction.date and not options.date and prediction.date < datetime.date.today():
        log.warning(
            "The history is stale: the round after its last is that of %s, which is past. Bring "
            "it up to date, or give --date.",
            prediction.date,
        )
    if stated.measure in ("yield", "rate"):
        prediction = replace(prediction, measure=stated.measure)
    return prediction


def _problems(
    stated: Statement, history: History, prediction: Prediction
) -> tuple[dict[str, ProblemFile], dict[str, MmlError]]:
    """By the name of the auction. One with nothing to trade has neither a problem nor an error."""
    problems: dict[str, ProblemFile] = {}
    errors: dict[str, MmlError] = {}
    labels: dict[Hashable, list[str]] = {}
    for label, products in stated.products_by_label(history).items():
        if label and not products:
            errors[label] = InputError("The history has no such product: check the labels.")
        for product in products:
            labels.setdefault(name_of(product), []).append(label)
    for name, period in auction_names(prediction).items():
        own = labels.get(period.product, []) if stated.by else [""]
        try:
            if len(own) != 1:
                raise InputError(
                    f"It has {len(own) or 'no'} curves of values: give it one, with sizes of 0 to "
                    "stay out."
                )
            if not stated.is_idle(own[0]):
                problems[name] = stated.problem(prediction[period.product], own[0])
        except MmlError as error:
            errors[name] = error
    for name, (problem, _) in problems.items():
        if beliefs.warn_of_distant_bands(problem, name):
            break
    return problems, errors


def _fail(day: Day, options: Namespace) -> int:
    names: dict[str, list[str]] = {}
    for name, error in day.errors.items():
        names.setdefault(str(error), []).append(repr(name))
    for message, own in names.items():
        complain(f"product {listed(own)}: {message}")
    complain("The round is not complete, so no file is written. Any older one is left as it was.")
    if options.json:
        say(saved.to_json(day.record()), sys.stdout)
    return min(map(exit_status, day.errors.values()))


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
