"""Results as the plain records that become JSON."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from mml_opt.basics.notes import Note, note_record
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.files.saved import bid_record
from mml_opt.regret.band_report import BandCase
from mml_opt.regret.evaluation import Evaluation
from mml_opt.regret.worst_case import WorstCase
from mml_opt.route.solution import Solution

NOTHING_TO_TRADE = Note("All sizes are 0, so there is nothing to trade.", "nothing_to_trade")


def fields_of(result: Any, names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names.split()}


def notes_record(notes: Sequence[str], warnings: Iterable[Note] | None = None) -> dict[str, Any]:
    """Programs read `notes` as a list of text, so their kinds have a list of their own."""
    record = {"notes": notes, "note_kinds": [note_record(note)["kind"] for note in notes]}
    return record if warnings is None else record | {"warnings": [*map(note_record, warnings)]}


def solution_record(solution: Solution) -> dict[str, Any]:
    record = {
        **bid_record(solution.bid),
        **fields_of(solution, "loss lower_bound status gap backend solver recursive_loss"),
        **fields_of(solution, "distance_from_recursion constraint_cost"),
        **notes_record(solution.notes),
        "constraints": [asdict(constraint) for constraint in solution.constraints],
        "problem": solution.problem.describe(),
    }
    belief = solution.problem.belief
    return record | _bands(belief, solution.evaluation) if belief else record


def idle_record(sell: bool | None) -> dict[str, Any]:
    return {**bid_record(Bid([], sell=sell)), "loss": 0.0, **notes_record([NOTHING_TO_TRADE])}


def evaluation_record(evaluation: Evaluation) -> dict[str, Any]:
    record = {
        **bid_record(evaluation.bid),
        "loss": evaluation.loss,
        "regret": fields_of(evaluation, "quantities underbidding overbidding"),
        "worst_case": evaluation.worst_case and _case(evaluation.worst_case),
        **notes_record(evaluation.notes),
    }
    belief = evaluation.problem.belief
    return record | _bands(belief, evaluation) if belief else record


def _bands(belief: Belief, evaluation: Evaluation) -> dict[str, Any]:
    edges = [*map(_spelt_out, belief.edges)]
    return {
        "belief": {"edges": edges, "weights": belief.weights, "impact": _spelt_out(belief.impact)},
        "bands": [_case(band) for band in evaluation.bands],
        "worst_expected_profit": evaluation.worst_expected_profit,
    }


def _case(case: WorstCase | BandCase) -> dict[str, Any]:
    record = {**vars(case), "description": str(case)}
    if isinstance(case, WorstCase):
        return record | {"rivals": fields_of(case.rivals, "prices quantities")}
    return {name: _spelt_out(item) for name, item in record.items()}


def _spelt_out(item: Any) -> Any:
    """JSON has no infinity. As null, an infinite impact would look like none at all."""
    return str(item) if isinstance(item, float) and math.isinf(item) else item
