"""Any one to three ready-made constraints, on every back end, against enumeration."""

import math
import os
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from enumeration import PlainBid, bids_by_loss, random_problem, random_rules

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE

PROBLEMS = int(os.environ.get("MML_EXAMPLES", "20")) // 5
ROUTES = [
    ("recursive", False),
    ("pyomo", False),
    ("cvxpy", False),
    ("pyomo", True),
    ("cvxpy", True),
]
# What the manual says is refused. Any other refusal fails the test.
REFUSALS = ("seller's problem", "buyer's problem", "cannot be combined", "beyond the reserve")


def cases(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random)
    return problem, [random_rules(random, problem, kind) for kind in READY_MADE.values()]


def check(problem, rules, bids):
    """The outcome on which all routes agree."""

    def least(kept):
        return next((loss for loss, bid in bids if bid.meets(kept)), math.inf)

    named = {str(place): rule for place, rule in enumerate(rules)}
    best, room = least(rules), 1e-7 * problem.lot
    for backend, cold in ROUTES:
        case = f"{problem.describe()}, {problem.values.starts}, {rules}, {backend}, cold={cold}"
        try:
            solution = mml.solve(problem, backend, constraints=named, cold=cold)
        except mml.InputError as error:
            assert any(words in str(error) for words in REFUSALS), case
            assert (backend, cold) == ROUTES[0], case
            return "refused"
        except mml.InfeasibleError as error:
            assert best == least([named[name] for name in error.conflict]) == math.inf, case
            continue
        lots = tuple(np.rint(solution.bid.quantities / problem.lot).astype(int).tolist())
        bid = PlainBid(problem, solution.bid.prices.tolist(), lots)
        assert all(np.all(rule(bid)) for rule in rules), case
        assert solution.loss == pytest.approx(best, abs=room), case
        assert solution.lower_bound <= best + room and not solution.rejected_bounds, case
    if best == math.inf:
        return "conflict"
    # Without ticks there are more bids, and without lots too, unless lots change the loss itself.
    keeps_lots = problem.steps in (None, math.inf) or problem.format == "frb"
    loose = replace(problem, tick=None, lot=problem.lot if keeps_lots else None)
    assert mml.solve(loose, "recursive", constraints=rules).lower_bound <= best + room, case
    return "solved"


@pytest.mark.parametrize("seed", range(PROBLEMS))
def test_every_back_end_agrees_with_enumeration(seed):
    problem, sets_of_rules = cases(seed)
    bids = bids_by_loss(problem)
    outcomes = Counter(check(problem, rules, bids) for rules in sets_of_rules)
    assert outcomes["refused"] < len(sets_of_rules)
