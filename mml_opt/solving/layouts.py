"""The programs that, between them, cover every bid a problem and its constraints allow."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mml_opt.core.constraints import (
    Budget,
    Constraint,
    FixedPoints,
    MinGap,
    MinStepSize,
    PriceBands,
    Rule,
    restrictions_of,
)
from mml_opt.core.errors import InputError
from mml_opt.core.grids import snap_to_whole
from mml_opt.core.standard import StandardForm
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Program

# Where a step of a divisible good must exist, it takes at least this share of the quantity.
SLIVER = 1e-6


def base_layout(
    kind: type[Program], form: StandardForm, rules: Mapping[str, Rule]
) -> tuple[Layout, dict[str, Rule]]:
    """The layout in which steps may be empty, and the rules that its shape does not settle."""
    restrictions_of(form, rules.values())
    shaping = [name for name, rule in rules.items() if isinstance(rule, FixedPoints | PriceBands)]
    rest = {name: rule for name, rule in rules.items() if name not in shaping[:1]}
    shape, on_ticks, on_lots = (
        rules[shaping[0]] if shaping else None,
        bool(form.ticks),
        bool(form.lot),
    )
    if isinstance(shape, FixedPoints):
        return _fixed_points(form, shape), rest
    if isinstance(shape, PriceBands):
        return _price_bands(form, shape, rest), rest
    if form.steps is not None:
        shown = form.steps if form.problem.steps == math.inf else form.problem.steps
        return Layout(
            form, int(form.steps), int(shown or 0), on_ticks=on_ticks, on_lots=on_lots
        ), rest
    layout = Layout(form, form.lots, points=form.lot_ends(), per_unit=True, on_ticks=on_ticks)
    return replace(layout, optional_units=_may_leave_units_out(kind, layout, rest)), rest


def counts_steps(rules: Mapping[str, Rule]) -> bool:
    """Whether an empty step would break a constraint that the bid without it meets."""
    return any(isinstance(rule, MinGap | MinStepSize) for rule in rules.values())


def with_real_steps(layout: Layout, steps: int) -> Layout:
    """Exactly `steps` steps, none of them empty."""
    form = layout.form
    return replace(layout, steps=steps, least_size=form.lot or SLIVER * form.curve.total)


def _may_leave_units_out(kind: type[Program], layout: Layout, rules: Mapping[str, Rule]) -> bool:
    """A bid at the reserve is as good as none, unless it is off the ticks or uses up a budget."""
    form = layout.form
    if form.lowest_price:
        return True
    if form.sign < 0 or form.reserve <= 0:
        return False
    if any(isinstance(rule, Budget) for rule in rules.values()):
        return True
    functions = {name: rule for name, rule in rules.items() if not isinstance(rule, Constraint)}
    return bool(functions) and kind(replace(layout, on_ticks=False), functions).payment is not None


def _fixed_points(form: StandardForm, shape: FixedPoints) -> Layout:
    _require_allowed_count(form, len(shape.quantities), "FixedPoints")
    points = form.standard_quantities(np.array(shape.quantities))
    if points[-1] > form.curve.total * (1 + 1e-9):
        raise InputError(
            f"FixedPoints ends at {shape.quantities[-1]:.12g}, but only "
            f"{form.user_quantities(form.curve.total):.12g} can be traded at a gain: end it there."
        )
    points = np.minimum(points, form.curve.total)
    return Layout(form, len(points), points=points, on_ticks=bool(form.ticks))


def _price_bands(form: StandardForm, shape: PriceBands, rest: Mapping[str, Rule]) -> Layout:
    prices, tick = np.array(shape.prices[:: -form.sign]), form.problem.tick
    _require_allowed_count(form, len(prices), "PriceBands")
    bands = form.standard_prices(prices)
    if bands[-1] < 0:
        raise InputError(
            f"The band at {prices[-1]:.12g} is beyond the reserve, {form.reserve:.12g}, so it can "
            "never trade: leave it out."
        )
    if tick and (off := snap_to_whole(prices / tick) % 1 != 0).any():
        raise InputError(
            f"The band at {prices[off][0]:.12g} is no multiple of the tick, {tick:g}: round it."
        )
    if counts_steps(rest):
        raise InputError(
            "MinGap and MinStepSize cannot be combined with PriceBands, whose bands may be empty: "
            "space the bands yourself, or constrain bid.sizes in a function."
        )
    return Layout(form, len(bands), bands=bands, on_lots=bool(form.lot))


def _require_allowed_count(form: StandardForm, count: int, name: str) -> None:
    if count > (form.problem.steps or count):
        raise InputError(
            f"{name} has {count} entries, but steps is {form.problem.steps}: raise steps, "
            "or give fewer."
        )
