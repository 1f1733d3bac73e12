"""Run every benchmark, and print the tables that docs/how-it-works/benchmarks.md reports.

Exits with 1, and names the benchmarks, if any misses its target.
"""

import argparse
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def commands(real):
    """The longest come first, so that several workers end at about the same time."""
    if real:
        yield ["backtest.py", real / "afrr_capacity_2023.csv", real / "day_ahead_2016.csv"]
    yield ["run.py", *(["--fleet", real / "fleet.csv"] if real else [])]
    yield ["heuristics.py"]
    yield ["own_rows.py", "belief", "--seconds", "30"]
    yield ["constrained_proofs.py", "--backend", "pyomo", "--scip-seconds", "0.5"]
    yield ["own_rows.py", "points", "--seconds", "15", "--scip-seconds", "0.3"]
    yield ["portfolios.py"]
    yield ["beliefs.py"]
    yield ["constrained_quality.py"]
    yield ["histories.py", *([real] if real else [])]
    yield ["own_rows.py", "ready-made"]
    yield ["own_rows.py", "long"]


def run(command):
    title = " ".join(Path(part).name for part in command)
    done = subprocess.run(
        [sys.executable, *command], cwd=Path(__file__).parent, capture_output=True, text=True
    )
    print(f"\n## {title}\n\n{done.stdout}{done.stderr if done.returncode else ''}", flush=True)
    return title if done.returncode else None


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=Path, help="a folder with your copies of the real prices")
    parser.add_argument("--workers", type=int, default=1, help="benchmarks to run side by side")
    options = parser.parse_args()
    with ThreadPoolExecutor(options.workers) as workers:
        missed = list(
            filter(None, workers.map(run, commands(options.real and options.real.resolve())))
        )
    sys.exit(f"Missed a target: {', '.join(missed)}" if missed else 0)
