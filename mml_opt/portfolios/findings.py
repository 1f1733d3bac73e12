"""The best rechecked bids and the bounds that the search of a portfolio has found so far."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from mml_opt.basics.notes import Note
from mml_opt.basics.stages import Found, StageReport
from mml_opt.basics.tolerances import BOUND_TOLERANCE, LEAST_GAIN, LIMIT_TOLERANCE, SOLVER_NOISE
from mml_opt.core.bid import Bid
from mml_opt.core.portfolio import Portfolio
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.portfolios.shared import Shared
from mml_opt.regret.band_report import belief_notes
from mml_opt.regret.standard import Draft
from mml_opt.route.notes import notes_on
from mml_opt.route.recheck import RecheckError, recheck
from mml_opt.route.request import Request
from mml_opt.route.solution import ConstraintReport, Solution
from mml_opt.route.unwinnable import unwinnable_warnings, winnable_part
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.constraint_checks import Slacks, broken


class Findings:
    """`value` is what is minimised: the sum of the losses, unless the user has set an objective.

    `alone` has each auction's solution without the shared constraints, and `requests` the auctions
    that have something to bid for.
    """

    def __init__(
        self, shared: Shared, requests: Mapping[str, Request], alone: Mapping[str, Solution]
    ) -> None:
        self._shared, self._requests, self._alone = shared, requests, alone
        self.best: Mapping[str, Solution] = {}
        self.value, self.solver, self.failure = math.inf, "", "the decomposition found none"
        self.bounds: dict[str, float] = {}
        self.shadow_prices: dict[str, float | None] = {}
        self._restore_variables: Callable[[], None] = lambda: None

    @property
    def bound(self) -> float:
        """The greatest bound that no real bids contradict."""
        most = self.value + BOUND_TOLERANCE * abs(self.value) + LIMIT_TOLERANCE
        return max((bound for bound in self.bounds.values() if bound <= most), default=-math.inf)

    def is_within(self, gap: float) -> bool:
        return bool(self.best) and self.value - self.bound <= gap * abs(self.value)

    def report(self, source: str, bound: float) -> Found:
        """Record a stage's bound, and tell how the search stands after it."""
        self.bounds[source] = max(bound, self.bounds.get(source, -math.inf))
        loss = sum(solution.loss for solution in self.best.values()) if self.best else None
        totals = ", ".join(f"{solution.bid.total:.7g}" for solution in self.best.values())
        return Found(loss, bound if bound > -math.inf else None, totals and f"totals {totals}")

    def consider(self, drafts: Mapping[str, Draft], solver: str) -> bool:
        """Keep the bids if they pass every recheck and are the best so far."""
        found = dict(self.best or self._alone)
        for name, draft in drafts.items():
            request, alone, answer = (
                self._requests[name],
                self._alone[name],
                Answer(draft, 0.0, solver),
            )
            if request.restrictions.needs_a_step and not draft.quantities.any():
                request = request.without_a_bid
            answer = request.checker.answer_with(draft, answer) if request.checker else answer
            try:
                solution = recheck(request, answer, draft, alone.recursive_loss)
            except RecheckError as names:
                self.failure = f"the bid for {name!r} from {solver} fails the recheck of {names}"
                return False
            found[name] = replace(solution, lower_bound=min(alone.lower_bound, solution.loss))
        return self.take(found, solver)

    def drop_needless_steps(self, names: Iterable[str]) -> None:
        """Try these auctions' bids without their steps that cannot win.

        Such a step costs nothing, so the master may choose a total that needs one for no reason.
        """
        parts = {name: winnable_part(self.best[name]) for name in names}
        shorter = {name: bid for name, bid in parts.items() if bid is not self.best[name].bid}
        if drafts := {name: self._requests[name].form.draft(bid) for name, bid in shorter.items()}:
            self.consider(drafts, self.solver)

    def take(self, solutions: Mapping[str, Solution], solver: str) -> bool:
        """Keep solutions that are rechecked already, if they meet the shared constraints too."""
        shared, value = self._shared, sum(solution.loss for solution in solutions.values())
        if unmet := broken(shared.slacks(_bids(solutions), settles=True)):
            self.failure = f"the bids from {solver} fail the recheck of {unmet[0]!r}"
            return False
        value = shared.stated.minimised() if shared.stated and shared.objective else value
        if is_best := value - LEAST_GAIN * abs(value) <= self.value:
            self.best, self.value, self.solver = solutions, value, solver
            if shared.stated:
                self._restore_variables = shared.stated.model.keep_values()
        return is_best

    def solution(
        self, portfolio: Portfolio, stages: tuple[StageReport, ...], timed_out: bool
    ) -> PortfolioSolution:
        """The result. A built model is left holding its bids, and the user's own variables."""
        self._restore_variables()
        best, shared, objective = dict(self.best), self._shared, self._shared.objective
        wrong = {source: bound for source, bound in self.bounds.items() if bound > self.bound}
        text = "The lower bound of {1:.7g} from {0} is wrong and was not used. Please report this."
        notes = [Note(text.format(*rejected), "wrong_bound", True) for rejected in wrong.items()]
        notes += unwinnable_warnings(best, lambda bids: broken(shared.slacks(bids)))
        for name, solution in best.items():
            if solution is not self._alone[name]:
                # The gap to the auction alone is the limits' doing, so no note may blame a solver.
                own = notes_on(self._requests[name], replace(solution, lower_bound=solution.loss))
                best[name] = solution = replace(solution, notes=own)
            assumed = belief_notes(solution.problem, solution.bid)
            notes += [
                Note(f"{name}: {note}", **getattr(note, "__dict__", {}))
                for note in solution.notes
                if note not in assumed
            ]

        loss, separate = (sum(s.loss for s in its.values()) for its in (best, self._alone))
        # On grids a limit can bind and yet leave room. Its price tells, or else the separate bids.
        is_costly = loss > separate * (1 + BOUND_TOLERANCE) and not objective
        is_unexplained = is_costly and not any(self.shadow_prices.values())
        blamed = broken(shared.slacks(_bids(self._alone))) if is_unexplained else []
        slacks = shared.slacks(_bids(best))
        return PortfolioSolution(
            portfolio=portfolio,
            solutions=best,
            loss=loss,
            lower_bound=min(self.bound, self.value),
            separate_loss=separate,
            solver=self.solver,
            constraints=tuple(self._stands(n, slacks[n], n in blamed) for n in shared.names),
            timed_out=timed_out,
            notes=tuple(notes),
            rejected_bounds=tuple(wrong.items()),
            stages=stages,
            separate=self._alone,
            own_objective=None if objective is None else objective.sense * self.value,
            maximises=objective is not None and objective.sense < 0,
        )

    def _stands(self, name: str, rows: Slacks, is_blamed: bool) -> ConstraintReport:
        price, is_tight = self.shadow_prices.get(name), rows.least_share <= SOLVER_NOISE
        if not (rows.measured and len(rows.room)):
            return ConstraintReport(name, is_blamed, None, None)
        slack = 0.0 if is_tight else float(np.min(rows.room))
        return ConstraintReport(name, is_tight or is_blamed or bool(price), slack, price)


def _bids(solutions: Mapping[str, Solution]) -> dict[str, Bid]:
    return {name: solution.bid for name, solution in solutions.items()}
