"""Backtests on two real price histories, whose paths you give, and the time of a day's bids.

Prints Markdown. Exits with 1 if a target is missed. The manual says where the data are from.
All the rows and strategies take about an hour on one core: --rows and --strategies choose fewer.
"""

import argparse
import contextlib
import io
import logging
import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import measure as jobs
import numpy as np
import pandas as pd

import mml_opt as mml
from mml_opt.cli import run
from mml_opt.trading.workers import processes

RESERVE = mml.Problem(mml.Costs([2, 6, 12], [20, 20, 10]), "pab", 5, lot=2, tick=0.01, reserve=4000)
PLANT = mml.Costs([5, 18, 27, 36, 55], [30, 30, 20, 10, 10])
STRATEGIES = ["predicted", "predicted best response", "belief", "best response", "no belief"]
TYPO_COST = 0.03  # the most of hindsight's profit that a daily typo may cost
TIME_LIMIT = 1  # for a day of bids, times the textbook model's for 200 units


def markets(reserve_path, day_ahead_path):
    """By name: the problem, the history, the window, and the share that `predicted` must earn."""
    capacity = partial(mml.read_history, reserve_path, by="PRODUCT")
    hours = partial(mml.read_history, day_ahead_path, by="hour")
    plant = partial(mml.Problem, PLANT, steps=10, lot=2, tick=0.1, reserve=3000)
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


def compare_strategies(cases, strategies, executor):
    """Gives the results, and the targets that were missed."""
    missed, results = [], {}
    print_heading("market", "auctions", *strategies)
    for name, (problem, history, window, target) in cases.items():
        results[name] = result = mml.backtest(
            problem, history, window, None, strategies, None, executor
        )
        print_row(name, f"{len(result.auctions):,}", *shares(result))
        is_calibrated = 0.06 <= result.calibration["predicted"].share_outside <= 0.13
        missed += [name] * (result.shares["predicted"] < target or not is_calibrated)

    print_heading("market", "bands", "outside", "promised", "inside the bands", "in all")
    for name, result in results.items():
        for strategy, (outside, *regrets) in result.calibration.items():
            print_row(name, strategy, f"{outside:.1%}", *(f"{regret:.0f}" for regret in regrets))
    return results, missed


def beliefs_after_typos(history, window):
    """The prediction of each day and product, with one price of the day before times 100."""
    random, beliefs, days = np.random.default_rng(0), {}, np.unique(history.days)
    for before, day in pairwise(days[window - 1 :]):
        prices = history.prices.copy()
        prices[random.choice(np.flatnonzero(history.days == before))] *= 100
        prediction = mml.predict(replace(history, prices=prices), date=day)
        beliefs |= {(prediction.date, product): own for product, own in prediction.items()}
    return beliefs


def look_up(beliefs, past):
    return beliefs[past.time.date(), past.group]


def cost_of_typos(cases, clean, executor):
    """The bids are settled at the true prices. Gives the targets that were missed."""
    costs = []
    print_heading("market", "predicted", "with a typo every day", "cost")
    for name, (problem, history, window, _) in cases.items():
        typed = {"predicted": partial(look_up, beliefs_after_typos(history, window))}
        result = mml.backtest(problem, history, window, None, ["predicted", typed], None, executor)
        before, after = clean[name].shares["predicted"], result.shares["predicted"]
        costs.append(before - after)
        print_row(name, f"{before:.3f}", f"{after:.3f}", f"{costs[-1]:.3f}")
    return ["typos"] * bool(np.mean(costs) > TYPO_COST)


def time_a_day():
    """The whole command for 96 quarter hours, from a year of invented prices."""
    times = pd.date_range("2025-01-01", "2026-01-01", freq="15min", tz="CET", inclusive="left")
    random, hours = np.random.default_rng(0), times.hour + times.minute / 60
    level = np.repeat(random.normal(0, 6, 366), 96)[: len(times)] - 8 * (times.day_of_week > 4)
    prices = 40 + 12 * np.sin(hours / 4) + level + random.normal(0, 3, len(times))
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        path = Path(folder, "prices.csv")
        pd.DataFrame({"time": times, "price": np.round(prices, 2)}).to_csv(path, index=False)
        rules = "--sell --format pab --steps 5 --lot 1 --tick 0.01 --timezone CET --workers 1"
        words = f"bid 5 18 27 36 55 --sizes 30 30 20 10 10 {rules} --history".split()
        start = time.process_time()
        if run([*words, str(path)]):
            sys.exit("The command failed.")
        return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reserve", help="the results of the German aFRR capacity auctions of 2023")
    parser.add_argument("day_ahead", help="hourly prices, with the columns time, price, forecast")
    rows = "words of the markets' names, typos for those markets with typos, and time"
    parser.add_argument("--rows", nargs="+", help=rows)
    others = "those to compare with predicted; all by default"
    parser.add_argument("--strategies", nargs="*", default=STRATEGIES[1:], help=others)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    logging.disable()  # Every typo would be warned of.
    every = markets(options.reserve, options.day_ahead)
    rows, missed = options.rows or [*every, "typos", "time"], []
    if cases := {name: case for name, case in every.items() if any(row in name for row in rows)}:
        with processes(options.workers) as executor:
            results, missed = compare_strategies(
                cases, ["predicted", *options.strategies], executor
            )
            missed += cost_of_typos(cases, results, executor) if "typos" in rows else []
    if "time" in rows:
        ours, textbook = time_a_day(), jobs.measure(jobs.baseline, "textbook", 200, "pab").seconds
        print(f"\nA day of bids: {ours:.1f} s, against the textbook model's {textbook:.1f} s.")
        missed += ["time"] * (ours > TIME_LIMIT * textbook)
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
