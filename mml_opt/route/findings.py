"""The best rechecked bid and the bounds that a search has found so far."""

import math
from dataclasses import replace

from mml_opt.basics.tolerances import BOUND_TOLERANCE, LEAST_GAIN, LIMIT_TOLERANCE, SOLVER_NOISE
from mml_opt.regret.submission import loss_of, to_bid
from mml_opt.route.recheck import RecheckError, recheck
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution
from mml_opt.search_space.answer import Answer, is_proved_optimal


class Findings:
    """It starts with what the recursion finds. Losses and bounds are in standard units."""

    def __init__(self, request: Request, free: Answer, answer: Answer) -> None:
        """`free` is the recursions' answer without constraints, and `answer` the one under them."""
        self.request, form = request, request.form
        self._scale, self.failure = form.loss_scale, "the recursion found none"
        is_free = not (request.names or request.restrictions)
        assert free.draft is not None
        self.free_loss = None if is_free else loss_of(form, to_bid(form, free.draft))
        self._bounds = [(max(answer.bound, free.bound), "the recursion")]
        if request.checker is not None and answer.draft is not None:
            answer = request.checker.answer_with(answer.draft, answer)
        # Even where it is not returned, the recursion's bid can show a bound to be wrong.
        self._recursions_bid = self._rechecked(answer)
        if self._recursions_bid is not None:
            self.free_loss = self._recursions_bid.recursive_loss
        is_offered = request.backend == "recursive" or not request.cold
        self.best, self._answer = self._recursions_bid if is_offered else None, answer
        # A function on plain numbers pays the reserve for a unit that is left out, so its bounds
        # say nothing of shorter bids.
        self._most_proved = free.bound if request.on_numbers and form.reserve else math.inf

    @property
    def loss(self) -> float:
        return math.inf if self.best is None else self.best.loss / self._scale

    @property
    def bound(self) -> float:
        """The greatest bound that no real bid contradicts."""
        bounds = (bound for bound, _ in self._bounds if not self._is_wrong(bound))
        return min(max(bounds, default=0.0), self._most_proved)

    @property
    def is_proved(self) -> bool:
        rounding = self.request.form.loss_rounding / self._scale
        return self.best is not None and is_proved_optimal(self.loss, self.bound + rounding)

    def add_bound(self, bound: float, source: str) -> None:
        self._bounds.append((bound, source))

    def consider(self, answer: Answer) -> bool:
        """Keep a program's bid if it is the best so far. False if it has none that is valid."""
        if (found := self._rechecked(answer)) is None:
            return False
        best = self.best
        # Of two bids that lose the same, a program's has shadow prices and the paper's selection.
        if best is None or found.loss <= best.loss * (
            1 + (LEAST_GAIN if found.constraints else LIMIT_TOLERANCE)
        ):
            self.best, self._answer = found, answer
        elif best is self._recursions_bid and found.loss <= best.loss * (1 + SOLVER_NOISE):
            solver = f"recursion, confirmed by {answer.solver}"
            self._answer = replace(self._answer, solver=solver, shadow_prices=answer.shadow_prices)
            self.best = self._rechecked(self._answer)
        return True

    def solution(self) -> Solution:
        assert self.best is not None
        if self.request.checker:
            self._rechecked(self._answer)  # leaves the best bid's values in the user's variables
        best, bound = self.best, max(self.bound, 0.0) * self._scale
        wrong = {source: b * self._scale for b, source in self._bounds if self._is_wrong(b)}
        is_closed = bound >= best.loss - self.request.form.loss_rounding
        return replace(
            best,
            lower_bound=best.loss if is_closed else bound,
            rejected_bounds=tuple(wrong.items()),
        )

    def _is_wrong(self, bound: float) -> bool:
        least = min(
            (bid.loss for bid in (self.best, self._recursions_bid) if bid), default=math.inf
        )
        return bound * self._scale > least * (1 + BOUND_TOLERANCE) + self.request.form.loss_rounding

    def _rechecked(self, answer: Answer) -> Solution | None:
        if answer.draft is None:
            if answer.message:
                self.failure = f"{answer.solver} ended with: {answer.message}"
            return None
        try:
            return recheck(self.request, answer, answer.draft, self.free_loss)
        except RecheckError as names:
            self.failure = f"the bid from {answer.solver} fails the recheck of {names}"
            return None
