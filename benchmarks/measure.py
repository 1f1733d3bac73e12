"""Timed jobs. Each runs in a process of its own, so that its peak memory is its own too."""

import multiprocessing
import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

MOST_REPEATS, ENOUGH_SECONDS = 7, 3.0


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    answer: Any


@cache
def measure(job, *arguments):
    """`job` prepares, untimed, and returns the function to time. The best of a few runs counts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_time, job, arguments).result()


def _time(job, arguments):
    work, times = job(*arguments), []
    while len(times) < MOST_REPEATS and sum(times) < ENOUGH_SECONDS:
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Measured(min(times), peak / (2**20 if sys.platform == "darwin" else 2**10), answer)


def unit_values(count):
    return np.sort(np.random.default_rng(0).random(count))[::-1].copy()


def eight_blocks():
    random = np.random.default_rng(0)
    return np.sort(random.uniform(1, 100, 8))[::-1], random.integers(1, 40, 8)


def baseline(name, count, format):
    import baselines

    method = getattr(baselines, name)
    method(unit_values(3), format)
    return partial(method, unit_values(count), format)


def scip():
    import baselines

    return partial(baselines.scip_bid_points, *eight_blocks(), 10)


def _solving(make_problem, backend, cold, constraints=None):
    """The time covers checking the input, solving, and recomputing the loss."""
    import mml_opt as mml

    for steps in (None, 2):
        mml.solve(mml.Problem([2, 1], "pab", steps), backend)  # loads the libraries

    def work():
        solution = mml.solve(make_problem(mml), backend, cold=cold, constraints=constraints)
        return {
            "loss": solution.loss,
            "status": solution.status,
            "prices": solution.bid.prices[:10_000].copy(),
        }

    return work


def multi_unit(count, format, backend):
    values = unit_values(count)
    return _solving(lambda mml: mml.Problem(values, format), backend, cold=True)


def ten_points():
    return _solving(
        lambda mml: mml.Problem(mml.Values(*eight_blocks()), "pab", 10), "recursive", False
    )


def budgeted(highest, lowest, count, reserve, amount, backend):
    from mml_opt import Budget

    values, rules = np.linspace(highest, lowest, count), amount and Budget(amount)
    return _solving(lambda mml: mml.Problem(values, "pab", reserve=reserve), backend, False, rules)


def fleet_costs(path=None):
    import mml_opt as mml

    random = np.random.default_rng(0)
    costs = mml.Costs(np.sort(random.lognormal(3.7, 0.8, 2092)), random.uniform(1, 300, 2092))
    return mml.read_costs(path) if path else costs


def fleet(path, format, backend, cold):
    costs = fleet_costs(path)
    return _solving(lambda mml: mml.Problem(costs, format, 40, reserve=250), backend, cold)


def fleet_on_grids(path, format, backend, constrained):
    from mml_opt import MinStepSize, NeverAboveValue, PriceBounds

    costs, auction = fleet_costs(path), {"reserve": 250, "lot": 0.1, "tick": 0.01}
    rules = [NeverAboveValue(), PriceBounds(upper=150), MinStepSize(1000)] * constrained
    return _solving(lambda mml: mml.Problem(costs, format, 10, **auction), backend, False, rules)


def sorting(*shape):
    numbers = np.random.default_rng(0).random(shape)
    return lambda: np.sort(numbers).size


def simulation():
    import mml_opt as mml

    mml.simulate(2, 1, 10)
    return lambda: mml.simulate(10, 10, 100_000).auctions


def python(*arguments):
    return lambda: (
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True).returncode
    )
