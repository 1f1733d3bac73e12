"""`evaluate`: the maximal loss of any bid, and where it comes from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.core.arrays import Array, frozen
from mml_opt.core.bid import Bid
from mml_opt.core.display import Table, Tabular
from mml_opt.core.grids import keep_digits, snap_to_whole
from mml_opt.core.problem import Problem, require_problem
from mml_opt.core.regret import conditional_regrets
from mml_opt.core.standard import standardise
from mml_opt.core.worst_case import WorstCase, worst_case


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation(Tabular):
    """`underbidding[i]` and `overbidding[i]` are the worst regrets on winning `quantities[i]`.

    `worst_case` is None if the loss is 0. `notes` name the auction rules that the bid breaks.
    """

    problem: Problem
    bid: Bid
    loss: float
    quantities: Array
    underbidding: Array
    overbidding: Array
    worst_case: WorstCase | None
    notes: tuple[str, ...]

    def table(self) -> Table:
        columns = {
            "quantity": self.quantities,
            "underbidding regret": self.underbidding,
            "overbidding regret": self.overbidding,
        }
        story = [f"Worst case: {self.worst_case}"] if self.worst_case else []
        title = f"Regret by quantity traded: {self.problem.describe()}"
        return Table(title, columns, {"maximal loss": self.loss}, [*story, *self.notes])


def evaluate(problem: Problem, bid: Bid | ArrayLike) -> Evaluation:
    """The most that `bid` can lose against hindsight. A plain list is a price for each unit."""
    require_problem(problem)
    if not isinstance(bid, Bid):
        bid = Bid(bid)
        bid = Bid(bid.prices, bid.quantities * (problem.lot or 1))
    bid.require_side(problem.sign)
    form = standardise(problem)
    draft = form.draft(bid)
    won = under = over = np.zeros(1)
    if len(form.whole_curve):
        won, under, over, *_ = conditional_regrets(form, draft)
    loss = float(max(under.max(), over.max())) * form.loss_scale
    won = form.user_quantities(won)
    return Evaluation(
        problem=problem,
        bid=bid,
        loss=loss,
        quantities=frozen(keep_digits(won, 15, of=won)),
        underbidding=frozen(under * form.loss_scale),
        overbidding=frozen(over * form.loss_scale),
        worst_case=worst_case(form, form.draft(bid.merged())) if loss > 0 else None,
        notes=_broken_rules(problem, bid),
    )


def _broken_rules(problem: Problem, bid: Bid) -> tuple[str, ...]:
    notes = []
    if problem.steps and len(bid.merged()) > problem.steps:
        notes.append(f"The bid has {len(bid.merged())} steps; the rules allow {problem.steps}.")
    if problem.tick and (snap_to_whole(bid.prices / problem.tick) % 1).any():
        notes.append(f"Not every price is a multiple of the tick, {problem.tick:g}.")
    if (problem.sign * (bid.prices - problem.reserve) < 0).any():
        notes.append(f"Steps beyond the reserve, {problem.reserve:g}, never trade and are ignored.")
    return tuple(notes)
