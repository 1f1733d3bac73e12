"""What a solution says beside its figures."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from mml_opt.basics.display import cell_text
from mml_opt.basics.notes import Note
from mml_opt.basics.tolerances import WHOLE_NUMBER
from mml_opt.formulations.full_units import full_units_note
from mml_opt.formulations.program import Program
from mml_opt.regret.band_report import belief_notes
from mml_opt.regret.standard import StandardForm
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution
from mml_opt.route.unwinnable import warnings_on_one


def notes_on(request: Request, solution: Solution) -> tuple[str, ...]:
    form = request.form
    notes = _left_out(form) if len(form.curve) else _why_nothing(form, bool(request.rules))
    for source, bound in solution.rejected_bounds:
        text = (
            f"The lower bound of {bound:.7g} from {source} is above the loss of a real bid, so it "
            "is wrong and was not used. Please report this problem."
        )
        notes.append(Note(text, "wrong_bound", is_warning=True))
    if solution.status == "feasible" and form.belief is None and not request.settings.names("scip"):
        text = (
            "This bid is not proved optimal, though it may be. To close the gap, install "
            "pyscipopt and name SCIP as the solver (solver='scip', or --solver scip)."
        )
        notes.append(Note(text, "not_proved"))
    for name in request.on_numbers:
        notes.append(full_units_note(name, [form]))
    return (*notes, *warnings_on_one(request, solution), *belief_notes(form.problem, solution.bid))


def idle_rows(program: Program) -> Iterator[str]:
    """A scaled variable moves by about 1 at most, so a row with more room than that is mistaken."""
    for name in program.users_own:
        outline, (room, scale, measured) = program.outline([name]), program.model.slacks(name)
        is_scaled = not (outline.is_on_parts and outline.named.isdisjoint(("price", "quantity")))
        terms = np.diff(outline.matrices.linear.indptr).max() if is_scaled else math.inf
        if measured and (room > terms * scale).any():
            note = (
                f"Constraint {name!r} has a row that can never bind, since the model's variables "
                "are scaled to about 1: write it on model.bid, which is in your own units."
            )
            warnings.warn(note, stacklevel=5)
            yield Note(note, "idle_row", is_warning=True)


def _left_out(form: StandardForm) -> list[str]:
    given = min(form.problem.values.total, form.problem.max_quantity or math.inf)
    whole, worthwhile = (form.user_quantities(c.total) for c in (form.whole_curve, form.curve))
    notes = []
    if given - whole > WHOLE_NUMBER * given:
        notes.append(f"The last {given - whole:.7g} is less than a lot, and is left out.")
    if whole > worthwhile:
        notes.append(f"The last {whole - worthwhile:.7g} {_no_gain(form)}, and is left out.")
    return [Note(text, "left_out") for text in notes]


def _why_nothing(form: StandardForm, constrained: bool) -> list[str]:
    reason = f"every unit {_no_gain(form)}"
    if not len(form.whole_curve):
        reason = (
            f"the whole quantity is less than one lot of {cell_text(form.problem.unit)}. Set a "
            "smaller lot, or steps without a lot for a divisible good"
        )
    unapplied = ["With no bid to make, the constraints were not applied."]
    texts = [f"Nothing is worth bidding for: {reason}.", *unapplied * constrained]
    return [Note(text, "no_bid") for text in texts]


def _no_gain(form: StandardForm) -> str:
    if form.sign > 0:
        return f"is worth no more than the reserve, {cell_text(form.reserve)}"
    return f"costs no less than the price cap, {cell_text(form.reserve)}"
