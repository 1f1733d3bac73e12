"""A ladder of prices with a belief's edges among them, and cells of quantity to go with it.

A rung or cell of no width is one price or quantity, and gives real bids. Wider ones stand for
all that lies in them at its most favourable, and give lower bounds.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, Indices, Mask, from_zero, widths
from mml_opt.basics.grids import Multiples
from mml_opt.basics.tolerances import WHOLE_NUMBER
from mml_opt.core.restrictions import Restrictions
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.regret.standard_belief import StandardBelief


class Cells(NamedTuple):
    """Closed ranges of prices or quantities."""

    lows: Array
    highs: Array


@dataclass(frozen=True, eq=False)
class Ladder:
    """Rungs from the highest down to 0. A bid's quantity changes only at the `biddable` ones."""

    lows: Array
    highs: Array
    biddable: Mask
    is_edge: Mask
    exact_weights: Array  # of the bands of no width at each rung
    weights: Array  # of the band that lies just below each rung

    def __len__(self) -> int:
        return len(self.lows)

    @cached_property
    def bands(self) -> Indices:
        """The number of the band just below each rung, counting the gaps between bands too."""
        return np.cumsum(self.is_edge) - 1

    @cached_property
    def closing_weights(self) -> Array:
        """The weight of the band that ends between each rung and the next, if one does."""
        return self.weights * np.append(self.is_edge[1:], True)

    @cached_property
    def weights_below(self) -> Array:
        """The weight of all the bands that reach below each rung."""
        exact = np.append(self.exact_weights[1:], 0.0)
        return np.cumsum((self.closing_weights + exact)[::-1])[::-1]


def belief_of(form: StandardForm) -> StandardBelief:
    assert form.belief is not None
    return form.belief


def prices_each_lot(form: StandardForm, restrictions: Restrictions) -> bool:
    """Whether every lot is a step of its own, to which a least gap or size applies."""
    return form.steps is None and not restrictions.fixes_a_side


def with_every_entry(form: StandardForm, restrictions: Restrictions, draft: Draft) -> Draft:
    """With a price for each fixed point, or for each lot that a multi-unit bid asks for."""
    points = restrictions.points
    if prices_each_lot(form, restrictions):
        points = form.lot_ends()[: round(draft.quantities.max(initial=0.0) / form.lot)]
    if points is None:
        return draft
    return Draft(draft.prices[draft.quantities.searchsorted(points * (1 - WHOLE_NUMBER))], points)


def price_range(form: StandardForm, restrictions: Restrictions) -> tuple[float, float]:
    """The lowest price allowed and the highest that is of any use, both on ticks."""
    lowest = max(restrictions.floor, form.lowest_price)
    # Lowering a price that is above all values and lower limits, and their gaps, does no harm.
    needed = max(1.0, lowest, *(limit.lower for limit in restrictions.price_limits))
    gaps = form.lots if prices_each_lot(form, restrictions) else _forced_steps(form, restrictions)
    gap, ticks = restrictions.gap, form.ticks
    if ticks is None:
        return lowest, min(restrictions.cap, needed + gaps * gap)
    useful = float(ticks.up(np.array(needed))) + gaps * math.ceil(gap / ticks.size) * ticks.size
    highest = min(restrictions.cap, useful)
    return float(ticks.up(np.array(lowest))), min(highest, 0) + float(ticks.down(np.array(highest)))


def has_real_floor(form: StandardForm, asked: Restrictions) -> bool:
    """Whether the lowest price is the user's limit, and not a stand-in for a reserve."""
    return form.problem.reserve is not None or asked.floor > 0 or asked.bands is not None


def idle_price(form: StandardForm, asked: Restrictions) -> float:
    """Just below this a step never trades, pays nothing, and is within all values and caps."""
    lowest = min(belief_of(form).edges[0], form.curve.lows[-1], -form.standard_reserve, asked.cap)
    return float(min([lowest, *(limit.upper for limit in asked.price_limits)]) - _tick(form))


def furthest_price(form: StandardForm, asked: Restrictions, thinnest: float = 0.0) -> float:
    """No bid gains by a lower price. Unless this is above 0, a stand-in reserve voids all proofs.

    Idle steps can be moved at no loss into one run, a gap apart. A least revenue is then met if
    the last step earns it alone, however thin it is, so long as it is `thinnest` at least.
    """
    if has_real_floor(form, asked):
        return math.inf
    furthest = idle_price(form, asked) - _idle_run(form, asked)[-1]
    if asked.final_payment == math.inf:
        return float(furthest)
    ends = np.array([form.lot]) if asked.points is None else asked.points
    paid_for = widths(ends)[-1] if form.format == "pab" else max(ends[-1], asked.quantity)
    if not (thinnest := max(thinnest, paid_for, asked.step_size)):
        return -math.inf
    owed = max(price_range(form, asked)[1] + form.standard_reserve, 0.0) * form.curve.total
    earning = (asked.final_payment - owed) / thinnest - form.standard_reserve - _tick(form)
    return float(min(furthest, earning))


def _idle_run(form: StandardForm, asked: Restrictions) -> Array:
    """How far apart idle steps lie."""
    count = _forced_steps(form, asked)
    return Multiples(_tick(form)).up(np.array(asked.gap)) * np.arange(count if asked.gap else 1)


def _forced_steps(form: StandardForm, asked: Restrictions) -> int:
    """Only fixed points, numbered steps and lots that must be bid cannot be joined into one."""
    if prices_each_lot(form, asked):
        return max(round(asked.quantity / form.lot), 1)
    if asked.points is not None:
        return len(asked.points)
    return int(form.steps or 0) if asked.numbers_steps else 1


def _tick(form: StandardForm) -> float:
    return form.ticks.size if form.ticks else 0.0


def allowed_prices(form: StandardForm, restrictions: Restrictions, wanted: Array) -> Array:
    """Prices that may be bid, rising: those nearest to `wanted` and to each edge, or the bands."""
    belief, (lowest, highest) = belief_of(form), price_range(form, restrictions)
    if restrictions.bands is not None:
        bands, room = restrictions.bands[::-1], belief.rounding
        return belief.snap(bands[(bands >= lowest - room) & (bands <= restrictions.cap + room)])
    if lowest > highest + belief.rounding:
        return np.zeros(0)
    limits, ticks = np.ravel(restrictions.price_limits), form.ticks
    edges = np.append(belief.edges, np.add.outer(limits[np.isfinite(limits)], [0, _tick(form)]))
    if ticks:
        edges = np.append(ticks.down(edges), ticks.up(edges))
    prices = np.clip(np.concatenate((wanted, edges, [lowest, highest])), lowest, highest)
    return np.unique(belief.snap(ticks.nearest(prices) if ticks else prices))


def every_price(form: StandardForm, restrictions: Restrictions, most: int) -> Array | None:
    """All the prices that may be bid and are of use, unless they are more than `most`."""
    if restrictions.bands is not None:
        return allowed_prices(form, restrictions, np.zeros(0))
    (lowest, highest), run = price_range(form, restrictions), np.zeros(0)
    if restrictions.final_payment < math.inf and not has_real_floor(form, restrictions):
        # Idle steps earn the most at the far end, so the long way there needs no rungs.
        run, lowest = lowest + _idle_run(form, restrictions), idle_price(form, restrictions)
    if form.ticks is None or (highest - lowest) / form.ticks.size > most:
        return None
    listed = np.arange(float(form.ticks.down(np.array(lowest))), highest, form.ticks.size)
    return allowed_prices(form, restrictions, np.append(run, listed))


def price_cells(form: StandardForm, restrictions: Restrictions, wanted: Array) -> Cells:
    """Cells that hold every price of use, cut at `wanted`. An edge has a cell of its own."""
    belief, ticks = belief_of(form), form.ticks
    if ticks:
        wanted = np.append(wanted, np.add.outer(belief.edges, [-ticks.size, ticks.size]))
    cuts = allowed_prices(form, restrictions, wanted)
    if restrictions.bands is not None or not len(cuts):
        return Cells(cuts, cuts)
    if ticks:
        below_next = belief.snap(ticks.nearest(cuts[1:] - ticks.size))
        return Cells(cuts, np.append(below_next, cuts[-1]))
    single = np.union1d(np.intersect1d(cuts, belief.edges), cuts[-1])
    return Cells(np.append(cuts[:-1], single), np.append(cuts[1:], single))


def build_ladder(form: StandardForm, prices: Cells, least_weight: float = 0.0) -> Ladder:
    """A rung for each cell of `prices`, and for each edge. Even empty bands get `least_weight`."""
    belief = belief_of(form)
    above_all = 1 + max(1.0, belief.edges[-1], prices.highs.max(initial=0.0))
    edges = np.union1d(belief.edges, [0.0, belief.conceivable, above_all])
    others = np.setdiff1d(edges, prices.lows[prices.lows == prices.highs], assume_unique=True)
    lows, highs = np.append(prices.lows, others), np.append(prices.highs, others)
    order = np.lexsort((-highs, -lows))
    lows, highs = lows[order], highs[order]
    place = edges.searchsorted(highs)
    is_edge = edges[place] == lows
    # A band is filed under its top. Bands of no width have files of their own.
    tops = edges.searchsorted(np.minimum(belief.highs, above_all))
    exact = belief.lows == belief.highs
    exact_weights = np.bincount(tops, belief.weights * exact, len(edges))
    weights = np.maximum(
        np.bincount(tops, belief.weights * ~exact, len(edges)),
        least_weight * (edges > belief.conceivable),
    )
    return Ladder(
        lows=lows,
        highs=highs,
        biddable=order < len(prices.lows),
        is_edge=is_edge,
        exact_weights=exact_weights[place] * is_edge,
        weights=weights[place],
    )


def allowed_quantities(form: StandardForm, restrictions: Restrictions, wanted: Array) -> Array:
    """Quantities at which a step may end, rising from 0: those nearest to `wanted`."""
    if restrictions.points is not None:
        return from_zero(restrictions.points)
    total = min(form.curve.total, restrictions.total)
    named = [0.0, total, restrictions.quantity, restrictions.step_size]
    named += [quantity for quantity, _ in restrictions.floors + restrictions.caps]
    named += [end for low, high in restrictions.step_quantities.values() for end in (low, high)]
    points = np.clip(np.append(wanted, named), 0.0, total)
    return np.unique(np.rint(points / form.lot) * form.lot if form.lot else points)


def quantity_cells(form: StandardForm, restrictions: Restrictions, wanted: Array) -> Cells:
    """Cells that hold every quantity at which a step may end, cut at `wanted`. The first is 0."""
    cuts = allowed_quantities(form, restrictions, wanted)
    if restrictions.points is not None:
        return Cells(cuts, cuts)
    return Cells(from_zero(cuts[:-1] + form.lot), cuts)
