"""A ladder with the user's constraints."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mml_opt.formulations.ladder.formulation import LadderTerms, PriceLadder
from mml_opt.formulations.ladder.numbered_steps import NumberedSteps
from mml_opt.formulations.ladder.views import RungBid, StepBid
from mml_opt.formulations.program import Curve, Program
from mml_opt.regret.standard import Draft
from mml_opt.search_space.reading import restrictions_of


class LadderProgram(Program):
    view: RungBid
    formulation: PriceLadder
    terms: LadderTerms

    def _curves(self) -> dict[str, Curve]:
        """None, since the formulation has stated V."""
        return {}

    def _views(self, paid: Any) -> tuple[Any, Any]:
        terms, fixed = self.terms, self.formulation.fixed
        by_rung = RungBid(terms, terms.paid if self.form.format == "pab" else None)
        if fixed.points is not None:
            by_rung.steps  # noqa: B018 (the rows of the steps are what fixes the points)
        return by_rung, StepBid(terms, by_rung) if fixed.bands is None else by_rung

    @property
    def used(self) -> Mapping[str, Any]:
        return vars(self.bid)

    @property
    def steps(self) -> NumberedSteps | None:
        """The steps one by one, if any constraint has asked for them."""
        return vars(self.view).get("steps")

    @property
    def entry_count(self) -> int | str:
        return "no" if self.steps is None and self.form.steps == np.inf else super().entry_count

    def draft(self) -> Draft:
        return super().draft() if self.steps is None else self.steps.draft()

    def shadow_prices(self) -> dict[str, float | None]:
        """Limits on prices have none, since the rungs do not move."""

        def has_none(name: str) -> bool:
            asked = restrictions_of(self.form, [self.rules[name]] if name in self.rules else [])
            limits_prices = asked.floor > 0 or asked.cap < np.inf or asked.bands is not None
            return limits_prices or asked.within_value or asked.counts_steps

        is_free = self.formulation.fixed.bands is None
        rates = super().shadow_prices()
        return {name: rates[name] for name in rates if not (is_free and has_none(name))}
