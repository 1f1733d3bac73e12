"""The state of a search for one auction's bid: what the stages have found, and what is left.

The table in `stages.py` reads its conditions from here, and hands each stage's answer back.
"""

import logging
import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mml_opt.basics.stages import LOGGER, Found, StageReport
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.program_search.task import ProgramKind, Task
from mml_opt.recursive import belief
from mml_opt.recursive.step_limits import StepLimits, limits_from
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.regret.submission import to_bid
from mml_opt.route.findings import Findings
from mml_opt.route.request import Request
from mml_opt.route.warm_start import warm_start
from mml_opt.search_space.answer import Answer, is_proved_optimal
from mml_opt.solvers.settings import Settings

_NO_BID_EXISTS = Answer(None, math.inf)
_STEPS_LOGGED = 6


@dataclass(eq=False)
class Search:
    """Answers are in standard units. Only `findings` holds bids that have been rechecked."""

    request: Request
    restrictions: Restrictions
    # The recursions' best answer so far. At a node of a branch and bound it starts as the parent's.
    recursion: Answer = field(default_factory=lambda: Answer(None, 0.0))
    is_node: bool = False
    # Whether the recursions can add nothing more under the restrictions.
    is_settled: bool = False
    # The programs' best answer for `task`, or None if none has run yet.
    program: Answer | None = None
    runs_programs: bool = False
    # An empty step can cheat a constraint. If one would, or did, only real steps are allowed.
    needs_real_steps: bool = False
    timed_out: bool = False
    reports: list[StageReport] = field(default_factory=list)
    free: Answer = field(init=False)
    findings: Findings = field(init=False)
    task: Task = field(init=False)
    settings: Settings = field(init=False)

    def __post_init__(self) -> None:
        if self.request.ranges.box is None or self.restrictions.leaves_no_total:
            self.recursion, self.is_settled = _NO_BID_EXISTS, True

    @property
    def form(self) -> StandardForm:
        return self.request.form

    @property
    def bid_kind(self) -> str:
        if self.form.belief is not None:
            return "under a belief"
        if self.form.steps is None or self.form.is_curve:
            return "curve" if self.form.is_curve else "units"
        return "pay-as-bid points" if self.form.format == "pab" else "uniform-price points"

    @property
    def no_limits(self) -> StepLimits:
        return limits_from(self.form, UNRESTRICTED)

    @cached_property
    def limits(self) -> StepLimits:
        return limits_from(self.form, self.restrictions)

    @property
    def tries_simple_limits(self) -> bool:
        """The lowest price is infinite where every band is below a floor."""
        simple = self.limits.simple
        return (
            not self.is_settled and bool(simple.restrictions) and simple.price_range[0] < math.inf
        )

    @property
    def can_branch_on_rows(self) -> bool:
        """For a divisible good the ranges close too slowly, and HiGHS is quicker on an LP."""
        has_rows = bool(self.request.ranges.box) and bool(self.form.belief or self.form.lot)
        return has_rows and self.request.formulation.is_discrete

    def needs_program(self, *kinds: ProgramKind) -> bool:
        """Whether the task is of one of these kinds, and no earlier program has ended it."""
        if not (self.runs_programs and self.task.kind in kinds):
            return False
        if (best := self.program) is None:
            return True
        # The bid of a solver that the user named is kept, unless that is SCIP, which runs last.
        is_users_bid = self.task.before_scip().settings.are_the_users and best.draft is not None
        is_proved = is_proved_optimal(best.loss, max(best.bound, self.task.enough))
        return not (is_proved or is_users_bid or self.task.settings.expired)

    def take_free(self, answer: Answer) -> Found:
        """Keep the best bid without constraints, which may happen to meet them."""
        self.free = answer
        if self.is_settled:
            pass
        elif not self.restrictions:
            self.recursion, self.is_settled = answer, True
        elif self.form.belief is None or self._meets_limits_on_points(answer.draft):
            self.take_relaxed(answer)
        return self._found(answer)

    def _meets_limits_on_points(self, draft: Draft | None) -> bool:
        """Under a belief this saves a second sweep, since a venue's limits seldom bind."""
        if draft is None or self.form.steps in (None, math.inf):
            return False
        return self.limits.admits(self.limits.real_steps(draft))

    def take_relaxed(self, answer: Answer) -> Found:
        """Keep the answer to a relaxation. If its bid meets all limits, nothing can do better."""
        draft = answer.draft and self.limits.real_steps(answer.draft)
        self.recursion = Answer(draft, bound := max(answer.bound, self.recursion.bound))
        if bound >= self.limits.greatest_loss:
            self.recursion, self.is_settled = _NO_BID_EXISTS, True
        elif draft is not None and self.limits.admits(draft):
            self.is_settled = is_proved_optimal(maximal_loss(self.form, draft), bound)
        return self._found(answer)

    def take(self, answer: Answer) -> Found:
        """Keep the answer of a recursion that took all the restrictions."""
        self.recursion = replace(answer, bound=max(answer.bound, self.recursion.bound))
        return self._found(answer)

    def take_ceiling(self, bounded: Task | None) -> Found:
        """Go on under a ceiling on prices. None says that no bid meets the constraints."""
        if bounded is not None:
            self.task = bounded
            return Found()
        self.runs_programs = False
        return self.take_program(Answer(None, math.inf, "HiGHS", "no bid meets the constraints"))

    def take_program(self, answer: Answer) -> Found:
        best = self.program or Answer(None, 0.0)
        better = answer if answer.loss < best.loss or best.draft is None else best
        self.program = replace(better, bound=max(best.bound, answer.bound))
        return self._found(answer)

    def recheck_recursion(self) -> Found:
        self.findings = Findings(self.request, self.free, self.recursion)
        self.plan_programs()
        return self.best_so_far()

    def plan_programs(self) -> None:
        """Set the programs their task, if they are needed."""
        request, self.program = self.request, None
        if (self.settings.expired and self.findings.best) or not self._wants_a_program():
            return
        self.task = replace(request.task(), settings=self.settings)
        if not request.cold:
            start = warm_start(request, self.recursion.draft)
            self.task = replace(self.task, start=start, enough=self.recursion.bound)
        self.needs_real_steps = bool(self.task.with_real_steps())
        self.runs_programs = not (self.needs_real_steps and self.task.restrictions.counts_steps)

    def _wants_a_program(self) -> bool:
        """After a proof, a program still runs once where it can give shadow prices."""
        request, findings = self.request, self.findings
        if request.backend == "recursive" or (findings.bound == math.inf and not request.cold):
            return False
        is_asked_for = self.settings.options or not self.settings.names("", "scip")
        formulation, is_done = request.formulation, findings.is_proved
        if isinstance(formulation, PriceLadder) and not formulation.can_close_a_small_gap:
            # Without users' rows, the recursion has searched the same windows of prices exactly.
            is_done = is_done or (request.checker is None and findings.best is not None)
            is_done = is_done or findings.bound >= (1 - belief.CLOSE_ENOUGH) * findings.loss
        return bool(is_asked_for or not is_done or not formulation.is_discrete)

    def recheck_program(self) -> Found:
        answer, findings = self.program, self.findings
        assert answer is not None
        if answer.bound == math.inf and self.needs_real_steps and self.form.lowest_price > 0:
            # Even empty bid points lie on ticks, so a limit can shut out all but the empty bid.
            empty, checker = Draft(np.zeros(0), np.zeros(0)), self.request.checker
            nothing = Answer(empty, self.form.curve.total_value, "HiGHS")
            nothing = nothing if checker is None else checker.answer_with(empty, nothing)
            answer = nothing if findings.consider(nothing) else answer
        findings.add_bound(answer.bound, answer.solver)
        if findings.consider(answer) or answer.draft is None or findings.is_proved:
            self.needs_real_steps = False
        return self.best_so_far()

    def best_so_far(self) -> Found:
        best, bound = self.findings.best, self.findings.bound * self.form.loss_scale
        return Found(best.loss if best else None, bound if bound > 0 else None)

    def _found(self, answer: Answer) -> Found:
        form, draft = self.form, answer.draft
        bound = answer.bound * form.loss_scale if answer.bound > 0 else None
        if draft is None:
            return Found(None, bound)
        is_logged = LOGGER.isEnabledFor(logging.INFO)
        words = _in_words(form, draft) if is_logged else ""
        return Found(maximal_loss(form, draft) * form.loss_scale, bound, words)


def _in_words(form: StandardForm, draft: Draft) -> str:
    bid = to_bid(form, draft)
    steps = zip(bid.prices[:_STEPS_LOGGED], bid.quantities, strict=False)
    words = ", ".join(f"{price:.6g} up to {quantity:.6g}" for price, quantity in steps)
    more = len(bid) - _STEPS_LOGGED
    return f"{words}, and {more:,} more steps" if more > 0 else words or "nothing"
