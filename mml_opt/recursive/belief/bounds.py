"""A proven lower bound, from finer and finer cells until it is close to the bid found."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mml_opt.core import band_regret, ladder_grids
from mml_opt.core.answer import is_proved_optimal
from mml_opt.core.arrays import Array
from mml_opt.core.ladder import (
    belief_of,
    build_ladder,
    every_price,
    price_cells,
    quantity_cells,
)
from mml_opt.core.standard import Draft, StandardForm
from mml_opt.recursive.belief.board import Board
from mml_opt.recursive.belief.levels import bound_by_levels
from mml_opt.recursive.belief.search import Search
from mml_opt.recursive.belief.sweep import sweep

# A gap below this share of the loss is not worth seconds of further work.
CLOSE_ENOUGH = 0.009
_MOST_COUNTED_STEPS = 100
_MOST_LISTED = 160


class _Fineness(NamedTuple):
    prices: int
    quantities: int
    shares: int  # or, band by band, levels
    groups: int = 0


_FIRST = _Fineness(80, 120, 5, 64)
_SWEEPS = (_Fineness(300, 900, 5, 48), _Fineness(700, 2400, 7, 64))
_LEVELS = (_Fineness(1500, 1500, 600), _Fineness(5500, 5500, 1700))


def lower_bound(search: Search) -> float:
    """Infinite only if no bid meets the restrictions."""
    form, limits = search.form, search.restrictions
    if search.loss == 0:
        return 0.0
    counted = (form.steps or math.inf) <= _MOST_COUNTED_STEPS
    board = replace(_board(search, _FIRST), step_price=None if counted else 0.0)
    bound = sweep(board, _FIRST.shares, _FIRST.groups, keep_tables=False).bound
    if search.draft is None or is_proved_optimal(search.loss, bound):
        return bound
    by_levels = form.format != "pab" and counted and limits.final_payment == math.inf
    step_price = search.worth_of_a_step() if counted and not by_levels else 0.0
    for fineness in _LEVELS if by_levels else _SWEEPS:
        board = _board(search, fineness)
        if by_levels:
            levels = _levels(form, search.draft, search.loss, fineness.shares)
            bound = max(bound, bound_by_levels(board, levels, search.loss))
        else:
            # A gap between steps multiplies the work, so the fine cells do without it.
            board = replace(board, restrictions=replace(limits, gap=0.0), step_price=step_price)
            bound = max(bound, sweep(board, *fineness[2:], keep_tables=False).bound)
        if bound >= (1 - CLOSE_ENOUGH) * search.loss:
            break
    return bound


def _board(search: Search, fineness: _Fineness) -> Board:
    """Cells that are finest where the bid found has its steps."""
    form, limits = search.form, search.restrictions
    draft = search.draft or Draft(np.zeros(0), np.zeros(0))
    # Where lots are few, the work saved on them goes into the prices.
    spare = fineness.quantities / form.lots if form.lot and fineness is not _FIRST else 1
    count = int(fineness.prices * min(max(spare, 1), 3))
    # The loss in pay-as-bid is so flat that bids far from the best one come close to it.
    near = 0.4 if form.format == "pab" else 0.8
    prices = every_price(form, limits, max(count, _MOST_LISTED))
    if prices is None:
        spread = ladder_grids.survey_prices(form, int((1 - near) * count))
        prices = np.append(spread, _near(draft.prices, near * count))
    count = fineness.quantities
    if form.lot and form.lots <= count:
        points = form.lot_ends()
    else:
        spread = ladder_grids.survey_quantities(form, int((1 - near) * count))
        points = np.append(spread, _near(draft.quantities, near * count))
    ladder = build_ladder(form, price_cells(form, limits, prices))
    return Board(form, limits, ladder, quantity_cells(form, limits, points), search.money_price)


def _near(points: Array, count: float) -> Array:
    """Cuts spread evenly among `points`, and a step beyond each end."""
    if not len(points):
        return points
    points = np.sort(points)[:: -(-len(points) // int(count))]
    ends = points[0] / 10 * np.array([1, 1])
    if len(points) > 1:
        ends = np.diff(points)[[0, -1]]
    cuts = ladder_grids.subdivided(np.append(points, points[[0, -1]] + ends * [-1, 1]), int(count))
    if count < 50 * len(points):
        return cuts
    # Tiny cells around the bid's own points let a bound meet it where it is the greedy one.
    reaches = ladder_grids.spacing_at(cuts, points)
    return np.concatenate(
        [cuts, *(ladder_grids.around(points, reaches / k, 2) for k in (8, 64, 512))]
    )


def _levels(form: StandardForm, draft: Draft, loss: float, count: int) -> Array:
    """From 0 to infinity, closest together near the loss, and just below the bid's own regrets."""
    belief = belief_of(form)
    found = band_regret.corners(form, belief, draft)
    own = found.peaks(band_regret.regrets(form, belief, found))
    shares = np.arange(count) / count
    return np.union1d(1.5 * loss * shares / (1 - shares), np.append(own * (1 - 5e-5), math.inf))
