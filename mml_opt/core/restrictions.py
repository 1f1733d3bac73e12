"""What constraints ask of a bid, as plain numbers that a recursion can use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array

# Quantities that differ by no more than this are the same.
_ROUNDING = 1e-12


class Interval(NamedTuple):
    lower: float = -math.inf
    upper: float = math.inf


class LinearRow(NamedTuple):
    """The sum of each weight times the term that it is filed under is at most `limit`."""

    weights: Mapping[Any, float]
    limit: float


@dataclass(frozen=True, eq=False)
class Restrictions:
    """Limits in standard units. They apply to the steps that are bid, not to units left out.

    A payment here is the standard one plus `form.standard_reserve` for each unit traded, so a
    seller's is its revenue with the sign turned.

    `step_prices` and `step_quantities` limit freely placed bid points, numbered from 0. A short bid
    is filled up with copies of its last step.
    """

    floor: float = 0.0
    cap: float = math.inf
    gap: float = 0.0
    step_size: float = 0.0
    quantity: float = 0.0
    total: float = math.inf  # the most that is bid for; below 0 if no bid at all is allowed
    within_value: bool = False
    budget: float = math.inf  # on the payment, however much of the bid is accepted
    final_payment: float = math.inf  # on the payment if all of the bid is accepted
    points: Array | None = None  # the steps end exactly here
    bands: Array | None = None  # the only prices allowed, highest first
    step_prices: Mapping[int, Interval] = field(default_factory=dict)
    step_quantities: Mapping[int, Interval] = field(default_factory=dict)
    fewest_steps: int = 0
    # A quantity and a price: a floor for the steps that start before it, a cap for those past it.
    floors: tuple[tuple[float, float], ...] = ()
    caps: tuple[tuple[float, float], ...] = ()

    def __and__(self, other: "Restrictions") -> "Restrictions":
        """Both at once. Bands with no price in common leave only the empty bid."""
        total, bands = min(self.total, other.total), self.bands
        if bands is not None and other.bands is not None:
            shared = np.intersect1d(bands, other.bands)[::-1]
            total, bands = (total, shared) if len(shared) else (min(total, 0.0), bands)
        if self.points is not None and other.points is not None:
            total = total if np.array_equal(self.points, other.points) else -1.0
        return Restrictions(
            floor=max(self.floor, other.floor),
            cap=min(self.cap, other.cap),
            gap=max(self.gap, other.gap),
            step_size=max(self.step_size, other.step_size),
            quantity=max(self.quantity, other.quantity),
            total=total,
            within_value=self.within_value or other.within_value,
            budget=min(self.budget, other.budget),
            final_payment=min(self.final_payment, other.final_payment),
            points=other.points if self.points is None else self.points,
            bands=other.bands if bands is None else bands,
            step_prices=_intersect(self.step_prices, other.step_prices),
            step_quantities=_intersect(self.step_quantities, other.step_quantities),
            fewest_steps=max(self.fewest_steps, other.fewest_steps),
            floors=self.floors + other.floors,
            caps=self.caps + other.caps,
        )

    def __bool__(self) -> bool:
        """Whether anything is restricted."""
        return self.fixes_a_side or vars(self) != vars(UNRESTRICTED)

    def floor_at(self, starts: Array) -> Array:
        quantities, prices = np.array([*sorted(self.floors), (math.inf, -math.inf)]).T
        highest = np.maximum.accumulate(prices[::-1])[::-1]
        return highest[quantities.searchsorted(starts + _ROUNDING)]

    def cap_at(self, ends: Array) -> Array:
        quantities, prices = np.array([(-math.inf, math.inf), *sorted(self.caps)]).T
        return np.minimum.accumulate(prices)[quantities.searchsorted(ends - _ROUNDING) - 1]

    @property
    def price_limits(self) -> list[Interval]:
        """All that are on a part of the bid."""
        floors = (Interval(lower=price) for _, price in self.floors)
        return [*self.step_prices.values(), *floors, *(Interval(upper=cap) for _, cap in self.caps)]

    @property
    def numbers_steps(self) -> bool:
        """Whether it matters which step is which, even among those of one price."""
        return bool(self.step_prices or self.step_quantities or self.fewest_steps)

    @property
    def leaves_no_total(self) -> bool:
        """Whether the limits on the whole quantity contradict each other."""
        if self.total <= 0 and self.final_payment < 0:
            return True
        end = self.quantity if self.points is None else float(self.points[-1])
        return end < self.quantity - _ROUNDING or max(end, self.step_size) > self.total + _ROUNDING

    @property
    def fixes_a_side(self) -> bool:
        """Whether the quantities or the prices are given, so that only the others are chosen."""
        return self.points is not None or self.bands is not None

    @property
    def counts_steps(self) -> bool:
        """Whether an empty step would break a limit that the bid without that step meets."""
        return self.gap > 0 or self.step_size > 0

    @property
    def needs_a_step(self) -> bool:
        """Whether the empty bid is ruled out. It would meet any floor, and hide every conflict."""
        return self.floor > 0 or self.quantity > 0 or self.counts_steps


UNRESTRICTED = Restrictions()


def _intersect(
    first: Mapping[int, Interval], second: Mapping[int, Interval]
) -> dict[int, Interval]:
    both = dict(first)
    for step, (lower, upper) in second.items():
        known = both.get(step, Interval())
        both[step] = Interval(max(known.lower, lower), min(known.upper, upper))
    return both
