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
    for bid in _ways_to_write(layout, draft, bool(program.constraint_names)):
        violations = program.violations(_as_entries(layout, bid))
        if (worst := max(violations.values(), default=0.0)) < least - _DUST:
            least, chosen = worst, bid
        if worst <= _DUST:
            break
    entries = _as_entries(layout, chosen)
    moves = _moves(layout, entries) if program.constraint_names else ()
    blocking = {name for move in moves for name in program.broken_by(move)}
    broken = program.broken_by(entries)
    return Candidate(
        bid=chosen,
        loss=loss_of(layout.form, chosen),
        solver=attempt.solver,
        reports=tuple(
            _report(attempt, name, name in blocking) for name in program.constraint_names
        ),
        broken=broken,
    )


def _ways_to_write(layout: Layout, draft: Draft, constrained: bool) -> Iterator[Bid]:
    """The same bid, from the tidiest form to the most faithful."""
    usual = default_digits(layout.form, draft)
    # Ipopt stops just short of a limit, and ten digits turn its 84.9999999997 into 85.
    short = [10] if constrained and layout.form.steps is not None else []
    for digits in (*short, usual, max(usual, 14)):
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


def _moves(layout: Layout, entries: Draft) -> Iterator[Draft]:
    """The bid moved by one tick or one lot, in all its steps or in every other one."""
    form, (prices, points, _) = layout.form, entries
    odd = np.arange(layout.steps) % 2
    for shift in (sign * steps for sign in (1, -1) for steps in (1, odd, 1 - odd)):
        if form.ticks and layout.bands is None:
            yield Draft(np.maximum(prices + form.ticks.size * shift, 0), points)
        if form.lot and layout.points is None:
            yield Draft(prices, np.clip(points + form.lot * shift, 0, form.curve.total))
    if layout.optional_units and layout.points is not None:
        yield Draft(prices, np.minimum(layout.points, points[-1] + form.lot))


def _report(attempt: Attempt, name: str, blocks_a_move: bool) -> ConstraintReport:
    """The constraint on the bid that is in the program's variables."""
    slacks, price = attempt.program.slacks(name), attempt.shadow_prices.get(name)
    tight = slacks.least_share <= _BINDING
    return ConstraintReport(
        name=name,
        binding=tight or blocks_a_move,
        slack=None if not len(slacks.room) else 0.0 if tight else float(slacks.room.min()),
        shadow_price=price if tight or price is None else 0.0,
    )
