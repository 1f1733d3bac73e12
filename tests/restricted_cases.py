"""Small restricted problems, and an enumeration that shares no code with the package.

Everything here is a buyer's, with prices measured from the reserve and quantities in lots.
"""

import math
import os
from dataclasses import dataclass, replace
from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np
from support import unit_loss

import mml_opt as mml
from mml_opt.core.restrictions import Interval, LinearRow, Restrictions
from mml_opt.recursive.branching import first_box
from mml_opt.regret.standard import standardise
from mml_opt.regret.submission import to_bid
from mml_opt.route.request import Request
from mml_opt.route.stages import recursion_for
from mml_opt.search_space.linear_rows import BidTerms

ROUNDS = max(int(os.environ.get("MML_EXAMPLES", "20")) // 20, 1)
PRICES = ("floor", "cap", "gap", "bands", "step_prices")
QUANTITIES = ("step_size", "quantity", "points", "step_quantities")
PAYMENTS = ("budget", "final_payment")
FIELDS = (*PRICES, *QUANTITIES, *PAYMENTS, "within_value")
MIXES = [
    mix
    for count in (1, 2, 3)
    for mix in combinations(FIELDS, count)
    if "bands" not in mix or not {"gap", "step_size"} & set(mix)
]
ROOM = 1e-9


@dataclass
class Case:
    format: str
    gains: list
    steps: int | None
    sign: int
    reserve: float  # with a seller's sign turned
    tick: float
    limits: dict

    def problem(self, lot=True, tick=True):
        values = [self.sign * (self.reserve + gain) for gain in self.gains]
        return mml.Problem(
            (mml.Values if self.sign > 0 else mml.Costs)(values, [0.1] * len(values)),
            self.format,
            self.steps,
            lot=0.1 if lot else None,
            tick=self.tick if tick else None,
            reserve=self.sign * self.reserve,
        )

    def solve(self, **grids):
        """The bid's prices and ends, or None, then its loss and the bound."""
        form = standardise(problem := self.problem(**grids))
        answer = recursion_for(Request(form, "recursive", {}, share=self._restrictions(form)))
        bound = answer.bound * form.loss_scale / 0.1
        if answer.draft is None:
            return None, math.inf, bound
        bid = to_bid(form, answer.draft)
        steps = (self.sign * bid.prices - self.reserve).tolist(), (bid.quantities / 0.1).tolist()
        return steps, mml.evaluate(problem, bid).loss / 0.1, bound

    def _restrictions(self, form):
        per_price, per_lot = 1 / form.price_scale, 0.1 / form.quantity_scale
        scaled = {}
        for field, limit in self.limits.items():
            scale = per_price ** (field not in QUANTITIES) * per_lot ** (field not in PRICES)
            if isinstance(limit, dict):
                scaled[field] = {k: Interval(*scale * np.array(v)) for k, v in limit.items()}
            else:
                scaled[field] = limit if field == "within_value" else scale * np.array(limit)
        asked = Restrictions(**scaled)
        if form.steps is not None and not asked.fixes_a_side:
            return asked
        # The entries are then units, points or bands, and limits on them are read as rows.
        terms, rows = BidTerms(form, replace(asked, step_prices={}, step_quantities={})), []
        shape = asked.bands if asked.points is None else asked.points
        for part, limits in (("price", asked.step_prices), ("quantity", asked.step_quantities)):
            for step, (lower, upper) in limits.items():
                at = step if shape is None else min(step, len(shape) - 1)
                term, known = (part, at), 0.0
                if asked.points is None and shape is not None:
                    term, known = ("quantity_at", shape[at]), shape[at] * (part == "price")
                for sign, limit in ((1, upper), (-1, lower)):
                    weights = {} if part == "price" and term[0] != part else {term: sign}
                    rows += [LinearRow(weights, sign * (limit - known))] * math.isfinite(limit)
        box = first_box(terms, rows)
        return Restrictions(total=-1.0) if box is None else terms.restrictions(box)

    def ticks(self, most):
        lowest = -self.reserve % self.tick
        return np.arange(lowest, most + ROOM, self.tick)[::-1].tolist()

    def every_bid(self):
        limits, lots = self.limits, range(1, len(self.gains) + 1)
        most = (self.steps or len(lots)) if "bands" not in limits else len(limits["bands"])
        if "points" in limits:
            shapes = [limits["points"]]
        elif self.steps or "bands" in limits:
            shapes = [ends for count in range(most + 1) for ends in combinations(lots, count)]
        else:
            shapes = [lots[:count] for count in range(most + 1)]
        forced = [low for low, _ in limits.get("step_prices", {}).values()]
        top = max(self.gains[0], limits.get("floor", 0), *forced) + self.tick
        gap = math.ceil(limits.get("gap", 0) / self.tick) * self.tick
        for ends in shapes:
            grid = limits.get("bands") or self.ticks(top + gap * max(len(ends) - 1, 0))
            for prices in combinations_with_replacement(grid, len(ends)):
                if self.admits(prices, ends):
                    yield prices, ends

    def loss(self, prices, ends):
        units = [prices[np.searchsorted(ends, lot + 1)] for lot in range(max([0, *ends]))]
        return unit_loss(self.gains, units, self.format)

    def unit_regrets(self, prices):
        """The sum of each unit's greater regret, at a uniform price."""
        total = 0
        for unit, price in enumerate(prices):
            spared = min(price, self.gains[unit]) * (self.format == "frb")
            missed = sum(max(gain - price, 0) for gain in self.gains[unit:])
            total += max(missed, (unit + 1) * price - spared)
        return total

    def admits(self, prices, ends):
        limit = self.limits.get
        if any(high - low < limit("gap", 0) - ROOM for high, low in pairwise(prices)):
            return False
        sizes = [end - start for start, end in pairwise([0, *ends])]
        paid, payments = 0, [0]
        for price, size, end in zip(prices, sizes, ends, strict=True):
            paid += (price + self.reserve) * size
            payments.append(paid if self.format == "pab" else (price + self.reserve) * end)
        values = [self.gains[math.ceil(end - ROOM) - 1] for end in ends]
        needs_a_step = any(limit(field, 0) > 0 for field in ("floor", "gap", "step_size"))
        return (
            limit("cap", 0) >= 0
            and (len(prices) > 0 or not needs_a_step)
            and all(limit("floor", 0) - ROOM <= p <= limit("cap", 99) + ROOM for p in prices)
            and all(size >= limit("step_size", 0) - ROOM for size in sizes)
            and max([0, *ends]) >= limit("quantity", 0) - ROOM
            and not (limit("within_value") and np.any(np.subtract(prices, values) > ROOM))
            and max(payments) <= limit("budget", math.inf) + ROOM
            and payments[-1] <= limit("final_payment", math.inf) + ROOM
            and self._entries_fit(prices, ends)
        )

    def _entries_fit(self, prices, ends):
        filler = prices[-1] if prices and (self.steps or "points" in self.limits) else 0
        if "bands" in self.limits and "points" not in self.limits:
            bands, steps = self.limits["bands"], list(zip(prices, ends, strict=True))
            ends = [max([0] + [end for p, end in steps if p >= band - ROOM]) for band in bands]
            prices, filler = bands, bands[-1]
        entries = {
            "step_prices": [*prices, *[filler] * 9],
            "step_quantities": [*ends, *[max([0, *ends])] * 9],
        }
        return all(
            lower - ROOM <= entries[field][step] <= upper + ROOM
            for field in entries
            for step, (lower, upper) in self.limits.get(field, {}).items()
        )


def random_case(random, format, mix, steps):
    lots = int(random.integers(1, 6 if steps else 5))
    gains = sorted(random.integers(1, 11, lots).tolist(), reverse=True)
    reserve, tick = random.choice([0, 0, 3, 2.25, -4, -13]), random.choice([1.5, 2, 3])
    case = Case(format, gains, steps, int(random.choice([1, -1])), reserve, tick, {})
    entries = min(steps or lots, lots)

    def some(items):
        return sorted(random.permutation(items)[: random.integers(1, entries + 1)].tolist())

    def ranges(most):
        sides = [(-math.inf, 1), (1, math.inf), (1, 1), (0.5, 1)]
        return {
            step: tuple(random.integers(1, most + 1) * np.array(sides[random.integers(4)]))
            for step in some(range(entries))[:2]
        }

    draws = {
        "floor": random.integers(1, gains[0] + 3),
        "cap": random.integers(-1, gains[0] + 1),
        "gap": random.integers(1, 5),
        "step_size": random.integers(1, 4 if steps else 3),
        "quantity": random.integers(1, lots + 1),
        "within_value": True,
        "budget": random.integers(1, max(lots * (gains[0] / 2 + reserve), 4)),
        "final_payment": round(random.uniform(0.4, 1) * lots * (reserve + gains[0] / 4)),
        "points": some(range(1, lots + 1)),
        "bands": some(case.ticks(12))[::-1],
        "step_prices": ranges(gains[0] + 1),
        "step_quantities": ranges(lots),
    }
    case.limits = {field: draws[field] for field in mix}
    return case


def cases(format, seed, mixes=MIXES, steps=(None, 1, 2, 3, 3)):
    random = np.random.default_rng([seed, ord(format[0])])
    for mix in mixes * ROUNDS:
        yield random_case(random, format, mix, steps[random.integers(len(steps))])
