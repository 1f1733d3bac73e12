"""The commands for a bidder: solve, evaluate, compare and export."""

import logging
import math
from argparse import Namespace
from dataclasses import replace
from typing import Any

from mml_opt.analysis.comparison import compare
from mml_opt.cli import inputs
from mml_opt.cli.report import report, report_groups, solution_record
from mml_opt.core.curves import Costs, Values
from mml_opt.core.errors import InputError
from mml_opt.core.evaluation import evaluate
from mml_opt.core.grids import snap_to_whole
from mml_opt.files import export, saved
from mml_opt.files.atomic import PICTURE_SUFFIXES
from mml_opt.files.problems import ProblemFile
from mml_opt.solving.paper_rounding import round_as_paper
from mml_opt.solving.route import solve
from mml_opt.solving.solution import Solution

log = logging.getLogger("mml_opt")


def run_solve(options: Namespace) -> int:
    inputs.check_destination(options, options.plot, PICTURE_SUFFIXES)
    if options.by:
        return _solve_groups(options)
    solution = _solve(inputs.problem_from(options), options)
    report(options, [solution.table()], solution_record(solution), saved.bid_columns(solution.bid))
    if options.plot:
        solution.plot(options.plot)
    return 0


def _solve(given: ProblemFile, options: Namespace) -> Solution:
    if options.paper_rounding:
        if given.constraints:
            raise InputError("The paper's rounding knows no constraints: drop --paper-rounding.")
        return round_as_paper(given.problem)
    return solve(
        given.problem,
        options.backend,
        constraints=given.constraints,
        cold=options.cold,
        time_limit=options.time_limit,
        solver=options.solver,
        solver_options=dict(options.solver_option or []),
    )


def _solve_groups(options: Namespace) -> int:
    one_table = len(options.source) == 1 and not options.source[0].lower().endswith(".toml")
    if not one_table or options.plot or options.values or options.sizes:
        raise InputError(
            "--by takes one table and draws no plot: pick one group with --where to plot it."
        )
    # A mistake in the flags is reported once, not for every group.
    inputs.problem_for((Costs if options.sell else Values)([1]), options)
    sheet = inputs.sheet_from(options.source[0], options, options.by)
    solutions, errors, status = inputs.for_each_group(
        sheet.groups(sheet.column(options.by, "--by")),
        lambda group: _solve(inputs.problem_for(inputs.curve_in(group, options), options), options),
    )
    records = {name: solution_record(solution) for name, solution in solutions.items()}
    report_groups(
        options,
        {name: solution.table() for name, solution in solutions.items()},
        {"format_version": saved.FORMAT_VERSION, "groups": records, "errors": errors},
        {name: saved.bid_columns(solution.bid) for name, solution in solutions.items()},
    )
    return status


def run_evaluate(options: Namespace) -> int:
    problem, constraints = inputs.problem_from(options)
    bid = inputs.bid_from_arguments(options.bid, options, problem.sign < 0, "bid_")
    if problem.steps is None and not problem.lot and (snap_to_whole(bid.quantities) % 1).any():
        log.info("The bid is not in whole units, so the good is taken to be divisible.")
        problem = replace(problem, steps=math.inf)
    if constraints:
        log.info("The loss does not depend on the file's constraints, and they are not checked.")
    evaluation = evaluate(problem, bid)
    record: dict[str, Any] = {
        **saved.bid_record(bid),
        "loss": evaluation.loss,
        "regret": {
            name: getattr(evaluation, name)
            for name in ("quantities", "underbidding", "overbidding")
        },
        "worst_case": None,
        "notes": evaluation.notes,
    }
    if worst := evaluation.worst_case:
        rivals = {"prices": worst.rivals.prices, "quantities": worst.rivals.quantities}
        record["worst_case"] = {**vars(worst), "rivals": rivals, "description": str(worst)}
    report(options, [evaluation.table()], record)
    return 0


def run_compare(options: Namespace) -> int:
    problem, constraints = inputs.problem_from(options)
    if constraints:
        log.info("The formats are compared without the file's constraints.")
    comparison = compare(problem, options.points)
    solutions = {name: solution_record(each) for name, each in comparison.solutions.items()}
    record = {"solutions": solutions, "steps": comparison.steps, "losses": comparison.losses}
    report(options, [comparison.table()], record)
    return 0


def run_export(options: Namespace) -> int:
    problem, constraints = inputs.problem_from(options)
    export.export(problem, options.output, constraints=constraints)
    log.info("Wrote %s", options.output)
    return 0
