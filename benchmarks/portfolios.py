"""Random portfolios: the proved gap, the time, and the saving against a split in proportion.

Run it as `python benchmarks/portfolios.py [COUNT]`. Times are CPU seconds of this process.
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
        f"gap {result.gap:6.2%} {together:6.2f} s {together / separately:6.1f} x "
        f"saving {saving:4.0%} {result.solver}",
        flush=True,
    )
    return has_belief, result.gap, together / separately, saving


def main(count):
    mml.solve(mml.Portfolio({"a": mml.Problem([3, 2], "pab")}), constraints=mml.MaxTotal(1))
    beliefs, gaps, ratios, savings = np.array([measure(seed) for seed in range(count)]).T
    print(
        "| portfolios | count | within 1.5% | within 5 times | both | median time | median saving |"
    )
    for label, kept in (("all", beliefs >= 0), ("beliefs", beliefs == 1), ("none", beliefs == 0)):
        close, quick = gaps[kept] <= 0.015, ratios[kept] <= 5
        print(
            f"| {label} | {kept.sum()} | {close.sum()} | {quick.sum()} | {(close & quick).sum()} "
            f"| {np.median(ratios[kept]):.1f} times | {np.median(savings[kept]):.0%} |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
