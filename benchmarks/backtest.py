"""Backtests on two real price histories, whose paths you give, and the time of a day's bids.

Prints Markdown. Exits with 1 if a target is missed. The manual says where the data are from.
"""

import argparse
import contextlib
import io
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import measure as jobs
import numpy as np
import pandas as pd

import mml_opt as mml
from mml_opt.cli import run

RESERVE = mml.Problem(mml.Costs([2, 6, 12], [20, 20, 10]), "pab", 5, lot=2, reserve=4000)
PLANT = mml.Costs([5, 18, 27, 36, 55], [30, 30, 20, 10, 10])
STRATEGIES = ["predicted", "predicted best response", "belief", "best response", "no belief"]
TIME_LIMIT = 10  # for a day of bids, times the textbook model's for 200 units


def markets(reserve_path, day_ahead_path):
    """By name: the problem, the history, the window, and the share that `predicted` must earn."""
    capacity = partial(mml.read_history, reserve_path, by="PRODUCT")
    hours = partial(mml.read_history, day_ahead_path, by="hour")
    plant = partial(mml.Problem, PLANT, steps=10, lot=2, reserve=3000)
    return {
        "reserve, Germany": (RESERVE, capacity(value_column="germany marginal"), 28, 0.33),
        "reserve, Austria": (RESERVE, capacity(value_column="austria marginal"), 28, 0.54),
        "day-ahead, uniform": (plant("lab"), hours(), 60, 0.99),
        "day-ahead, pay-as-bid": (plant("pab"), hours(), 60, 0.725),
        "the same, no forecast": (plant("pab"), hours(forecast_column="none"), 28, 0.62),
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
    missed, results = [], {}
    print_heading("market", "auctions", *STRATEGIES)
    for name, (problem, history, window, target) in cases.items():
        results[name] = result = mml.backtest(problem, history, window, None, STRATEGIES)
        print_row(name, f"{len(result.auctions):,}", *shares(result))
        is_calibrated = 0.06 <= result.calibration["predicted"].share_outside <= 0.13
        missed += [name] * (result.shares["predicted"] < target or not is_calibrated)

    print_heading("market", "bands", "outside", "promised", "inside the bands", "in all")
    for name, result in results.items():
        for strategy, (outside, *regrets) in result.calibration.items():
            print_row(name, strategy, f"{outside:.1%}", *(f"{regret:.0f}" for regret in regrets))
    return missed


def time_a_day():
    """The whole command for 96 quarter hours, from a year of invented prices."""
    times = pd.date_range("2025-01-01", "2026-01-01", freq="15min", tz="CET", inclusive="left")
    random, hours = np.random.default_rng(0), times.hour + times.minute / 60
    level = np.repeat(random.normal(0, 6, 366), 96)[: len(times)] - 8 * (times.day_of_week > 4)
    prices = 40 + 12 * np.sin(hours / 4) + level + random.normal(0, 3, len(times))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "prices.csv")
        pd.DataFrame({"time": times, "price": np.round(prices, 2)}).to_csv(path, index=False)
        rules = "--sell --format pab --steps 5 --lot 1 --tick 0.01 --timezone CET"
        words = f"bid 5 18 27 36 55 --sizes 30 30 20 10 10 {rules} --history".split()
        start = time.process_time()
        if run([*words, str(path)]):
            sys.exit("The command failed.")
        return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reserve", help="the results of the German aFRR capacity auctions of 2023")
    parser.add_argument("day_ahead", help="hourly prices, with the columns time, price, forecast")
    options = parser.parse_args()
    missed = compare_strategies(markets(options.reserve, options.day_ahead))
    ours, textbook = time_a_day(), jobs.measure(jobs.baseline, "textbook", 200, "pab").seconds
    print(f"\nA day of bids: {ours:.1f} s, {ours / textbook:.1f}x the textbook's {textbook:.1f} s.")
    if missed := missed + ["time"] * (ours > TIME_LIMIT * textbook):
        sys.exit(f"Missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
