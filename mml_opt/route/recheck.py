"""From an answer to a solution: the bid to submit, with its loss and constraints rechecked."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from mml_opt.basics.grids import Multiples
from mml_opt.basics.tolerances import SOLVER_NOISE, TIE
from mml_opt.core.bid import Bid
from mml_opt.regret.standard import Draft
from mml_opt.regret.submission import POINT_DIGITS, default_digits, loss_of, to_bid
from mml_opt.route.request import Request
from mml_opt.route.solution import ConstraintReport, Solution
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.constraint_checks import Slacks, broken, ready_made_slacks
from mml_opt.search_space.ladder import idle_price, prices_each_lot


class RecheckError(Exception):
    """A draft breaks the constraints that the message names."""


def recheck(request: Request, answer: Answer, draft: Draft, free_loss: float | None) -> Solution:
    """The solution has no bound yet.

    `free_loss` is the recursion's loss without constraints, or None if this is that very bid.
    """
    form = request.form

    def slacks_at(checked: Draft) -> dict[str, Slacks]:
        own = answer.slacks_at(checked) if answer.slacks_at else {}
        return ready_made_slacks(form, request.rules, checked) | own

    least = math.inf
    for written in (
        way for each in _nearest(request, draft) for way in _ways_to_write(request, each)
    ):
        found = slacks_at(form.draft(written)) if request.names else {}
        worst = max((-rows.least_share for rows in found.values()), default=0.0)
        if least == math.inf or worst < least - TIE:
            least, bid, slacks = worst, written, found
        if worst <= TIE:
            break
    if names := broken(slacks):
        raise RecheckError(", ".join(map(repr, names)))

    loss, blocking = loss_of(form, bid), set[str]()
    free_loss = loss if free_loss is None else free_loss
    if request.names:
        blocking = {name for move in _moves(request, bid) for name in broken(slacks_at(move))}
        slacks_at(form.draft(bid))  # the user's variables are left at this bid's values
    if loss > free_loss * (1 + SOLVER_NOISE):
        blocking |= {name for name, rows in slacks.items() if not rows.measured}
    reports = tuple(_report(request, name, slacks, blocking, answer) for name in request.names)
    return Solution(
        form.problem, bid, loss, 0.0, request.backend, answer.solver, free_loss, reports
    )


def _nearest(request: Request, draft: Draft) -> Iterator[Draft]:
    """First with the steps that only add revenue no further out than it takes, then as it is."""
    form, asked, (prices, points, _) = request.form, request.ready_made, draft
    if form.problem.reserve is None and asked.final_payment < math.inf and asked.bands is None:
        room = idle_price(form, asked) - asked.gap - prices
        if (idle := room > 0).any():
            spare = asked.final_payment - form.payment(draft)
            shift = np.clip(spare / form.paid_for(draft)[idle].sum(), 0, room[idle].min())
            ticks = Multiples(form.ticks.size if form.ticks else 0.0)
            yield Draft(prices + idle * ticks.down(shift), points)
    yield draft


def _ways_to_write(request: Request, draft: Draft) -> Iterator[Bid]:
    """The same bid, from the tidiest form to the most faithful."""
    form, usual = request.form, default_digits(request.form, draft)
    has_points = form.steps is not None or request.ready_made.bands is not None
    # A solver stops just short of a limit, and fewer digits turn its 84.9999999997 into 85.
    short = [POINT_DIGITS if form.steps is None else 10] if request.names else []
    for digits in (*short, usual, max(usual, 14)):
        bid = to_bid(form, draft, digits)
        if has_points and request.ready_made.points is None:
            yield bid.merged()
        yield bid


def _moves(request: Request, bid: Bid) -> Iterator[Draft]:
    """The bid moved by one tick or one lot, in all its steps or in every other one."""
    form, asked, (prices, points, _) = request.form, request.ready_made, request.form.draft(bid)
    is_multi_unit, odd = prices_each_lot(form, asked), np.arange(len(bid)) % 2
    for shift in (sign * steps for sign in (1, -1) for steps in (1, odd, 1 - odd)):
        if form.ticks and asked.bands is None:
            yield Draft(np.maximum(prices + form.ticks.size * shift, 0), points)
        if form.lot and asked.points is None and not is_multi_unit:
            yield Draft(prices, np.clip(points + form.lot * shift, 0, form.curve.total))
    if is_multi_unit and len(bid) < form.lots:
        yield Draft(np.append(prices, 0.0), form.lot_ends()[: len(bid) + 1])


def _report(
    request: Request, name: str, slacks: Mapping[str, Slacks], blocking: set[str], answer: Answer
) -> ConstraintReport:
    if name not in request.imposed:
        return ConstraintReport(name, True, None, None)
    rows, price = slacks[name], answer.shadow_prices.get(name)
    if not (rows.measured and len(rows.room)):
        return ConstraintReport(name, name in blocking, None, price if rows.measured else None)
    if rows.least_share <= SOLVER_NOISE:
        return ConstraintReport(name, True, 0.0, price)
    return ConstraintReport(name, name in blocking, float(rows.room.min()), price and 0.0)
