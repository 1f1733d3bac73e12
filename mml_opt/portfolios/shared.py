"""The constraints that auctions share: as rows of the master program, and checked on given bids.

A ready-made constraint is a sum over the auctions. Functions, and the rows of a built model, are
stated in a modelling library. Its outline has a variable for each part of a bid that they name,
and each such part is a linear function of the bid's figures, which are the master's variables.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.basics.tolerances import TIE
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import Budget, MinRevenue
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.restrictions import LinearRow
from mml_opt.formulations.program import part_named
from mml_opt.portfolios.master import Choice, Link, Master
from mml_opt.portfolios.program import SharedRows
from mml_opt.search_space.constraint_checks import Slacks
from mml_opt.search_space.linear_rows import TOTAL, BidTerms
from mml_opt.search_space.solving_form import solving_form
from mml_opt.solvers.matrices import Matrices
from mml_opt.solvers.settings import Settings

# The part of a bid that each ready-made constraint sums, and 1 if it is an upper limit.
_SUMS = {
    "budget": ("payment", 1),
    "min_revenue": ("payment", -1),
    "max_total": ("total", 1),
    "min_quantity": ("total", -1),
}
_LOSS = ("loss", 0)


def require_shareable(portfolio: Portfolio, rules: Mapping[str, Rule]) -> None:
    """Refuse shared constraints that have no meaning for these auctions."""
    for name, problem in portfolio.problems.items():
        if rules and problem.steps == math.inf and solving_form(problem).is_curve:
            raise InputError(
                f"Auction {name!r} is a curve, which takes no constraints: give a finite "
                f"number of steps."
            )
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
        self.names, self._terms, self.stated = list(rules), terms, stated
        self._functions = [name for name, rule in rules.items() if not is_ready_made(rule)]
        self._sums = {name: self._sum(rule) for name, rule in rules.items() if is_ready_made(rule)}
        self.objective = stated.model.objective if stated else None  # if the user has set one

    def slacks(self, bids: Mapping[str, Bid]) -> dict[str, Slacks]:
        """How each constraint stands on the bids, which are left in the stated variables."""
        drafts, found = {at: terms.form.draft(bids[at]) for at, terms in self._terms.items()}, {}
        for name, (weights, limit) in self._sums.items():
            used = sum(w * self._terms[at].value(t, drafts[at]) for (at, t), w in weights.items())
            found[name] = Slacks(np.array([limit - used]), np.array([_scale_of(weights)]))
        if self.stated is not None:
            self._assign(bids)
            found |= {name: self.stated.model.slacks(name) for name in self._functions}
        return found

    def objective_at(self, bids: Mapping[str, Bid]) -> float:
        """What the user minimises, with her own variables at their best for these bids."""
        assert self.stated is not None
        self._assign(bids)
        self.stated.settle(Settings())
        return self.stated.minimised()

    def _assign(self, bids: Mapping[str, Bid]) -> None:
        for at, block in self.stated.bids.programs.items() if self.stated else ():
            block.assign(block.form.draft(bids[at]))

    def master(self, idle_loss: float) -> Master:
        """The master program. Rows that are not linear are left out, which only relaxes it.

        `idle_loss` is that of the auctions with nothing to bid for.
        """
        from scipy import sparse  # slow to import, and only needed here

        outer, parts, scale = self._outer_program()
        named = {at: {_LOSS: None} for at in self._terms}
        for at, term in (figure for weights, _ in parts.values() for figure in weights):
            named[at][term] = None
        figures = [(at, term) for at, terms in named.items() for term in terms]
        places = {figure: place for place, figure in enumerate(figures)}
        units = np.array([(t == TOTAL and self._terms[at].form.lot) or 1.0 for at, t in figures])
        own = np.setdiff1d(np.arange(len(outer.cost)), list(parts))

        # The outer program's variables are `substitution` times the master's, plus `shift`.
        substitution = sparse.dok_array((len(outer.cost), len(figures) + len(own)))
        substitution[own, len(figures) + np.arange(len(own))] = 1.0
        self._shift = shift = np.zeros(len(outer.cost))
        for column, (weights, limit) in parts.items():
            shift[column] = -limit
            for figure, weight in weights.items():
                substitution[column, places[figure]] = weight * units[places[figure]]
        rows = sparse.vstack([outer.linear, outer.cost[np.newaxis]], format="csr")
        weights = (rows @ substitution).tocsc()
        # Terms may cancel out, as all the quantities but the last do in a sum of sizes.
        weights = weights.multiply(abs(weights) > TIE * (abs(rows) @ abs(substitution))).tocsc()
        cost, offset = scale * weights[[-1]].toarray()[0], scale * float(outer.cost @ shift)
        losses = [places[at, _LOSS] for at in named]
        if not self.objective:
            cost[losses], offset = (
                [terms.form.loss_scale for terms in self._terms.values()],
                idle_loss,
            )

        # The objective counts as a row with an upper limit.
        has_upper, has_lower = (
            np.append(outer.row_upper, 0) < math.inf,
            np.append(outer.row_lower > -math.inf, False),
        )
        rising, falling = (weights > 0).T, (weights < 0).T
        is_capped = rising @ has_upper | falling @ has_lower
        is_raised = rising @ has_lower | falling @ has_upper
        is_capped[losses], is_raised[losses] = True, False
        is_kept = is_capped | is_raised
        is_kept[len(figures) :] = True
        links = []
        for at, terms in named.items():
            kept = [place for term in terms if is_kept[place := places[at, term]]]
            links.append(
                Link(
                    [figures[p][1] for p in kept[1:]], units[kept], is_capped[kept], is_raised[kept]
                )
            )
        self._substitution, free = substitution.tocsc()[:, is_kept], np.full(len(figures), math.inf)
        is_lots = [term == TOTAL and self._terms[at].form.lot > 0 for at, term in figures]
        self._scale = float(cost[losses].max() or np.abs(cost).max() or 1.0)
        shared = Matrices(
            cost=cost[is_kept] / self._scale,
            linear=weights[:-1, is_kept].tocsr(),
            row_lower=outer.row_lower - outer.linear @ shift,
            row_upper=outer.row_upper - outer.linear @ shift,
            lower=np.append(-free, outer.lower[own])[is_kept],
            upper=np.append(free, outer.upper[own])[is_kept],
            integer=np.append(is_lots, outer.integer[own])[is_kept],
        )
        return Master(shared, self._scale, offset, links)

    def load(self, choice: Choice) -> dict[str, float | None]:
        """Put a solution of the master into the user's own variables.

        Returns the shadow prices, which mean something only if the master was a linear program.
        """
        values, duals = choice.result.values, choice.result.duals
        assert values is not None
        first, prices = 0, dict[str, float | None]()
        if outline := self._outline:
            values = self._substitution @ values[: self._substitution.shape[1]] + self._shift
            first = len(outline.matrices.row_upper)
            own = None if duals is None else duals[:first] * self._scale / outline.scale
            outline.load(replace(choice.result, values=values, duals=own))
            prices = outline.savings()
        if duals is not None:
            for dual, (name, (weights, _)) in zip(duals[first:], self._sums.items(), strict=False):
                prices[name] = abs(float(dual)) * self._scale / _scale_of(weights)
        return prices

    def _outer_program(self) -> tuple[Matrices, dict[int, LinearRow], float]:
        """The outline, with a variable and a row more for each sum, and the scale of its cost.

        Each variable for a part of a bid, or for a sum, comes with the row whose excess it is.
        """
        from scipy import sparse

        cost = None if self.objective else 0.0
        outline = self.stated.outline(self._functions, cost) if self.stated else None
        self._outline, units = outline, outline.units if outline else {}
        none, parts = np.zeros(0), {}
        base = Matrices(none, sparse.csr_array((0, 0)), none, none, none, none, none > 0)
        base = outline.matrices if outline else base
        for (at, part), columns in outline.columns.items() if outline else ():
            # No recursion limits which steps are real, so those variables are left free.
            for entry, column in enumerate(columns.tolist() if part != "is_bid" else ()):
                weight = 1 / units[at, part]
                parts[column] = self._on_figures([at], part_named(part, entry), weight, 0.0)
        for column, (weights, limit) in enumerate(self._sums.values(), len(base.cost)):
            scale = _scale_of(weights)
            parts[column] = LinearRow({key: w / scale for key, w in weights.items()}, limit / scale)
        zeros = np.zeros(len(self._sums))
        outer = replace(
            base,
            cost=np.append(base.cost, zeros),
            linear=sparse.block_diag([base.linear, sparse.eye_array(len(zeros))], format="csr"),
            row_lower=np.append(base.row_lower, zeros - math.inf),
            row_upper=np.append(base.row_upper, zeros),
        )
        return outer, parts, outline.scale if outline else 1.0

    def _sum(self, rule: Any) -> LinearRow:
        (part, sign), (limit,) = _SUMS[rule.key], vars(rule).values()
        return self._on_figures(list(self._terms), (part, 0), sign, sign * limit)

    def _on_figures(self, names: list[str], part: Any, weight: float, limit: float) -> LinearRow:
        """The row that limits `weight` times the sum of one part of some auctions' bids."""
        weights = {}
        for at in names:
            terms = self._terms[at]
            if part == _LOSS:
                weights[at, _LOSS] = weight * terms.form.loss_scale
            else:
                its, limit = terms.converted(LinearRow({part: weight}, limit), terms.given.bands)
                weights |= {(at, term): w for term, w in its.items()}
        return LinearRow(weights, limit)


def _scale_of(weights: Mapping[Any, float]) -> float:
    return max(map(abs, weights.values()), default=1.0)
