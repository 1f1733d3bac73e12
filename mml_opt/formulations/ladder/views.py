"""The bid on a ladder as constraints see it: rung by rung, or step by step."""

from functools import cached_property
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.tolerances import LIMIT_TOLERANCE
from mml_opt.core.bid_view import BidView
from mml_opt.formulations.ladder.formulation import LadderTerms
from mml_opt.formulations.ladder.numbered_steps import NumberedSteps
from mml_opt.formulations.view import BidExpressions
from mml_opt.regret.submission import up_to_whole_lots
from mml_opt.search_space.ladder import prices_each_lot


class RungBid(BidExpressions):
    """The view of ready-made constraints. The rungs are bands, each with one step at most.

    Only fixed points can share a rung, and then the steps are numbered.
    """

    _terms: LadderTerms

    @cached_property
    def steps(self) -> NumberedSteps:
        return NumberedSteps(self._terms)

    def spaced_by(self, gap: float) -> Any:
        terms, form, ladder = self._terms, self._form, self._terms.formulation
        if ladder.fixed.points is not None:
            return StepBid(terms, self).spaced_by(gap)
        reach = gap / form.price_scale - LIMIT_TOLERANCE
        far_enough = np.searchsorted(-ladder.rungs, reach - ladder.rungs)
        starts = np.flatnonzero(np.diff(far_enough, prepend=0)).tolist()
        rows = [terms.has_step[start : far_enough[start]].sum() <= 1 for start in starts]
        if prices_each_lot(form, ladder.fixed):
            rows.append(terms.size <= form.lot * terms.has_step)
        return [self.has_a_step(), rows]

    def no_step_thinner_than(self, size: float) -> Any:
        terms, form, fixed = self._terms, self._form, self._terms.formulation.fixed
        if fixed.points is not None:
            return StepBid(terms, self).no_step_thinner_than(size)
        least = up_to_whole_lots(form, size)
        if prices_each_lot(form, fixed):
            return [self.has_a_step(), least == form.problem.unit]
        return [self.has_a_step(), terms.size >= least / form.quantity_scale * terms.has_step]

    def ends_at(self, points: Array) -> Any:
        return StepBid(self._terms, self).ends_at(points)


class StepBid(BidView):
    """The view of users' functions. Naming a step adds binaries, and the rest does not."""

    def __init__(self, terms: LadderTerms, by_rung: RungBid) -> None:
        self._form, self._by_rung, self.sign = terms.form, by_rung, terms.form.sign
        self._for_users, self.total = terms.model.for_users, by_rung.total

    @cached_property
    def prices(self) -> Any:
        return self._for_users(self._form.user_prices(self._by_rung.steps.price))

    @cached_property
    def quantities(self) -> Any:
        return self._for_users(self._form.user_quantities(self._by_rung.steps.quantity))

    @cached_property
    def sizes(self) -> Any:
        return self._for_users(self._form.user_quantities(self._by_rung.steps.size))

    @cached_property
    def is_bid(self) -> Any:
        return self._for_users(self._by_rung.steps.is_bid)

    @cached_property
    def payment(self) -> Any:
        return self._by_rung.payment

    def quantity_at(self, price: float) -> Any:
        return self._by_rung.quantity_at(price)
