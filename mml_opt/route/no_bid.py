"""The error when a search ends without a bid: a proved conflict, or a solver's failure."""

import math
from dataclasses import replace

from mml_opt.basics.errors import InfeasibleError, MmlError, SolverError
from mml_opt.core.bid import Bid
from mml_opt.formulations.bid_points import BidPoints
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.program_search import ladders
from mml_opt.program_search.conflicts import is_infeasible, minimal_conflict
from mml_opt.route.findings import Findings
from mml_opt.route.plan import is_small
from mml_opt.route.request import Request
from mml_opt.search_space.ladder import furthest_price, has_real_floor


def no_bid_error(findings: Findings, timed_out: bool) -> MmlError:
    request = findings.request
    if request.names and (findings.bound == math.inf or _is_conflict(request)):
        names = minimal_conflict(request.names, lambda kept: _is_conflict(request.keeping(kept)))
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
    limits = f"A bid stays within {edge}the {most:.12g} that can be traded at a gain"
    if request.built and isinstance(built := request.formulation, BidPoints) and built.least_size:
        limits += f". This built model has exactly {built.steps} steps, and none may be empty"
    return limits


def _is_conflict(request: Request) -> bool:
    """Whether it is proved that no bid meets the request's constraints."""
    if request.recursion.bound == math.inf:
        return True
    if request.recursion.draft and request.checker is None:
        return False
    if request.backend == "recursive":
        return request.form.belief is not None and _is_conflict_without_belief(request)
    task = request.task()
    if isinstance(task.formulation, PriceLadder):
        return ladders.is_infeasible(task) or _is_conflict_without_belief(request)
    # The programs can miss a bid above their ceiling, and an empty one of bid points.
    cases, draft = task.with_real_steps(), request.recursion.draft
    if draft and draft.prices.max(initial=0.0) > task.formulation.ceiling.price:
        return False
    if cases and not request.broken_by(Bid([], sell=request.form.sign < 0)):
        return False
    if not (cases and task.restrictions.counts_steps) and is_infeasible(task, is_small(task)):
        return True
    return bool(cases) and all(is_infeasible(case, is_small(case)) for case in cases)


def _is_conflict_without_belief(request: Request) -> bool:
    """A belief rules out no bid, so the paper's methods can prove a conflict of ready-made ones."""
    form = request.form
    if request.checker or form.steps == math.inf or furthest_price(form, request.ready_made) <= 0:
        return False
    return _is_conflict(replace(request, form=replace(form, belief=None)))
