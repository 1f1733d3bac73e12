"""The paper's revenue experiment: bidders with constant values all bid to minimise loss."""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mml_opt.api import solve
from mml_opt.basics.arrays import Array, as_count, as_number, random_generator
from mml_opt.basics.display import Table, Tabular, with_progress
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Values
from mml_opt.core.problem import Problem

SUPPLY = 100.0
LOWEST_VALUE, HIGHEST_VALUE = 0.5, 2.0
DEFAULT_SPREAD = 0.5
MOST_AUCTIONS = 10_000_000
MOST_BIDS = 1_000_000  # in one auction
_BATCH_BIDS = 200_000  # small enough to stay in the processor's cache
_FORMATS = ("pab", "lab")


class Estimate(NamedTuple):
    mean: float
    error: float  # the standard error of the mean

    def __str__(self) -> str:
        return f"{self.mean:.4g} +/- {self.error:.1g}"


class FormatResult(NamedTuple):
    """`efficiency` is the share of the greatest value; `wins`, of auctions with more revenue."""

    revenue: Estimate
    efficiency: Estimate
    wins: Estimate


@dataclass(frozen=True, repr=False)
class Simulation(Tabular):
    bidders: int
    steps: int
    auctions: int
    pab: FormatResult
    lab: FormatResult

    def table(self) -> Table:
        return Sweep((self,)).table()

    def columns(self) -> dict[str, list[Any]]:
        return Sweep((self,)).columns()


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    simulations: tuple[Simulation, ...]

    def columns(self) -> dict[str, list[Any]]:
        """A row for each setting and format, with each mean and its error as numbers."""
        columns = defaultdict(list)
        for run, format in product(self.simulations, _FORMATS):
            for name in ("bidders", "steps", "auctions"):
                columns[name].append(getattr(run, name))
            columns["format"].append(format)
            for measure, estimate in getattr(run, format)._asdict().items():
                columns[measure].append(estimate.mean)
                columns[f"{measure}_error"].append(estimate.error)
        return dict(columns)

    def table(self) -> Table:
        data = self.columns()
        columns = {"bidders": data["bidders"], "points": data["steps"], "format": data["format"]}
        for name in FormatResult._fields:
            columns[name] = [str(each) for each in map(Estimate, data[name], data[f"{name}_error"])]
        auctions = self.simulations[0].auctions
        title = f"Means and standard errors over {auctions:,} auctions of {SUPPLY:g} units"
        return Table(title, columns)


def simulate(
    bidders: int,
    steps: int,
    auctions: int = 10_000,
    *,
    spread: float = DEFAULT_SPREAD,
    seed: int = 0,
    progress: bool = False,
) -> Simulation:
    """Both formats on the same draws. Values are lognormal, cut to [0.5, 2], with mean 1.

    `spread` is the standard deviation of the logarithm before the cut.
    """
    bidders, steps = as_count(bidders, "bidders"), as_count(steps, "steps")
    auctions, spread = as_count(auctions, "auctions"), as_number(spread, "spread")
    if not 2 <= auctions <= MOST_AUCTIONS or bidders * steps > MOST_BIDS or not 0.01 <= spread <= 2:
        raise InputError(
            f"Simulate 2 to {MOST_AUCTIONS:,} auctions, with at most {MOST_BIDS:,} bids in each "
            "(bidders times steps) and a spread from 0.01 to 2."
        )
    # The draws do not depend on `steps`, so that a sweep compares like with like.
    random, batch = random_generator(seed), max(_BATCH_BIDS // (bidders * steps), 1)
    revenue, efficiency = np.empty((2, 2, auctions))
    for start in with_progress(range(0, auctions, batch), progress, "batch"):
        values = draw_values(random, (min(batch, auctions - start), bidders), spread)
        for row, name in enumerate(_FORMATS):
            part, bid = np.s_[row, start : start + batch], _bid_for_unit_value(name, steps)
            revenue[part], efficiency[part] = run_auctions(values, bid, name)
    wins = revenue > revenue[::-1]
    by_format = zip(revenue, efficiency, wins, strict=True)
    pab, lab = (FormatResult(*map(_estimate, samples)) for samples in by_format)
    return Simulation(bidders, steps, auctions, pab, lab)


def sweep(
    bidders: Iterable[int],
    steps: Iterable[int],
    auctions: int = 10_000,
    *,
    spread: float = DEFAULT_SPREAD,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> Sweep:
    """`simulate` for every pair of `bidders` and `steps`. Any executor gives the same numbers."""
    if not (pairs := list(product(bidders, steps))):
        raise InputError("The sweep is empty: give at least one number of bidders and of steps.")
    run = partial(simulate, auctions=auctions, spread=spread, seed=seed)
    if executor is None:
        alone = progress and len(pairs) == 1
        settings = with_progress(pairs, progress and not alone, "setting")
        return Sweep(tuple(run(*pair, progress=alone) for pair in settings))
    futures = [executor.submit(run, *pair) for pair in pairs]
    return Sweep(tuple(future.result() for future in with_progress(futures, progress, "setting")))


def draw_values(random: "np.random.Generator", shape: tuple[int, int], spread: float) -> Array:
    from scipy.special import ndtr, ndtri

    centre = _centre_for_mean_one(spread)
    low, high = ndtr((np.log([LOWEST_VALUE, HIGHEST_VALUE]) - centre) / spread)
    return np.exp(centre + spread * ndtri(random.uniform(low, high, shape)))


@cache
def _centre_for_mean_one(spread: float) -> float:
    from scipy.optimize import brentq
    from scipy.special import ndtr

    def mean_less_one(centre: float) -> float:
        ends = (np.log([LOWEST_VALUE, HIGHEST_VALUE]) - centre) / spread
        kept, weighted = np.diff(ndtr(ends))[0], np.diff(ndtr(ends - spread))[0]
        return float(np.exp(centre + spread**2 / 2) * weighted / kept - 1)

    return float(brentq(mean_less_one, -2 * spread**2, 0))


@cache
def _bid_for_unit_value(format: str, steps: int) -> Bid:
    """A bidder with value v bids v times these prices."""
    return solve(Problem(Values([1], [SUPPLY]), format, steps), "recursive").bid


def run_auctions(values: Array, bid: Bid, format: str) -> tuple[Array, Array]:
    """Revenue and efficiency of one auction for each row of bidders' values."""
    prices = (values[:, :, np.newaxis] * bid.prices).reshape(len(values), -1)
    order = np.argsort(-prices, axis=1)
    prices, sizes = np.take_along_axis(prices, order, axis=1), bid.sizes[order % len(bid)]
    left = SUPPLY - (np.cumsum(sizes, axis=1) - sizes)
    accepted = np.where(left > 1e-12 * SUPPLY, np.minimum(left, sizes), 0.0)
    if format == "pab":
        revenue = (accepted * prices).sum(axis=1)
    else:
        last = np.count_nonzero(accepted, axis=1) - 1
        revenue = prices[np.arange(len(prices)), last] * accepted.sum(axis=1)
    realised = (accepted * np.take_along_axis(values, order // len(bid), axis=1)).sum(axis=1)
    return revenue, realised / (SUPPLY * values.max(axis=1))


def _estimate(samples: Array) -> Estimate:
    return Estimate(float(samples.mean()), float(samples.std(ddof=1) / np.sqrt(len(samples))))
