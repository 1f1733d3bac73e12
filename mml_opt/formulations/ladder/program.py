"""A ladder with the user's constraints."""

from typing import Any

import numpy as np

from mml_opt.basics.tolerances import TIE
from mml_opt.formulations.formulation import NO_CEILING, Ceiling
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
    def steps(self) -> NumberedSteps | None:
        """The steps one by one, if any constraint has asked for them."""
        return vars(self.view).get("steps")

    @property
    def entry_count(self) -> int | str:
        return "no" if self.steps is None and self.form.steps == np.inf else super().entry_count

    def assign(self, draft: Draft) -> None:
        super().assign(draft)
        if self.formulation.complete:
            self.terms.assigned = draft, self._fingerprint()

    def present_draft(self) -> Draft | None:
        """The variables cannot show a price between two rungs, so such a bid is kept aside."""
        if (assigned := self.terms.assigned) and assigned[1] == self._fingerprint():
            return assigned[0]
        return super().present_draft()

    def _fingerprint(self) -> list[float]:
        return [x for part in (self.loss, self.terms.quantity) for x in self.model.read(part).flat]

    @property
    def ceiling(self) -> Ceiling:
        """A built ladder cannot follow a row that was added later, on a price above its top."""
        is_short = (self.view.prices_asked_about > self.formulation.rungs[0] + TIE).any()
        return Ceiling(loss_above=0.0) if is_short and self.formulation.complete else NO_CEILING

    def left_out(self) -> list[str]:
        ladder, notes = self.formulation, []
        if ladder.fixed.bands is None:
            ends = np.sort(self.form.user_prices(ladder.rungs[[0, -1]]))
            which = "the" if ladder.has_every_price else f"a ladder of {ladder.steps} of the"
            notes.append(f"Only {which} prices from {ends[0]:.7g} to {ends[1]:.7g} can be bid.")
        if not ladder.is_exact:
            notes.append("The loss is stated by straight lines, which may overstate it a little.")
        return notes

    def draft(self) -> Draft:
        return super().draft() if self.steps is None else self.steps.draft()

    def shadow_prices(self, scale: float = 0.0) -> dict[str, float | None]:
        """Limits on prices have none, since the rungs do not move."""

        def has_none(name: str) -> bool:
            asked = restrictions_of(self.form, [self.rules[name]] if name in self.rules else [])
            limits_prices = asked.floor > 0 or asked.cap < np.inf or asked.bands is not None
            return limits_prices or asked.within_value or asked.counts_steps

        is_free = self.formulation.fixed.bands is None
        rates = super().shadow_prices(scale)
        return {name: rates[name] for name in rates if not (is_free and has_none(name))}
