"""The master program, which chooses among what is known of each auction, under the shared rows.

An auction enters the shared rows and the objective through a few figures of its bid: the loss, and
terms such as the total or the payment. The master has a variable for each figure, and gives each
auction a list of entries. An entry is a range for every figure, and gets a share. The shares of an
auction add up to 1, and its figures lie between the same mixtures of the entries' two ends.

If the entries are bids, whose ranges are points, and the shares are whole numbers, then the master
finds real bids. If they are cells that hold every bid between them, it gives a lower bound. With
fractional shares it works on each auction's convex hull, which is much quicker and often as good.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Mask
from mml_opt.search_space.linear_rows import Term
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings

# The cost of an artificial entry, where the largest auction can lose about 1, and how far its
# ranges go beyond the real entries, as a multiple of their size.
_PENALTY, _REACH = 1e4, 10
# With more auctions than this, an interior-point method is much quicker than the simplex.
_MANY_AUCTIONS = 50


class Link(NamedTuple):
    """How the master sees one auction. The arrays have the loss, and then each of the `terms`."""

    terms: list[Term]
    units: Array  # of the master's variables, in standard units; a total is counted in lots
    is_capped: Mask  # whether some row or the objective stands against a higher figure
    is_raised: Mask  # the same for a lower figure


class Entries(NamedTuple):
    """A row for each entry, and a column for each figure in standard units.

    Each of the `cuts` has charges on the figures, and the least that any bid is charged in all.
    """

    lows: Array
    highs: Array
    cuts: Sequence[tuple[Array, float]] = ()


class Choice(NamedTuple):
    """A solution of the master. Its figures are in standard units, and all else in the user's."""

    objective: float
    figures: list[Array]
    shares: list[Array]
    # From the duals: what a unit of each figure costs, and what the cheapest entry then costs.
    charges: list[Array]
    cheapest: list[float]
    duals: Array
    result: Result


@dataclass(frozen=True, eq=False)
class Master:
    """`shared` has the figures of each auction in turn, and then the user's own variables.

    The objective in the user's units is `scale` times its cost, plus `offset`.
    """

    shared: Matrices
    scale: float
    offset: float
    links: Sequence[Link]

    @cached_property
    def _starts(self) -> list[int]:
        return np.cumsum([0, *(len(link.units) for link in self.links)]).tolist()

    def relaxation(self, entries: Sequence[Entries], settings: Settings) -> Choice | None:
        """The linear program. An artificial entry at a high cost keeps it from being infeasible."""
        padded = []
        for lows, highs, _ in entries:
            reach = np.append(0.0, _REACH * (1 + np.abs(lows[:, 1:]).max(axis=0)))
            ends = np.vstack((lows, lows.min(axis=0) - reach)), np.vstack((highs, highs[0] + reach))
            padded.append(Entries(*ends))
        matrices = self._with_entries(padded, [False] * len(entries))
        last_entries = len(self.shared.cost) + np.cumsum([len(its.lows) for its in padded]) - 1
        matrices.cost[last_entries], matrices.integer[:] = _PENALTY, False
        method = "ipm" if len(entries) > _MANY_AUCTIONS else "simplex"
        result = _run(matrices, settings, presolve="off", solver=method)
        return None if result.duals is None else self._choice(padded, matrices, result)

    def solve(
        self, entries: Sequence[Entries], is_whole: Sequence[bool], gap: float, settings: Settings
    ) -> tuple[float, Choice | None]:
        """A proven bound, infinite if there is no solution, and the best solution found.

        Totals are whole lots, but only the auctions marked in `is_whole` must take a single entry.
        """
        matrices = self._with_entries(entries, is_whole)
        result = _run(matrices, settings, mip_rel_gap=gap)
        if result.status == "infeasible":
            # This will be reported as a conflict, and presolve has been seen to err.
            check = _run(replace(matrices, cost=0 * matrices.cost), settings, presolve="off")
            return math.inf if check.status == "infeasible" else -math.inf, None
        choice = None if result.values is None else self._choice(entries, matrices, result)
        return float(self.scale * result.bound + self.offset), choice

    def _with_entries(self, entries: Sequence[Entries], is_whole: Sequence[bool]) -> Matrices:
        from scipy import sparse  # slow to import, and only needed here

        shared, counts = self.shared, [len(its.lows) for its in entries]
        on_figures, on_shares, limits = zip(*map(_rows_of, self.links, entries), strict=True)
        figures = sparse.block_diag(list(map(sparse.coo_array, on_figures)))
        figures.resize(figures.shape[0], len(shared.cost))
        shares = sparse.block_diag(list(map(sparse.coo_array, on_shares)))
        lower, upper = np.vstack(limits).T
        return Matrices(
            cost=np.append(shared.cost, np.zeros(sum(counts))),
            linear=sparse.block_array([[shared.linear, None], [figures, shares]], format="csr"),
            row_lower=np.append(shared.row_lower, lower),
            row_upper=np.append(shared.row_upper, upper),
            lower=np.append(shared.lower, np.zeros(sum(counts))),
            upper=np.append(shared.upper, np.full(sum(counts), math.inf)),
            integer=np.append(shared.integer, np.repeat(is_whole, counts)),
        )

    def _choice(self, entries: Sequence[Entries], matrices: Matrices, result: Result) -> Choice:
        assert result.values is not None
        count, width = self.shared.linear.shape
        duals = np.zeros(len(matrices.row_lower)) if result.duals is None else result.duals
        # The dual of an inequality is never negative, but for rounding.
        is_equation = matrices.row_upper[count:] == 1
        charges = np.maximum(duals[count:], 0) @ matrices.linear[count:, :width]
        figures, charges = (np.split(its, self._starts[1:]) for its in (result.values, charges))
        return Choice(
            self.scale * float(matrices.cost @ result.values) + self.offset,
            [its * link.units for its, link in zip(figures, self.links, strict=False)],
            np.split(result.values[width:], np.cumsum([len(its.lows) for its in entries])[:-1]),
            [self.scale * its / link.units for its, link in zip(charges, self.links, strict=False)],
            (self.scale * duals[count:][is_equation]).tolist(),
            duals,
            result,
        )


def _rows_of(link: Link, entries: Entries) -> tuple[Array, Array, Array]:
    """One auction's rows: their weights on its figures and on its shares, and their two limits."""
    (lows, highs, cuts), count = entries, len(link.units)
    # A figure needs holding only on a side to which it is pulled, and can be held only if all the
    # ranges end there.
    is_held = np.append(link.is_capped, link.is_raised) & np.isfinite(np.c_[lows, highs]).all(
        axis=0
    )
    on_figures = [np.zeros(count), *np.r_[np.eye(count), -np.eye(count)][is_held]]
    on_shares = [np.ones(len(lows)), *np.c_[-lows / link.units, highs / link.units].T[is_held]]
    limits = [(1.0, 1.0), *[(0.0, math.inf)] * int(is_held.sum())]
    for charges, least in cuts:
        on_figures.append(charges * link.units)
        on_shares.append(np.zeros(len(lows)))
        limits.append((least, math.inf))
    return np.array(on_figures), np.array(on_shares), np.array(limits)


def _run(matrices: Matrices, settings: Settings, **options: str | float) -> Result:
    from mml_opt.solvers import highs  # loads HiGHS

    return highs.find_optimum(matrices, replace(settings.for_side_problems(), options=options))
