"""One entry from each of several groups, with the least loss that keeps within the limits."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings

_MOST_LISTED, _MOST_PICKED = 20_000, 500  # combinations, and entries in a MILP
_ROUNDING = 1e-10
# What a mix pays for breaking a row by its scale, in the greatest loss on any group.
_PENALTY = 1e3
_MOST_NODES = 200
# With more groups than this, an interior-point method finds a mix much sooner than the simplex.
_MANY_GROUPS = 50


class Columns(NamedTuple):
    """For each entry, its loss and its use of each row."""

    losses: Array
    uses: Array


class Mix(NamedTuple):
    loss: float
    shares: list[Array]  # of each group's entries
    charges: Array  # on the rows
    breaks_a_row: bool


class Pick(NamedTuple):
    bound: float  # on the loss of any choice
    loss: float  # infinite if none was found
    entries: list[int]


def best_mix(groups: Sequence[Columns], limits: Array) -> Mix:
    result, scale = _solve(groups, limits, None)
    assert result.values is not None and result.duals is not None
    *shares, excess = np.split(result.values, np.cumsum([len(group.losses) for group in groups]))
    charges = np.maximum(-result.duals[: len(limits)], 0) * scale
    return Mix(result.bound * scale, shares, charges, bool(excess.any()))


def best_pick(groups: Sequence[Columns], limits: Array, charges: Array, gap: float) -> Pick:
    """To within `gap`. Any charges will do, but those of the best mix save most of the work.

    A choice loses at least `base` plus the `extra` of its entries. So the cheapest entries are
    combined in every way, and a MILP is needed only for the others that could still beat those.
    """
    is_limited = np.all([np.isfinite(group.uses).all(axis=0) for group in groups], axis=0)
    groups = [Columns(losses, uses[:, is_limited]) for losses, uses in groups]
    limits, charges = limits[is_limited], charges[is_limited]
    charged = [losses + uses @ charges for losses, uses in groups]
    if (base := sum(its.min() for its in charged) - float(charges @ limits)) == math.inf:
        return Pick(math.inf, math.inf, [])
    extras = [its - its.min() for its in charged]
    listed, least_left_out = _cheapest(extras)
    loss, entries = _best_of_all(groups, listed, limits)
    if (bound := min(loss, base + least_left_out)) >= (1 - gap) * loss:
        return Pick(bound, loss, entries)
    every = np.sort(np.concatenate(extras))
    most = min(loss - base, every[np.isfinite(every)][: _MOST_PICKED + 5 * len(groups)][-1])
    kept = [np.flatnonzero(extra <= most) for extra in extras]
    fewer = [
        Columns(group.losses[its], group.uses[its]) for group, its in zip(groups, kept, strict=True)
    ]
    result, scale = _solve(fewer, limits, gap)
    if result.values is not None:
        shares = np.split(result.values, np.cumsum([len(its) for its in kept]))
        found = [int(its[share.argmax()]) for its, share in zip(kept, shares, strict=False)]
        its_loss = sum(group.losses[entry] for group, entry in zip(groups, found, strict=True))
        loss, entries = min((loss, entries), (its_loss, found))
    beyond = base + every.min(where=every > most, initial=math.inf)
    return Pick(max(bound, min(loss, beyond, result.bound * scale)), loss, entries)


def _cheapest(extras: Sequence[Array]) -> tuple[list[Indices], float]:
    """As many of the cheapest entries as can be combined in every way, and the next one's cost."""
    orders = [np.argsort(extra)[: np.isfinite(extra).sum()] for extra in extras]
    others = np.concatenate([extra[order[1:]] for extra, order in zip(extras, orders, strict=True)])
    owners = np.repeat(np.arange(len(orders)), [len(order) - 1 for order in orders])
    growth = np.concatenate([np.diff(np.log(np.arange(1, len(order) + 1))) for order in orders])
    ranked = np.argsort(others, kind="stable")
    count = np.cumsum(growth[ranked]).searchsorted(math.log(_MOST_LISTED))
    counts = 1 + np.bincount(owners[ranked[:count]], minlength=len(orders))
    listed = [order[:its] for order, its in zip(orders, counts, strict=True)]
    return listed, float(others[ranked[count:]].min(initial=math.inf))


def _best_of_all(
    groups: Sequence[Columns], listed: Sequence[Indices], limits: Array
) -> tuple[float, list[int]]:
    sums = np.append(0.0, -limits)[:, np.newaxis]
    for place in (order := np.argsort([len(its) for its in listed])):
        (losses, uses), its = groups[place], listed[place]
        added = np.vstack((losses[its], uses[its].T))
        sums = (sums[:, np.newaxis] + added[..., np.newaxis]).reshape(len(sums), -1)
    losses = np.where((sums[1:] <= _ROUNDING).all(axis=0), sums[0], math.inf)
    loss, rest, entries = float(losses.min()), int(losses.argmin()), [0] * len(groups)
    for place in order:
        rest, entry = divmod(rest, len(listed[place]))
        entries[place] = int(listed[place][entry])
    return loss, entries if loss < math.inf else []


def _solve(groups: Sequence[Columns], limits: Array, gap: float | None) -> tuple[Result, float]:
    """A share for each entry and then an excess for each row; and the scale of the objective.

    With a `gap`, the shares are whole and there is no excess.
    """
    from scipy import sparse

    from mml_opt.solvers import highs  # loads HiGHS

    losses, uses = (np.concatenate(parts) for parts in zip(*groups, strict=True))
    (count, rows), scale = uses.shape, float(losses.max()) or 1.0
    limited = sparse.csr_array(np.hstack((uses.T, -np.eye(rows))))
    starts = limited.nnz + np.cumsum([len(group.losses) for group in groups])
    parts = limited.data, limited.indices, limited.indptr
    one_each = np.ones(count), np.arange(count), starts
    whole = gap is not None
    matrices = Matrices(
        cost=np.append(losses / scale, np.full(rows, _PENALTY)),
        linear=sparse.csr_array(tuple(map(np.append, parts, one_each))),
        row_lower=np.append(np.full(rows, -math.inf), np.ones(len(groups))),
        row_upper=np.append(limits, np.ones(len(groups))),
        lower=np.zeros(count + rows),
        upper=np.append(np.full(count, math.inf), np.full(rows, 0 if whole else math.inf)),
        integer=np.arange(count + rows) < whole * count,
    )
    for_mix = {"presolve": "off", "solver": "ipm" if len(groups) > _MANY_GROUPS else "simplex"}
    options = {"mip_rel_gap": gap, "mip_max_nodes": _MOST_NODES} if whole else for_mix
    return highs.find_optimum(matrices, Settings(options=options)), scale
