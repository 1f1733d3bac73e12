"""The recursion, then the programs, until a bid is proved optimal or nothing is left to try."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mml_opt.basics import clock
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.program_search.task import Task
from mml_opt.recursive import belief, solve_recursively
from mml_opt.regret.standard import Draft
from mml_opt.route.findings import Findings
from mml_opt.route.no_bid import no_bid_error
from mml_opt.route.plan import is_small, solve_task
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution
from mml_opt.search_space.answer import Answer

# Without proofs, the search over step counts ends after this many in a row bring no gain.
_PATIENCE = 2
# A late bid is of more use than none.
_EXTRA_SECONDS = 2.0


def search(request: Request, seconds: float) -> Solution:
    request.restrictions  # noqa: B018 (reading functions loads a library, which is not timed)
    first = request.settings.lasting(seconds)
    with clock.until(first.deadline):
        findings = Findings(request)
    timed_out, seconds = first.expired, first.seconds_left
    if not (timed_out and findings.best is not None) and _needs_a_program(request, findings):
        task = request.task()
        if not request.cold:
            task = replace(task, start=request.start, enough=request.recursion.bound)
        for allowed in (seconds, _EXTRA_SECONDS):
            settings = request.settings.lasting(allowed)
            with clock.until(settings.deadline):
                _run_programs(replace(task, settings=settings), findings)
            timed_out = timed_out or settings.expired
            if findings.best is not None or not settings.expired:
                break
    if findings.best is None:
        raise no_bid_error(findings, timed_out)
    return replace(findings.solution(), timed_out=timed_out)


def _needs_a_program(request: Request, findings: Findings) -> bool:
    """After a proof, a program still runs once where it can give shadow prices."""
    if request.backend == "recursive" or (findings.bound == math.inf and not request.cold):
        return False
    settings = request.settings
    is_asked_for = settings.options or not settings.names("", "scip")
    formulation, is_done = request.formulation, findings.is_proved
    if isinstance(formulation, PriceLadder) and not formulation.can_close_a_small_gap:
        is_done = is_done or findings.bound >= (1 - belief.CLOSE_ENOUGH) * findings.loss
    return bool(is_asked_for or not is_done or not formulation.is_discrete)


def _run_programs(task: Task, findings: Findings) -> None:
    """Empty steps can cheat a constraint. If they would, or did, only real ones are allowed."""
    cases = task.with_real_steps()
    off_tick = bool(cases) and task.formulation.form.lowest_price > 0
    if not (cases and task.restrictions.counts_steps):
        answer = solve_task(task)
        if (
            answer.bound == math.inf
            and off_tick
            and findings.consider(nothing := _no_bid(findings))
        ):
            answer = nothing
        findings.add_bound(answer.bound, answer.solver)
        if findings.consider(answer) or answer.draft is None or findings.is_proved:
            return
    if findings.is_proved and cases and task.start:
        # One run, on the steps of the proved bid, is enough for its shadow prices.
        findings.consider(solve_task(cases[-max(len(task.start.prices), 1)]))
    elif cases:
        findings.add_bound(_try_step_counts(cases, findings), "the search over step counts")


def _no_bid(findings: Findings) -> Answer:
    """Even empty bid points lie on ticks, so a limit can shut out all but the empty bid."""
    form, checker = findings.request.form, findings.request.checker
    answer = Answer(draft := Draft(np.zeros(0), np.zeros(0)), form.curve.total_value, "HiGHS")
    return answer if checker is None else checker.answer_with(draft, answer)


def _try_step_counts(cases: Sequence[Task], findings: Findings) -> float:
    """'At most M steps' as exactly M, M - 1, ... real steps. Returns their least bound."""
    request, bounds, idle = findings.request, list[float](), 0
    for case in cases:
        known, before = _recursion_for(request, case.formulation.steps), findings.loss
        is_done = (findings.is_proved and not request.cold) or case.settings.expired
        if is_done or known.bound > before * (1 + 1e-9) or idle == _PATIENCE:
            return min([*bounds, known.bound])
        if not request.cold:
            case = replace(case, start=known.draft, enough=max(known.bound, case.enough))
        findings.consider(answer := solve_task(case))
        bounds.append(max(answer.bound, known.bound))
        gained = findings.best is None or findings.loss < before * (1 - 1e-9)
        idle = 0 if gained or answer.bound == math.inf or is_small(case) else idle + 1
    return min(bounds)


def _recursion_for(request: Request, steps: int) -> Answer:
    """For at most `steps` steps. Limits on single steps are left out, as they number the steps."""
    if steps == request.form.steps and request.checker is None:
        return request.recursion
    return solve_recursively(replace(request.form, steps=steps), request.ready_made)
