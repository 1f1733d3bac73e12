"""One band at a uniform price: bisection on the loss, with the greedy staircase. It is exact."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from mml_opt.basics.arrays import Array
from mml_opt.basics.grids import snap_to_whole
from mml_opt.regret.band_regret import overbidding, underbidding
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.ladder import belief_of

_TRIALS = 16  # of each bisection, made at once
_LEVEL_ROUNDS, _ROOT_ROUNDS = 10, 11


def applies(form: StandardForm) -> bool:
    belief = belief_of(form)
    held = belief.weights > 0
    return form.format != "pab" and (belief.lows < belief.highs)[held].tolist() == [True]


def best_staircase(form: StandardForm, steps: int, to_beat: float) -> Answer:
    """The best bid, unless it loses `to_beat` or more, and a bound that meets its loss."""
    least, most, draft = 0.0, to_beat, None
    for _ in range(_LEVEL_ROUNDS):
        levels = np.linspace(least, most, _TRIALS + 2)
        prices, ends, feasible = _staircases(form, steps, levels[1:-1])
        failed = int(np.append(feasible, True).argmax())
        least, most = levels[failed : failed + 2]
        if failed < _TRIALS:
            real = np.diff(ends[:, failed], prepend=0.0) > 0
            draft = Draft(prices[real, failed], ends[real, failed])
    return Answer(draft, least)


def _staircases(
    form: StandardForm, steps: int, levels: Array
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Prices and ends by step and level, and whether each staircase gets through the band."""
    belief, ticks = belief_of(form), form.ticks
    band, levels = belief.weights.argmax(), levels[:, np.newaxis]
    bottom, top = belief.lows[[band]], min(belief.highs[band], 2.0 + (ticks.size if ticks else 0))
    held, prices, ends = np.zeros((len(levels), 1)), [], []

    def next_step(held: Array) -> tuple[Array, Array]:
        price = _last_true(lambda p: underbidding(form, held, p) <= levels, top, bottom[0])
        price = belief.snap(ticks.up(price)) if ticks else price
        sets = np.minimum(price, top)
        end = _last_true(
            lambda q: overbidding(form, belief, q, sets) <= levels, 0.0, form.curve.total
        )
        return price, np.floor(snap_to_whole(end / form.lot)) * form.lot if form.lot else end

    for _ in range(steps):
        price, end = next_step(held)
        held = np.where(underbidding(form, held, bottom) > levels, np.maximum(held, end), held)
        prices.append(price[:, 0])
        ends.append(held[:, 0])
    return np.array(prices), np.array(ends), (underbidding(form, held, bottom) <= levels)[:, 0]


def _last_true(holds: Callable[[Array], NDArray[np.bool_]], start: float, stop: float) -> Array:
    """For each level, the furthest point from `start` towards `stop` at which `holds` does."""
    points, stride = np.full((_TRIALS, 1), start), stop - start
    lowest, highest = sorted((start, stop))
    for _ in range(_ROOT_ROUNDS):
        stride /= _TRIALS
        trials = np.clip(points + stride * np.arange(_TRIALS + 1), lowest, highest)
        points = np.take_along_axis(trials, holds(trials[:, 1:]).sum(axis=1, keepdims=True), 1)
    return points
