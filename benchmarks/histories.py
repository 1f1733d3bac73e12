"""How fast histories are read, and how often the checks of their newest data warn.

Run: python benchmarks/histories.py [FOLDER]. Each time is the least CPU time of five runs. FOLDER
holds the real price files named in `SERIES`. Without it, only the times are measured.
"""

import argparse
import logging
import tempfile
import time
import timeit
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import mml_opt as mml
from mml_opt.history.checks import check_history

ROWS = 100_000
FORMATS = {
    "ISO": "%Y-%m-%d %H:%M:%S",
    "offsets": "%Y-%m-%d %H:%M:%S%z",
    "day first": "%d.%m.%Y %H:%M",
    "month first": "%m/%d/%Y %I:%M:%S %p",
}
GERMAN, DANISH = "afrr_capacity_2023.csv", "afrr_nordic_2024.csv"
SERIES = {
    "German aFRR, 2023": (GERMAN, {"by": "PRODUCT", "value_column": "germany marginal"}),
    "Austrian aFRR, 2023": (GERMAN, {"by": "PRODUCT", "value_column": "austria marginal"}),
    "German day-ahead, 2016": ("day_ahead_2016.csv", {}),
    "Danish FFR, 2021": ("ffr_2021.csv", {}),
    "Danish aFRR down, 2024": (DANISH, {"value_column": "down eur"}),
    "Danish aFRR up, 2024": (DANISH, {"value_column": "up eur"}),
}


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, "import gc; gc.enable()", time.process_time, repeat=5, number=1))


def with_pandas(path: Path, pattern: str) -> None:
    """The quickest call that parses the dates. For plain ISO dates that is one with no format."""
    if "%z" in pattern:
        pd.to_datetime(pd.read_csv(path)["time"], format="ISO8601", utc=True)
    else:
        given = None if pattern == FORMATS["ISO"] else pattern
        pd.read_csv(path, parse_dates=["time"], date_format=given)


def refuse(path: Path) -> None:
    try:
        mml.read_history(path)
    except mml.InputError:
        return
    raise AssertionError("The file was read.")


def time_reading(path: Path) -> None:
    times = pd.date_range("2014-01-01", periods=ROWS, freq="h", tz="Europe/Berlin")
    prices = np.random.default_rng(0).normal(60, 30, ROWS).round(2)
    print(f"| dates of {ROWS:,} rows | `read_history` | pandas | ratio |\n{'| --- ' * 4}|")
    for name, pattern in FORMATS.items():
        pd.DataFrame({"time": times.strftime(pattern), "price": prices}).to_csv(path, index=False)
        assert mml.read_history(path).prices.tolist() == prices.tolist()
        ours, theirs = (
            seconds(partial(mml.read_history, path)),
            seconds(partial(with_pandas, path, pattern)),
        )
        print(f"| {name} | {ours:.3f} | {theirs:.3f} | {ours / theirs:.1f} |")
    path.write_text("time,price\n" + "2024-01-01 00:00,61.5\n" * 1_000_001)
    print(f"\n1,000,001 rows are refused in {seconds(partial(refuse, path)):.3f} s.")


def count_warnings(folder: Path) -> None:
    """Check each day from the second week on, as it is and with a typo in the round before it."""
    logging.getLogger("mml_opt").setLevel(logging.ERROR)
    random = np.random.default_rng(0)
    print(f"\n| series | days | days with a warning | kinds | typos caught |\n{'| --- ' * 5}|")
    for name, (file, options) in SERIES.items():
        history = mml.read_history(folder / file, **options)
        rounds, warned, kinds, caught = np.unique(history.days), [], Counter(), []
        for before, day in pairwise(rounds[6:]):
            found = {warning.kind for warning in check_history(history, day.item())}
            warned.append(bool(found))
            kinds.update(found)
            if (newest := np.flatnonzero((history.days == before) & (history.prices != 0))).size:
                prices = history.prices.copy()
                prices[random.choice(newest)] *= 100
                typed = check_history(replace(history, prices=prices), day.item())
                caught.append(any(warning.kind == "spike" for warning in typed))
        listed = ", ".join(f"{kind} {count}" for kind, count in sorted(kinds.items())) or "none"
        figures = f"{len(warned)} | {np.mean(warned):.1%} | {listed} | {np.mean(caught):.0%}"
        print(f"| {name} | {figures} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    real = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as scratch:
        time_reading(Path(scratch) / "prices.csv")
    if real:
        count_warnings(real)
