"""The commands for an economist: validate, infer, clear, simulate and figures."""

from argparse import Namespace
from concurrent import futures
from contextlib import nullcontext
from dataclasses import asdict, replace
from typing import Any

from mml_opt.analysis.clearing import Clearing, clear
from mml_opt.analysis.inference import infer
from mml_opt.analysis.paper import validate_paper
from mml_opt.analysis.simulation import Simulation, sweep
from mml_opt.analysis.validation import validate
from mml_opt.cli import inputs
from mml_opt.cli.report import report, report_groups
from mml_opt.core.arrays import as_count, first_index
from mml_opt.core.errors import InputError
from mml_opt.files.sheet import Sheet
from mml_opt.files.steps import bid_from


def run_validate(options: Namespace) -> int:
    if options.paper:
        if options.source or options.values or options.bid:
            raise InputError("--paper checks the paper's own cases: give no values or bid with it.")
        paper = validate_paper(options.instances, seed=options.seed, progress=True)
        report(options, [paper.table()], {"ok": paper.ok, **asdict(paper)})
        return int(not paper.ok)
    problem, constraints = inputs.problem_from(options)
    if constraints:
        raise InputError("The recursion takes no constraints, so validate cannot: remove them.")
    bid = options.bid and inputs.bid_from_arguments(options.bid, options, problem.sign < 0, "bid_")
    validation = validate(problem, bid)
    checks = [asdict(check) for check in validation.checks]
    report(options, [validation.table()], {"ok": validation.ok, "checks": checks})
    return int(not validation.ok)


def run_infer(options: Namespace) -> int:
    bid = inputs.bid_from_arguments(options.source, options, options.sell, "")
    choices = {name: getattr(options, name) for name in ("sell", "reserve", "lot", "shape")}
    inference = infer(bid, options.format, **choices)
    curve = inference.values
    record = {
        "values": curve.starts,
        "end_values": curve.ends,
        "sizes": curve.sizes,
        **{name: getattr(inference, name) for name in ("residual", "quantity_residual", "notes")},
    }
    report(options, [inference.table()], record)
    return 0


def run_clear(options: Namespace) -> int:
    keys = options.bidder_column, options.supply_column, options.by
    sheet = inputs.sheet_from(options.source[0], options, *keys)
    # Each row is a step with a size of its own, so their order carries no meaning.
    sheet = replace(sheet, options=replace(sheet.options, sort=True))
    bidders = sheet.column(options.bidder_column, "--bidder-column")
    supplies = options.supply_column and sheet.column(options.supply_column, "--supply-column")

    def run_auction(rows: Sheet) -> Clearing:
        sign = -1 if options.sell else 1
        bids = {name: bid_from(steps, sign) for name, steps in rows.groups(bidders).items()}
        supply = options.supply if supplies is None else _one_supply(rows, supplies)
        choices = {name: getattr(options, name) for name in ("sell", "reserve", "ties", "seed")}
        return clear(bids, supply, options.format, **choices)

    if not options.by:
        clearing = run_auction(sheet)
        report(options, [clearing.table()], _clearing_record(clearing))
        return 0
    results, errors, status = inputs.for_each_group(
        sheet.groups(sheet.column(options.by, "--by")), run_auction
    )
    tables = {name: result.table() for name, result in results.items()}
    records = {name: _clearing_record(result) for name, result in results.items()}
    columns = {name: table.columns for name, table in tables.items()}
    report_groups(options, tables, {"groups": records, "errors": errors}, columns)
    return status


def _one_supply(rows: Sheet, column: int) -> float:
    supplies = rows.numbers(column)
    if (bad := first_index(supplies != supplies[:1])) is not None:
        problem = f"the supply changes from {supplies[0]:.12g}. Separate the auctions with --by."
        raise rows.fault(rows.rows[bad], column, problem)
    return float(supplies[0]) if len(supplies) else 0.0


def _clearing_record(clearing: Clearing) -> dict[str, Any]:
    names = ("price", "bidders", "awards", "payments", "revenue", "unsold")
    return {name: getattr(clearing, name) for name in names}


def run_simulate(options: Namespace) -> int:
    workers = as_count(options.workers, "--workers")
    # NumPy releases the interpreter lock while it sorts, and threads end with the program.
    with futures.ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as executor:
        choices = {"spread": options.spread, "seed": options.seed, "progress": True}
        results = sweep(
            options.bidders, options.steps, options.auctions, executor=executor, **choices
        )
    rows = [row for run in results.simulations for row in _simulation_rows(run)]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    report(options, [results.table()], {"results": rows}, columns)
    return 0


def _simulation_rows(run: Simulation) -> list[dict[str, Any]]:
    rows = []
    for name, result in {"pab": run.pab, "lab": run.lab}.items():
        row = {"bidders": run.bidders, "steps": run.steps, "auctions": run.auctions, "format": name}
        for measure, estimate in result._asdict().items():
            row |= {measure: estimate.mean, f"{measure}_error": estimate.error}
        rows.append(row)
    return rows


def run_figures(options: Namespace) -> int:
    from mml_opt.plots import draw_paper_figures

    print(*draw_paper_figures(options.folder, progress=True), sep="\n")
    return 0
