"""Problems with a belief: how many the default `solve` proves, and the recursion against the MILP.

Prints Markdown. Exits with 1 if answers disagree or a target is missed. Times are CPU seconds.
"""

import sys
import time

import baselines
import numpy as np
from measure import unit_values

import mml_opt as mml

FORMATS = ("pab", "lab", "frb")
COLD_SECONDS = 10
failures = []


def timed(work, *arguments, **options):
    start = time.process_time()
    return work(*arguments, **options), time.process_time() - start


def random_problem(seed, blocks=(5, 20, 100, 500, 2000), steps=(3, 5, 10), bands=(1, 3, 9, 20)):
    """A buyer or a seller, on lots or not. The whole quantity moves the price by 0, 4 or 40."""
    random = np.random.default_rng(seed)
    levels = np.sort(random.lognormal(3.6, 0.6, random.choice(blocks)).round(2))
    sizes = random.integers(1, 100, len(levels))
    curve = mml.Costs(levels, sizes) if random.random() < 0.5 else mml.Values(levels[::-1], sizes)
    past = random.lognormal(3.7, random.uniform(0.1, 0.5), 200).round(2)
    impact = random.choice([0, 0, 4, 40]) / sizes.sum()
    belief = mml.Belief.from_history(past, random.choice(bands), impact=impact)
    lot = random.choice([None, 1])
    return mml.Problem(
        curve, FORMATS[seed % 3], random.choice(steps), lot=lot, tick=0.01, belief=belief
    )


def desk_problem(seed):
    """50 lots and cents, as a desk has them, with one, three or nine bands."""
    random = np.random.default_rng(seed)
    values = mml.Values(np.sort(random.uniform(45, 70, 10).round(2))[::-1], [5] * 10)
    format, past = FORMATS[seed % 2], random.normal(50, 5, 100).round(2)
    belief = mml.Belief.from_history(past, random.choice([1, 3, 9]), impact=0.1 * (seed % 2))
    return mml.Problem(values, format, random.choice([3, 5, 10]), lot=1, tick=0.01, belief=belief)


def proofs(name, problems, yardstick, constraints=None):
    gaps, seconds, optimal = [], [], 0
    for problem in problems:
        solution, took = timed(mml.solve, problem, constraints=constraints)
        optimal += solution.status == "optimal"
        total_value = abs(problem.values.starts @ problem.values.sizes)
        is_negligible = solution.loss - solution.lower_bound <= 1e-6 * total_value
        gaps.append((solution.gap, solution.gap <= 0.01 or is_negligible))
        seconds.append(took)
        if solution.rejected_bounds:
            failures.append(f"a wrong bound among {name}")
    (gaps, proved), median = np.transpose(gaps), np.median(seconds)
    if proved.mean() < 0.9 or median > yardstick:
        failures.append(name)
    print(
        f"| {name} | {len(proved)} | {optimal} | {proved.sum():.0f} | {np.median(gaps):.2%} "
        f"| {gaps.max():.2%} | {median:.3f} | {max(seconds):.1f} |",
        flush=True,
    )


def against_the_milp(tick, seeds):
    """50 lots in 5 blocks, 5 steps and 9 bands."""
    recursion, cold, excess = [], [], []
    for seed in seeds:
        random = np.random.default_rng(seed)
        values = mml.Values(np.sort(random.uniform(35, 75, 5).round())[::-1], [10] * 5)
        belief = mml.Belief.from_history(random.normal(45, 8, 60).round(2))
        problem = mml.Problem(values, "pab", 5, lot=1, tick=tick, reserve=25, belief=belief)
        ours, took = timed(mml.solve, problem, "recursive")
        theirs, cold_took = timed(mml.solve, problem, cold=True, time_limit=COLD_SECONDS)
        if theirs.rejected_bounds or theirs.loss < ours.lower_bound * (1 - 1e-7):
            failures.append(f"the MILP and the recursion disagree on seed {seed}")
        recursion.append(took)
        cold.append(cold_took - took)  # a cold solve runs the recursion too, for its bound
        excess.append(theirs.loss / ours.loss - 1)
    if (ratio := np.median(np.divide(cold, recursion))) < 50:
        failures.append(f"50 times the MILP's speed with ticks of {tick}")
    print(
        f"| {tick} | {np.median(recursion):.3f} | {np.median(cold):.1f} | {ratio:.0f}x "
        f"| {min(excess):.2%} to {max(excess):.2%} |",
        flush=True,
    )


if __name__ == "__main__":
    mml.solve(mml.Problem([2, 1], "pab"))  # loads the libraries
    mml.solve(desk_problem(0), constraints=mml.Budget(1200))  # and the compiled loops
    _, textbook = timed(baselines.textbook, unit_values(200), "pab")
    print(f"The textbook model for 200 units takes {textbook:.1f} s.\n")
    print("| problems | count | optimal | within 1% | median gap | widest | median s | longest |")
    print("| --- " * 8 + "|")
    proofs("50 lots and cents", map(desk_problem, range(40)), textbook)
    proofs("the same, with a budget", map(desk_problem, range(16)), textbook, mml.Budget(1200))
    proofs("up to the real size", map(random_problem, range(100)), textbook)
    largest = (random_problem(seed, [2000], [10], [20]) for seed in range(200, 221))
    proofs("2,000 blocks, 10 steps, 20 bands", largest, textbook)
    print(
        "\n| tick | recursion, seconds | cold MILP | median ratio | the MILP's loss is higher by |"
    )
    print("| --- | --- | --- | --- | --- |")
    for tick in (0.5, 0.01):
        against_the_milp(tick, range(5))
    sys.exit(f"Failed: {'; '.join(failures)}" if failures else 0)
