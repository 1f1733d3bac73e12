"""The commands for a bidder: solve, evaluate, compare and export."""

import math
from argparse import Namespace
from dataclasses import asdict, replace

from mml_opt.analysis.comparison import compare
from mml_opt.api import solve
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import snap_to_whole
from mml_opt.basics.notes import inform
from mml_opt.cli import groups
from mml_opt.cli.report import Outcome
from mml_opt.cli.statements import statement_of
from mml_opt.files import export, saved
from mml_opt.files.records import evaluation_record, fields_of, solution_record
from mml_opt.files.statement import ProblemFile
from mml_opt.regret.evaluation import evaluate
from mml_opt.route.paper_rounding import round_as_paper
from mml_opt.route.solution import Solution


def run_solve(options: Namespace) -> int:
    if len(dict(options.solver_option or [])) < len(options.solver_option or []):
        raise InputError("Give --solver-option once for each name.")
    stated = statement_of(options)
    solutions, measure = [], stated.measure or "price"

    def work(given: ProblemFile, _: str) -> Outcome:
        solutions.append(solution := _solve(given, options))
        table = solution.table()
        columns = {measure if name == "price" else name: own for name, own in table.columns.items()}
        shown = replace(table, columns=columns)
        record = solution_record(solution) | {"stages": [*map(asdict, solution.stages)]}
        return Outcome(shown, record, saved.bid_columns(solution.bid))

    status = groups.for_each_problem(options, stated, work)
    if options.plot:
        from mml_opt.plots import plot_solution

        plot_solution(solutions[0], options.plot, measure)
    return status


def _solve(given: ProblemFile, options: Namespace) -> Solution:
    if options.paper_rounding:
        if given.constraints or given.problem.belief:
            raise InputError(
                "The paper's rounding knows no constraints and no belief: drop --paper-rounding."
            )
        return round_as_paper(given.problem)
    return solve(
        given.problem,
        options.backend,
        constraints=given.constraints,
        cold=options.cold,
        time_limit=options.time_limit,
        solver=options.solver,
        solver_options=dict(options.solver_option or []),
        solver_log=options.solver_log,
    )


def run_evaluate(options: Namespace) -> int:
    bid_of = groups.bid_reader(options, stated := statement_of(options))

    def work(given: ProblemFile, group: str) -> Outcome:
        problem, bid = given.problem, bid_of(group, given.problem.sign < 0)
        if problem.steps is None and not problem.lot and (snap_to_whole(bid.quantities) % 1).any():
            inform(
                "divisible", "The bid is not in whole units, so the good is taken to be divisible."
            )
            problem = replace(problem, steps=math.inf)
        if given.constraints:
            inform(
                "unused",
                "The loss does not depend on the file's constraints, which are not checked.",
            )
        evaluation = evaluate(problem, bid)
        return Outcome(table := evaluation.table(), evaluation_record(evaluation), table.columns)

    return groups.for_each_problem(options, stated, work)


def run_compare(options: Namespace) -> int:
    def work(given: ProblemFile, _: str) -> Outcome:
        if given.constraints:
            inform("unused", "The formats are compared without the file's constraints.")
        comparison = compare(given.problem, options.points)
        solutions = {name: solution_record(each) for name, each in comparison.solutions.items()}
        record = {"solutions": solutions, **fields_of(comparison, "steps losses")}
        return Outcome(table := comparison.table(), record, table.columns)

    return groups.for_each_problem(options, statement_of(options), work)


def run_export(options: Namespace) -> int:
    stated = statement_of(options)
    if stated.by or stated.history_by:
        raise InputError("A file holds one model: replace --history-by with --history-where.")
    problem, constraints = groups.one_problem(stated)
    export.export(problem, options.output, constraints=constraints)
    inform("written", f"Wrote {options.output}")
    return 0
