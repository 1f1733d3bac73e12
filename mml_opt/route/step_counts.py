"""The programs for a bid of at most M steps, as those for exactly M, M - 1, ... real steps.

A program for M bid points covers shorter bids by leaving steps empty. An empty step can meet a
constraint that the real bid breaks, or break a least gap or size that it meets. Then each number
of steps needs a program of its own, and the least of their bounds is the bound.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from mml_opt.basics.stages import Found
from mml_opt.basics.tolerances import LEAST_GAIN
from mml_opt.program_search.task import Task
from mml_opt.route.request import Request
from mml_opt.route.search import Search
from mml_opt.search_space.answer import Answer


def try_step_counts(
    search: Search,
    programs: Callable[[Task], Answer],
    recursion: Callable[[Request], Answer],
    patience: int,
) -> Found:
    """Without proofs, the search ends after `patience` numbers in a row bring no gain."""
    request, findings, cases = search.request, search.findings, search.task.with_real_steps()
    if findings.is_proved and (start := search.task.start):
        # One run, on the steps of the proved bid, is enough for its shadow prices.
        findings.consider(programs(cases[-max(len(start.prices), 1)]))
        return search.best_so_far()
    bound, idle = math.inf, 0
    for case in cases:
        known, before, steps = search.recursion, findings.loss, case.formulation.steps
        if steps != request.form.steps or request.checker is not None:
            # Users' rows are left out, since they number the steps of the longest bid.
            fewer = replace(request.form, steps=steps)
            known = recursion(Request(fewer, "recursive", {}, share=request.ready_made))
        is_done = (findings.is_proved and not request.cold) or case.settings.expired
        if is_done or known.bound > before * (1 + LEAST_GAIN) or idle == patience:
            bound = min(bound, known.bound)
            break
        if not request.cold:
            case = replace(case, start=known.draft, enough=max(known.bound, case.enough))
        findings.consider(answer := programs(case))
        bound = min(bound, max(answer.bound, known.bound))
        gained = findings.best is None or findings.loss < before * (1 - LEAST_GAIN)
        idle = 0 if gained or answer.bound == math.inf or case.is_small else idle + 1
    findings.add_bound(bound, "the search over step counts")
    return search.best_so_far()
