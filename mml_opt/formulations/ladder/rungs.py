"""The first ladder of a problem: every allowed price if they are few, and otherwise a survey."""

import math
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.basics.tolerances import LEAST_SPACING, SUM_ROUNDING
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.formulations.formulation import MOST_GRID_POINTS
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.ladder.program import LadderProgram
from mml_opt.formulations.program import Program
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space import ladder_grids
from mml_opt.search_space.ladder import allowed_prices, allowed_quantities, belief_of, every_price

# How many prices are listed in full, and how many stand in for more: with binaries, and without.
_MOST_LISTED, _SURVEYED = 150, 24
_MOST_LISTED_IN_LP, _SURVEYED_IN_LP = 600, 300
_MOST_BUILT = 400
# Rungs times knots: each such pair can be a row.
_MOST_ROWS, _MOST_BUILT_ROWS = 12_000, 200_000
_MOST_WHOLE_LOTS = 200


def bare_ladder(form: StandardForm, fixed: Restrictions) -> PriceLadder:
    """One without whole numbers and with few rungs, which is enough to check a given bid."""
    rungs = rungs_near(form, fixed, np.zeros(0))
    knots = np.array([0.0, form.curve.total])
    return PriceLadder(form, len(rungs), rungs, knots, fixed, on_grids=False)


def first_ladder(
    bare: PriceLadder, asked: Restrictions, checker: Program | None, has_rules: bool
) -> PriceLadder:
    """`checker` has the users' functions on the `bare` ladder, and so knows what they refer to."""
    form, named, names_steps = bare.form, np.zeros(0), bare.fixed.points is not None
    if isinstance(checker, LadderProgram):
        named, names_steps = checker.view.prices_asked_about, checker.steps is not None
    is_lp = form.steps in (None, math.inf) and not (asked.counts_steps or names_steps)
    most, count = (_MOST_LISTED_IN_LP, _SURVEYED_IN_LP) if is_lp else (_MOST_LISTED, _SURVEYED)
    limits = [end for limit in asked.price_limits for end in limit if math.isfinite(end)]
    named = np.append(named, limits)
    # A step just short of a named price does not count towards the quantity at it.
    named = np.append(named, named - (form.ticks.size if form.ticks else LEAST_SPACING))
    named = form.ticks.up(named) if form.ticks else named
    listed = every_price(form, asked, most)
    prices = ladder_grids.prices_to_try(form, asked, count) if listed is None else listed
    rungs = rungs_near(form, asked, np.append(prices, named))
    return replace(
        bare.on(rungs, knots_for(form, bare.fixed, len(rungs)), None),
        on_grids=True,
        named=named,
        has_every_price=listed is not None,
        whole_lots_only=not form.lot
        or form.lots <= (MOST_GRID_POINTS if has_rules else _MOST_WHOLE_LOTS),
    )


def ladder_to_build(first: PriceLadder, asked: Restrictions, best: Draft | None) -> PriceLadder:
    """One that keeps its worth when constraints are removed, and that holds the `best` bid."""
    form, rungs, has_every_price = first.form, first.rungs, True
    prices, points = (np.zeros(0), np.zeros(0)) if best is None else best[:2]
    if first.fixed.bands is None:
        loose = replace(asked, floor=0.0, cap=math.inf, bands=None, final_payment=math.inf)
        listed = every_price(form, loose, _MOST_BUILT)
        has_every_price = listed is not None
        wanted = ladder_grids.survey_prices(form, _SURVEYED) if listed is None else listed
        wanted = allowed_prices(form, loose, np.append(wanted, prices))
        rungs = np.union1d(rungs, wanted)[::-1]
    knots = knots_for(form, first.fixed, len(rungs), points, _MOST_BUILT_ROWS)
    ladder = first.on(rungs, knots, best)
    return replace(ladder, complete=True, whole_lots_only=True, has_every_price=has_every_price)


def rungs_near(form: StandardForm, asked: Restrictions, prices: Array) -> Array:
    """Allowed prices, falling. Rows close those that a constraint rules out, such as the lowest."""
    if asked.bands is not None:
        return belief_of(form).snap(asked.bands)
    beyond = prices[prices > 1]
    beyond = belief_of(form).snap(form.ticks.nearest(beyond) if form.ticks else beyond)
    rungs = np.concatenate((allowed_prices(form, asked, prices), beyond, [form.lowest_price]))
    rungs = np.unique(rungs)[::-1]
    return rungs[np.diff(rungs, prepend=math.inf) < -SUM_ROUNDING]


def knots_for(
    form: StandardForm,
    fixed: Restrictions,
    rungs: int,
    near: Array | None = None,
    most_rows: int = _MOST_ROWS,
) -> Array:
    """Every lot or kink if there is room, and otherwise a spread with more `near` some points."""
    curve, count = form.curve, max(most_rows // rungs, 24)
    if fixed.points is not None:
        return from_zero(fixed.points)
    if form.lot and form.lots <= count:
        return from_zero(form.lot_ends())
    count, impact = min(count, 400) if len(curve) > count else count, belief_of(form).impact
    near = np.zeros(0) if near is None else ladder_grids.thinned(near, count)
    kinks = curve.edges if len(curve) <= count else curve.edges[curve.piece_ending(near)]
    spread = np.zeros(0)
    if curve.is_sloped or len(curve) > count or 0 < impact < math.inf or form.format == "frb":
        spread = np.append(ladder_grids.survey_quantities(form, min(count // 2, 100)), near)
    kinks = allowed_quantities(form, UNRESTRICTED, kinks)
    spread = allowed_quantities(form, UNRESTRICTED, spread)
    # A knot a rounding error away from another would give a line of any slope.
    is_apart = np.diff(spread, prepend=-1.0) > LEAST_SPACING
    is_apart &= (
        np.abs(spread - kinks[np.searchsorted((kinks[1:] + kinks[:-1]) / 2, spread)])
        > LEAST_SPACING
    )
    return np.union1d(kinks, spread[is_apart])
