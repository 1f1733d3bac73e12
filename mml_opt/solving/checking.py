"""Turn a draft into the bid to submit, and recheck the users' constraints on that very bid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mml_opt.core.bid import Bid
from mml_opt.core.standard import Draft, StandardForm
from mml_opt.core.submission import default_digits, loss_of, to_bid
from mml_opt.programs.attempt import Attempt
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import ROW_TOLERANCE
from mml_opt.programs.starts import fitted
from mml_opt.solving.solution import ConstraintReport

# Rounding to the usual digits may break a constraint by no more than this share of its scale.
_DUST = 1e-13
_BINDING = 1e-7


@dataclass(frozen=True)
class Candidate:
    """A bid with its loss in the user's units. It is usable if it has broken no constraint."""

    bid: Bid
    loss: float
    solver: str
    reports: tuple[ConstraintReport, ...] = ()
    broken: tuple[str, ...] = ()


def recursive_candidate(form: StandardForm, draft: Draft) -> Candidate:
    bid = to_bid(form, draft)
    bid = bid if form.steps is None else bid.merged()
    return Candidate(bid, loss_of(form, bid), "recursion")


def check(attempt: Attempt, draft: Draft) -> Candidate:
    program = attempt.program
    layout, least = program.layout, math.inf
    for bid in _ways_to_write(layout, draft):
        violations = program.violations(_as_entries(layout, bid))
        if (worst := max(violations.values(), default=0.0)) < least - _DUST:
            least, chosen = worst, bid
        if worst <= _DUST:
            break
    violations = program.violations(_as_entries(layout, chosen))
    return Candidate(
        bid=chosen,
        loss=loss_of(layout.form, chosen),
        solver=attempt.solver,
        reports=tuple(_report(attempt, name) for name in program.constraint_names),
        broken=tuple(name for name, share in violations.items() if share > ROW_TOLERANCE),
    )


def _ways_to_write(layout: Layout, draft: Draft) -> Iterator[Bid]:
    """The same bid, from the tidiest form to the most faithful."""
    usual = default_digits(layout.form, draft)
    for digits in (usual, max(usual, 14)):
        bid = to_bid(layout.form, draft, digits)
        if layout.points is None:
            yield bid.merged()
        yield bid


def _as_entries(layout: Layout, bid: Bid) -> Draft:
    """`bid` with an entry for each step of the layout, those it lacks being empty."""
    draft = layout.form.draft(bid)
    if layout.bands is not None:
        at_least = np.searchsorted(-draft.prices, -layout.bands + 1e-9, side="right")
        return Draft(layout.bands, np.append(0.0, draft.quantities)[at_least])
    entries = fitted(draft, layout.steps)
    if layout.per_unit:
        entries.prices[len(draft.prices) :] = 0.0
    return entries


def _report(attempt: Attempt, name: str) -> ConstraintReport:
    slacks = attempt.program.slacks(name)
    binding = slacks.least_share <= _BINDING
    price = attempt.shadow_prices.get(name)
    return ConstraintReport(
        name=name,
        binding=binding,
        slack=None if not len(slacks.room) else 0.0 if binding else float(slacks.room.min()),
        shadow_price=price if binding or price is None else 0.0,
    )
