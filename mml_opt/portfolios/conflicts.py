"""Which constraints of a portfolio, shared ones and those of single auctions, rule out all bids."""

from collections.abc import Callable, Collection, Sequence

from mml_opt.basics.errors import InfeasibleError
from mml_opt.core.portfolio import Portfolio
from mml_opt.program_search.conflicts import minimal_conflict

# Each trial is a search, so more constraints of single auctions than this are all named.
_MOST_SIFTED = 12


def conflict_in(
    portfolio: Portfolio,
    shared: Sequence[str],
    is_conflict: Callable[[Portfolio, Sequence[str]], bool],
) -> list[str]:
    def keeping(own: Collection[str]) -> Portfolio:
        rules = {
            name: {key: rule for key, rule in its.items() if f"{name}: {key}" in own}
            for name, its in portfolio.constraints.items()
        }
        return Portfolio(portfolio.problems, rules)

    shared = minimal_conflict(shared, lambda kept: is_conflict(portfolio, kept))
    own = [f"{name}: {key}" for name, its in portfolio.constraints.items() for key in its]
    if not own or is_conflict(keeping(()), shared):
        return shared
    if len(own) <= _MOST_SIFTED:
        own = minimal_conflict(own, lambda kept: is_conflict(keeping(kept), shared))
    return [*shared, *own]


def conflict_error(names: Sequence[str]) -> InfeasibleError:
    listed = " and ".join(map(repr, names[:_MOST_SIFTED]))
    listed += " and more" * (len(names) > _MOST_SIFTED)
    remedy = "together: loosen or remove one" if len(names) > 1 else "here: loosen or remove it"
    return InfeasibleError(f"No bids meet {listed} {remedy}.", names)
