"""The one place that deals with sides, reserves, caps, lots and scale.

Every solver sees a buyer with reserve 0, whose top value is 1 and whose quantity is about 1.
Where a belief leaves the problem without a reserve, a price that never trades stands in for it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, first_index, from_zero, widths
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import Ticks, exact_multiples, snap_to_whole
from mml_opt.basics.tolerances import ROUNDING, TIE, WHOLE_NUMBER
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Format, Problem
from mml_opt.regret.polyline import Polyline
from mml_opt.regret.standard_belief import StandardBelief, price_origin, standard_belief

# Beyond this a float cannot tell a multiple from its neighbours with room to spare.
_MOST_GRID_POINTS = 1e13


class Draft(NamedTuple):
    """A bid in standard units. Its steps may have zero width."""

    prices: Array
    quantities: Array
    sloped: bool = False

    def paid(self) -> Array:
        """What a stepped bid pays as bid, up to the end of each step."""
        return np.cumsum(self.prices * widths(self.quantities))

    def quantity_at(self, price: float) -> float:
        return float(self.quantities[self.prices >= price - TIE].max(initial=0.0))


@dataclass(frozen=True, eq=False)
class StandardForm:
    """A problem in standard units, with the way back to the user's."""

    problem: Problem
    format: Format
    curve: Polyline  # the part worth more than the reserve, which is all that solvers see
    whole_curve: Polyline
    steps: int | float | None  # None: a price for each lot
    lot: float  # 0 for a divisible good, else a power of two, so that lots add up exactly
    ticks: Ticks | None
    sign: int
    reserve: float
    price_scale: float
    quantity_scale: float
    belief: StandardBelief | None = None

    @property
    def loss_scale(self) -> float:
        return self.price_scale * self.quantity_scale

    @property
    def loss_rounding(self) -> float:
        """The most that holding prices to 15 digits can add to a loss, in the user's units."""
        quantity = self.user_quantities(self.whole_curve.total)
        return ROUNDING * (abs(self.reserve) + self.price_scale) * quantity

    @property
    def payment_scale(self) -> float:
        """About the most that can change hands, in the user's units."""
        return (abs(self.reserve) + self.price_scale) * self.quantity_scale

    @property
    def is_curve(self) -> bool:
        """Whether the bid is the paper's curve, which has a closed form and no finite program."""
        return self.steps == math.inf and self.belief is None

    @property
    def standard_reserve(self) -> float:
        """What each unit traded adds to a standard payment to make it the real one."""
        return self.sign * self.reserve / self.price_scale

    @property
    def lowest_price(self) -> float:
        """The reserve, or the first tick above it if it is not a tick itself."""
        return self.ticks.first if self.ticks and self.ticks.first < self.ticks.size else 0.0

    @property
    def lots(self) -> int:
        return round(self.curve.total / self.lot)

    def lot_ends(self) -> Array:
        return np.arange(1.0, self.lots + 1) * self.lot

    def paid_for(self, draft: Draft) -> Array:
        """The quantity on which each price is paid, if all of the bid is accepted."""
        points = draft.quantities
        return widths(points) if self.format == "pab" else points * (points == points[-1:])

    def payments(self, draft: Draft) -> Array:
        """If none, one, ... or all of the real steps are accepted; a seller's are negative."""
        paid = draft.paid() if self.format == "pab" else draft.prices * draft.quantities
        paid = paid + self.standard_reserve * draft.quantities
        return from_zero(paid[widths(draft.quantities) > 0])

    def payment(self, draft: Draft) -> float:
        """The most that a buyer could pay, or a seller's if all is accepted."""
        return float(self.payments(draft).max() if self.sign > 0 else self.payments(draft)[-1])

    def user_prices(self, prices: Any) -> Any:
        return self.reserve + (self.sign * self.price_scale) * prices

    def user_quantities(self, quantities: Any) -> Any:
        return self.quantity_scale * quantities

    def standard_prices(self, prices: Any) -> Any:
        return self.sign * (prices - self.reserve) / self.price_scale

    def standard_quantities(self, quantities: Array) -> Array:
        """Refuses quantities that the bidder cannot be awarded."""
        points = quantities / self.quantity_scale
        most = self.whole_curve.total
        if self.lot:
            points /= self.lot
            counts = np.rint(points)
            if not np.array_equal(counts, points) and (
                (bad := first_index(counts != snap_to_whole(points))) is not None
            ):
                raise InputError(
                    f"Quantity {bad + 1} is {quantities[bad]:.12g}, which is no multiple of the "
                    f"lot, {self.user_quantities(self.lot):.12g}: round it, change lot (--lot), "
                    "or set steps (--steps) without a lot for a divisible good."
                )
            points = np.multiply(counts, self.lot, out=counts)
        if (bad := first_index(points > most * (1 + WHOLE_NUMBER))) is not None:
            raise InputError(
                f"Quantity {bad + 1} is {quantities[bad]:.12g}, but the curve and the rules end "
                f"at {self.user_quantities(most):.12g}: shorten the bid or extend the curve."
            )
        return np.minimum(points, most, out=points)

    def draft(self, bid: Bid) -> Draft:
        """The part of a bid that can win: steps beyond the reserve never do."""
        prices = self.standard_prices(bid.prices)
        quantities = self.standard_quantities(bid.quantities)
        if bid.sloped and (self.lot or prices[-1] < 0):
            raise InputError(
                "A sloped bid needs a divisible good (set steps, and no lot) and prices within "
                "the reserve: change the problem, or give the bid as steps."
            )
        if len(prices) and prices[-1] < 0:
            prices, quantities = prices[prices >= 0], quantities[prices >= 0]
        return Draft(prices, quantities, bid.sloped)


def standardise(problem: Problem, prices: Iterable[float] = ()) -> StandardForm:
    """`prices` are those that constraints name. Only a real reserve rules any of them out."""
    unit, reserve = problem.unit, price_origin(problem, prices)
    whole = _buyer_curve(problem, reserve)
    curve = whole.positive_part()
    price_scale = float(curve.highs[0]) if len(curve) else 1.0
    span = curve.total or 1.0
    if unit:
        _require_countable(whole.total, "lot")
        span = 2.0 ** math.ceil(math.log2(span))
    scaled = curve.rescaled(price_scale, span)
    ticks = _ticks(problem, reserve, price_scale)
    quantity_scale, belief = span * (unit or 1.0), None
    if problem.belief is not None:
        belief = standard_belief(problem, problem.belief, reserve, price_scale, quantity_scale)
    return StandardForm(
        problem=problem,
        format=problem.format,
        curve=scaled,
        whole_curve=scaled if curve is whole else whole.rescaled(price_scale, span),
        steps=_useful_steps(problem, curve, ticks),
        lot=1 / span if unit else 0.0,
        ticks=ticks,
        sign=problem.sign,
        reserve=reserve,
        price_scale=price_scale,
        quantity_scale=quantity_scale,
        belief=belief,
    )


def _buyer_curve(problem: Problem, reserve: float) -> Polyline:
    """Value above the reserve, against quantity counted in lots where there are lots."""
    given, unit = problem.values, problem.unit
    highs = problem.sign * (given.starts - reserve)
    lows = highs if given.ends is given.starts else problem.sign * (given.ends - reserve)
    edges, cap = from_zero(given.quantities), problem.max_quantity or math.inf
    if unit:
        if not (is_whole := np.array_equal(edges, np.rint(edges))):
            # Extended precision keeps a long sum of decimal sizes on its lot.
            edges = from_zero(np.cumsum(given.sizes, dtype=np.longdouble))
        edges = edges if is_whole and unit == 1 else snap_to_whole(edges / unit)
        cap = float(snap_to_whole(min(cap / unit, edges[-1])))
    if not (wide := edges[1:] > edges[:-1]).all():
        edges, highs, lows = from_zero(edges[1:][wide]), highs[wide], lows[wide]
    curve = Polyline(edges, highs, lows).cut_at(cap)
    return curve.averaged_over_units() if unit and len(curve) else curve


def _ticks(problem: Problem, reserve: float, price_scale: float) -> Ticks | None:
    if problem.tick is None:
        return None
    _require_countable((abs(reserve) + price_scale) / problem.tick, "tick")
    below = snap_to_whole(problem.sign * reserve / problem.tick)
    first = problem.tick
    if below != np.floor(below):
        first = float(exact_multiples(np.ceil(below), problem.tick)) - problem.sign * reserve
    return Ticks(problem.tick / price_scale, first / price_scale)


def _useful_steps(problem: Problem, curve: Polyline, ticks: Ticks | None) -> int | float | None:
    if problem.steps == math.inf and problem.lot:
        return None
    if problem.steps == math.inf and ticks and problem.belief is None:
        return math.ceil(1 / ticks.size) + 1
    if problem.steps and problem.lot:
        return min(problem.steps, round(curve.total))
    return problem.steps


def _require_countable(count: float, rule: str) -> None:
    if count > _MOST_GRID_POINTS:
        raise InputError(
            f"The problem spans {count:.3g} {rule}s, and the limit is {_MOST_GRID_POINTS:g}: "
            f"choose a larger {rule} (--{rule}), or set steps (--steps) and no {rule}."
        )
