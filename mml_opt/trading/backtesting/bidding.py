"""Check that a strategy's bid keeps to the rules and the constraints."""

from collections.abc import Mapping

from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Rule
from mml_opt.core.problem import Problem
from mml_opt.regret.evaluation import evaluate
from mml_opt.route.request import Request
from mml_opt.search_space.solving_form import solving_form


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
