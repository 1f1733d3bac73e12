"""The paper's revenue experiment: bidders with constant values all bid to minimise loss."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.api import solve
from mml_opt.basics.arrays import Array, as_count, as_number, random_generator
from mml_opt.basics.display import Table, Tabular, with_progress
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Values
from mml_opt.core.problem import Format, Problem

SUPPLY = 100.0
LOWEST_VALUE, HIGHEST_VALUE = 0.5, 2.0
DEFAULT_SPREAD = 0.5
MOST_AUCTIONS = 10_000_000
MOST_BIDS = 1_000_000  # in one auction
_BATCH_BIDS = 200_000  # small enough to stay in the processor's cache
_FORMATS: tuple[Format, ...] = ("pab", "lab")


class _Frozen(Protocol):
    """A distribution from `scipy.stats`, with its parameters set."""

    def rvs(self, *, size: Any, random_state: Any) -> Any: ...


Distribution = _Frozen | Callable[["np.random.Generator", tuple[int, int]], ArrayLike]


class Estimate(NamedTuple):
    """A mean over simulated auctions.

    Attributes
    ----------
    mean : float
        The mean.
    error : float
        Its standard error.
    """

    mean: float
    error: float  # the standard error of the mean

    def __str__(self) -> str:
        return f"{self.mean:.4g} +/- {self.error:.1g}"


class FormatResult(NamedTuple):
    """How one format did in a simulation.

    Attributes
    ----------
    revenue : Estimate
        What the seller receives in an auction.
    efficiency : Estimate
        The value that the winners get, as a share of the greatest possible.
    wins : Estimate
        The share of the auctions in which this format raises more than the other.
    """

    revenue: Estimate
    efficiency: Estimate
    wins: Estimate


@dataclass(frozen=True, repr=False)
class Simulation(Tabular):
    """Pay-as-bid against a uniform price, on the same bidders. `simulate` makes it.

    Attributes
    ----------
    bidders : int
        The number of bidders in each auction.
    steps : int
        The number of bid points that each may use.
    auctions : int
        The number of auctions that were drawn.
    pab, lab : FormatResult
        The results of pay-as-bid, and of the last accepted bid.
    """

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
    """Simulations for several settings. `sweep` makes it.

    Attributes
    ----------
    simulations : tuple of Simulation
        One for each pair of a number of bidders and a number of steps.
    """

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
    distribution: Distribution | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Simulation:
    """Run the paper's revenue experiment, in which every bidder minimises her loss.

    100 units are sold to bidders who each have one value for all units. By default the values are
    lognormal, cut to [0.5, 2], with mean 1. Both formats run on the same draws.

    Parameters
    ----------
    bidders : int
        The number of bidders in each auction.
    steps : int
        The number of bid points that each may use.
    auctions : int, default 10,000
        The number of auctions to draw.
    spread : float, default 0.5
        The standard deviation of the logarithm of the values, before they are cut to [0.5, 2].
    distribution : scipy.stats distribution or callable, optional
        Values of your own in place of the paper's. A function takes a NumPy generator and a shape,
        and returns positive values with a row for each auction and a column for each bidder. The
        values within a row may be correlated.
    seed : int, default 0
        The seed of the draws.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    Simulation
        The mean revenue and efficiency of each format, with their standard errors.

    Raises
    ------
    InputError
        If the simulation is too large, or the distribution gives values that cannot be used.

    Examples
    --------
    >>> import mml_opt as mml
    >>> from scipy.stats import uniform
    >>> result = mml.simulate(bidders=5, steps=2, auctions=1000, distribution=uniform(1, 1))
    >>> round(result.pab.revenue.mean), round(result.lab.revenue.mean)
    (97, 104)
    """
    bidders, steps = as_count(bidders, "bidders"), as_count(steps, "steps")
    auctions, spread = as_count(auctions, "auctions"), as_number(spread, "spread")
    if not 2 <= auctions <= MOST_AUCTIONS or bidders * steps > MOST_BIDS or not 0.01 <= spread <= 2:
        raise InputError(
            f"Simulate 2 to {MOST_AUCTIONS:,} auctions, with at most {MOST_BIDS:,} bids in each "
            "(bidders times steps) and a spread from 0.01 to 2."
        )
    if distribution is not None and spread != DEFAULT_SPREAD:
        raise InputError("`spread` shapes the paper's distribution: leave it out with your own.")
    draw = partial(draw_values, spread=spread) if distribution is None else distribution
    # The draws do not depend on `steps`, so that a sweep compares like with like.
    random, batch = random_generator(seed), max(_BATCH_BIDS // (bidders * steps), 1)
    revenue, efficiency = np.empty((2, 2, auctions))
    for start in with_progress(range(0, auctions, batch), progress, "batch"):
        values = _drawn(draw, random, (min(batch, auctions - start), bidders))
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
    distribution: Distribution | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> Sweep:
    """Run `simulate` for every pair of a number of bidders and a number of steps.

    Parameters
    ----------
    bidders : iterable of int
        The numbers of bidders.
    steps : iterable of int
        The numbers of bid points.
    auctions : int, default 10,000
        The number of auctions to draw.
    spread : float, default 0.5
        The standard deviation of the logarithm of the values, before they are cut to [0.5, 2].
    distribution : scipy.stats distribution or callable, optional
        Values of your own in place of the paper's. A function takes a NumPy generator and a shape,
        and returns positive values with a row for each auction and a column for each bidder. The
        values within a row may be correlated.
    seed : int, default 0
        The seed of the draws.
    executor : concurrent.futures.Executor, optional
        Runs the settings side by side. Any executor gives the same numbers.
    progress : bool, default False
        Whether to show a progress bar.

    Returns
    -------
    Sweep
        The simulations, which print as one table.

    Examples
    --------
    >>> import mml_opt as mml
    >>> [(run.bidders, run.steps) for run in mml.sweep([2, 5], [1], 100).simulations]
    [(2, 1), (5, 1)]
    """
    if not (pairs := list(product(bidders, steps))):
        raise InputError("The sweep is empty: give at least one number of bidders and of steps.")
    run = partial(simulate, auctions=auctions, spread=spread, distribution=distribution, seed=seed)
    if executor is None:
        alone = progress and len(pairs) == 1
        settings = with_progress(pairs, progress and not alone, "setting")
        return Sweep(tuple(run(*pair, progress=alone) for pair in settings))
    futures = [executor.submit(run, *pair) for pair in pairs]
    return Sweep(tuple(future.result() for future in with_progress(futures, progress, "setting")))


def _drawn(
    distribution: Distribution, random: "np.random.Generator", shape: tuple[int, int]
) -> Array:
    if hasattr(distribution, "rvs"):
        drawn = distribution.rvs(size=shape, random_state=random)
    else:
        drawn = distribution(random, shape) if callable(distribution) else None
    values = np.asarray(drawn)
    if (
        values.shape != shape
        or values.dtype.kind not in "iuf"
        or not (np.isfinite(values) & (values > 0)).all()
    ):
        raise InputError(
            f"The distribution must give positive, finite values in an array of shape {shape}, one "
            "row for each auction: pass one from scipy.stats, or a function such as "
            "`lambda random, shape: random.uniform(1, 2, shape)`."
        )
    return values.astype(float, copy=False)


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
def _bid_for_unit_value(format: Format, steps: int) -> Bid:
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
