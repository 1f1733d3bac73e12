"""Random portfolios under each kind of shared rule: the proved gap, and the time.

Run it as `python benchmarks/portfolios.py [COUNT [FIRST_SEED]]`. Times are CPU seconds, as a
multiple of those for solving each auction alone. The time to build a model is not counted.
It exits with 1 unless 95% of the portfolios on totals are proved within 0.5%, in at most 8 times.
"""

import logging
import sys
import time
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo

import mml_opt as mml


def random_problem(random, auction_format, has_belief, sign, lot):
    """About 100 units in 8 blocks. A seller's prices mirror a buyer's, around 80."""
    values = np.sort(random.uniform(70, 100, 8))[::-1].round(2)
    edges = random.normal(random.uniform(72, 88), 6, 10).clip(61).round(2)
    sizes, reserve = 2 * random.integers(3, 10, 8), 80 - 20 * sign
    curve = mml.Values(values, sizes) if sign > 0 else mml.Costs(160 - values, sizes)
    belief = mml.Belief(np.sort(80 + sign * (edges - 80)).round(2)) if has_belief else None
    return mml.Problem(curve, auction_format, 5, lot=lot, tick=0.01, reserve=reserve, belief=belief)


def payment(solution):
    bid, amounts = solution.bid, solution.bid.prices * solution.bid.quantities
    if solution.problem.format == "pab":
        return float(bid.prices @ bid.sizes)
    return float(amounts.max(initial=0) if solution.problem.sign > 0 else amounts[-1:].sum())


def total_of(alone):
    return sum(solution.bid.total for solution in alone.values())


# Each kind of rule takes the separate solutions, and a random share from 0.4 to 0.8.
def tank(alone, share):
    return [mml.MaxTotal(share * total_of(alone))]


def lower_limit(alone, share):
    """That share of the way to the whole capacity. With no way to go, an equation below it."""
    least, most = total_of(alone), sum(s.problem.values.total for s in alone.values())
    if least < most:
        return [mml.MinQuantity(least + share * (most - least))]
    exactly = 2 * round(share * most / 2)
    return [mml.MinQuantity(exactly), mml.MaxTotal(exactly)]


def ramps(alone, share):
    def ramp(bids):
        moves = [bids[a].total - bids[b].total for a, b in pairwise(bids)]
        return [[move <= 8, move >= -8] for move in moves]

    return [ramp, *tank(alone, share)]


def least_loads(alone, share):
    """A built model: each hour is off or bids for at least 40, and each start costs 100."""
    model = mml.build(mml.Portfolio({hour: its.problem for hour, its in alone.items()}))
    model.on, model.starts = pyo.Var(alone, domain=pyo.Binary), pyo.Var(alone, bounds=(0, 1))
    model.rules = pyo.ConstraintList()
    for hour, solution in alone.items():
        total, was_on = model.bids[hour].total, model.on[hour - 1] if hour else 0
        model.rules.add(total >= 40 * model.on[hour])
        model.rules.add(total <= solution.problem.values.total * model.on[hour])
        model.rules.add(model.starts[hour] >= model.on[hour] - was_on)
    model.tank = pyo.Constraint(
        expr=sum(bid.total for bid in model.bids.values()) <= 0.6 * share * total_of(alone)
    )
    losses = sum(bid.loss for bid in model.bids.values())
    model.objective.expr = losses + 100 * sum(model.starts.values())
    return model


def budget(alone, share):
    return [mml.Budget(share * sum(map(payment, alone.values())))]


def budget_and_tank(alone, share):
    return [*budget(alone, share), *tank(alone, 1.02 * share)]


def least_revenue(alone, share):
    return [mml.MinRevenue((1 + share / 10) * sum(map(payment, alone.values())))]


# The label, the rule, the side (None for either), the lot, and the numbers of auctions in turn.
LARGE = (12, 24, 12, 24, 4, 48, 12, 12, 24, 96)
ON_TOTALS = (
    ("a tank", tank, None, 2, LARGE),
    ("a lower limit or an equation", lower_limit, None, 2, LARGE),
    ("ramps and a tank", ramps, None, 2, LARGE),
    ("least loads, start-up costs and a tank", least_loads, None, 2, LARGE),
)
OTHERS = (
    ("a budget", budget, 1, 1, (2, 3, 96, 4, 12, 2)),
    ("a budget and a tank", budget_and_tank, 1, 1, (2, 12, 2, 24)),
    ("a least revenue", least_revenue, -1, 1, (2, 2)),
    ("ramps and a tank, on 1,000 lots", ramps, None, 0.1, (2, 3)),
)
KINDS = (*ON_TOTALS, *OTHERS)


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def measure(seed):
    """The kinds take turns. The slow ones have fewer sizes, and then sit out."""
    label, rule, sign, lot, sizes = KINDS[seed % len(KINDS)]
    random, turn = np.random.default_rng(seed), seed // len(KINDS)
    if turn % len(LARGE) >= len(sizes):
        return None
    has_belief, size = (turn + seed) % 2 == 1, sizes[turn % len(LARGE)]
    auction_format, sign = random.choice(["pab", "lab"]).item(), sign or random.choice([1, -1])
    problems = {
        h: random_problem(random, auction_format, has_belief, sign, lot) for h in range(size)
    }
    alone, separately = timed(lambda: {h: mml.solve(problem) for h, problem in problems.items()})
    shared = rule(alone, random.uniform(0.4, 0.8))
    if isinstance(shared, list):
        result, together = timed(lambda: mml.solve(mml.Portfolio(problems), constraints=shared))
    else:
        result, together = timed(lambda: mml.solve(shared))
    print(
        f"{seed:3} {size:3} {'buyers ' if sign > 0 else 'sellers'} {auction_format} "
        f"{'belief' if has_belief else 'none  '} gap {result.gap:6.2%} {together:7.2f} s "
        f"{together / separately:6.1f} x  {label}",
        file=sys.stderr,
    )
    return label, result.gap, together / separately


def row(label, measured):
    gaps, ratios = np.array([figures for _, *figures in measured]).T
    print(
        f"| {label} | {len(gaps)} | {(gaps <= 0.005).sum()} | {(gaps <= 0.015).sum()} "
        f"| {gaps.max():.2%} | {(ratios <= 8).sum()} "
        f"| {np.median(ratios):.1f} | {ratios.max():.1f} |"
    )
    return np.mean((gaps <= 0.005) & (ratios <= 8))


def main(count=80, first=0):
    logging.getLogger("mml_opt").setLevel(logging.ERROR)
    # The first solves load the libraries and the compiled sweep.
    for auction_format in ("pab", "lab"):
        problem = random_problem(np.random.default_rng(0), auction_format, True, 1, 10)
        mml.solve(mml.Portfolio({0: problem, 1: problem}), constraints=lambda b: b[0].total <= 10)
    measured = list(filter(None, map(measure, range(first, first + count))))
    print(
        "| shared rules | portfolios | within 0.5% | within 1.5% | widest gap | within 8 times "
        "| median time | longest time |\n" + "| --- " * 8 + "|"
    )
    for label, *_ in KINDS:
        if its := [found for found in measured if found[0] == label]:
            row(label, its)
    on_totals = [found for found in measured if found[0] in [kind[0] for kind in ON_TOTALS]]
    return int(bool(on_totals) and row("all on totals: the first four", on_totals) < 0.95)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
