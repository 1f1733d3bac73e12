"""Random constrained problems, and their optimum by an enumeration in plain arithmetic.

A constraint is called on each bid in turn, and its arguments are drawn by the names and types of
its fields. So a new ready-made class needs nothing here, unless it adds a term to `BidView`.
"""

import math
from dataclasses import fields
from itertools import combinations, combinations_with_replacement, pairwise
from typing import get_origin

import numpy as np
from belief_support import plain_loss
from support import unit_loss

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE

ROOM = 1e-9


class PlainBid:
    """The terms of `BidView` as the manual defines them. Each gives true or false."""

    def __init__(self, problem, prices, lots):
        self.problem, self.sign, self.prices, self.lots = problem, problem.sign, prices, lots
        self.quantities = [count * problem.lot for count in lots]
        self.sizes = [end - start for start, end in pairwise([0, *self.quantities])]
        self.total = max([0, *self.quantities]) - ROOM
        amounts = [0, *(price * end for price, end in zip(prices, self.quantities, strict=True))]
        if problem.format == "pab":
            amounts = np.cumsum([0, *np.multiply(prices, self.sizes)])
        self.payment = max(amounts) - ROOM if self.sign > 0 else amounts[-1] + ROOM
        reserve = -math.inf if problem.reserve is None else self.sign * problem.reserve
        self._merits = [self.sign * price for price in prices] or [reserve]

    def meets(self, rules):
        self._has_fixed_ends = False
        if not all(np.all(rule(self)) for rule in rules):
            return False
        is_per_unit = self.problem.steps is None and not self._has_fixed_ends
        return not is_per_unit or self.lots == tuple(range(1, len(self.lots) + 1))

    def within_value(self):
        values = self.sign * self.problem.values.starts
        return all(m <= values[n - 1] for m, n in zip(self._merits, self.lots, strict=False))

    def only_at(self, prices):
        return set(self.prices) <= set(prices)

    def covers(self, quantity):
        return self.total >= quantity - 2 * ROOM

    def no_nearer_reserve_than(self, price):
        return self._merits[-1] >= self.sign * price

    def no_further_from_reserve_than(self, price):
        return self._merits[0] <= self.sign * price

    def spaced_by(self, gap):
        return bool(self.lots) and all(a - b >= gap for a, b in pairwise(self._merits))

    def no_step_thinner_than(self, size):
        return min(self.sizes, default=0) >= size - ROOM

    def ends_at(self, points):
        self._has_fixed_ends = True
        return len(points) == len(self.lots) and abs(points - self.quantities).max() < ROOM


def pick(random, *choices):
    return choices[random.integers(len(choices))]


def random_problem(random):
    sign, base, lot = pick(random, 1, -1), pick(random, 0, 0, 3, 2.25, -6), pick(random, 1, 0.1, 50)
    gains = np.sort(random.integers(1, 10, pick(random, 1, 2, 3, 3, 3)))[::-1]
    curve = (mml.Values if sign > 0 else mml.Costs)(base + sign * gains, [lot] * len(gains))
    belief, reserve = None, base
    if random.random() < 0.6:
        offsets = random.choice([-1, 0, 1.5, 2, 3, 4.2, 6, 11], random.integers(2, 5))
        weights = random.integers(0, 4, len(offsets) - 1) + np.eye(len(offsets) - 1)[0]
        impact = pick(random, 0, 0, 0.4, 3, math.inf) / lot
        belief = mml.Belief(np.sort(base + sign * offsets), weights / weights.sum(), impact=impact)
        reserve = base if impact == math.inf else pick(random, base, None, None)
    steps, format = pick(random, None, 1, 2, 3, math.inf), pick(random, "pab", "pab", "lab", "frb")
    tick = pick(random, 1.5, 2, 3)
    return mml.Problem(curve, format, steps, lot=lot, tick=tick, reserve=reserve, belief=belief)


def random_rules(random, problem, kind):
    """A constraint of this kind and up to two more, which at times repeat the one before."""
    rules = []
    for _ in range(random.integers(1, 4)):
        arguments = {field.name: _argument(random, problem, field) for field in fields(kind)}
        optional = [field.name for field in fields(kind) if field.default is None]
        for name in random.permutation(optional)[1:]:
            arguments[name] = pick(random, None, None, arguments[name])
        rules.append(kind(**arguments))
        kind = kind if random.random() < 0.2 else pick(random, *READY_MADE.values())
    return rules


def _argument(random, problem, field):
    lot, tick, values = problem.lot, problem.tick, problem.values.starts
    ticks = tick * (round(values[0] / tick) - problem.sign * np.arange(-1, 5))
    ends = problem.values.quantities
    if get_origin(field.type) is tuple:
        grid = ends if "quantit" in field.name else ticks
        return np.sort(
            random.permutation(grid)[: random.integers(1, min(problem.steps or 3, 3) + 1)]
        )
    by_name = {
        ("price", "lower", "upper"): pick(random, *ticks) + pick(random, 0, 0, 0.5),
        ("quantity", "size"): pick(random, *ends) - lot * pick(random, 0, 0, 0.5),
        ("amount",): lot * pick(random, 1, 3, 6, 9, 12, 18, 27, 90),
        ("gap",): pick(random, 1, 2, 3, 4),
    }
    known = (number for names, number in by_name.items() if field.name in names)
    return float(next(known, pick(random, *by_name.values())))


def bids_by_loss(problem):
    """(loss, bid) for all bids, the best first. With no reserve some prices are very far out."""
    sign, tick, values = problem.sign, problem.tick, problem.sign * problem.values.starts
    top = round(values[0] / tick)
    if problem.reserve is None:
        known = min(*values, *sign * problem.belief.edges, 0, (top - 4) * tick)
        counts = [*range(top + 7, math.floor(known / tick) - 2, -1), -1000, -2000, -3000]
    else:
        counts = range(top + 7, math.ceil(sign * problem.reserve / tick) - 1, -1)
    grid, found, losses = [sign * tick * count for count in counts], [], {}
    for count in range(min(problem.steps or math.inf, len(values)) + 1):
        for lots in combinations(range(1, len(values) + 1), count):
            for prices in combinations_with_replacement(grid, count):
                found.append(
                    (_loss(problem, prices, lots, losses), PlainBid(problem, prices, lots))
                )
    return sorted(found, key=lambda pair: pair[0])


def _loss(problem, prices, lots, known):
    sign, belief = problem.sign, problem.belief
    units = np.repeat(prices, np.diff([0, *lots]).astype(int))
    if belief is None:
        gains = (sign * (problem.values.starts - problem.reserve)).tolist()
        merits = (sign * (units - problem.reserve)).tolist()
        return problem.lot * unit_loss(gains, merits, problem.format)
    # Units that never trade leave the loss as it is, which saves most of the work.
    lowest = -math.inf if problem.reserve is not None else (sign * belief.edges).min()
    if (key := tuple(units[sign * units >= lowest])) not in known:
        known[key] = plain_loss(problem, prices, lots)
    return known[key]
