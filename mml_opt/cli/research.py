"""The commands for an economist: validate, infer, simulate and figures."""

import sys
from argparse import Namespace
from concurrent import futures
from contextlib import nullcontext
from dataclasses import asdict

from mml_opt.analysis.inference import infer
from mml_opt.analysis.paper import validate_paper
from mml_opt.analysis.simulation import sweep
from mml_opt.analysis.validation import validate
from mml_opt.basics.arrays import as_count
from mml_opt.basics.errors import InputError
from mml_opt.cli import groups, inputs
from mml_opt.cli.report import Outcome, report, report_one, say, shows_progress
from mml_opt.cli.statements import statement_of
from mml_opt.core.bid import Bid
from mml_opt.files.curves import bid_from
from mml_opt.files.records import fields_of, notes_record
from mml_opt.files.statement import ProblemFile


def run_validate(options: Namespace) -> int:
    if options.paper:
        return _validate_paper(options)
    stated = statement_of(options)
    bid_of = groups.bid_reader(options, stated) if options.bid else None

    def work(given: ProblemFile, group: str) -> Outcome:
        bid = bid_of(group, given.problem.sign < 0) if bid_of else None
        validation = validate(given.problem, bid, constraints=given.constraints)
        record = {"ok": validation.ok, "checks": [asdict(check) for check in validation.checks]}
        return Outcome(table := validation.table(), record, table.columns, int(not validation.ok))

    return groups.for_each_problem(options, stated, work)


def _validate_paper(options: Namespace) -> int:
    others = fields_of(options, "source values bid by history_by venue venue_field hours").values()
    if any(others) or inputs.belief_settings(options):
        raise InputError(
            "--paper checks the paper's own cases: give no values, belief or bid with it."
        )
    paper = validate_paper(options.instances, seed=options.seed, progress=shows_progress())
    report(options, [paper.table()], {"ok": paper.ok, **asdict(paper)})
    return int(not paper.ok)


def run_infer(options: Namespace) -> int:
    def work(bid: Bid) -> Outcome:
        inference = infer(bid, options.format, **fields_of(options, "sell reserve lot shape"))
        curve = inference.values
        record = {
            "values": curve.starts,
            "end_values": curve.ends,
            "sizes": curve.sizes,
            **fields_of(inference, "residual quantity_residual"),
            **notes_record(inference.notes),
        }
        return Outcome(table := inference.table(), record, table.columns)

    if not options.by:
        bid = inputs.bid_from_arguments(options.source, options, options.sell, "")
        return report_one(options, work(bid))
    if options.quantities:
        raise InputError("--quantities goes with typed prices, and --by with a table: drop one.")
    sheets = inputs.sheets_from(options)
    return groups.for_each_group(
        options, options.by, sheets, lambda rows, _: work(bid_from(rows, options.sell))
    )


def run_simulate(options: Namespace) -> int:
    workers = as_count(options.workers, "--workers")
    # NumPy releases the interpreter lock while it sorts, and threads end with the program.
    with futures.ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as executor:
        choices = {"spread": options.spread, "seed": options.seed, "progress": shows_progress()}
        results = sweep(
            options.bidders, options.steps, options.auctions, executor=executor, **choices
        )
    columns = results.columns()
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    report(options, [results.table()], {"results": rows}, columns)
    return 0


def run_figures(options: Namespace) -> int:
    from mml_opt.plots import draw_paper_figures

    say(
        "\n".join(map(str, draw_paper_figures(options.folder, progress=shows_progress()))),
        sys.stdout,
    )
    return 0
