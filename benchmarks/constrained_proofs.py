"""How many random problems with two ready-made constraints are proved, and whether SCIP agrees.

Exits with 1 if too few are proved, or if a bound is above the loss of a bid that SCIP finds.
"""

import argparse
import math
import sys
import time

import numpy as np
from pyscipopt import Model, quicksum

import mml_opt as mml

GRIDS = {"on lots and ticks": ({"lot": 1, "tick": 0.01}, 0.98), "divisible": ({}, 0.95)}
# SCIP lets each row be broken by 1e-6 of its size, and so can report too low a loss.
SCIP_TOLERANCE = 1e-5


def random_case(random, grids):
    """A problem, and two limits in the user's units."""
    blocks, reserve = random.integers(3, 9), float(random.choice([0, 20, 60]))
    gains = np.sort(random.uniform(0.1, 40, blocks))[::-1]
    values = mml.Values((reserve + gains).round(2), 5 * random.integers(1, 16, blocks))
    format, steps = str(random.choice(["pab", "lab", "frb"])), int(random.integers(4, 11))
    share, top, total = random.uniform, gains[0], values.total
    price_bounds = [
        ("upper", round(reserve + share(0.3, 0.7) * top, 2)),
        ("lower", round(reserve + share(0.05, 0.4) * top, 2)),
    ]
    limits = [
        price_bounds[random.integers(2)],
        ("budget", math.ceil(share(0.3, 0.8) * total * (reserve + gains.mean() / 3))),
        ("gap", math.ceil(share(3, 15) * top) / 100),
        ("size", math.ceil(share(0.05, 0.35) * total)),
        ("quantity", round(share(0.7, 1) * total)),
        ("within_value", True),
    ]
    chosen = dict(limits[kind] for kind in random.choice(len(limits), 2, replace=False))
    return mml.Problem(values, format, steps, reserve=reserve, **grids), chosen


def constraints(limits):
    kinds = {
        "upper": lambda price: mml.PriceBounds(upper=price),
        "lower": lambda price: mml.PriceBounds(lower=price),
        "budget": mml.Budget,
        "gap": mml.MinGap,
        "size": mml.MinStepSize,
        "quantity": mml.MinQuantity,
        "within_value": lambda _: mml.NeverAboveValue(),
    }
    return [kinds[name](limit) for name, limit in limits.items()]


def scip_loss(problem, limits, seconds):
    """The loss of the best bid that SCIP finds in the time, and whether it is proved best."""
    reserve, lot, tick = problem.reserve, problem.lot or 0, problem.tick or 1
    gains, edges = problem.values.starts - reserve, np.append(0, problem.values.quantities)
    worth = np.append(0, np.cumsum(gains * np.diff(edges)))
    model, kind = Model(), "I" if lot else "C"
    model.hideOutput()
    model.setParams({"limits/time": seconds, "timing/clocktype": 1})
    loss, rows = model.addVar(), []
    lowest = limits.get("lower", reserve) - reserve
    highest = limits.get("upper", reserve + 3 * gains[0]) - reserve
    start, paid, value, before = 0, 0, 0, None
    for _ in range(problem.steps):
        price, end = tick * model.addVar(vtype=kind), model.addVar(vtype=kind, ub=edges[-1])
        is_bid, surplus = model.addVar(vtype="B"), model.addVar()
        rows += [price >= lowest, price <= highest, end - start <= edges[-1] * is_bid]
        rows.append(end - start >= limits.get("size", 0) * is_bid)
        if before is not None:
            rows.append(before - price >= limits.get("gap", 0) * is_bid)
        elif {"lower", "gap", "size"} & set(limits):
            rows += [is_bid == 1, end >= lot]
        rows += [surplus >= worth[k] - edges[k] * price for k in range(len(edges))]
        block = [model.addVar(vtype="B") for _ in gains]
        last_value = quicksum(gains * block)
        rows += [quicksum(block) == 1, end <= quicksum(edges[1:] * block)]
        if "within_value" in limits:
            rows.append(price <= last_value)
        if problem.format == "pab":
            rows.append(surplus - value + paid <= loss)
            payment = paid = paid + price * (end - start)
        else:
            payment, spared = price * end, lot * (problem.format == "frb")
            rows.append(surplus - value + price * start <= loss)
            rows += [payment - spared * price <= loss, payment - spared * last_value <= loss]
        if "budget" in limits:
            rows.append(payment + reserve * end <= limits["budget"])
        start, value, before = end, model.addVar(), price
        rows += [value <= worth[k] + gain * (end - edges[k]) for k, gain in enumerate(gains)]
    model.addConss([*rows, worth[-1] - value + paid <= loss, start >= limits.get("quantity", 0)])
    model.setObjective(loss)
    model.optimize()
    found = model.getObjVal() if model.getNSols() else math.inf
    return found, model.getStatus() in ("optimal", "infeasible")


def check(title, cases, backend, scip_seconds):
    """Prints one line of figures, and returns whether all is well."""
    grids, target = GRIDS[title]
    random, times = np.random.default_rng(0), []
    proved = conflicts = above = settled = same = 0
    while len(times) < cases:
        problem, limits = random_case(random, grids)
        start = time.process_time()
        try:
            solution = mml.solve(problem, backend, constraints=constraints(limits))
            times.append(time.process_time() - start)
            ours, bound = solution.loss, solution.lower_bound
            proved += solution.status == "optimal"
        except mml.InfeasibleError:
            ours = bound = math.inf
            conflicts += 1
        if scip_seconds:
            loss, is_best = scip_loss(problem, limits, scip_seconds)
            above += bound > loss * (1 + SCIP_TOLERANCE)
            settled += is_best
            same += is_best and math.isclose(ours, loss, rel_tol=1e-4)
    print(
        f"{title}: {proved} of {cases} proved, and {conflicts} more proved infeasible. CPU seconds:"
        f" median {np.median(times):.2g}, most {max(times):.2g}."
    )
    if scip_seconds:
        print(f"  SCIP settled {settled}, and {same} of those agree to 1e-4.", end=" ")
        print(f"Bounds above a bid that it found: {above}.")
    return proved >= target * cases and not above


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--backend", default="recursive")
    parser.add_argument("--scip-seconds", type=float, default=2, help="for each case; 0 for none")
    options = parser.parse_args()
    passed = [check(title, options.cases, options.backend, options.scip_seconds) for title in GRIDS]
    sys.exit(0 if all(passed) else 1)
