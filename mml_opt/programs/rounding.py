"""Put a continuous bid on its lots and ticks, and refit what is left to choose."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mml_opt.core.arrays import Array, widths
from mml_opt.core.grids import snap_to_whole
from mml_opt.core.standard import Draft
from mml_opt.programs import linear
from mml_opt.programs.attempt import Attempt
from mml_opt.programs.layout import Layout
from mml_opt.programs.settings import Settings

# Finer grids than this are below the tolerance of a MILP solver, and are only rounded.
MOST_GRID_POINTS = 1e6
_REFIT_OPTIONS = {"mip_max_nodes": 500, "mip_rel_gap": 1e-6}


def round_and_refit(relaxed: Attempt, layout: Layout, settings: Settings) -> Attempt:
    """The best bid on the grids of `layout` near that of `relaxed`, whose bound still holds."""
    best = replace(relaxed, draft=None, shadow_prices={}, message="no rounded bid is feasible")
    if relaxed.draft is None:
        return relaxed
    settings = replace(settings.for_side_problems(), options=_REFIT_OPTIONS)
    seen: set[bytes] = set()
    for rounded in _roundings(relaxed, relaxed.draft, layout, settings):
        if (key := rounded.prices.tobytes() + rounded.quantities.tobytes()) in seen:
            continue
        seen.add(key)
        for draft in (rounded, _refit(relaxed, rounded, layout, settings)):
            trial = replace(best, draft=draft, solver=f"{relaxed.solver}, rounded and refitted")
            if draft is not None and trial.loss < best.loss and relaxed.program.admits(draft):
                best = trial
    return best


def _roundings(
    relaxed: Attempt, draft: Draft, layout: Layout, settings: Settings
) -> Iterator[Draft]:
    form, ticks = layout.form, layout.form.ticks

    def on_grids(source: Draft, lots: Array, direction: str) -> Draft:
        prices, points = source.prices, source.quantities
        if layout.on_lots:
            points = np.minimum(lots * form.lot, form.curve.total)
        if layout.on_ticks and ticks:
            prices = getattr(ticks, direction)(prices)
            if ticks.skips_reserve:
                points = np.maximum.accumulate(np.where(prices > 0, points, 0.0))
        return Draft(prices, points)

    # Ipopt ends a hair inside its bounds, which must not cost a whole lot or tick.
    hair = Draft(np.round(draft.prices, 9), draft.quantities)
    lots = snap_to_whole(np.round(draft.quantities / (form.lot or 1.0), 4))
    yield on_grids(hair, np.rint(lots), "nearest")
    yield on_grids(hair, np.floor(lots), "down")
    yield on_grids(hair, np.ceil(lots), "up")
    yield on_grids(hair, np.ceil(lots), "down")
    yield on_grids(hair, np.cumsum(np.ceil(snap_to_whole(widths(lots)))), "down")
    if layout.is_bilinear and (tangent := _on_tangent(relaxed, draft, layout, settings)):
        yield on_grids(tangent, np.rint(tangent.quantities / (form.lot or 1.0)), "nearest")


def _on_tangent(relaxed: Attempt, draft: Draft, layout: Layout, settings: Settings) -> Draft | None:
    """A MILP on the tangent plane meets constraints that no single way of rounding does."""
    if not is_coarse(layout):
        return None
    corners = relaxed.program.layout.corners
    program = type(relaxed.program)(
        replace(layout, anchor=draft, corners=corners), relaxed.program.rules
    )
    if not program.is_linear():
        return None
    program.terms.stay_near(draft)
    return linear.optimise(program, settings, draft).draft


def _refit(relaxed: Attempt, rounded: Draft, layout: Layout, settings: Settings) -> Draft | None:
    """With one of price and quantity on its grid and fixed, the other is a linear program."""
    if not layout.is_bilinear or settings.expired:
        return None
    if layout.on_lots:
        fixed = replace(layout, points=rounded.quantities, on_lots=False)
    else:
        fixed = replace(layout, bands=rounded.prices, on_ticks=False)
    if not is_coarse(fixed):
        return None
    program = type(relaxed.program)(fixed, relaxed.program.rules)
    return linear.optimise(program, settings, rounded).draft if program.is_linear() else None


def is_coarse(layout: Layout) -> bool:
    form = layout.form
    too_many_lots = layout.on_lots and form.lots > MOST_GRID_POINTS
    too_many_ticks = layout.on_ticks and form.ticks and 1 / form.ticks.size > MOST_GRID_POINTS
    return not (too_many_lots or too_many_ticks)
