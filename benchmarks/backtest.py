"""Backtests on two real price histories, which are not part of the project: give their paths.

Prints Markdown. Exits with 1 if a target is missed. docs/backtest.md says where the data are from.
"""

import argparse
import sys
import time
from functools import partial

import measure as jobs
import numpy as np

import mml_opt as mml

RESERVE = mml.Problem(mml.Costs([2, 6, 12], [20, 20, 10]), "pab", 5, lot=2, reserve=4000)
PLANT = mml.Costs([5, 18, 27, 36, 55], [30, 30, 20, 10, 10])
TIME_LIMIT = 40  # times the textbook model's for 200 units


def markets(reserve_path, day_ahead_path):
    """By name: the problem, the history, the window, and the share that `belief` must earn."""
    capacity = partial(mml.read_history, reserve_path, by="PRODUCT")
    hours = partial(mml.read_history, day_ahead_path, by="hour")
    plant = partial(mml.Problem, PLANT, steps=10, lot=2, reserve=3000)
    return {
        "reserve, Germany": (RESERVE, capacity(value_column="germany marginal"), 28, 0.25),
        "reserve, Austria": (RESERVE, capacity(value_column="austria marginal"), 28, 0),
        "day-ahead, uniform": (plant("lab"), hours(), 60, 0.99),
        "day-ahead, pay-as-bid": (plant("pab"), hours(), 60, 0.68),
        "the same, no forecast": (plant("pab"), hours(forecast_column="none"), 28, 0),
    }


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def print_heading(*titles):
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def shares(result):
    """Each share, marked where the interval of its difference from the first leaves out 0."""
    for score in result.scores.values():
        _, low, high = score.difference
        yield f"{score.share:.3f}" + (" (worse)" if high < 0 else " (better)" if low > 0 else "")


def compare_strategies(cases):
    """Gives the targets that were missed."""
    missed, results, seconds = [], {}, {}
    for name, (problem, history, window, target) in cases.items():
        start = time.process_time()
        results[name] = result = mml.backtest(problem, history, window, progress=True)
        seconds[name] = time.process_time() - start
        if len(results) == 1:
            print_heading("market", "auctions", *result.shares)
        print_row(name, f"{len(result.auctions):,}", *shares(result))
        missed += [name] * (result.shares["belief"] < target)

    print_heading("market", "outside the bands", "promised", "inside the bands", "in all")
    for name, result in results.items():
        outside, *regrets = result.calibration["belief"]
        print_row(name, f"{outside:.0%}", *(f"{regret:.0f}" for regret in regrets))

    ours = seconds["reserve, Germany"]
    textbook = jobs.measure(jobs.baseline, "textbook", 200, "pab").seconds
    print(
        f"\nGerman reserve: {ours:.0f} s, {ours / textbook:.0f}x the textbook's {textbook:.1f} s."
    )
    return missed + ["time"] * (ours > TIME_LIMIT * textbook)


def bands_of(past, **options):
    return mml.Belief.from_history(past.prices, **options)


def favouring_the_recent(past, half_life):
    """The usual bands, of prices whose weight halves every `half_life` of the window."""
    order = np.argsort(past.prices)
    weights = 0.5 ** ((len(past) - order) / (half_life * len(past)))
    middles = weights.cumsum() - weights / 2
    levels = middles[0] + np.linspace(0.05, 0.95, 10) * np.ptp(middles)
    return mml.Belief(np.interp(levels, middles, past.prices[order]))


VARIANTS = {
    **{f"{count} bands": partial(bands_of, bands=count) for count in (5, 15)},
    **{f"coverage {share}": partial(bands_of, coverage=share) for share in (0.8, 0.95, 1)},
    **{f"half-life 1/{n}": partial(favouring_the_recent, half_life=1 / n) for n in (2, 4)},
}


def compare_beliefs(cases):
    """The shares of other ways to make the bands, in each half of the year."""
    print_heading("market", "months", "default", *VARIANTS)
    for name, (problem, history, window, _) in cases.items():
        if problem.format != "pab":
            continue
        if problem is not RESERVE:  # Every fourth hour is enough, and saves most of the time.
            history = history.take(i for i, at in enumerate(history.times) if at.hour % 4 == 0)
        result = mml.backtest(problem, history, window, None, ["belief", VARIANTS], progress=True)
        early = np.array([moment.month <= 6 for moment in result.auctions.times])
        for months, chosen in {"to June": early, "from July": ~early}.items():
            print_row(name, months, *shares(result.take(np.flatnonzero(chosen))))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reserve", help="the results of the German aFRR capacity auctions of 2023")
    parser.add_argument("day_ahead", help="hourly prices, with the columns time, price, forecast")
    parser.add_argument("--beliefs", action="store_true", help="try other bands instead")
    options = parser.parse_args()
    cases = markets(options.reserve, options.day_ahead)
    if options.beliefs:
        compare_beliefs(cases)
    elif missed := compare_strategies(cases):
        sys.exit(f"Missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
