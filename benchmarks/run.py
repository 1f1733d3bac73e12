"""The package beside what a user would write instead: agreement, speed, memory and growth.

Prints Markdown. Exits with 1, and lists the rows, if answers disagree or a target is missed.
"""

import argparse
import sys

import measure as jobs
import numpy as np
from measure import measure

FORMATS, LIBRARIES = ("pab", "lab", "frb"), ("pyomo", "cvxpy")
failures = []


def row(work, ours, theirs, *, faster=None, within=None, agrees=True, megabytes=np.inf):
    """The target is to be `faster` times as fast as `theirs`, or to take `within` times as long."""
    ratio = ours.seconds / theirs.seconds
    factor, words = (ratio, "as long") if ratio >= 1 else (1 / ratio, "faster")
    figure = f"{factor:,.{int(factor < 10)}f} times {words}"
    if not agrees:
        failures.append(f"{work}: the answers disagree, or are not proved")
    if ours.megabytes >= megabytes or ratio > (within or 1 / (faster or 1e-9)):
        failures.append(
            f"{work}: {figure} and {ours.megabytes:.0f} MB, against {within or faster}x"
        )
    memory = f"{ours.megabytes:.0f}" if ours.megabytes else "-"
    print(
        f"| {work} | {ours.seconds:.3g} | {theirs.seconds:.3g} | {figure} | {memory} |", flush=True
    )


def heading(title):
    print(f"\n### {title}\n\n| work | seconds | baseline | ratio | peak MB |")
    print("| --- | --- | --- | --- | --- |")


def same(first, second, tolerance=1e-7):
    return bool(np.allclose(first, second, rtol=tolerance, atol=1e-12))


def against_the_textbook():
    heading("400 units, against the textbook model")
    for format in FORMATS:
        textbook = measure(jobs.baseline, "textbook", 400, format)
        for library in LIBRARIES:
            ours = measure(jobs.multi_unit, 400, format, library)
            agrees = same(ours.answer["loss"], textbook.answer)
            row(
                f"{format}, {library}",
                ours,
                textbook,
                faster=200 if format == "pab" else 150,
                agrees=agrees,
            )


def large_problems(fleet):
    yardstick = measure(jobs.baseline, "textbook", 200, "pab")
    heading("10,000 units, against the textbook model for 200 pay-as-bid units")
    for format in FORMATS:
        roots = measure(jobs.baseline, "root_finder", 10_000, format)
        for library in LIBRARIES:
            ours = measure(jobs.multi_unit, 10_000, format, library)
            agrees = same(ours.answer["prices"], roots.answer)
            row(f"{format}, {library}", ours, yardstick, within=5, agrees=agrees, megabytes=1000)
    heading("40 bid points on a fleet's costs, against the same")
    for format in FORMATS:
        recursion = measure(jobs.fleet, fleet, format, "recursive", False)
        row(
            f"{format}, recursive",
            recursion,
            yardstick,
            within=2,
            agrees=recursion.answer["status"] == "optimal",
        )
        for library in LIBRARIES:
            ours = measure(jobs.fleet, fleet, format, library, True)
            agrees = same(ours.answer["loss"], recursion.answer["loss"], 1e-4)
            row(f"{format}, {library}, cold", ours, yardstick, within=2, agrees=agrees)


def growth():
    heading("Ten times the pay-as-bid units, cold, against a tenth of them")
    for library in LIBRARIES:
        for count in (50_000, 200_000):
            small, large = (
                measure(jobs.multi_unit, units, "pab", library) for units in (count // 10, count)
            )
            proved = large.answer["status"] == "optimal"
            row(f"{count:,} units, {library}", large, small, within=15, agrees=proved)


def constraints(fleet):
    heading("A binding budget, against none")
    for library in LIBRARIES:
        for work, units, amount in (
            ("5,000 units", (9, 1, 5000, 0), 2500),
            ("2,000 units with a reserve", (100, 50, 2000, 40), 90_000),
        ):
            free, bound = (measure(jobs.budgeted, *units, a, library) for a in (None, amount))
            proved = bound.answer["status"] == "optimal"
            row(f"{work}, {library}", bound, free, within=3, agrees=proved)
    heading("A fleet's offer of 10 steps on lots and ticks")
    yardstick = measure(jobs.baseline, "textbook", 200, "pab")
    for format in FORMATS:
        ours = measure(jobs.fleet_on_grids, fleet, format, "pyomo", True)
        work = f"{format}, three constraints, against the textbook model for 200 units"
        row(work, ours, yardstick, within=1, agrees=ours.answer["status"] == "optimal")
    default, recursion = (
        measure(jobs.fleet_on_grids, fleet, "pab", backend, False)
        for backend in ("pyomo", "recursive")
    )
    row(
        "pab, no constraint, the default back end against `recursive`", default, recursion, within=4
    )


def recursions():
    heading("The recursion")
    for format in FORMATS:
        small, middle, large = (
            measure(jobs.multi_unit, 10**power, format, "recursive") for power in (4, 5, 6)
        )
        roots = measure(jobs.baseline, "root_finder", 10_000, format)
        agrees = same(small.answer["prices"], roots.answer)
        row(f"{format}, 10,000 units, against a root finder", small, roots, agrees=agrees)
        proved, within = large.answer["status"] == "optimal", 25 if format == "pab" else 30
        row(
            f"{format}, 1,000,000 units, against sorting",
            large,
            measure(jobs.sorting, 10**6),
            within=within,
            agrees=proved,
        )
        row(f"{format}, 1,000,000 units, against 100,000", large, middle, within=15)
    ours, scip = measure(jobs.ten_points), measure(jobs.scip)
    best, bound, seconds = scip.answer
    agrees = ours.answer["status"] == "optimal" and bound <= ours.answer["loss"] <= best * (
        1 + 1e-4
    )
    work = f"pab, 10 points on 8 blocks, against SCIP (its gap {best / bound - 1:.0%})"
    row(work, ours, scip._replace(seconds=min(seconds, 60)), faster=100, agrees=agrees)


def start_up(*arguments):
    return measure(jobs.python, *arguments)._replace(megabytes=0)  # the memory is the launcher's


def the_rest():
    heading("Start-up and simulation")
    numpy = start_up("-c", "import numpy")
    row("`import mml_opt`, against NumPy's", start_up("-c", "import mml_opt"), numpy, within=3)
    row("`mml-opt --help`, against the same", start_up("-m", "mml_opt", "--help"), numpy, within=3)
    row(
        "100,000 auctions of 100 bids, against sorting all bids",
        measure(jobs.simulation),
        measure(jobs.sorting, 10**7),
        within=30,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleet", help="a table of marginal costs; by default, an invented one")
    parser.add_argument("parts", nargs="*", help="functions of this file to run; by default, all")
    options = parser.parse_args()
    parts = {
        "against_the_textbook": against_the_textbook,
        "large_problems": lambda: large_problems(options.fleet),
        "growth": growth,
        "constraints": lambda: constraints(options.fleet),
        "recursions": recursions,
        "the_rest": the_rest,
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {unknown.pop()!r}: choose from {', '.join(parts)}")
    for name in options.parts or parts:
        parts[name]()
    sys.exit("\n".join(["Failed:", *failures]) if failures else 0)
