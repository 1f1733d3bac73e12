"""Bid in a run of auctions and settle them. This is the work that an executor is given."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from mml_opt.api import solve
from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError, MmlError
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Rule
from mml_opt.core.problem import Problem
from mml_opt.history.auctions import History
from mml_opt.route.solution import Solution
from mml_opt.trading.backtesting.bidding import require_allowed
from mml_opt.trading.backtesting.past import Past
from mml_opt.trading.backtesting.settlement import Settlement
from mml_opt.trading.backtesting.strategies import (
    WITHOUT_PROMISE,
    Strategy,
    is_prediction,
    no_belief,
)
from mml_opt.trading.backtesting.truthful import truthful


class Entrant(NamedTuple):
    strategy: Strategy
    window: int


class Outcome(NamedTuple):
    """One strategy in one auction. Only a bid from a belief has the last two."""

    bid: Bid
    quantity: float
    profit: float
    promised: float | None = None
    outside: bool | None = None


class Round(NamedTuple):
    """One auction. `row` is its place in the input."""

    row: int
    hindsight: float
    outcomes: dict[str, Outcome]


@dataclass(frozen=True)
class Contest:
    entrants: Mapping[str, Entrant]
    windows: Sequence[int]
    constraints: Mapping[str, Rule]
    fill: float
    lag: int = 0

    @property
    def predicts(self) -> list[bool]:
        return [is_prediction(entrant.strategy) for entrant in self.entrants.values()]

    def play(
        self,
        history: History,
        problems: Sequence[Problem | None],
        scenarios: Sequence[Array | None],
    ) -> list[Round]:
        """The last auctions of `history`, one for each of `problems`. None is not bid in."""
        rounds, first = [], len(history) - len(problems)
        truthful_bids: dict[Problem, Bid] = {}
        for position, problem in enumerate(problems, first):
            if problem is None:
                continue
            settlement = Settlement(problem, float(history.prices[position]), self.fill)
            predicted = scenarios[position - first]
            pasts = {n: self._past(history, position, n, problem, predicted) for n in self.windows}
            outcomes = {}
            for name, (strategy, window) in self.entrants.items():
                with _naming(name, history, position):
                    if strategy is truthful:
                        if problem not in truthful_bids:
                            truthful_bids[problem] = truthful(pasts[window])
                        bid = truthful_bids[problem]
                        outcomes[name] = Outcome(bid, *settlement.outcome(bid))
                    else:
                        outcomes[name] = _outcome(strategy, pasts[window], settlement)
            rounds.append(Round(int(history.rows[position]), settlement.hindsight, outcomes))
        return rounds

    def _past(
        self,
        history: History,
        position: int,
        window: int,
        problem: Problem,
        scenarios: Array | None,
    ) -> Past:
        return Past(
            problem=problem,
            constraints=self.constraints,
            history=history.last(window, position, self.lag),
            forecast=None if history.forecasts is None else float(history.forecasts[position]),
            time=history.times[position] if history.times else None,
            group=history.groups[position] if history.groups else None,
            scenarios=scenarios,
        )


def _outcome(strategy: Strategy, past: Past, settlement: Settlement) -> Outcome:
    choice = strategy(past)
    if isinstance(choice, Belief):
        solution = solve(replace(past.problem, belief=choice), constraints=past.constraints)
        if getattr(strategy, "func", strategy) in WITHOUT_PROMISE:
            return Outcome(solution.bid, *settlement.outcome(solution.bid))
        return outcome_under_belief(solution, settlement)
    if not isinstance(choice, Bid):
        raise InputError(
            f"It returned a {type(choice).__name__}: return a Bid (of a solution, its .bid), "
            "Bid([]) to stay out, or a Belief."
        )
    if strategy is not no_belief:
        require_allowed(choice, past.problem, past.constraints)
    return Outcome(choice, *settlement.outcome(choice))


def outcome_under_belief(solution: Solution, settlement: Settlement) -> Outcome:
    assert solution.problem.belief is not None
    low, high = solution.problem.belief.edges[[0, -1]]
    is_outside = not low <= settlement.price <= high
    return Outcome(solution.bid, *settlement.outcome(solution.bid), solution.loss, is_outside)


@contextmanager
def _naming(strategy: str, history: History, position: int) -> Iterator[None]:
    """Say in any error which strategy and which auction it came from."""
    try:
        yield
    except Exception as error:
        place = f"Strategy {strategy!r}, {history.name_of(position)}"
        if isinstance(error, MmlError):
            error.args = (f"{place}: {error}",)
        else:
            error.add_note(place)
        raise
