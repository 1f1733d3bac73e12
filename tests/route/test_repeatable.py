"""Without a time limit no bid depends on the clock."""

import time

import numpy as np
import pytest

import mml_opt as mml
from mml_opt.solvers.settings import Settings

VALUES, BELIEF = mml.Values([92, 88, 80], [50, 30, 20]), mml.Belief([64, 70, 75, 82])
ON_GRIDS = mml.Problem(VALUES, "pab", 2, lot=10, tick=1, reserve=60)
BELIEVED = mml.Problem(VALUES, "pab", 2, lot=10, tick=1, belief=BELIEF)
CASES = {
    "intervals": (mml.Problem(VALUES, "pab", 3, reserve=60), {"constraints": [mml.MinGap(6)]}),
    "rows": (ON_GRIDS, {"constraints": [lambda bid: bid.prices[0] - bid.prices[1] <= 2]}),
    "MILP": (ON_GRIDS, {"cold": True}),
    "SCIP": (ON_GRIDS, {"cold": True, "solver": "scip"}),
    "sweep": (BELIEVED, {"constraints": [mml.Budget(5000)]}),
    "ladder": (BELIEVED, {"cold": True}),
    "portfolio": (
        mml.Portfolio({"a": BELIEVED, "b": ON_GRIDS}),
        {"constraints": [mml.Budget(9000)]},
    ),
    "joint program": (
        mml.Portfolio({"a": ON_GRIDS, "b": ON_GRIDS}),
        {"constraints": [mml.MaxTotal(120)], "cold": True},
    ),
}


def outcome(solution):
    bids = dict(solution.bids) if isinstance(solution, mml.PortfolioSolution) else solution.bid
    return bids, solution.loss, solution.lower_bound, [stage.name for stage in solution.stages]


@pytest.mark.parametrize(("problem", "options"), CASES.values(), ids=CASES)
def test_a_clock_a_hundred_times_too_fast_gives_the_same_bid(problem, options, monkeypatch):
    usual = outcome(mml.solve(problem, **options))
    for name in ("monotonic", "perf_counter", "process_time"):
        real = getattr(time, name)
        monkeypatch.setattr(time, name, lambda real=real: 100 * real())
    # The solvers read clocks of their own, so they must be given no deadline at all.
    deadlines, seconds_left = set(), Settings.seconds_left.fget
    spy = property(lambda settings: deadlines.add(settings.deadline) or seconds_left(settings))
    monkeypatch.setattr(Settings, "seconds_left", spy)
    assert outcome(mml.solve(problem, **options)) == usual
    assert deadlines <= {np.inf}
