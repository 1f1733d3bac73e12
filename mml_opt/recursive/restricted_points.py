"""Find the best bid points under any restrictions, by branch and bound on intervals.

Each step's price and quantity lie in one of some intervals. The dynamic program in
`interval_program.py` bounds the loss of all bids that use a given interval. Intervals whose bound
passes the best loss so far are dropped, and the rest are split. Bids come from the intervals'
lower ends. On lots and ticks the intervals shrink to single points, so the result is exact.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mml_opt.basics import clock
from mml_opt.basics.tolerances import EXACT_GAP, OPTIMALITY_GAP, ROUNDING
from mml_opt.recursive.bracket import least_loss
from mml_opt.recursive.interval_program import IntervalProgram
from mml_opt.recursive.intervals import Intervals
from mml_opt.recursive.step_limits import StepLimits
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer

# In each round, all that is open to a step is cut into more parts than in the last.
_FIRST_PARTS, _GROWTH, _MOST_ROUNDS = 16, 1.4, 24
# Up to this many states a program is cheap, and the search aims for the optimum itself.
_FEW_STATES = 300_000
_MOST_KINKS = 50  # that get intervals of their own
_NO_BID = Draft(np.zeros(0), np.zeros(0))


def best_points(allowed: StepLimits, relaxed: Answer, most_states: int, *, briefly: bool) -> Answer:
    """`relaxed` has some of the restrictions left out, and its `loss` is to be beaten."""
    best = _Best(allowed, relaxed.bound, min(relaxed.loss, allowed.greatest_loss))
    best.offer(_NO_BID)
    best.offer(relaxed.draft)
    with clock.stoppable(lambda: best.draft is not None):
        for bound in _search(allowed, best, _FEW_STATES if briefly else most_states):
            best.bound = bound
            # A bid far below the loss to beat needs no close bound.
            room = 0.3 * (relaxed.loss - best.loss) if relaxed.loss < math.inf else 0.0
            if briefly and bound >= best.loss * (1 - OPTIMALITY_GAP / 10) - room:
                break
    return Answer(best.draft, best.bound)


def _search(allowed: StepLimits, best: "_Best", most_states: int) -> Iterator[float]:
    """Offer the bids that turn up to `best`, and yield rising bounds for all those `allowed`."""
    (prices, ends), path, bound = _first_intervals(allowed), _NO_BID, best.bound
    # No bid in the intervals dropped so far loses less than this.
    target = math.inf
    for parts in _FIRST_PARTS * _GROWTH ** np.arange(_MOST_ROUNDS):
        prices, ends = _split(allowed, prices, ends, parts, path)
        # A step's prices meet the intervals of its start as well as those of its end.
        states = prices.counts @ np.maximum(ends.counts, np.append(0, ends.counts[:-1]))
        share = EXACT_GAP if states <= _FEW_STATES else 0.9 * OPTIMALITY_GAP
        target = min(target, best.loss * (1 - share))
        if bound >= target or states > most_states:
            break
        program = IntervalProgram(allowed, prices, ends, target)
        if program.value > target:
            yield target if best.loss < allowed.greatest_loss else math.inf
            return
        prices, ends = program.narrowed()
        in_intervals, program = _least(allowed, prices, ends, bound, target, program)
        bound, path = max(bound, in_intervals), program.best_path()
        best.offer(_best_on_corners(allowed, prices, ends, bound, target))
        yield bound


def _best_on_corners(
    allowed: StepLimits, prices: Intervals, ends: Intervals, low: float, high: float
) -> Draft | None:
    """The best bid on the intervals' lower ends, if it stays within `high`."""
    allowed = replace(allowed, width=allowed.real_width)
    prices, ends = prices.corners(), ends.corners()
    if (program := IntervalProgram(allowed, prices, ends, high)).value > high:
        return None
    return _least(allowed, prices, ends, low, high, program)[1].best_path()


def _first_intervals(allowed: StepLimits) -> tuple[Intervals, Intervals]:
    """Intervals that start at the numbers where a bid is likely to be held."""
    curve, count = allowed.form.curve, min(allowed.steps, _MOST_KINKS) + 1
    kinks = slice(None if len(curve) <= _MOST_KINKS else 0)
    values = curve.highs[kinks] if allowed.restrictions.within_value else np.zeros(0)
    gaps = allowed.prices.lower[-1] + allowed.gap * np.arange(count)
    points, marks = np.reshape(allowed.restrictions.floors + allowed.restrictions.caps, (-1, 2)).T
    prices = np.concatenate((values, gaps, marks, *allowed.last_price))
    if allowed.restrictions.bands is not None:
        prices = allowed.restrictions.bands
    widths = allowed.real_width * np.arange(count, dtype=float)
    ends = np.concatenate((curve.edges[kinks], widths, points, *allowed.last_end))
    return (
        Intervals.covering(allowed.price_grid, allowed.prices, prices),
        Intervals.covering(allowed.lot_grid, allowed.ends, ends),
    )


def _split(
    allowed: StepLimits, prices: Intervals, ends: Intervals, parts: float, path: Draft
) -> tuple[Intervals, Intervals]:
    """Little is gained by intervals far finer, for their size, one way than the other."""
    by_price, by_end = prices.spans / parts, ends.spans / parts
    finest = np.maximum(by_price / prices.tops, by_end / ends.tops) / 16
    width = allowed.width if allowed.restrictions.step_size else 1.0
    return (
        prices.split(np.maximum(by_price, finest * prices.tops), allowed.gap or 1.0, path.prices),
        ends.split(np.maximum(by_end, finest * ends.tops), width, path.quantities),
    )


def _least(
    allowed: StepLimits,
    prices: Intervals,
    ends: Intervals,
    low: float,
    high: float,
    program: IntervalProgram,
) -> tuple[float, IntervalProgram]:
    """A bound within the intervals, and a program near it. `program` stays within `high`."""
    if allowed.form.format != "pab" or min(allowed.budget, allowed.final_payment) == math.inf:
        return program.value, program

    def excess(loss: float) -> float:
        nonlocal program
        tried = program if loss == high else IntervalProgram(allowed, prices, ends, loss)
        program = tried if tried.value <= loss else program
        return tried.value - loss

    bound, _ = least_loss(excess, low, high, max(0.02 * (1 - low / high), ROUNDING))
    return bound, program


@dataclass
class _Best:
    """The best bid so far, and the best bound."""

    allowed: StepLimits
    bound: float
    loss: float
    draft: Draft | None = None

    def offer(self, draft: Draft | None) -> None:
        if draft is not None and self.allowed.admits(draft):
            loss = maximal_loss(self.allowed.form, draft)
            if loss < self.loss * (1 - EXACT_GAP / 2):
                self.draft, self.loss = draft, loss
