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
# A variable of the master goes by an auction and a term, or by _OWN and a column of the outline.
_LOSS, _OWN = ("loss", 0), object()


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
        cost = None if self.objective else 0.0
        self._outline = stated.outline(self._functions, cost) if stated else None

    def slacks(self, bids: Mapping[str, Bid], settles: bool = False) -> dict[str, Slacks]:
        """How each constraint stands on the bids, which are left in the stated variables.

        If it `settles`, the user's own variables first get their best values for these bids.
        """
        drafts, found = {at: terms.form.draft(bids[at]) for at, terms in self._terms.items()}, {}
        for name, (weights, limit) in self._sums.items():
            used = sum(w * self._terms[at].value(t, drafts[at]) for (at, t), w in weights.items())
            found[name] = Slacks(np.array([limit - used]), np.array([_scale_of(weights)]))
        if self.stated and self._outline:
            for at, block in self.stated.bids.programs.items():
                block.assign(block.form.draft(bids[at]))
            if settles:
                self._outline.settle(Settings())
            found |= {name: self.stated.model.slacks(name) for name in self._functions}
        return found

    def master(self, idle_loss: float) -> Master:
        """The master program. Rows that are not linear are left out, which only relaxes it.

        `idle_loss` is that of the auctions with nothing to bid for.
        """
        from scipy import sparse  # slow to import, and only needed here

        none, forms = np.zeros(0), {at: terms.form for at, terms in self._terms.items()}
        outer = Matrices(none, sparse.csr_array((0, 0)), none, none, none, none, none > 0)
        outer, scale = (
            (self._outline.matrices, self._outline.scale) if self._outline else (outer, 1)
        )
        # Each of these rows defines a quantity as its excess: the sum of the losses, the sum that
        # each ready-made constraint limits, and each variable of the outline.
        losses = LinearRow({(at, _LOSS): form.loss_scale for at, form in forms.items()}, -idle_loss)
        rows = [losses, *self._sums.values(), *self._outline_variables(len(outer.cost))]
        order = {at: place for place, at in enumerate([*forms, _OWN])}
        keys = list(dict.fromkeys(key for weights, _ in rows for key in weights))
        keys.sort(key=lambda key: order[key[0]])
        places, own = (
            {key: place for place, key in enumerate(keys)},
            [k[1] for k in keys if k[0] is _OWN],
        )
        lots = np.array([forms[at].lot if term == TOTAL else 0.0 for at, term in keys])
        units, count = np.where(lots, lots, 1.0), len(keys) - len(own)
        entries = [(i, places[k], w) for i, (its, _) in enumerate(rows) for k, w in its.items()]
        at_row, at_column, weights = map(np.array, zip(*entries, strict=True))
        defining = sparse.csr_array(
            (weights * units[at_column], (at_row, at_column)), (len(rows), len(keys))
        )
        limits, first = np.array([limit for _, limit in rows]), 1 + len(self._sums)

        # The master's rows are the outline's and then the sums. The objective is one row more.
        scales = [_scale_of(weights) for weights, _ in self._sums.values()]
        sums = sparse.diags_array(1 / np.array([1.0, *scales]), format="csr")[1:]
        mixing = sparse.block_array([[None, outer.linear], [sums, None]])
        cost = np.append(np.eye(first)[0] * (not self.objective), scale * outer.cost)
        mixing = sparse.vstack([mixing, cost[np.newaxis]], format="csr")
        linear, shifts = mixing @ defining, mixing @ limits
        # Terms may cancel out, as all the quantities but the last do in a sum of sizes.
        linear = linear.multiply(abs(linear) > TIE * (abs(mixing) @ abs(defining))).tocsc()
        lower = np.append(outer.row_lower, np.full(first, -math.inf)) + shifts
        upper = np.append(outer.row_upper, np.zeros(first)) + shifts

        rising, falling, is_loss = (linear > 0).T, (linear < 0).T, [t == _LOSS for _, t in keys]
        is_capped = rising @ np.isfinite(upper) | falling @ np.isfinite(lower) | is_loss
        is_raised = (rising @ np.isfinite(lower) | falling @ np.isfinite(upper)) & ~np.array(
            is_loss
        )
        kept = np.flatnonzero(is_capped | is_raised | (np.arange(len(keys)) >= count))
        by_auction = np.split(kept[kept < count], np.flatnonzero(np.array(is_loss)[kept])[1:])
        links = [
            Link([keys[k][1] for k in its[1:]], units[its], is_capped[its], is_raised[its])
            for its in by_auction
        ]
        cost, free = linear[[-1]].toarray()[0], np.full(count, math.inf)
        self._scale = float(cost[is_loss].max() or np.abs(cost).max() or 1.0)
        self._to_outline = defining[first:][:, kept], limits[first:]
        shared = Matrices(
            cost=cost[kept] / self._scale,
            linear=linear[:-1, kept].tocsr(),
            row_lower=lower[:-1],
            row_upper=upper[:-1],
            lower=np.append(-free, outer.lower[own])[kept],
            upper=np.append(free, outer.upper[own])[kept],
            integer=np.append(lots[:count] > 0, outer.integer[own])[kept],
        )
        return Master(shared, self._scale, -shifts[-1], links)

    def load(self, choice: Choice) -> dict[str, float | None]:
        """Put a solution of the master into the user's own variables.

        Returns the shadow prices, which mean something only if the master was a linear program.
        """
        (weights, limits), values = self._to_outline, np.asarray(choice.result.values)
        duals, first, prices = self._scale * choice.duals, 0, dict[str, float | None]()
        if outline := self._outline:
            values, first = (
                weights @ values[: weights.shape[1]] - limits,
                len(outline.matrices.row_upper),
            )
            outline.load(replace(choice.result, values=values, duals=duals[:first] / outline.scale))
            prices = outline.savings()
        for dual, (name, row) in zip(duals[first:], self._sums.items(), strict=False):
            prices[name] = abs(float(dual)) / _scale_of(row.weights)
        return prices

    def _outline_variables(self, count: int) -> list[LinearRow]:
        """Each as the excess of a row. Those that are no part of a bid are the master's own too."""
        rows = [LinearRow({(_OWN, column): 1.0}, 0.0) for column in range(count)]
        if outline := self._outline:
            for (at, part), columns in outline.columns.items():
                # No recursion limits which steps are real, so those variables are left free.
                for entry, column in enumerate(columns if part != "is_bid" else ()):
                    weight = 1 / outline.units[at, part]
                    rows[column] = self._on_figures([at], part_named(part, entry), weight, 0.0)
        return rows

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
