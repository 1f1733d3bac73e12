"""The program of a bidder with a belief, who chooses a quantity at each of a ladder of prices.

With the prices fixed, the regret at every corner of the bid's staircase is convex in the
quantities, or nearly so. The program is an LP, or a MILP if there are lots or a limit on steps.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, Mask, from_zero, widths
from mml_opt.basics.tolerances import LIMIT_TOLERANCE
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.formulations.algebra import Algebra
from mml_opt.formulations.formulation import Formulation, Terms
from mml_opt.formulations.ladder import impact
from mml_opt.formulations.ladder.corners import Bands, bands_on
from mml_opt.formulations.last_value import by_top_value
from mml_opt.regret.band_regret import spares_last_lot
from mml_opt.regret.standard import Draft
from mml_opt.search_space.ladder import belief_of, with_every_entry

_MOST_KINKS = 1_000


@dataclass(frozen=True, eq=False)
class PriceLadder(Formulation):
    """The quantity bid at each of the falling prices `rungs` or higher.

    V and overbidding regret are stated by straight lines between the quantities `knots`, which
    can only overstate the loss. Without `on_grids` nothing is whole, and any bid is a solution.
    """

    rungs: Array
    knots: Array
    fixed: Restrictions = UNRESTRICTED  # the user's points or bands
    named: Array = field(default_factory=lambda: np.zeros(0))  # prices that functions refer to
    has_every_price: bool = False  # that is allowed, up to the highest that could be of use
    whole_lots_only: bool = True  # otherwise the quantities are rounded afterwards
    near: Draft | None = None  # where to straighten the kinks, if they are too many for binaries

    chooses_prices = False

    def state(self, model: Algebra) -> "LadderTerms":
        curve = self.form.curve
        quantity = model.variable("quantity", self.steps, 0, curve.total, self.quantities_of)
        value = model.variable(
            "value", self.steps, 0, math.inf, lambda bid: curve.value(self.quantities_of(bid))
        )
        bid = LadderTerms(self, model, self.rungs, curve.surplus(self.rungs), quantity, value)
        model.require("increasing_quantities", bid.size >= 0)
        ends = self.knots if curve.is_sloped else self.knots[self._are_kinks]
        slopes = np.diff(curve.value(ends)) / np.diff(ends)
        rung, line = np.divmod(np.arange(self.steps * len(slopes)), len(slopes))
        intercepts = curve.value(ends[:-1]) - slopes * ends[:-1]
        chords = intercepts[line] + model.times(slopes[line], quantity[rung])
        model.require("value_chords", value[rung] <= chords)
        if self.counts_steps:
            model.require("step_limit", np.ones((1, self.steps)) @ bid.has_step <= self.form.steps)
        self.put_on_grids(bid)
        return bid

    @property
    def _are_kinks(self) -> Mask:
        slopes = np.diff(self.form.curve.value(self.knots)) / np.diff(self.knots)
        return np.concatenate(([True], np.diff(slopes) < -LIMIT_TOLERANCE, [True]))

    def _steps_at_least(self, draft: Draft) -> Any:
        return np.searchsorted(-draft.prices, belief_of(self.form).rounding - self.rungs, "right")

    def quantities_of(self, draft: Draft) -> Array:
        return from_zero(draft.quantities)[self._steps_at_least(draft)]

    def payments_of(self, draft: Draft) -> Array:
        return from_zero(draft.paid())[self._steps_at_least(draft)]

    def entries(self, draft: Draft) -> Draft:
        """As it is: a bid between the rungs must be seen by users' functions unchanged."""
        return draft

    def draft(self, bid: Terms) -> Draft:
        points, lot = bid.read_quantities(), self.form.lot
        points = np.rint(points / lot) * lot if lot else points
        real = widths(points) > 0
        return with_every_entry(self.form, self.fixed, Draft(self.rungs[real], points[real]))

    def last_value(self, bid: Terms) -> Any:
        return by_top_value(bid)

    def on(self, rungs: Array, knots: Array, near: Draft | None) -> "PriceLadder":
        return replace(self, steps=len(rungs), rungs=rungs, knots=knots, near=near)

    @cached_property
    def bands(self) -> Bands:
        return bands_on(self.form, self.rungs)

    @cached_property
    def overbidding_pieces(self) -> tuple[impact.Lines, impact.ConcaveKinks]:
        """There are none for a bidder without impact, whose overbidding the rows with W cover."""
        prices = self.bands.overbidding.price[: None if belief_of(self.form).impact else 0]
        return impact.overbidding_pieces(self.form, prices, self.knots)

    @property
    def has_exact_kinks(self) -> bool:
        return self.on_grids and len(self.overbidding_pieces[1].at) <= _MOST_KINKS

    @property
    def is_exact(self) -> bool:
        """Whether the objective is the loss itself, for every bid on the ladder."""
        form, belief = self.form, belief_of(self.form)
        if self.fixed.points is not None:
            return self.has_exact_kinks and bool(np.isin(self.fixed.points, self.knots).all())
        if form.lot and len(self.knots) > form.lots:
            return self.has_exact_kinks
        is_straight = belief.impact in (0, math.inf) and not spares_last_lot(form, belief)
        has_kinks = not form.curve.is_sloped and np.isin(form.curve.edges, self.knots).all()
        return bool(is_straight and has_kinks)

    @property
    def can_close_a_small_gap(self) -> bool:
        """A search of some prices, with a binary for each, does no better than the recursion."""
        return not self.counts_steps or (self.has_every_price and self.is_exact)

    @property
    def counts_steps(self) -> bool:
        return self.fixed.points is None and (self.form.steps or math.inf) < self.steps

    @property
    def epigraph(self) -> str:
        return "ladder"

    @property
    def given(self) -> Restrictions:
        return self.fixed

    @property
    def on_lots(self) -> bool:
        return self.whole_lots_only and super().on_lots

    @property
    def is_discrete(self) -> bool:
        """Whether the bid cannot move by a little, so that its loss has no derivative."""
        is_free = self.fixed.bands is not None or self.form.steps == math.inf
        return self.form.lot > 0 or not is_free


@dataclass(eq=False)
class LadderTerms(Terms):
    """An entry for each rung. Variables are added when a row first needs them."""

    formulation: PriceLadder
    # The bid that was last put into a built model, and the values that it left there.
    assigned: tuple[Draft, list[float]] | None = None

    @cached_property
    def has_step(self) -> Any:
        ladder, model = self.formulation, self.model

        def of(bid: Draft) -> Array:
            return np.sign(widths(ladder.quantities_of(bid)))

        has_step = model.variable("has_step", ladder.steps, 0, 1, of, integer=ladder.on_grids)
        model.require("size_needs_a_step", self.size <= self.form.curve.total * has_step)
        return has_step

    @cached_property
    def paid(self) -> Any:
        """The payment as bid, above the reserve, for the rungs down to each."""
        ladder, model = self.formulation, self.model
        paid = model.variable("payment_so_far", ladder.steps, 0, math.inf, ladder.payments_of)
        model.require("running_payment", paid == self.previous(paid) + self.price_times_size)
        return paid

    @cached_property
    def band_regret(self) -> Any:
        return self.model.variable("band_regret", len(self.formulation.bands.weights), 0, math.inf)

    def after(self, vector: Any, won: Any) -> Any:
        """The entries of a cumulative vector once so many rungs are `won`, which may be none."""
        return self.model.join(np.zeros(1), vector)[won]

    def payment(self, prices: Array, won: Any) -> Any:
        """What is paid above the reserve for the rungs `won`, if the auction clears at `prices`."""
        if self.form.format == "pab":
            return self.after(self.paid, won)
        return self.model.times(prices, self.after(self.quantity, won))

    @cached_property
    def concave_part(self) -> Any:
        """For each overbidding corner, at most what its kinks take off the highest line."""
        ladder, curve = self.formulation, self.form.curve
        kinks, (_, prices, won) = ladder.overbidding_pieces[1], ladder.bands.overbidding
        quantity = self.after(self.quantity, won)
        if len(kinks.at) and ladder.has_exact_kinks:
            return impact.exact_kinks(self.model, kinks, quantity, curve.total)
        near = curve.demand(prices)
        if ladder.near is not None:
            near = from_zero(ladder.quantities_of(ladder.near))[won]
        return impact.straightened_kinks(self.model, kinks, quantity, near)
