"""Proofs about users' constraints, from a linear program that loses no feasible bid."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mml_opt.core.constraints import Constraint, Rule
from mml_opt.core.standard import Draft
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Program
from mml_opt.programs.rounding import is_coarse
from mml_opt.programs.settings import Request, Settings


def with_ceiling(
    kind: type[Program], layout: Layout, rules: Mapping[str, Rule], settings: Settings
) -> Layout | None:
    """`layout` with a price ceiling that cuts off no optimum; None if it is proved infeasible."""
    form, forced = layout.form, 0.0
    if rules:
        relaxed = kind(_relaxed(layout, np.zeros(layout.steps), np.zeros(layout.steps)), rules)
        first = relaxed.loss if layout.bands is not None else relaxed.terms.price[0]
        forced = _least(relaxed, first, settings)
    if forced == math.inf:
        return None
    # An NLP needs one too, or an empty step's price drifts off without limit.
    searched = layout.is_smooth and not layout.complete
    if not (layout.is_discrete or layout.optional_units or searched) or layout.bands is not None:
        return layout
    ceiling = 1 + forced + (form.ticks.size * (layout.steps if forced else 1) if form.ticks else 0)
    if layout.complete or not all(isinstance(rule, Constraint) for rule in rules.values()):
        # Ready-made constraints only push prices up by `forced`. Others can reward any price,
        # but winning the first lot at more than this costs more than the whole loss at stake.
        # Without lots there is no such limit: see `Program.ceiling_is_safe`.
        ceiling *= 1 + (form.lots if form.lot and not searched else 3)
    return replace(layout, ceiling=ceiling)


def is_infeasible(
    kind: type[Program], layout: Layout, rules: Mapping[str, Rule], settings: Settings, exact: bool
) -> bool:
    """Whether it is proved that no bid fits. `exact` says that the MILP itself is small enough."""
    if (bounded := with_ceiling(kind, layout, rules, settings)) is None:
        return True
    if exact and (program := kind(bounded, rules)).ceiling_is_safe:
        return proves_infeasible(program, list(rules), settings)
    if not layout.is_bilinear:
        return False
    loose = kind(_relaxed(layout, np.zeros(layout.steps), np.zeros(layout.steps)), rules)
    prices, points = (
        np.array([_least(loose, vector[step], settings) for step in range(layout.steps)])
        for vector in (loose.terms.price, loose.terms.quantity)
    )
    tight = _relaxed(layout, prices, points)
    if is_coarse(layout):
        tight = replace(tight, on_lots=layout.on_lots, on_ticks=layout.on_ticks)
    program = kind(tight, rules)
    return proves_infeasible(program, list(rules), settings)


def proves_infeasible(program: Program, kept: Sequence[str], settings: Settings) -> bool:
    """Whether a program's linear rows, with only the `kept` constraints, admit no bid."""
    without = frozenset(program.constraint_names) - frozenset(kept)
    request = Request(
        0 * program.loss, settings.for_side_problems(), without=without, linear_only=True
    )
    return program.run(request).status == "infeasible" and program.ceiling_is_safe


def minimal_conflict(
    names: Sequence[str], infeasible: Callable[[Sequence[str]], bool]
) -> list[str]:
    """Drop each constraint in turn, and keep it only if the rest stop being infeasible."""
    conflict = list(names)
    for name in names:
        if (rest := [other for other in conflict if other != name]) and infeasible(rest):
            conflict = rest
    return conflict


def _relaxed(layout: Layout, least_prices: Any, least_points: Any) -> Layout:
    """Continuous, with each product above its tangent plane at lower bounds of its factors."""
    anchor = Draft(least_prices, least_points)
    return replace(
        layout, anchor=anchor, relaxed=True, on_lots=False, on_ticks=False, complete=False
    )


def _least(program: Program, objective: Any, settings: Settings) -> float:
    """A proven lower bound on an objective that is not negative; infinite if infeasible."""
    request = Request(objective, settings.for_side_problems(), linear_only=True)
    return max(program.run(request).bound, 0.0)
