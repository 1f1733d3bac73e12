"""The shared constraints: as linear rows on the terms of the bids, and checked on given bids."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.core.constraints import Budget, MinRevenue
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.restrictions import LinearRow
from mml_opt.formulations.program import part_named
from mml_opt.portfolios.program import SharedRows
from mml_opt.regret.standard import Draft
from mml_opt.search_space.constraint_checks import Slacks
from mml_opt.search_space.linear_rows import BidTerms, Term

# The part of a bid that each ready-made constraint sums, and 1 if it is an upper limit.
_SUMS = {
    "budget": ("payment", 1),
    "min_revenue": ("payment", -1),
    "max_total": ("total", 1),
    "min_quantity": ("total", -1),
}


class SharedRow(NamedTuple):
    """Weights by auction and term. The sum and its `limit` are in the user's units."""

    name: str
    weights: dict[str, dict[Term, float]]
    limit: float

    @property
    def scale(self) -> float:
        return max((abs(w) for its in self.weights.values() for w in its.values()), default=1.0)


def require_shareable(portfolio: Portfolio, rules: Mapping[str, Rule]) -> None:
    signs = {problem.sign for problem in portfolio.problems.values()}
    for name, rule in rules.items():
        if not is_ready_made(rule):
            continue
        if rule.key not in _SUMS:
            raise InputError(
                f"Constraint {name!r} is for one auction: give it in Portfolio(constraints=...). "
                "Auctions share Budget, MinRevenue, MaxTotal, MinQuantity and functions."
            )
        if len(signs) > 1:
            raise InputError(
                f"Constraint {name!r} would sum over buyers and sellers together: spell the sum "
                "out in a function, such as lambda bids: bids['a'].total - bids['b'].total <= 10."
            )
        if type(rule) is (MinRevenue if 1 in signs else Budget):
            raise InputError(
                f"Constraint {name!r} is for the other side: give buyers a Budget, and sellers a "
                "MinRevenue or a MaxTotal."
            )


class Shared:
    """`terms` has the auctions with something to bid for. `stated` has at least the functions."""

    def __init__(
        self, rules: Mapping[str, Rule], terms: Mapping[str, BidTerms], stated: SharedRows | None
    ) -> None:
        self._terms, self._stated = terms, stated
        self._functions = [name for name, rule in rules.items() if not is_ready_made(rule)]
        self._sums = [self._sum(name, rule) for name, rule in rules.items() if is_ready_made(rule)]

    def rows(self) -> Iterator[SharedRow]:
        """Leaving out those that are not linear in the bids only relaxes the portfolio."""
        yield from self._sums
        if self._stated is None:
            return
        blocks = self._stated.bids.programs.items()
        parts = {(at, key): part for at, block in blocks for key, part in block.parts.items()}
        for name in self._functions:
            for weights, limit in filter(None, self._stated.model.linear_rows(name, parts)):
                by_auction = defaultdict[str, dict[Any, float]](dict)
                for ((at, key), entry), weight in weights.items():
                    by_auction[at][part_named(key, entry)] = weight
                yield self._row(name, by_auction, limit)

    def slacks(self, drafts: Mapping[str, Draft]) -> dict[str, Slacks]:
        """This leaves the bids in the stated variables."""
        found = {}
        for row in self._sums:
            parts = (
                self._terms[at].excess(LinearRow(w, 0), drafts[at]) for at, w in row.weights.items()
            )
            found[row.name] = Slacks(np.array([row.limit - sum(parts)]), np.array([row.scale]))
        if self._stated is not None:
            for at, block in self._stated.bids.programs.items():
                block.assign(drafts[at])
            found |= {name: self._stated.model.slacks(name) for name in self._functions}
        return found

    def _sum(self, name: str, rule: Any) -> SharedRow:
        (part, sign), (limit,) = _SUMS[rule.key], vars(rule).values()
        return self._row(name, {at: {(part, 0): sign} for at in self._terms}, sign * limit)

    def _row(self, name: str, parts: Mapping[str, Mapping[Any, float]], limit: float) -> SharedRow:
        weights = {}
        for at, its in parts.items():
            terms = self._terms[at]
            converted, limit = terms.converted(LinearRow(its, limit), terms.given.bands)
            weights[at] = dict(converted)
        return SharedRow(name, weights, limit)
