"""The values as a bid, or the best stand-in for them that the rules allow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

from mml_opt.api import solve
from mml_opt.basics.errors import InfeasibleError, InputError
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.core.bid_view import BidView
from mml_opt.core.constraints import Budget, MinRevenue, NeverAboveValue
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.problem import Problem
from mml_opt.trading.backtesting.bidding import broken_constraints
from mml_opt.trading.backtesting.past import Past

_MOST_ATTEMPTS = 30


def truthful(past: Past) -> Bid:
    """The bid whose worst regret is least at a uniform price that may lie anywhere.

    Bidding the values has no regret there. As pay-as-bid no unit is bid beyond its value, unless
    the constraints demand it.
    """
    problem, values = past.problem, past.problem.values
    margin = max(abs(values.starts[0]), abs(values.ends[-1]), problem.tick or 0.0) or 1.0
    low, high = sorted((values.starts[0], values.ends[-1] - problem.sign * margin))
    uniform = replace(problem, format="lab", belief=Belief.between(low, high))
    if problem.format != "pab":
        return solve(uniform, constraints=past.constraints).bid
    try:
        return _paying_as_bid(uniform, {**past.constraints, "truthful": NeverAboveValue()})
    except InfeasibleError:
        return _paying_as_bid(uniform, past.constraints)


def _paying_as_bid(uniform: Problem, constraints: Mapping[str, Rule]) -> Bid:
    """Limits on the payment are meant as bid, so the uniform payment is scaled to match."""
    as_bid, ratio = replace(uniform, format="pab"), 1.0
    for attempt in range(_MOST_ATTEMPTS):
        rules = {name: _with_scaled_payment(rule, ratio) for name, rule in constraints.items()}
        bid = solve(uniform, constraints=rules).bid
        if not broken_constraints(bid, as_bid, constraints):
            return bid
        amounts = bid.prices * bid.quantities
        paid, at_one_price = bid.prices @ bid.sizes, amounts.max(initial=0.0)
        if paid <= 0:
            break
        # Without a growing margin the ratio might approach its limit for ever.
        ratio = paid / at_one_price * (1 + uniform.sign * attempt / 1000)
    raise InputError(
        "No bid near the values was found that keeps to the limit on the payment: leave this "
        "strategy out (--strategies)."
    )


def _with_scaled_payment(rule: Rule, ratio: float) -> Rule:
    if isinstance(rule, Budget | MinRevenue):
        return type(rule)(rule.amount / ratio)
    return (
        rule if is_ready_made(rule) else lambda bid: rule(cast(BidView, _ScaledPayment(bid, ratio)))
    )


@dataclass(frozen=True)
class _ScaledPayment:
    bid: BidView
    ratio: float

    def __getattr__(self, name: str) -> Any:
        part = getattr(self.bid, name)
        return self.ratio * part if name == "payment" else part
