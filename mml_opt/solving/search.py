"""The recursion, then the programs, until a bid is proved optimal or a conflict is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from mml_opt.core.answer import Answer
from mml_opt.core.errors import InfeasibleError, MmlError, SolverError
from mml_opt.core.restrictions import Restrictions
from mml_opt.core.standard import StandardForm
from mml_opt.formulations.bid_points import BidPoints
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.ladder.program import LadderProgram
from mml_opt.methods import ladders
from mml_opt.methods.conflicts import is_infeasible, minimal_conflict
from mml_opt.methods.task import Task
from mml_opt.recursive import belief, solve_recursively
from mml_opt.solving.findings import Findings
from mml_opt.solving.plan import is_small, solve_task
from mml_opt.solving.request import Request
from mml_opt.solving.solution import Solution

# Without proofs, the search over step counts ends after this many in a row bring no gain.
_PATIENCE = 2
# A late bid is of more use than none.
_EXTRA_SECONDS = 2.0


def search(request: Request, seconds: float) -> Solution:
    form, restrictions = request.form, request.restrictions
    free = _recursion(form, Restrictions())
    findings = Findings(request, free, _recursion(form, restrictions) if restrictions else free)
    timed_out = False
    if _needs_a_program(request, findings):
        task = request.task()  # the clock starts once the modelling library is loaded
        if not request.cold:
            task = replace(task, start=findings.recursion.draft, enough=findings.recursion.bound)
        for allowed in (seconds, _EXTRA_SECONDS):
            settings = request.settings.lasting(allowed)
            _run_programs(replace(task, settings=settings), request, findings)
            timed_out = timed_out or settings.expired
            if findings.best is not None or not settings.expired:
                break
    if findings.best is None:
        raise _no_bid(request, findings, timed_out)
    return replace(findings.solution(), timed_out=timed_out)


def _recursion(form: StandardForm, restrictions: Restrictions) -> Answer:
    return (solve_recursively if form.belief is None else belief.solve)(form, restrictions)


def _needs_a_program(request: Request, findings: Findings) -> bool:
    """After a proof, a program still runs once where it can give shadow prices."""
    if request.backend == "recursive" or (findings.bound == math.inf and not request.cold):
        return False
    settings = request.settings
    is_asked_for = request.built or settings.options or not settings.names("", "scip")
    formulation, is_done = request.formulation, findings.is_proved
    if isinstance(formulation, PriceLadder) and not formulation.can_close_a_small_gap:
        is_done = is_done or findings.bound >= (1 - belief.CLOSE_ENOUGH) * findings.loss
    return bool(is_asked_for or not is_done or not formulation.is_discrete)


def _run_programs(task: Task, request: Request, findings: Findings) -> None:
    """Empty steps can cheat a constraint. If they would, or did, only real ones are allowed."""
    has_step_counts = isinstance(task.formulation, BidPoints) and not task.built
    if not (has_step_counts and task.restrictions.counts_steps):
        answer = solve_task(task)
        findings.add_bound(answer.bound, answer.solver)
        is_met = findings.consider(answer)
        if is_met or answer.draft is None or findings.is_proved or not has_step_counts:
            return
    findings.add_bound(_try_step_counts(task, request, findings), "the search over step counts")


def _try_step_counts(task: Task, request: Request, findings: Findings) -> float:
    """'At most M steps' as exactly M, M - 1, ... real steps. Returns their least bound."""
    form, bounds, idle = request.form, list[float](), 0
    for exact in _with_real_steps(task):
        steps = exact.formulation.steps
        if findings.is_proved and task.start and steps > len(task.start.prices) > 0:
            bounds.append(0.0)  # one run, at the proved bid, is enough for its shadow prices
            continue
        known, before = findings.recursion, findings.loss
        if not findings.is_proved:
            known = _recursion(replace(form, steps=steps), request.ready_made)
        if known.bound > before * (1 + 1e-9) or idle == _PATIENCE or task.settings.expired:
            return min([*bounds, known.bound])
        if not request.cold:
            exact = replace(exact, start=known.draft, enough=max(known.bound, task.enough))
        answer = solve_task(exact)
        findings.consider(answer)
        if findings.is_proved and not request.cold:
            return 0.0
        bounds.append(max(answer.bound, known.bound))
        gained = findings.best is None or findings.loss < before * (1 - 1e-9)
        idle = 0 if gained or answer.bound == math.inf or is_small(exact) else idle + 1
    return min(bounds)


def _with_real_steps(task: Task) -> Iterator[Task]:
    assert isinstance(task.formulation, BidPoints)
    for steps in range(task.formulation.steps, 0, -1):
        yield task.on(task.formulation.with_real_steps(steps))


def _is_conflict(request: Request) -> bool:
    """Whether it is proved that no bid meets the request's constraints."""
    recursion = _recursion(request.form, request.restrictions)
    if recursion.bound == math.inf:
        return True
    if request.backend == "recursive" or (recursion.draft and request.checker is None):
        return False
    task = request.task()
    if isinstance(task.formulation, PriceLadder):
        return ladders.is_infeasible(task) or _is_conflict_without_belief(request)
    has_step_counts = isinstance(task.formulation, BidPoints) and not task.built
    needs_real_steps = has_step_counts and task.restrictions.counts_steps
    if not needs_real_steps and is_infeasible(task, is_small(task)):
        return True
    cases = _with_real_steps(task)
    return has_step_counts and all(is_infeasible(case, is_small(case)) for case in cases)


def _is_conflict_without_belief(request: Request) -> bool:
    """A belief rules out no bid, so the paper's programs can prove a conflict if they state it."""
    checker, form = request.checker, request.form
    on_ladder = isinstance(checker, LadderProgram) and len(checker.by_rung.prices_asked_about)
    if request.built or on_ladder or form.steps == math.inf:
        return False
    return _is_conflict(replace(request, form=replace(form, belief=None)))


def _no_bid(request: Request, findings: Findings, timed_out: bool) -> MmlError:
    def is_conflict(names: Sequence[str]) -> bool:
        return _is_conflict(request.keeping(names))

    if request.names and (findings.bound == math.inf or is_conflict(request.names)):
        conflict = minimal_conflict(request.names, is_conflict)
        names, form = " and ".join(map(repr, conflict)), request.form
        remedy = (
            "together: loosen or remove one" if len(conflict) > 1 else "here: loosen or remove it"
        )
        most, limit = form.user_quantities(form.curve.total), "the reserve"
        if form.problem.reserve is None:
            limit = f"{form.reserve:.12g}, unless a reserve beyond that is given"
        return InfeasibleError(
            f"No bid meets {names} {remedy}. (A bid stays within {limit}, and the "
            f"{most:.12g} that can be traded at a gain.)",
            conflict,
        )
    if timed_out:
        return SolverError("The time limit ended before any bid was found: allow more time.")
    return SolverError(
        f"No bid was found, though none is proved impossible: {findings.failure}. Loosen the "
        "constraints, or try another back end or solver. Note that a buyer's bid.payment can be "
        "limited from above only."
    )
