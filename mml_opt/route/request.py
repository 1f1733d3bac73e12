"""What `solve` or `build` was asked, and the formulation that covers every bid it allows."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from mml_opt.core.bid import Bid
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.restrictions import UNRESTRICTED, LinearRow, Restrictions
from mml_opt.formulations.bid_points import FreePoints, GridPoints
from mml_opt.formulations.fixed_prices import FixedPrices
from mml_opt.formulations.fixed_quantities import (
    FixedQuantities,
    MultiUnit,
    every_unit,
    optional_units,
)
from mml_opt.formulations.formulation import Formulation
from mml_opt.formulations.full_units import needs_numbers, on_full_units
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.ladder.rungs import bare_ladder, first_ladder
from mml_opt.formulations.libraries import library, program_in
from mml_opt.formulations.program import Program
from mml_opt.program_search.task import Task
from mml_opt.recursive import branching
from mml_opt.regret.standard import StandardForm
from mml_opt.search_space.constraint_checks import broken, ready_made_slacks
from mml_opt.search_space.linear_rows import BidTerms
from mml_opt.search_space.reading import restrictions_of
from mml_opt.solvers.settings import Settings


@dataclass(frozen=True, eq=False)
class Request:
    """In a `cold` request no program starts from the recursion's bid, and it is never returned."""

    form: StandardForm
    backend: str
    rules: Mapping[str, Rule]
    cold: bool = False
    settings: Settings = field(default_factory=Settings)
    share: Restrictions = UNRESTRICTED  # what a portfolio leaves to this auction

    @property
    def names(self) -> list[str]:
        """Of all the constraints, with the one that fixes points or bands first."""
        return [*self._fixing, *self.imposed]

    def task(self) -> Task:
        """The request as a cold task for the methods."""
        kind, rules, asked = library(self.backend), self.imposed, self._for_programs
        return Task(self.formulation, kind, rules, asked, self.settings)

    def broken_by(self, bid: Bid) -> list[str]:
        """The constraints that a bid from elsewhere breaks."""
        draft = self.form.draft(bid)
        own = self.checker.slacks_at(draft) if self.checker else {}
        return broken(ready_made_slacks(self.form, self.rules, draft) | own)

    @cached_property
    def without_a_bid(self) -> "Request":
        """What is asked of an auction that a portfolio leaves out: not the rules on steps."""
        asked = {name: restrictions_of(self.form, [rule]) for name, rule in self.rules.items()}
        return self.keeping(
            [n for n, its in asked.items() if not (its.floor > 0 or its.counts_steps)]
        )

    @property
    def without_functions(self) -> "Request":
        return self.keeping([name for name, rule in self.rules.items() if is_ready_made(rule)])

    def keeping(self, names: Collection[str]) -> "Request":
        return replace(self, rules={name: self.rules[name] for name in names})

    @cached_property
    def _fixing(self) -> dict[str, Restrictions]:
        """The first fixed points, or else the first bands, pick the variables and need no rows."""
        for name, rule in self.rules.items():
            if not (asked := restrictions_of(self.form, [rule])).fixes_a_side:
                continue
            if asked.points is not None or self.ready_made.points is None:
                return {name: asked}
        return {}

    @property
    def _fixed(self) -> Restrictions:
        return next(iter(self._fixing.values()), Restrictions())

    @cached_property
    def _bare_ladder(self) -> PriceLadder:
        return bare_ladder(self.form, self._fixed)

    @property
    def imposed(self) -> dict[str, Rule]:
        """The constraints that a program states as rows."""
        rules = {name: rule for name, rule in self.rules.items() if name not in self._fixing}
        return rules | self._functions

    @cached_property
    def ready_made(self) -> Restrictions:
        return restrictions_of(self.form, self.rules.values()) & self.share

    @cached_property
    def rows(self) -> list[LinearRow]:
        """Those of the users' own rows that are linear in the terms of the bid."""
        if self.checker is None:
            return []
        terms, bands = BidTerms(self.form, self.ready_made), self.checker.formulation.given.bands
        return [terms.standard(row, bands) for row in self.checker.linear_rows()]

    @cached_property
    def ranges(self) -> branching.RowRanges:
        rows, terms = self.rows, BidTerms(self.form, self.ready_made)
        terms = terms.with_spacing(rows) if rows else terms
        return branching.RowRanges(terms, rows, branching.first_box(terms, rows))

    @cached_property
    def restrictions(self) -> Restrictions:
        """Also what the recursions can take of users' own rows. Dropping the rest relaxes."""
        terms, _, box = self.ranges
        return terms.restrictions(box) if box else terms.given

    @property
    def _for_programs(self) -> Restrictions:
        """Bands that are the variables all stay, even those that rows then close."""
        bands = self._fixed.bands
        return self.restrictions if bands is None else replace(self.restrictions, bands=bands)

    @cached_property
    def checker(self) -> Program | None:
        """A program that can work out users' own rows on any bid, if there are such rows."""
        if not self._functions:
            return None
        if not self.form.belief and type(self.formulation) is MultiUnit:
            return self._on_every_unit
        return self._with_functions(self._bare_ladder if self.form.belief else self.formulation)

    @cached_property
    def formulation(self) -> Formulation:
        """Its steps may be empty, so it covers shorter bids too."""
        form, fixed = self.form, self._fixed
        if form.belief is not None:
            return first_ladder(
                self._bare_ladder, self._for_programs, self.checker, bool(self.rules)
            )
        if fixed.points is not None:
            return FixedQuantities(form, len(fixed.points), fixed.points)
        if fixed.bands is not None:
            return FixedPrices(form, len(fixed.bands), fixed.bands)
        if form.steps is not None:
            kind = GridPoints if form.lot or form.ticks else FreePoints
            shown = form.steps if form.problem.steps == math.inf else form.problem.steps
            return kind(form, int(form.steps), shown=int(shown or 0))
        return optional_units(form) if self._may_leave_units_out() else every_unit(form)

    def blank_checker(self) -> Program:
        """A program without constraints, on which any rows can be worked out for any bid."""
        formulation = self._bare_ladder if self.form.belief else self.formulation
        formulation = optional_units(self.form) if type(formulation) is MultiUnit else formulation
        return program_in(library(self.backend), formulation.continuous(), {})

    def _may_leave_units_out(self) -> bool:
        """A bid at the reserve is as good as none, unless it is not allowed or it costs money."""
        asked, form = self.ready_made, self.form
        costs_money = form.standard_reserve > 0
        if form.lowest_price or asked.floor > 0 or asked.gap > 0 or asked.total < math.inf:
            return True
        if costs_money and min(asked.budget, asked.final_payment) < math.inf:
            return True
        if self.on_numbers:
            return self._with_functions(every_unit(form)).tells_units_apart
        return bool(self._given_functions) and self._on_every_unit.tells_units_apart

    @cached_property
    def _on_every_unit(self) -> Program:
        formulation = every_unit(self.form).continuous()
        return Program(library(self.backend), formulation, self._given_functions)

    @property
    def _given_functions(self) -> dict[str, Rule]:
        return {name: rule for name, rule in self.rules.items() if not is_ready_made(rule)}

    @property
    def _functions(self) -> dict[str, Rule]:
        on_numbers = {name: on_full_units(self.form, self.rules[name]) for name in self.on_numbers}
        return self._given_functions | on_numbers

    @cached_property
    def on_numbers(self) -> list[str]:
        """The functions that need the sizes of a multi-unit bid as plain numbers."""
        form, functions = self.form, self._given_functions
        if not functions or form.steps is not None or form.belief or self.ready_made.fixes_a_side:
            return []
        fixed = self._on_every_unit
        if fixed.used.keys().isdisjoint(("sizes", "quantities")):
            return []
        return [name for name in functions if needs_numbers(fixed, name)]

    def _with_functions(self, formulation: Formulation) -> Program:
        return program_in(library(self.backend), formulation.continuous(), self._functions)
