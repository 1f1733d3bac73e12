"""A ladder with the user's constraints, and the bid on it as they see it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mml_opt.core.named_constraints import Rule, is_ready_made, restrictions_of
from mml_opt.core.restrictions import Restrictions
from mml_opt.formulations.ladder.formulation import LadderTerms, PriceLadder
from mml_opt.formulations.ladder.numbered_steps import NumberedSteps
from mml_opt.formulations.program import Curve, Program
from mml_opt.formulations.view import BidExpressions
from mml_opt.regret.ladder import prices_each_lot
from mml_opt.regret.standard import Draft

_TOLERANCE = 1e-12


class LadderBid:
    """The view of users' functions. Naming a step adds binaries, and the rest does not."""

    bands = None

    def __init__(self, terms: LadderTerms, by_rung: BidExpressions) -> None:
        self._terms, self._by_rung, self.sign = terms, by_rung, terms.form.sign
        self._for_users = terms.model.for_users

    @cached_property
    def steps(self) -> NumberedSteps:
        return NumberedSteps(self._terms)

    @cached_property
    def prices(self) -> Any:
        return self._for_users(self._terms.form.user_prices(self.steps.price))

    @cached_property
    def quantities(self) -> Any:
        return self._for_users(self._terms.form.user_quantities(self.steps.quantity))

    @cached_property
    def sizes(self) -> Any:
        return self._for_users(self._terms.form.user_quantities(self.steps.size))

    @cached_property
    def is_bid(self) -> Any:
        return self._for_users(self.steps.is_bid)

    @cached_property
    def payment(self) -> Any:
        return self._by_rung.payment

    @property
    def uses_payment(self) -> bool:
        return "payment" in vars(self)

    @property
    def uses_prices(self) -> bool:
        return "prices" in vars(self)

    def quantity_at(self, price: float) -> Any:
        return self._by_rung.quantity_at(price)


class LadderProgram(Program):
    formulation: PriceLadder
    terms: LadderTerms

    def _curves(self) -> dict[str, Curve]:
        """None, since the formulation has stated V."""
        return {}

    def _views(self, paid: Any) -> tuple[Any, Any]:
        terms, fixed = self.terms, self.formulation.fixed
        self.by_rung = BidExpressions(terms, terms.paid if self.form.format == "pab" else None)
        if fixed.bands is not None:
            return self.by_rung, self.by_rung
        bid = LadderBid(terms, self.by_rung)
        if fixed.points is not None:
            bid.steps  # noqa: B018 (the rows of the steps are what fixes the points)
        return self.by_rung, bid

    def _rows(self, rule: Rule, bid: Any) -> Any:
        """Where a ready-made constraint speaks of steps, it is stated here for the rungs."""
        if not is_ready_made(rule):
            return rule(bid)
        asked = restrictions_of(self.form, [rule])
        if asked.points is not None:
            return rule(self.bid)
        if not _limits_prices(asked) and not asked.step_size:
            return rule(bid)
        rungs, least = self.formulation.rungs, self.formulation.least_real_size
        closed = (rungs < asked.floor - _TOLERANCE) | (rungs > asked.cap + _TOLERANCE)
        if asked.bands is not None:
            closed = np.abs(np.subtract.outer(rungs, asked.bands)).min(axis=1) > _TOLERANCE
        rows = [bid.sizes[rung] <= 0 for rung in np.flatnonzero(closed).tolist()]
        if asked.needs_a_step:
            rows.append(bid.quantities[-1] >= self.form.user_quantities(least))
        if asked.counts_steps:
            rows.append(self._gap_rows(asked) if asked.gap else self._size_rows(asked))
        return rows

    def _size_rows(self, asked: Restrictions) -> Any:
        form, fixed, least = self.form, self.formulation.fixed, asked.step_size
        if prices_each_lot(form, fixed):
            return form.lot >= least
        if fixed.points is not None:
            return self.bid.sizes >= form.user_quantities(least)
        return self.terms.size >= least * self.terms.has_step

    def _gap_rows(self, asked: Restrictions) -> Any:
        form, ladder, has_step = self.form, self.formulation, self.terms.has_step
        if ladder.fixed.points is not None:
            prices = self.bid.steps.price
            return [prices[:-1] - prices[1:] >= asked.gap] if self.bid.steps.count > 1 else []
        far_enough = np.searchsorted(-ladder.rungs, asked.gap - _TOLERANCE - ladder.rungs)
        starts = np.flatnonzero(np.diff(far_enough, prepend=0)).tolist()
        rows = [has_step[start : far_enough[start]].sum() <= 1 for start in starts]
        per_lot = prices_each_lot(form, ladder.fixed)
        return [*rows, self.terms.size <= form.lot * has_step] if per_lot else rows

    @property
    def steps(self) -> NumberedSteps | None:
        """The steps one by one, if any constraint has asked for them."""
        return vars(self.bid).get("steps")

    @property
    def entry_count(self) -> int | str:
        return "no" if self.steps is None and self.form.steps == np.inf else super().entry_count

    def draft(self) -> Draft:
        return super().draft() if self.steps is None else self.steps.draft()

    def _step_vectors(self) -> Mapping[str, Any]:
        steps = self.steps
        return {"step_prices": steps.price, "step_quantities": steps.quantity} if steps else {}

    def shadow_prices(self) -> dict[str, float | None]:
        """Limits on prices have none, since the rungs do not move."""

        def has_none(name: str) -> bool:
            asked = restrictions_of(self.form, [self.rules[name]] if name in self.rules else [])
            return _limits_prices(asked) or asked.within_value or asked.counts_steps

        is_free = self.formulation.fixed.bands is None
        rates = super().shadow_prices()
        return {name: rates[name] for name in rates if not (is_free and has_none(name))}


def _limits_prices(asked: Restrictions) -> bool:
    return asked.floor > 0 or asked.cap < np.inf or asked.gap > 0 or asked.bands is not None
