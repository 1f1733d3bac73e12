"""The error when a search ends without a bid: a proved conflict, or a solver's failure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from mml_opt.basics.errors import InfeasibleError, InputError, MmlError, SolverError
from mml_opt.core.bid import Bid
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.program_search import ladders
from mml_opt.program_search.conflicts import is_infeasible, minimal_conflict
from mml_opt.route.findings import Findings
from mml_opt.route.request import Request
from mml_opt.route.stages import recursion_for
from mml_opt.search_space.ladder import furthest_price, has_real_floor


def no_bid_error(
    request: Request, findings: Findings, timed_out: bool, has_no_bid: Callable[[Request], bool]
) -> MmlError:
    """`has_no_bid` tries to prove that the constraints of a request conflict."""

    def conflicts(kept: Sequence[str]) -> bool:
        try:
            return has_no_bid(request.keeping(kept))
        except InputError:  # a function names a band or a point of a constraint that was dropped
            return False

    if request.names and (findings.bound == math.inf or has_no_bid(request)):
        names = minimal_conflict(request.names, conflicts)
        remedy = "together: loosen or remove one" if len(names) > 1 else "here: loosen or remove it"
        message = f"No bid meets {' and '.join(map(repr, names))} {remedy}. ({_limits(request)}.)"
        return InfeasibleError(message, names)
    if timed_out:
        return SolverError("The time limit ended before any bid was found: allow more time.")
    form, further = request.form, ""
    if not has_real_floor(form, request.restrictions):
        further = f" The search ended at {form.reserve:.12g}: give a reserve to go beyond that."
    return SolverError(
        f"No bid was found, though none is proved impossible: {findings.failure}. Loosen the "
        "constraints, or try another back end or solver. Note that a buyer's bid.payment can be "
        f"limited from above only.{further}"
    )


def _limits(request: Request) -> str:
    """What holds for every bid, and so takes part in a conflict without being named."""
    form = request.form
    edge = "" if form.problem.reserve is None else "the reserve, and "
    most = form.user_quantities(form.curve.total)
    return f"A bid stays within {edge}the {most:.12g} that can be traded at a gain"


def is_conflict(request: Request) -> bool:
    """Whether it is proved that no bid meets the request's constraints."""
    if request.on_numbers and request.form.reserve:
        # Such a function pays the reserve for a unit that is left out, so it proves nothing.
        return is_conflict(
            request.keeping([n for n in request.rules if n not in request.on_numbers])
        )
    if (recursion := recursion_for(request)).bound == math.inf:
        return True
    if recursion.draft and request.checker is None:
        return False
    if request.backend == "recursive":
        return request.form.belief is not None and _is_conflict_without_belief(request)
    task = request.task()
    if isinstance(task.formulation, PriceLadder):
        # A ladder may overstate the loss, or lack the prices that keep it within a limit.
        if request.checker and "loss" in request.checker.used:
            return False
        return ladders.is_infeasible(task) or _is_conflict_without_belief(request)
    # The programs can miss a bid above their ceiling, and an empty one of bid points.
    cases, draft = task.with_real_steps(), recursion.draft
    if draft and draft.prices.max(initial=0.0) > task.formulation.ceiling.price:
        return False
    if cases and not request.broken_by(Bid([], sell=request.form.sign < 0)):
        return False
    if not (cases and task.restrictions.counts_steps) and is_infeasible(task):
        return True
    return bool(cases) and all(map(is_infeasible, cases))


def _is_conflict_without_belief(request: Request) -> bool:
    """A belief rules out no bid, so the paper's methods can prove a conflict of ready-made ones."""
    form = request.form
    if request.checker or form.steps == math.inf or furthest_price(form, request.ready_made) <= 0:
        return False
    return is_conflict(replace(request, form=replace(form, belief=None)))
