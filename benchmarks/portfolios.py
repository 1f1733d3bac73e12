"""Random portfolios: the proved gap, the time, and the saving against a split in proportion.

Run it as `python benchmarks/portfolios.py [COUNT [FIRST_SEED]]`. Times are CPU seconds.
It exits with 1 unless 90% are proved within 1.5%, in at most 5 times the separate solves.
"""

import sys
import time

import numpy as np

import mml_opt as mml

SIZES = (2, 3, 6, 12, 24, 96, 8, 12, *(2, 3, 2, 4) * 4, 6)


def random_problem(random, auction_format, has_belief):
    values = np.sort(random.uniform(70, 100, 8))[::-1].round(2)
    curve = mml.Values(values, random.integers(5, 20, 8))
    edges = np.sort(random.normal(random.uniform(72, 88), 6, 10)).clip(61).round(2)
    belief = mml.Belief(edges) if has_belief else None
    return mml.Problem(curve, auction_format, steps=5, lot=1, tick=0.01, reserve=60, belief=belief)


def payment(problem, bid):
    if problem.format == "pab":
        return float(bid.prices @ bid.sizes)
    return float((bid.prices * bid.quantities).max(initial=0))


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def measure(seed):
    """The limits are 40 to 80% of what the separate bids use."""
    random, size, has_belief = np.random.default_rng(seed), SIZES[seed // 2 % 25], seed % 2 == 1
    auction_format = random.choice(["pab", "lab"]).item()
    problems = {f"a{i}": random_problem(random, auction_format, has_belief) for i in range(size)}
    alone, separately = timed(lambda: [mml.solve(problem) for problem in problems.values()])
    uses = {
        mml.MaxTotal: np.array([s.bid.total for s in alone]),
        mml.Budget: np.array([payment(s.problem, s.bid) for s in alone]),
    }
    kinds = [[mml.MaxTotal], [mml.Budget], [mml.MaxTotal, mml.Budget]][random.integers(3)]
    share = random.uniform(0.4, 0.8)
    shares = {kind: share * random.uniform(0.97, 1.03) * uses[kind] for kind in kinds}
    shared = [kind(its.sum()) for kind, its in shares.items()]
    result, together = timed(lambda: mml.solve(mml.Portfolio(problems), constraints=shared))
    split = sum(
        mml.solve(
            p, "recursive", constraints=[k(max(its[i], 1e-6)) for k, its in shares.items()]
        ).loss
        for i, p in enumerate(problems.values())
    )
    saving = 1 - result.constraint_cost / (split - result.separate_loss)
    limits = "+".join(kind.key for kind in kinds)
    print(
        f"{seed:3} {size:3} {auction_format} {'belief' if has_belief else 'none':6} {limits:16} "
        f"gap {result.gap:6.2%} {together:7.3f} s {together / separately:6.1f} x "
        f"saving {saving:4.0%} {result.solver}",
        flush=True,
    )
    return has_belief, result.gap, together / separately, saving


def main(count=50, first=0):
    # The first solve loads SciPy and HiGHS.
    problem = mml.Problem([3, 2], "pab", steps=1)
    mml.solve(mml.Portfolio({"a": problem, "b": problem}), constraints=mml.MaxTotal(1))
    measured = [measure(seed) for seed in range(first, first + count)]
    beliefs, gaps, ratios, savings = np.array(measured).T
    close, quick = gaps <= 0.015, ratios <= 5
    print(
        "| portfolios | count | within 1.5% | widest gap | within 5 times | median time "
        "| longest time | median saving |"
    )
    for label, kept in (("beliefs", beliefs == 1), ("none", beliefs == 0), ("all", beliefs >= 0)):
        if kept.any():
            print(
                f"| {label} | {kept.sum()} | {close[kept].sum()} | {gaps[kept].max():.1%} "
                f"| {quick[kept].sum()} | {np.median(ratios[kept]):.1f} | {ratios[kept].max():.1f} "
                f"| {np.median(savings[kept]):.0%} |"
            )
    return int((close & quick).mean() < 0.9)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
