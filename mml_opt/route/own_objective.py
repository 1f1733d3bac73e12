"""Solve a built model for an objective of the user's own, or under rows on the loss.

The model keeps its variable for the loss at or above the bid's maximal loss. That is exact as long
as nothing gains from a higher loss, which has been checked. Each bid that is found is put back into
the model with its true loss, the user's own variables are fitted to it, and the objective is
worked out from those values. The bound is the lesser of the solver's, which covers the bids that
the model holds, and that of `cut_off.py`, which covers the others.
"""

import math
from dataclasses import replace
from itertools import islice

from mml_opt.basics.errors import InputError, MmlError
from mml_opt.basics.stages import Found, Limit, Stage, run_stages
from mml_opt.basics.tolerances import BOUND_TOLERANCE, LEAST_GAIN, OPTIMALITY_GAP, SOLVER_NOISE
from mml_opt.formulations.outline import Outline, gains_from_a_higher_loss
from mml_opt.program_search import cut_off
from mml_opt.program_search.running import Goal, is_linear, run
from mml_opt.program_search.starts import plain_start, varied_starts
from mml_opt.regret.standard import Draft
from mml_opt.regret.submission import loss_of, to_bid
from mml_opt.route.no_bid import no_bid_error
from mml_opt.route.notes import notes_on
from mml_opt.route.recheck import RecheckError, recheck
from mml_opt.route.search import Search
from mml_opt.route.solution import Solution
from mml_opt.search_space.answer import Answer
from mml_opt.solvers.matrices import Result
from mml_opt.solvers.settings import Settings


class _ObjectiveSearch:
    """Costs and bounds are in the user's units, with the sign turned if she maximises."""

    def __init__(self, search: Search, outline: Outline) -> None:
        self._search, self._outline, self.settings = search, outline, search.settings
        self._task = replace(search.request.task(), settings=search.settings)
        self._program = program = self._task.program()
        self._is_the_users = program.model.objective is not None
        self._objective = program.model.objective or program.model.aim_at(program.cost)
        self.is_linear = is_linear(program)
        self._best: tuple[Solution, Answer] | None = None
        self._cost, self._broken = math.inf, list[str]()
        self._results: list[Result] = []
        self._bound_on_all = self._bound_cut_off = -math.inf

    @property
    def bound(self) -> float:
        """A solver's bound that is above the cost of a real bid is wrong, and is not used."""
        in_model = min((r.bound for r in self._results), default=-math.inf) * self._objective.scale
        in_model = in_model if in_model <= self._cost + BOUND_TOLERANCE * self._size else -math.inf
        return max(self._bound_on_all, min(in_model, self._bound_cut_off))

    @property
    def _size(self) -> float:
        """What the tolerances on the objective are shares of."""
        return max(abs(self._cost) if self._best else 0.0, self._objective.scale)

    @property
    def is_milp_proof(self) -> bool:
        is_milp = self.is_linear and self._program.model.bridge().matrices.integer.any()
        has_ended = self._results[-1].status in ("solved", "infeasible")
        return bool(is_milp and has_ended and not self.settings.are_the_users)

    @property
    def may_have_ties(self) -> bool:
        """Where the objective does not count the loss, many bids can be equally good."""
        ignores_loss = "loss" not in self._program.outline([], self._program.cost).named
        return ignores_loss and self._best is not None and not self.settings.expired

    @property
    def has_gap(self) -> bool:
        return self._best is None or self._cost - self.bound > OPTIMALITY_GAP * abs(self._cost)

    def bound_by_rows(self) -> Found:
        least_loss = self._search.findings.bound * self._program.form.loss_scale
        self._bound_on_all = cut_off.least_cost(self._task, least_loss)
        self._bound_cut_off = cut_off.least_cost_cut_off(self._task, least_loss)
        if (start := self._search.recursion).draft is not None and not self._search.request.cold:
            self._consider(start.draft, Answer(None, 0.0, start.solver))
        return self._found()

    def minimise(self, settings: Settings, start: Draft | None = None) -> Found:
        program = self._program
        if not self.is_linear:
            start = start or self._search.recursion.draft
            program.assign(start or plain_start(program.formulation))
        result = run(program, Goal(self._objective.level), settings)
        if result.status == "unbounded":
            raise InputError(
                "The objective can be improved without end: give your own variables bounds, and "
                "check that it does not gain from a higher loss or a buyer's higher payment."
            )
        self._results.append(result)
        if result.has_point:
            rates = {name: program.model.saving(name) for name in program.model.constraints}
            prices = {name: rate and rate * self._objective.scale for name, rate in rates.items()}
            prices = {} if program.formulation.is_discrete else prices
            self._consider(program.draft(), Answer(None, 0.0, result.solver, shadow_prices=prices))
        elif result.message:
            self._search.findings.failure = f"{result.solver} ended with: {result.message}"
        return self._found()

    def minimise_from_starts(self, count: int) -> Found:
        for start in islice(varied_starts(self._program.formulation), count):
            if not self.settings.expired:
                self.minimise(self.settings, start)
        return self._found()

    def break_ties(self) -> Found:
        assert self._best is not None
        program, answer = self._program, self._best[1]
        program.assign(program.form.draft(self._best[0].bid))
        cap = self._cost / self._objective.scale
        goal = Goal(program.loss, loss_cap=cap, capped=self._objective.level)
        if run(program, goal, self.settings).has_point:
            self._consider(program.draft(), answer)
        return self._found()

    def _consider(self, draft: Draft, answer: Answer) -> None:
        """Keep a bid that costs less than the best so far, or the same and loses less."""
        self._program.assign(draft)
        self._outline.settle(self.settings)
        answer = self._program.answer_with(draft, answer)
        try:
            solution, cost = self._rechecked(answer)
        except RecheckError as error:
            self._search.findings.failure = f"{answer.solver}'s bid fails the recheck of {error}"
            self._broken = self._program.broken_by(draft)
            return
        noise = LEAST_GAIN * self._size
        if self._best is not None and cost > self._cost - noise:
            if cost > self._cost + noise:
                return
            if solution.loss > self._best[0].loss * (1 - LEAST_GAIN):
                answer = replace(self._best[1], shadow_prices=answer.shadow_prices)
                solution, cost = self._rechecked(answer)
        self._best, self._cost = (solution, answer), cost

    def _rechecked(self, answer: Answer) -> tuple[Solution, float]:
        """The solution and its cost. The bid stays in the model, beside the user's variables."""
        program, free = self._program, self._search.free.draft
        assert answer.draft is not None and free is not None
        free_loss = loss_of(program.form, to_bid(program.form, free))
        solution = recheck(self._search.request, answer, answer.draft, free_loss)
        if (cost := program.model.value_of(program.cost)) is None:
            raise RecheckError("the objective")
        return solution, float(cost[0])

    def _found(self) -> Found:
        return Found(self._best and self._best[0].loss, self.bound)

    def solution(self) -> Solution:
        if self._best is None:
            raise self._no_bid()
        solution, cost = self._rechecked(self._best[1])
        is_closed = self.bound >= cost - SOLVER_NOISE * self._size
        solution = replace(solution, lower_bound=cost if is_closed else self.bound)
        if self._is_the_users:
            sense = self._objective.sense
            solution = replace(solution, own_objective=sense * cost, maximises=sense < 0)
        return replace(solution, timed_out=self.settings.expired)

    def _no_bid(self) -> MmlError:
        """A solver that meets an equation by overstating the loss leaves a bid that breaks it."""
        if any(result.has_point for result in self._results):
            for name in set(self._broken) & set(self._program.users_own):
                if self._program.outline([name]).gains_from_more("loss"):
                    return gains_from_a_higher_loss(name)
        return no_bid_error(self._search.findings, self.settings.expired)


STAGES: tuple[Stage[_ObjectiveSearch], ...] = (
    Stage("bound from your own rows", lambda _: True, lambda s, _: s.bound_by_rows()),
    Stage("the model, for your objective", lambda _: True, lambda s, _: s.minimise(s.settings)),
    # Once in some thousand MILPs, rounding error in its presolve makes HiGHS cut off the optimum.
    Stage(
        "the model again, without presolve",
        when=lambda s: s.is_milp_proof,
        run=lambda s, _: s.minimise(replace(s.settings, options={"presolve": "off"})),
    ),
    Stage(
        "multistart, for your objective",
        when=lambda s: not (s.is_linear or s.settings.solver) and s.has_gap,
        run=lambda s, most: s.minimise_from_starts(most),
        limit=Limit(8, "starts"),
    ),
    Stage("least loss among the best bids", lambda s: s.may_have_ties, lambda s, _: s.break_ties()),
)


def solve_for_objective(search: Search, outline: Outline) -> Solution:
    """`search` has a bid of little loss and a bound on the loss, from the rows as functions."""
    if search.findings.bound == math.inf:
        raise no_bid_error(search.findings, timed_out=False)
    found = _ObjectiveSearch(search, outline)
    reports = (*search.reports, *run_stages(STAGES, found))
    solution = replace(found.solution(), stages=reports)
    return replace(solution, notes=notes_on(search.request, solution))
