"""Put a continuous bid on its lots and ticks, and refit what is left to choose."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mml_opt.core.arrays import Array, widths
from mml_opt.core.grids import Ticks, snap_to_whole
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
        for draft in (rounded, *_refits(relaxed, rounded, layout, settings)):
            trial = replace(best, draft=draft, solver=f"{relaxed.solver}, rounded and refitted")
            if trial.loss < best.loss and relaxed.program.admits(draft):
                best = trial
    return best


def _roundings(
    relaxed: Attempt, draft: Draft, layout: Layout, settings: Settings
) -> Iterator[Draft]:
    lots = _in_lots(layout, draft)
    yield _on_grids(layout, draft, np.rint(lots), Ticks.nearest)
    yield _on_grids(layout, draft, np.floor(lots), Ticks.down)
    yield _on_grids(layout, draft, np.ceil(lots), Ticks.up)
    yield _on_grids(layout, draft, np.ceil(lots), Ticks.down)
    yield _on_grids(layout, draft, np.cumsum(np.ceil(snap_to_whole(widths(lots)))), Ticks.down)
    if layout.is_bilinear and (tangent := _on_tangent(relaxed, draft, layout, settings)):
        yield _on_grids(layout, tangent, np.rint(_in_lots(layout, tangent)), Ticks.nearest)


def _in_lots(layout: Layout, draft: Draft) -> Array:
    # A solver ends a hair inside its bounds, which must not cost a whole lot or tick.
    return np.round(draft.quantities / (layout.form.lot or 1.0), 4)


def _on_grids(
    layout: Layout, draft: Draft, lots: Array, to_tick: Callable[[Ticks, Array], Array]
) -> Draft:
    form, prices, points = layout.form, draft.prices, draft.quantities
    if layout.on_lots:
        points = np.minimum(lots * form.lot, form.curve.total)
    if layout.on_ticks and form.ticks:
        nearest = form.ticks.nearest(prices)
        prices = np.where(np.abs(nearest - prices) < 1e-9, nearest, to_tick(form.ticks, prices))
        points = np.maximum.accumulate(np.where(prices >= form.lowest_price, points, 0.0))
    return Draft(prices, points)


def _on_tangent(relaxed: Attempt, draft: Draft, layout: Layout, settings: Settings) -> Draft | None:
    """A MILP on the tangent plane meets constraints that no single way of rounding does."""
    if not is_coarse(layout):
        return None
    corners = relaxed.program.layout.corners
    program = relaxed.program.restated(replace(layout, anchor=draft, corners=corners))
    if not program.is_linear():
        return None
    program.terms.stay_near(draft)
    return linear.optimise(program, settings, draft).draft


def _refits(
    relaxed: Attempt, rounded: Draft, layout: Layout, settings: Settings
) -> Iterator[Draft]:
    """With one of price and quantity on its grid and fixed, the other is a linear program."""
    fixings = []
    if layout.is_bilinear and layout.on_lots:
        fixings.append(replace(layout, points=rounded.quantities, on_lots=False))
    if (
        layout.is_bilinear
        and layout.on_ticks
        and (rounded.prices >= layout.form.lowest_price).all()
    ):
        fixings.append(replace(layout, bands=rounded.prices, on_ticks=False))
    for fixed in fixings:
        # A grid too fine for the MILP is left out, and rounded to afterwards.
        loose = fixed if is_coarse(fixed) else replace(fixed, on_lots=False, on_ticks=False)
        if settings.expired or not (program := relaxed.program.restated(loose)).is_linear():
            return
        if (draft := linear.optimise(program, settings, rounded).draft) is not None:
            yield _on_grids(layout, draft, np.floor(_in_lots(layout, draft)), Ticks.down)


def is_coarse(layout: Layout) -> bool:
    form = layout.form
    too_many_lots = layout.on_lots and form.lots > MOST_GRID_POINTS
    too_many_ticks = layout.on_ticks and form.ticks and 1 / form.ticks.size > MOST_GRID_POINTS
    return not (too_many_lots or too_many_ticks)
