"""Time `read_history` against `pandas.read_csv` with its dates parsed.

Run: python benchmarks/histories.py. Each figure is the least CPU time of five runs.
"""

import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mml_opt as mml

ROWS = 100_000
FORMATS = {
    "ISO": "%Y-%m-%d %H:%M:%S",
    "offsets": "%Y-%m-%d %H:%M:%S%z",
    "day first": "%d.%m.%Y %H:%M",
    "month first": "%m/%d/%Y %I:%M:%S %p",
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


def main(path: Path) -> None:
    times = pd.date_range("2014-01-01", periods=ROWS, freq="h", tz="Europe/Berlin")
    prices = np.random.default_rng(0).normal(60, 30, ROWS).round(2)
    print(f"{ROWS:,} rows    read_history  pandas  ratio")
    for name, pattern in FORMATS.items():
        pd.DataFrame({"time": times.strftime(pattern), "price": prices}).to_csv(path, index=False)
        assert mml.read_history(path).prices.tolist() == prices.tolist()
        ours, theirs = (
            seconds(partial(mml.read_history, path)),
            seconds(partial(with_pandas, path, pattern)),
        )
        print(f"{name:<14}{ours:12.3f} s{theirs:6.3f} s{ours / theirs:7.1f}")
    path.write_text("time,price\n" + "2024-01-01 00:00,61.5\n" * 1_000_001)
    print(f"1,000,001 rows are refused in {seconds(partial(refuse, path)):.3f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "prices.csv")
