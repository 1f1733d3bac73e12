"""A proven lower bound, from finer and finer cells until it is close to the bid found."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.recursive.belief import one_band
from mml_opt.recursive.belief.levels import LevelSweep
from mml_opt.recursive.belief.numpy_sweep import sweep
from mml_opt.recursive.belief.rung_table import RungTable
from mml_opt.recursive.belief.search import DEEP, THOROUGH, WIDE, Search
from mml_opt.regret import band_regret
from mml_opt.regret.standard import Draft
from mml_opt.search_space import ladder_grids
from mml_opt.search_space.answer import is_proved_optimal
from mml_opt.search_space.ladder import (
    belief_of,
    build_ladder,
    every_price,
    price_cells,
    quantity_cells,
)

# A gap below this share of the loss is not worth seconds of further work.
CLOSE_ENOUGH = 0.009
# A wider gap is not of the kind that the finest cells close.
_WITHIN_REACH = 0.025
_MOST_COUNTED_STEPS = 100
_MOST_STEPS_TIMES_BANDS = 600
_MOST_LISTED = 160


class _Fineness(NamedTuple):
    prices: int
    quantities: int
    shares: int  # or, band by band, levels
    groups: int = 0


_FIRST = _Fineness(80, 120, 5, 64)
_SWEEPS = (_Fineness(250, 900, 5, 64), _Fineness(500, 2400, 7, 128), _Fineness(900, 3600, 9, 256))
# On a few lots the cells are exact, and the gap comes from the shares and the beam.
_ON_FEW_LOTS, _FEW_LOTS = _Fineness(500, 2400, 33, 256), 300
_LEVELS = (_Fineness(1500, 1500, 400), _Fineness(5000, 5000, 1200))


def rising_bounds(search: Search) -> Iterator[float]:
    """Proven bounds, infinite only if there is no bid. The search may find a better one."""
    if search.loss == 0:
        return
    form = search.form
    counted = (form.steps or math.inf) <= _MOST_COUNTED_STEPS
    rung_table = replace(_rung_table(search, _FIRST), step_price=None if counted else 0.0)
    yield (bound := sweep(rung_table, _FIRST.shares, _FIRST.groups, keep_tables=False).bound)
    if search.draft is None and bound < math.inf:
        search.run(DEEP)
    if search.draft is None or is_proved_optimal(search.loss, bound):
        return
    if counted and not (search.restrictions or any(search.charges)) and one_band.applies(form):
        answer = one_band.best_staircase(form, int(search.most_steps), search.loss)
        if answer.draft is not None:
            search.consider(answer.draft)
            search.run(THOROUGH, near=answer.draft)
        yield answer.bound
        return
    few = counted and _is_of_real_size(search)
    asked = search.restrictions
    needs_sweeps = asked.final_payment < math.inf or asked.floors or asked.numbers_steps
    by_levels = form.format != "pab" and few and not needs_sweeps
    for finer in _by_levels(search) if by_levels else _by_sweeps(search):
        yield (bound := max(bound, finer))
        if bound >= search.loss - CLOSE_ENOUGH * search.uncharged:
            return


def _is_of_real_size(search: Search) -> bool:
    """Beyond this size, the costliest methods would take minutes."""
    bands = max(int(np.count_nonzero(belief_of(search.form).weights)), 15)
    return search.most_steps * bands <= _MOST_STEPS_TIMES_BANDS


def _by_levels(search: Search) -> Iterator[float]:
    for fineness in _LEVELS:
        # Looking a little beyond the known loss lets a wrong bound show itself.
        levels, to_beat = _levels(search, fineness.shares), 1.01 * search.loss
        result = LevelSweep(_rung_table(search, fineness), levels, to_beat)
        if result.bound < search.loss - CLOSE_ENOUGH * search.uncharged:
            search.run(THOROUGH, near=result.outline())
        yield result.bound


def _by_sweeps(search: Search) -> Iterator[float]:
    step_price = 0.0 if search.form.steps in (None, math.inf) else None
    if step_price is None and not search.restrictions.numbers_steps:
        step_price = search.worth_of_a_step()
    # A gap between steps multiplies the work, so the fine cells do without it.
    limits = replace(search.restrictions, gap=0.0)
    has_few_lots = search.form.lot and search.form.lots <= _FEW_LOTS and step_price is None
    for fineness in (*_SWEEPS, _ON_FEW_LOTS) if has_few_lots else _SWEEPS:
        rung_table = replace(
            _rung_table(search, fineness), restrictions=limits, step_price=step_price
        )
        shares, groups = search.tightness(fineness.shares, fineness.groups)
        yield (bound := sweep(rung_table, shares, groups, keep_tables=False).bound)
        if fineness is _SWEEPS[-2]:
            if not _is_of_real_size(search):
                return
            search.run(DEEP)
            if has_few_lots and bound < (1 - CLOSE_ENOUGH) * search.loss:
                search.run(WIDE)
            yield bound
            if bound < search.loss - _WITHIN_REACH * search.uncharged:
                return


def _rung_table(search: Search, fineness: _Fineness) -> RungTable:
    """Cells that are finest where the bid found has its steps."""
    form, limits = search.form, search.restrictions
    belief = belief_of(form)
    draft = search.draft or Draft(np.zeros(0), np.zeros(0))
    # Where lots are few, the work saved on them goes into the prices.
    spare = fineness.quantities / form.lots if form.lot and fineness is not _FIRST else 1
    count = int(fineness.prices * min(max(spare, 1), 3))
    # The loss in pay-as-bid is so flat that bids far from the best one come close to it.
    near = 0.4 if form.format == "pab" else 0.8
    prices = every_price(form, limits, max(count, _MOST_LISTED))
    if prices is None:
        spread = ladder_grids.survey_prices(form, int((1 - near) * count))
        inside = np.unique(np.clip(draft.prices, belief.lows.min(), belief.highs.max()))
        prices = np.append(spread, _near(inside, near * count))
    count = fineness.quantities
    if form.lot and form.lots <= count:
        points = form.lot_ends()
    else:
        spread = ladder_grids.survey_quantities(form, int((1 - near) * count))
        points = np.append(spread, _near(draft.quantities, near * count))
    ladder = build_ladder(form, price_cells(form, limits, prices))
    cells = quantity_cells(form, limits, points)
    return RungTable(form, limits, ladder, cells, search.money_price, charges=search.charges)


def _near(points: Array, count: float) -> Array:
    """Cuts spread evenly among `points`, and a step beyond each end."""
    if not len(points):
        return points
    points = ladder_grids.thinned(points, int(count))
    ends = points[0] / 10 * np.array([1, 1])
    if len(points) > 1:
        ends = np.diff(points)[[0, -1]]
    return ladder_grids.subdivided(np.append(points, points[[0, -1]] + ends * [-1, 1]), int(count))


def _levels(search: Search, count: int) -> Array:
    """From 0 to infinity, closest together near the loss, and just below the bid's own regrets."""
    form, belief, draft = search.form, belief_of(search.form), search.draft
    assert draft is not None
    found = band_regret.corners(form, belief, draft)
    own = found.peaks(band_regret.regrets(form, belief, found))
    shares = np.arange(count) / count
    return np.union1d(
        search.uncharged * shares * (1.6 + 0.2 / (1 - shares)),
        np.append(own * (1 - 5e-5), math.inf),
    )
