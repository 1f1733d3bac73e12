"""Proofs and times under users' own linear rows. Times are CPU seconds."""

import argparse
import statistics
import sys
import time
from dataclasses import replace

import baselines
import numpy as np
from measure import unit_values

import mml_opt as mml
from mml_opt.program_search import global_search
from mml_opt.route.request import Request
from mml_opt.search_space.solving_form import solving_form
from mml_opt.solvers.settings import Settings

STEP_PARTS = ("prices", "quantities", "sizes")
BELIEF_PARTS = (*STEP_PARTS, "payment", "total", "quantity_at")


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def random_problem(random, has_belief):
    blocks = random.integers(3, 7)
    values = np.sort(random.choice(np.arange(65, 100), blocks, replace=False))[::-1]
    curve = mml.Values(values, random.integers(10, 50, blocks))
    belief = mml.Belief(np.sort(random.uniform(62, 90, 6)).round(2)) if has_belief else None
    format, steps = random.choice(["pab", "lab", "frb"]), int(random.integers(3, 11))
    tick = random.choice([0.01, 0.05, 0.25])
    return mml.Problem(curve, str(format), steps, lot=1, tick=tick, reserve=60, belief=belief)


class Filled:
    """A given bid as a function sees it."""

    def __init__(self, problem, bid):
        filler = (0, problem.steps - len(bid))
        self.prices = np.pad(bid.prices, filler, "edge")
        self.quantities = np.pad(bid.quantities, filler, "edge")
        self.sizes, self.total = np.diff(self.quantities, prepend=0), bid.total
        self.quantity_at, self.payment = bid.quantity_at, (self.prices * self.quantities).max()
        if problem.format == "pab":
            self.payment = self.prices @ self.sizes


def random_row(random, problem, free):
    """A row that the free bid breaks and that another bid meets with no room to spare."""
    lots = np.sort(random.choice(int(problem.values.total), problem.steps, replace=False)) + 1
    prices = np.sort(random.uniform(61, 85, problem.steps))[::-1].round()
    other = Filled(problem, mml.Bid(prices, lots))
    while True:
        part = random.choice(BELIEF_PARTS if problem.belief else STEP_PARTS)
        steps = random.choice(problem.steps, random.integers(1, 4), replace=False).tolist()
        weights = random.choice([-2, -1, 1, 2], len(steps)).tolist()
        price = float(random.choice(free.prices))

        def level(bid, part=part, steps=steps, weights=weights, price=price):
            if part in STEP_PARTS:
                return sum(w * getattr(bid, part)[k] for w, k in zip(weights, steps, strict=True))
            if part == "quantity_at":
                return weights[0] * bid.quantity_at(price)
            return bid.payment if part == "payment" else weights[0] * bid.total

        if level(other) < level(free) - 1:
            limit = float(level(free) + random.uniform(0.3, 1) * (level(other) - level(free)))
            yield level, limit, f"{part}{steps}{weights}"


def random_case(seed, has_belief):
    random = np.random.default_rng(seed)
    problem = random_problem(random, has_belief)
    rows = random_row(random, problem, Filled(problem, mml.solve(problem, "recursive").bid))
    rows = [next(rows) for _ in range(random.integers(1, 3))]
    return problem, {
        f"{place} {name}": lambda bid, level=level, limit=limit: level(bid) <= limit
        for place, (level, limit, name) in enumerate(rows)
    }


def proofs(options, has_belief, textbook):
    gaps, times, wrong = [], [], 0
    for seed in range(options.first, options.first + options.count):
        problem, rules = random_case(seed, has_belief)
        backend, limit = ("pyomo", "cvxpy")[seed % 2], options.seconds
        start = time.process_time()
        try:
            found = mml.solve(problem, backend, constraints=rules, time_limit=limit)
        except mml.SolverError:
            found = None
        times.append(time.process_time() - start)
        gaps.append(found.gap if found else 1.0)
        wrong += bool(found and found.rejected_bounds)
        if found and options.scip_seconds and not has_belief:
            wrong += found.lower_bound > scip_loss(problem, rules, options) * (1 + 1e-7)
        print(seed, problem.describe(), list(rules), f"{gaps[-1]:.2g} {times[-1]:.2f}", flush=True)
    share, median = (
        np.mean(np.less_equal(gaps, 0.01 if has_belief else 1e-4)),
        statistics.median(times),
    )
    print(f"proved: {share:.0%}; widest gap {max(gaps):.2g}; wrong bounds: {wrong}")
    print(f"median {median:.2f} s; longest {max(times):.1f} s; textbook model {textbook:.2f} s")
    return share >= (0.9 if has_belief else 0.95) and not wrong and median <= textbook


def scip_loss(problem, rules, options):
    """Of the best bid that SCIP finds in a program that has seen nothing of the recursions."""
    request = replace(Request(solving_form(problem), "pyomo", rules), cold=True)
    settings = Settings("scip").lasting(options.scip_seconds)
    task = replace(request.task(), settings=settings, restrictions=request.ready_made)
    answer = global_search.optimise(task.with_real_steps()[0], most_nodes=10**9)
    return answer.loss * request.form.loss_scale


def as_ready_made():
    blocks = mml.Values([92, 88, 80, 74], [50, 30, 20, 40])
    points = mml.Problem(blocks, "pab", 5, lot=1, tick=0.01, reserve=60)
    believed = replace(points, belief=mml.Belief([64, 68, 71, 75, 82]))
    offer = mml.Problem(mml.Costs([20, 35, 50], [40, 30, 30]), "pab", 4, reserve=80)
    units = mml.Problem(np.linspace(9, 1, 5000), "pab")
    cases = (
        ("5,000 units", units, mml.Budget(2500), lambda bid: bid.payment <= 2500),
        ("5 steps", points, mml.Budget(5000), lambda bid: bid.payment <= 5000),
        ("5 steps", points, mml.MaxTotal(90), lambda bid: bid.total <= 90),
        ("5 steps", points, mml.PriceBounds(upper=68), lambda bid: bid.prices <= 68),
        ("a belief", believed, mml.Budget(5000), lambda bid: bid.payment <= 5000),
        ("an offer", offer, mml.MinRevenue(7000), lambda bid: bid.payment >= 7000),
    )
    is_met = True
    for backend in ("pyomo", "cvxpy"):
        for name, problem, *rules in cases:
            (ready, quick), (own, slow) = (
                min(
                    (timed(mml.solve, problem, backend, constraints={"it": rule}) for _ in "ab"),
                    key=lambda run: run[1],
                )
                for rule in rules
            )
            figures = [
                np.hstack(
                    (s.bid.prices, s.bid.quantities, s.lower_bound, s.shadow_prices["it"] or 0)
                )
                for s in (ready, own)
            ]
            same = len(ready.bid) == len(own.bid) and np.allclose(*figures, rtol=1e-6)
            print(f"{name}, {rules[0]}, {backend}: same {same}; {slow:.3f} s, {slow / quick:.1f}x")
            is_met &= same and slow <= 2 * quick
    return is_met


def long_row_case(count):
    """So many pay-as-bid units, and a row that halves a weighted sum of all their prices."""
    units, weights = mml.Problem(np.linspace(9, 1, count), "pab"), np.linspace(1, 2, count)
    limit = 0.5 * weights @ mml.solve(units, "recursive").bid.prices
    return units, [lambda bid: weights @ bid.prices <= limit]


def long_row():
    (units, rules), is_met = long_row_case(5000), True
    for backend in ("pyomo", "cvxpy"):
        found, seconds = timed(mml.solve, units, backend, constraints=rules)
        print(f"a row on 5,000 prices, {backend}: {found.status}, {found.loss}, {seconds:.1f} s")
        is_met &= found.status == "optimal"
    return is_met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["ready-made", "points", "belief", "long"])
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seconds", type=float, help="a time limit for each problem")
    parser.add_argument("--scip-seconds", type=float, default=0.0)
    options = parser.parse_args()
    for backend in ("pyomo", "cvxpy"):
        mml.solve(mml.Problem([2, 1], "pab"), backend)  # loads the libraries
    if options.part in ("ready-made", "long"):
        return long_row() if options.part == "long" else as_ready_made()
    _, textbook = timed(baselines.textbook, unit_values(200), "pab")
    return proofs(options, options.part == "belief", textbook)


if __name__ == "__main__":
    sys.exit(not main())
