"""What each heuristic buys: the same seeded problems, with it and without it.

A heuristic earns its place if it saves 0.2% of the loss, halves the time, or gains a proof.
Exits with 1 if one does none of these. Times are CPU seconds.
"""

import argparse
import sys
import time
from contextlib import nullcontext
from unittest.mock import patch

import numpy as np
from constrained_proofs import GRIDS, constraints, random_case
from measure import fleet_costs
from own_rows import long_row_case

import mml_opt as mml


def with_two_constraints(count, grids, **options):
    random = np.random.default_rng(0)
    cases = (random_case(random, grids) for _ in range(count))
    return [(problem, {"constraints": constraints(limits), **options}) for problem, limits in cases]


def on_the_recursions():
    return [
        case
        for grids, _ in GRIDS.values()
        for case in with_two_constraints(60, grids, backend="recursive")
    ]


def cold_on_grids():
    cases = with_two_constraints(40, GRIDS["on lots and ticks"][0], cold=True)
    return [case for case in cases if case[0].steps <= 5][:8]


def cold_on_a_long_curve():
    values = mml.Values(np.linspace(100, 1, 300) ** 2)
    return [(mml.Problem(values, "lab", 10), {"cold": True})]


def many_steps_under_a_cap():
    options = {"backend": "recursive", "constraints": [mml.PriceBounds(upper=150)]}
    return [(mml.Problem(fleet_costs(), f, 40, reserve=250), options) for f in ("pab", "lab")]


def many_units():
    return [(mml.Problem(np.linspace(100, 50, 2000), "pab", reserve=40), {})]


def with_a_long_row():
    units, rules = long_row_case(2000)
    return [(units, {"constraints": rules})]


def nothing(*_):
    return None


# Each heuristic has its problems, and the name that is replaced to switch it off.
HEURISTICS = {
    "the paper's recursions under simple limits": (
        many_steps_under_a_cap,
        "route.search.Search.tries_simple_limits",
        False,
    ),
    "bids on the intervals' lower ends": (
        on_the_recursions,
        "recursive.restricted_points._best_on_corners",
        nothing,
    ),
    "a MILP on the tangent plane": (cold_on_grids, "program_search.rounding._on_tangent", nothing),
    "refits after rounding": (cold_on_grids, "program_search.rounding._refits", lambda *_: ()),
    "trust regions on a long curve": (
        cold_on_a_long_curve,
        "program_search.local_search._SHORT_CURVE",
        10**9,
    ),
    "a starting basis": (many_units, "program_search.bases._takes_a_basis", nothing),
    "a capped start under a long row": (
        with_a_long_row,
        "route.search.warm_start",
        lambda _, draft: draft,
    ),
}


def run(cases, switch):
    """The losses, the number of proofs, and the seconds."""
    losses, proofs, start = [], 0, time.process_time()
    with switch:
        for problem, options in cases:
            try:
                solution = mml.solve(problem, **options)
            except mml.MmlError as error:
                losses.append(np.nan if isinstance(error, mml.InfeasibleError) else np.inf)
                continue
            losses.append(solution.loss)
            proofs += solution.status == "optimal"
    return np.array(losses), proofs, time.process_time() - start


def main(words):
    mml.solve(mml.Problem([2, 1], "pab", 2))  # loads the libraries
    print("| heuristic | problems | most loss added without it | proofs lost | time without it |")
    print("| --- | --- | --- | --- | --- |")
    usual, all_earn = {}, True
    for name, (make_cases, target, stand_in) in HEURISTICS.items():
        if words and not any(word in name for word in words):
            continue
        if make_cases not in usual:
            usual[make_cases] = (cases := make_cases(), *run(cases, nullcontext()))
        cases, losses, proofs, seconds = usual[make_cases]
        without, proofs_left, slower = run(cases, patch(f"mml_opt.{target}", stand_in))
        added, lost, ratio = np.nanmax(without / losses) - 1, proofs - proofs_left, slower / seconds
        loss = "a bid is lost" if added == np.inf else f"{added:.3%}"
        print(f"| {name} | {len(cases)} | {loss} | {lost} | {ratio:.1f} times |", flush=True)
        all_earn &= bool(added >= 0.002 or lost > 0 or ratio >= 2)
    return all_earn


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the heuristics with such a word")
    sys.exit(not main(parser.parse_args().words))
