"""From what a strategy chose to a bid that keeps to the rules."""

from collections.abc import Mapping
from typing import NamedTuple

from mml_opt.api import solve
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.problem import Problem
from mml_opt.recursive import belief
from mml_opt.regret.evaluation import evaluate
from mml_opt.regret.submission import loss_of, to_bid
from mml_opt.route.request import Request
from mml_opt.search_space.solving_form import solving_form


class Choice(NamedTuple):
    bid: Bid
    loss: float


def solve_quickly(problem: Problem, constraints: Mapping[str, Rule]) -> Choice:
    """A belief gets a brief search and no proof, since a backtest solves thousands."""
    ready_made = all(map(is_ready_made, constraints.values()))
    form = solving_form(problem, constraints.values())
    if ready_made and form.belief is not None and len(form.curve):
        request = Request(form, "recursive", constraints)
        if (draft := belief.best_bid(form, request.restrictions, prove=False).draft) is not None:
            bid = to_bid(form, draft)
            if not request.broken_by(bid):
                return Choice(bid, loss_of(form, bid))
    solution = solve(problem, "recursive" if ready_made else "pyomo", constraints=constraints)
    return Choice(solution.bid, solution.loss)


def broken_constraints(bid: Bid, problem: Problem, constraints: Mapping[str, Rule]) -> list[str]:
    """As in `solve`, constraints do not apply where nothing is worth bidding for."""
    if not constraints or not len((form := solving_form(problem, constraints.values())).curve):
        return []
    return Request(form, "pyomo", constraints).broken_by(bid)


def require_allowed(bid: Bid, problem: Problem, constraints: Mapping[str, Rule]) -> None:
    """A user's bid would gain an unfair edge by breaking a rule that the others keep."""
    faults = [
        *evaluate(problem, bid).notes,
        *(f"The bid breaks {name!r}." for name in broken_constraints(bid, problem, constraints)),
    ]
    if faults:
        raise InputError(f"{faults[0]} Change the bid, or return a Belief to have one made.")
