"""The steps of a bid on a ladder, one by one, for constraints that name a step."""

import math
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, from_zero, widths
from mml_opt.basics.errors import InputError
from mml_opt.formulations.ladder.formulation import LadderTerms
from mml_opt.regret.standard import Draft
from mml_opt.search_space.ladder import prices_each_lot

# There is a binary for each pair of a step and a rung.
_MOST_PAIRS = 100_000


class NumberedSteps:
    """`price`, `quantity` and `is_bid` have an entry for each bid point, fixed point or lot.

    Copies of the last step fill up a short bid of bid points. A lot left out has the price 0.
    """

    def __init__(self, terms: LadderTerms) -> None:
        self._terms, ladder, form, model = terms, terms.formulation, terms.form, terms.model
        self._per_lot = prices_each_lot(form, ladder.fixed)
        self._points = form.lot_ends() if self._per_lot else ladder.fixed.points
        if self._points is None and form.steps == math.inf:
            raise InputError(
                "With no limit on steps, a function cannot name one: give a number of steps, or "
                "use bid.quantity_at(price) and bid.payment."
            )
        self.count = count = (
            int(form.problem.steps or 0) if self._points is None else len(self._points)
        )
        total, top = form.curve.total, float(ladder.rungs[0]) if ladder.on_grids else math.inf
        # The relaxation proves conflicts, so a stand-in reserve must not limit it.
        low = -math.inf if form.problem.reserve is None and not ladder.on_grids else 0
        self.price = model.variable("price", count, low, top, lambda bid: self._filled(bid).prices)
        self.quantity = model.variable("end", count, 0, total, lambda b: self._filled(b).quantities)
        self.is_bid = model.variable(
            "is_bid",
            count,
            float(ladder.fixed.points is not None),
            1,
            lambda bid: np.sign(widths(self._filled(bid).quantities)),
            integer=ladder.on_grids,
        )
        before = model.join(np.zeros(1), self.quantity)[:-1]
        self.size = self.quantity - before
        if self._points is None:
            model.require("real_steps", self.size >= ladder.least_real_size * self.is_bid)
            model.require("empty_steps", self.size <= total * self.is_bid)
        else:
            model.require(
                "fixed_sizes", self.size == model.times(widths(self._points), self.is_bid)
            )
        model.require("steps_add_up", self.quantity[-1:] == terms.quantity[-1:])
        if count > 1:
            model.require("decreasing_prices", self.price[1:] <= self.price[:-1])
            model.require("real_steps_first", self.is_bid[1:] <= self.is_bid[:-1])
        if ladder.on_grids:
            self._tie_to_rungs(before)

    def _tie_to_rungs(self, before: Any) -> None:
        """`is_reached[step, rung]` is 1 if the step's price is the rung's or higher."""
        terms, count, model = self._terms, self.count, self._terms.model
        rungs, total = terms.formulation.rungs, terms.form.curve.total
        if count * len(rungs) > _MOST_PAIRS:
            raise InputError(
                f"Naming each of {count:,} steps on a ladder of {len(rungs):,} prices takes more "
                f"than {_MOST_PAIRS:,} binaries: use fewer steps or a larger lot, or write the "
                "constraint on bid.quantity_at(price)."
            )
        step, rung = np.divmod(np.arange(count * len(rungs)), len(rungs))
        is_reached = model.variable("is_reached", len(step), 0, 1, integer=True)
        if len(lower := np.flatnonzero(rung)):
            model.require("reached_stays", is_reached[lower - 1] <= is_reached[lower])
        drops = -np.diff(rungs, append=0.0)
        rows = (is_reached[step == k] for k in range(count))
        model.require("price_on_a_rung", self.price == model.join(*(drops[None] @ r for r in rows)))
        at_last_rung = is_reached[rung == len(rungs) - 1]
        if self._points is not None:
            model.require("bid_if_reached", self.is_bid == at_last_rung)
            sizes = widths(self._points)[np.newaxis]
            columns = (sizes @ is_reached[rung == j] for j in range(len(rungs)))
            model.require("rungs_add_up", terms.quantity == model.join(*columns))
            return
        on_ladder = terms.quantity[rung]
        model.require("reached_is_won", on_ladder >= self.quantity[step] - total * (1 - is_reached))
        model.require("unreached_is_lost", on_ladder <= before[step] + total * is_reached)
        model.require("bid_if_reached", at_last_rung == self.is_bid[np.zeros(count, dtype=int)])
        if count > 1:
            drop = self.price[:-1] - self.price[1:]
            model.require("empty_steps_repeat", drop <= float(rungs[0]) * self.is_bid[1:])

    def _filled(self, draft: Draft) -> Draft:
        prices, points = (column[: self.count] for column in draft[:2])
        missing = self.count - len(prices)
        last_price = 0.0 if self._per_lot else from_zero(prices)[-1]
        filler = np.full(missing, last_price), np.full(missing, from_zero(points)[-1])
        return Draft(np.append(prices, filler[0]), np.append(points, filler[1]))

    def draft(self) -> Draft:
        """The steps that are now in the variables, of which several may share a rung."""
        model, rungs, lot = self._terms.model, self._terms.formulation.rungs, self._terms.form.lot
        real = model.read(self.is_bid) > 0.5
        points: Array = model.read(self.quantity) if self._points is None else self._points
        nearest = np.searchsorted(-(rungs[1:] + rungs[:-1]) / 2, -model.read(self.price))
        return Draft(rungs[nearest][real], (np.rint(points / lot) * lot if lot else points)[real])
