"""Which constraints of a portfolio, shared ones and those of single auctions, rule out all bids."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from mml_opt.basics.errors import InfeasibleError
from mml_opt.core.portfolio import Portfolio
from mml_opt.program_search.conflicts import minimal_conflict

# Each trial is a search, so more constraints of single auctions than this are all named.
_MOST_SIFTED = 12

_Trial = Callable[[Portfolio, Sequence[str]], bool]


def conflict_error(portfolio: Portfolio, shared: list[str], is_conflict: _Trial) -> InfeasibleError:
    """The error for a proved conflict, with those constraints that the proof cannot do without."""

    def keeping(own: Collection[Any]) -> Portfolio:
        rules = {
            name: {key: rule for key, rule in its.items() if (name, key) in own}
            for name, its in portfolio.constraints.items()
        }
        return Portfolio(portfolio.problems, rules)

    shared = minimal_conflict(shared, lambda kept: is_conflict(portfolio, kept))
    own: Any = [(name, key) for name, its in portfolio.constraints.items() for key in its]
    if own and is_conflict(keeping(()), shared):
        own = []
    if len(own) <= _MOST_SIFTED:
        own = minimal_conflict(own, lambda kept: is_conflict(keeping(kept), shared))
    names = [*shared, *(f"{name}: {key}" for name, key in own)]
    listed = " and ".join(map(repr, names[:_MOST_SIFTED]))
    listed += " and more" * (len(names) > _MOST_SIFTED)
    remedy = "together: loosen or remove one" if len(names) > 1 else "here: loosen or remove it"
    return InfeasibleError(f"No bids meet {listed} {remedy}.", names)
