"""Constrained pay-as-bid bid points against the optimum that SCIP proves.

Run: python benchmarks/constrained_quality.py [cases]
"""

import sys

import numpy as np
from baselines import scip_bid_points

import mml_opt as mml

TOLERANCE, TARGET = 1e-3, 0.95


def random_case(random):
    """A curve, a number of steps, and one or two constraints that the free optimum breaks."""
    blocks, steps = random.integers(2, 6), int(random.integers(2, 5))
    values = mml.Values(
        np.sort(np.exp(random.uniform(0, 4.6, blocks)))[::-1], random.integers(1, 40, blocks)
    )
    problem = mml.Problem(values, "pab", steps)
    free = mml.solve(problem, "recursive").bid
    cut, more = random.uniform(0.6, 0.95), random.uniform(1.05, 1.6)
    kinds = [
        lambda prices, points, payment: payment <= cut * float(free.prices @ free.sizes),
        lambda prices, points, payment: prices[0] <= cut * float(free.prices[0]),
        lambda prices, points, payment: prices[-1] >= more * float(free.prices[-1]),
        lambda prices, points, payment: points[-1] <= cut * free.total,
        lambda prices, points, payment: points[0] >= min(more * free.quantities[0], values.total),
        lambda prices, points, payment: prices[0] - prices[-1] <= cut * float(np.ptp(free.prices)),
    ]
    chosen = random.choice(len(kinds), random.integers(1, 3), replace=False)
    return problem, lambda *bid: [kinds[kind](*bid) for kind in chosen]


def main(count):
    random, excess, skipped = np.random.default_rng(0), {"pyomo": [], "cvxpy": []}, 0
    while len(excess["pyomo"]) < count:
        problem, rows = random_case(random)
        values = problem.values
        best, bound, _ = scip_bid_points(values.starts, values.sizes, problem.steps, rows, gap=1e-5)
        if not best <= bound * (1 + 1e-4) < np.inf:
            skipped += 1
            continue
        for backend, found in excess.items():
            try:
                loss = mml.solve(
                    problem,
                    backend,
                    constraints=lambda bid, rows=rows: rows(
                        bid.prices, bid.quantities, bid.payment
                    ),
                ).loss
            except mml.MmlError:
                loss = np.inf
            assert loss >= bound * (1 - 1e-4), "a loss below SCIP's proven bound"
            found.append(loss / bound - 1)
    print(f"{count} cases proved by SCIP; {skipped} more were infeasible or not proved in time")
    for backend, found in excess.items():
        within = np.sum(np.array(found) <= TOLERANCE)
        print(f"{backend}: {within} within 0.1% of SCIP's bound; worst {max(found):.3%} above it")
    return any(np.mean(np.array(found) <= TOLERANCE) < TARGET for found in excess.values())


if __name__ == "__main__":
    sys.exit(int(main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)))
