"""Solve a model from `build`, to which the user has added rows or an objective.

A row that was added to the model means the same as that row in a function. So the rows are first
restated as functions and take the ordinary stages, whose bids and bounds do not depend on the
limits of any one program. The model itself is solved only if that leaves something open: an
objective of the user's own, a row that no function can state, a named solver, or a gap.

The model keeps its variable for the loss at or above the bid's maximal loss, which is exact as long
as nothing gains from a higher loss. Each bid is put back into the model with its true loss, and the
objective is worked out from there. A solver's bound covers the bids that the model holds, and
`program_search/cut_off.py` gives one for the others.
"""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from mml_opt.basics.errors import InputError, MmlError, SolverError
from mml_opt.basics.stages import Found, Limit, Stage, run_stages
from mml_opt.basics.tolerances import BOUND_TOLERANCE, LEAST_GAIN, OPTIMALITY_GAP, SOLVER_NOISE
from mml_opt.formulations.outline import gains_from_a_higher_loss
from mml_opt.formulations.program import Program
from mml_opt.program_search import cut_off
from mml_opt.program_search.ceilings import wide_ceiling
from mml_opt.program_search.conflicts import has_no_point
from mml_opt.program_search.running import Goal, is_linear, run
from mml_opt.program_search.starts import plain_start, varied_starts
from mml_opt.regret.standard import Draft
from mml_opt.route import stages
from mml_opt.route.no_bid import is_conflict, no_bid_error
from mml_opt.route.notes import idle_rows, notes_on
from mml_opt.route.recheck import RecheckError, recheck
from mml_opt.route.request import Request
from mml_opt.route.search import Search
from mml_opt.route.solution import Solution
from mml_opt.search_space.answer import Answer
from mml_opt.solvers.matrices import Result
from mml_opt.solvers.settings import Settings


class ModelSearch:
    """Costs and bounds are in the user's units, with the sign turned if she maximises."""

    def __init__(self, program: Program, cold: bool, settings: Settings, seconds: float) -> None:
        self._program, self._own = program, program.model.objective
        self._outline = program.outline(program.users_own, program.cost)
        self._outline.refuse_gains_from_a_higher_loss(["loss"])
        self._objective = self._own or program.model.aim_at(program.cost)
        rules, self._unstated = program.as_rules()
        self._request = Request(program.form, program.model.backend, rules, cold, settings)
        # An NLP is the same program in both forms, so there the functions take the model's place.
        self._is_replaced = not (program.formulation.is_linear or self._own or self._unstated)
        self._is_asked_for = (cold or settings.are_the_users) and not self._is_replaced
        self._first = self._search_as_functions(seconds)
        self.settings = replace(settings, deadline=self._first.settings.deadline)
        self._best: tuple[Solution, Answer] | None = None
        self._cost, self._broken, self._results = math.inf, list[str](), list[Result]()
        self._least_loss = self._first.findings.bound * program.form.loss_scale
        self._bound_on_all = self._bound_cut_off = -math.inf if self._own else self._least_loss

    def _search_as_functions(self, seconds: float) -> Search:
        """If the ordinary stages cannot take the user's rows, they get only the ready-made ones."""
        request = self._request
        aside = replace(request, cold=False, settings=request.settings.for_side_problems())
        try:
            search = stages.search(request if self._is_replaced else aside, seconds)
        except (InputError, SolverError):
            self._is_replaced, self._unstated = False, self._program.users_own
            search = stages.search(aside.without_functions, seconds)
        assert search is not None  # a model is built only if some unit is worth a bid
        return search

    @property
    def _model_bound(self) -> float:
        in_model = min((result.bound for result in self._results), default=-math.inf)
        return min(in_model * self._objective.scale, self._bound_cut_off)

    @property
    def _is_contradicted(self) -> bool:
        """A solver's bound that is above the cost of a real bid is wrong, and is not used."""
        return self._model_bound > self._cost + self._noise(BOUND_TOLERANCE)

    @property
    def bound(self) -> float:
        return max(self._bound_on_all, -math.inf if self._is_contradicted else self._model_bound)

    def _noise(self, share: float) -> float:
        return share * abs(self._cost if self._best else 0) + LEAST_GAIN * self._objective.scale

    @property
    def has_gap(self) -> bool:
        return self._best is None or self._cost - self.bound > OPTIMALITY_GAP * abs(self._cost)

    @property
    def is_open(self) -> bool:
        is_wanted = self.has_gap or self._is_asked_for or self._own is not None
        has_time = not (self.settings.expired and self._best)
        return is_wanted and has_time and self._least_loss < math.inf

    @property
    def needs_the_model(self) -> bool:
        """Where the functions have stated every row, the model can add only a proof."""
        can_prove = self._bound_cut_off > self._bound_on_all and is_linear(self._program)
        is_new = bool(self._own or self._unstated or self._is_asked_for)
        return self.is_open and (is_new or can_prove or self._best is None)

    @property
    def rests_on_a_milp(self) -> bool:
        is_proof = bool(self._results) and self._model_bound > self._bound_on_all
        if not is_proof or self._results[0].status == "stopped" or self.settings.are_the_users:
            return False
        is_whole = self._program.model.bridge().matrices.integer
        return is_linear(self._program) and bool(is_whole.any())

    @property
    def needs_more_starts(self) -> bool:
        is_local = bool(self._results) and not self._program.model.bridge().is_convex
        return is_local and self.has_gap and not self.settings.solver

    @property
    def tie_breaker(self) -> Any:
        """The loss if the objective ignores it, or else the regrets that select the paper's bid."""
        if not (self._results and self._best) or self.settings.expired:
            return None
        counts_loss = "loss" in self._program.outline([], self._program.cost).named
        return self._program.regret if counts_loss else self._program.loss

    def take_first_bid(self) -> Found:
        """A row on one of the model's inner variables can be checked only on the model's bids."""
        findings, is_cold = self._first.findings, self._request.cold and not self._is_replaced
        if findings.best is not None and self._outline.is_on_parts and not is_cold:
            found = findings.solution()
            prices = {} if self._own else found.shadow_prices
            answer = Answer(None, 0.0, found.solver, shadow_prices=prices)
            self._consider(self._program.form.draft(found.bid), answer)
        return self._found()

    def bound_by_rows(self) -> Found:
        program, asked = self._program, self._first.restrictions
        self._bound_on_all = cut_off.least_cost(program, self._least_loss, self.settings)
        self._bound_cut_off = cut_off.least_cost_cut_off(
            program, asked, self._least_loss, self.settings
        )
        return self._found()

    def minimise(self, start: Draft | None = None, options: dict[str, Any] | None = None) -> Found:
        program = self._program
        if self.settings.expired and not (self._best or self._results):
            self.settings, self._first.timed_out = self.settings.lasting(stages.EXTRA_SECONDS), True
        if not is_linear(program):
            program.assign(start or self._first.recursion.draft or plain_start(program.formulation))
        settings = replace(self.settings, options=options or self.settings.options)
        self._results.append(result := run(program, Goal(self._objective.level), settings))
        if result.status == "unbounded":
            raise unbounded_objective()
        if result.has_point:
            prices = program.shadow_prices(self._objective.scale)
            answer = Answer(None, 0.0, result.solver, shadow_prices=prices)
            self._consider(program.draft(), answer, wins_ties=self._is_asked_for)
        elif result.message:
            self._first.findings.failure = f"{result.solver} ended with: {result.message}"
        return self._found()

    def minimise_from_starts(self, count: int) -> Found:
        for start in islice(varied_starts(self._program.formulation), count):
            if not self.settings.expired:
                self.minimise(start)
        return self._found()

    def break_ties(self) -> Found:
        assert self._best is not None
        self._rechecked(answer := self._best[1])  # a local solver starts from the best bid
        cap = self._cost / self._objective.scale
        goal = Goal(self.tie_breaker, loss_cap=cap, capped=self._objective.level)
        if run(self._program, goal, self.settings).has_point:
            self._consider(self._program.draft(), answer, wins_ties=True)
        return self._found()

    def _consider(self, draft: Draft, answer: Answer, *, wins_ties: bool = False) -> None:
        """Fit the user's own variables to a bid, and keep it if it is the best so far."""
        program = self._program
        if program.broken_by(draft) or self._own:
            self._outline.settle(self.settings)
        try:
            solution, cost = self._rechecked(answer := program.answer_with(draft, answer))
        except RecheckError as error:
            self._first.findings.failure = f"{answer.solver}'s bid fails the recheck of {error}"
            self._broken = program.broken_by(draft)
            return
        if cost > self._cost + self._noise(LEAST_GAIN):
            return
        is_tie = cost > self._cost - self._noise(LEAST_GAIN)
        most = self._best[0].loss * (1 + SOLVER_NOISE) if self._best and wins_ties else -math.inf
        if self._best and is_tie and solution.loss > most:
            answer = replace(self._best[1], shadow_prices=answer.shadow_prices)
            solution, cost = self._rechecked(answer)
        self._best, self._cost = (solution, answer), cost

    def _rechecked(self, answer: Answer) -> tuple[Solution, float]:
        """The solution and its cost. The bid stays in the model, beside the user's variables."""
        assert answer.draft is not None and answer.slacks_at is not None
        solution = recheck(self._request, answer, answer.draft, self._first.findings.free_loss)
        answer.slacks_at(self._program.form.draft(solution.bid))
        if (cost := self._program.model.value_of(self._program.cost)) is None:
            raise RecheckError("the objective")
        return solution, float(cost[0]) if self._own else solution.loss

    def _found(self) -> Found:
        return Found(
            self._best and self._best[0].loss, None if self.bound == -math.inf else self.bound
        )

    def solution(self) -> Solution:
        reports = (*self._first.reports, *run_stages(STAGES, self))
        timed_out = self._first.timed_out or self.settings.expired
        if self._best is None:
            raise self._no_bid(timed_out)
        solution, cost = self._rechecked(self._best[1])
        bound = cost if self.bound >= cost - self._noise(SOLVER_NOISE) else self.bound
        solution = replace(solution, lower_bound=bound, timed_out=timed_out, stages=reports)
        if self._is_contradicted:
            solution = replace(solution, rejected_bounds=(("the model", self._model_bound),))
        if own := self._own:
            solution = replace(solution, own_objective=own.sense * cost, maximises=own.sense < 0)
        notes = (*notes_on(self._request, solution), *idle_rows(self._program))
        return replace(solution, notes=notes)

    def _no_bid(self, timed_out: bool) -> MmlError:
        """A solver that meets an equation by overstating the loss leaves a bid that breaks it."""
        for name in self._program.users_own if self._results else ():
            is_overstated = name in self._broken and self._results[0].has_point
            if is_overstated and self._program.outline([name]).gains_from_more("loss"):
                return gains_from_a_higher_loss(name)
        return no_bid_error(self._request, self._first.findings, timed_out, self._is_conflict)

    def _is_conflict(self, request: Request) -> bool:
        """That the model has no solution is a proof only if it leaves out no bid of any use."""
        with suppress(InputError):  # the ordinary programs cannot take the rows
            if is_conflict(request):
                return True
        if not self._program.fixing.keys() <= set(request.names):
            return False  # the model cannot do without its fixed points or bands
        program, settings = self._program.keeping(request.names), self.settings.for_side_problems()
        loss = stages.recursion_for(request.without_functions).bound * program.form.loss_scale
        if cut_off.least_cost(program, loss, settings) == math.inf:
            return True
        beyond = cut_off.least_cost_cut_off(program, request.restrictions, loss, settings)
        return beyond == math.inf and has_no_point(program, settings)


# These follow the ordinary stages, which have run on the model's rows as functions.
STAGES: tuple[Stage[ModelSearch], ...] = (
    Stage("recheck in your model", lambda _: True, lambda s, _: s.take_first_bid()),
    Stage("bound from your rows alone", lambda s: s.is_open, lambda s, _: s.bound_by_rows()),
    Stage("your model", lambda s: s.needs_the_model, lambda s, _: s.minimise()),
    # Once in some thousand MILPs, rounding error in its presolve makes HiGHS cut off the optimum.
    Stage(
        "your model without presolve",
        when=lambda s: s.rests_on_a_milp,
        run=lambda s, _: s.minimise(options={"presolve": "off"}),
    ),
    Stage(
        "your model from other starts",
        when=lambda s: s.needs_more_starts,
        run=lambda s, most: s.minimise_from_starts(most),
        limit=Limit(8, "starts"),
    ),
    Stage(
        "choice among equally good bids",
        when=lambda s: s.tie_breaker is not None,
        run=lambda s, _: s.break_ties(),
    ),
)


def solve_built(
    program: Program, native: Any, cold: bool, settings: Settings, seconds: float
) -> Solution:
    """`native` is the library's model as the user has left it, and it ends up holding the bid."""
    with program.adopted(native, wide_ceiling(program.formulation)) as edited:
        return ModelSearch(edited, cold, settings, seconds).solution()


def unbounded_objective() -> InputError:
    return InputError(
        "The objective can be improved without end: give your own variables bounds, and check "
        "that it does not gain from a higher loss or from a buyer's higher payment."
    )
