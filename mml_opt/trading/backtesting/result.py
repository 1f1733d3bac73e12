"""The result of `backtest`."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.display import Table, Tabular, read_only
from mml_opt.basics.notes import Note
from mml_opt.core.bid import Bid
from mml_opt.history.auctions import History, time_texts
from mml_opt.trading.backtesting.statistics import Difference, total_with_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PRICE_TAKER = Note("The bidder is taken to be too small to move the price.", "assumed")


class Score(NamedTuple):
    """One strategy over all the auctions of a backtest. A ratio of 0 to 0 is NaN.

    Attributes
    ----------
    profit : float
        The total profit.
    share : float
        That profit as a share of hindsight's.
    fill_rate : float
        The quantity traded, as a share of the quantity bid.
    mean_regret, worst_regret : float
        How much more hindsight earned in an auction, on average and at most.
    difference : Difference
        The total profit less that of the first strategy, with a 95% interval.
    """

    profit: float
    share: float
    fill_rate: float
    mean_regret: float
    worst_regret: float
    difference: Difference


class Calibration(NamedTuple):
    """How a strategy's bands held up. Its promise covers only the prices within them.

    Attributes
    ----------
    share_outside : float
        The share of the auctions whose price fell outside the bands.
    promised_regret : float
        The mean loss of the bids.
    regret_inside : float
        The mean regret in the auctions whose price fell within the bands.
    realised_regret : float
        The mean regret in all the auctions.
    """

    share_outside: float
    promised_regret: float
    regret_inside: float
    realised_regret: float


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Tabular):
    """The result of `backtest` or `Job.backtest`: what each strategy bid and earned.

    It prints as a table of the strategies' totals, and `to_frame` has a row for each auction.

    Attributes
    ----------
    title : str
        The window and the auction's rules, in words.
    auctions : History
        The auctions that were bid in, from the oldest. Each array below has an entry for each.
    hindsight : array
        The profit from trading every unit that gains, at the price that came.
    bids : mapping of str to tuple of Bid
        The bids of each strategy.
    quantities, profits : mapping of str to array
        What each strategy traded, and what it earned.
    promised : mapping of str to array
        The loss of each bid, for the strategies that bid under bands.
    outside : mapping of str to array of bool
        Whether the price fell outside the bands, for the same strategies.
    notes : tuple of Note
        What was skipped or assumed.
    """

    title: str
    auctions: History
    hindsight: Array
    bids: Mapping[str, tuple[Bid, ...]]
    quantities: Mapping[str, Array]
    profits: Mapping[str, Array]
    promised: Mapping[str, Array]
    outside: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        vars(self).update({name: read_only(part) for name, part in vars(self).items()})

    @property
    def regrets(self) -> dict[str, Array]:
        """For each strategy, how much more hindsight earned in each auction."""
        return {name: self.hindsight - profits for name, profits in self.profits.items()}

    @property
    def shares(self) -> dict[str, float]:
        """Each strategy's profit as a share of hindsight's."""
        most = self.hindsight.sum()
        return {name: _ratio(profits.sum(), most) for name, profits in self.profits.items()}

    @property
    def scores(self) -> dict[str, Score]:
        """Each strategy's totals, and how far its profit lies from the first strategy's."""
        first, shares, regrets = next(iter(self.profits.values())), self.shares, self.regrets
        return {
            name: Score(
                profit=float(profits.sum()),
                share=shares[name],
                fill_rate=_ratio(
                    self.quantities[name].sum(), sum(b.total for b in self.bids[name])
                ),
                mean_regret=float(regrets[name].mean()),
                worst_regret=float(regrets[name].max()),
                difference=total_with_interval(profits - first, self.auctions.ranks),
            )
            for name, profits in self.profits.items()
        }

    @property
    def calibration(self) -> dict[str, Calibration]:
        """For each strategy that bids under bands, the regret promised beside the one realised."""
        regrets = self.regrets
        return {
            name: Calibration(
                share_outside=float(outside.mean()),
                promised_regret=float(self.promised[name].mean()),
                regret_inside=_ratio(regrets[name][~outside].sum(), np.sum(~outside)),
                realised_regret=float(regrets[name].mean()),
            )
            for name, outside in self.outside.items()
        }

    def by_group(self) -> dict[Hashable, "Backtest"]:
        """Split the backtest by the groups of its auctions.

        Returns
        -------
        dict of group to Backtest
            The backtest of each group alone. It is empty if there are no groups.
        """
        groups = self.auctions.positions_by_group() if self.auctions.groups else {}
        return {group: self.take(positions) for group, positions in groups.items()}

    def take(self, positions: Iterable[int]) -> "Backtest":
        """Keep only some of the auctions, such as those of one month.

        Parameters
        ----------
        positions : iterable of int
            Their places in `auctions`, from 0.

        Returns
        -------
        Backtest
            The backtest of those auctions alone.
        """
        positions = list(positions)
        arrays: dict[str, Any] = {
            field: {name: column[positions] for name, column in getattr(self, field).items()}
            for field in ("quantities", "profits", "promised", "outside")
        }
        return replace(
            self,
            auctions=self.auctions.take(positions),
            hindsight=self.hindsight[positions],
            bids={name: tuple(bids[i] for i in positions) for name, bids in self.bids.items()},
            **arrays,
        )

    def plot(self, path: str | Path | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the cumulative profit of each strategy, and that of hindsight.

        Parameters
        ----------
        path : str or Path, optional
            A .png, .svg or .pdf file to save the picture to.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the picture.
        """
        from mml_opt.plots import plot_backtest

        return plot_backtest(self, path, ax=ax)

    def columns(self) -> dict[str, Any]:
        columns = {**self.auctions.columns(), "hindsight": self.hindsight}
        for name in self.profits:
            columns[f"{name} quantity"] = self.quantities[name]
            columns[f"{name} profit"] = self.profits[name]
            if name in self.promised:
                columns[f"{name} promised regret"] = self.promised[name]
        return columns

    def table(self) -> Table:
        scores, first = list(self.scores.values()), next(iter(self.profits))
        columns = {
            "strategy": list(self.profits),
            "profit": [score.profit for score in scores],
            "share": [Percent(score.share) for score in scores],
            "fill rate": [Percent(score.fill_rate) for score in scores],
            "mean regret": [score.mean_regret for score in scores],
            "worst regret": [score.worst_regret for score in scores],
            f"against {first}": [None, *(score.difference.total for score in scores[1:])],
            "95% interval": [None, *(_interval(score.difference) for score in scores[1:])],
        }
        span = ""
        if times := self.auctions.times:
            span = ", {} to {}".format(*time_texts([times[0], times[-1]]))
        facts = {"auctions": f"{len(self.auctions):,}{span}", "hindsight": self.hindsight.sum()}
        for name, held in self.calibration.items():
            facts[f"{name}: prices outside the bands"] = Percent(held.share_outside)
            facts[f"{name}: mean regret promised"] = held.promised_regret
            facts[f"{name}: realised inside the bands"] = held.regret_inside
            facts[f"{name}: realised in all auctions"] = held.realised_regret
        return Table(self.title, columns, facts, [PRICE_TAKER, *self.notes])


class Percent(NamedTuple):
    """A share as a table shows it."""

    share: float

    def __str__(self) -> str:
        return "-" if math.isnan(self.share) else f"{self.share:.1%}"


def _interval(difference: Difference) -> str | None:
    """Its ends are shown to three digits of its width, as no more is known."""
    if not (width := difference.high - difference.low) > 0:
        return None
    decimals = max(2 - math.floor(math.log10(width)), 0)
    return f"{difference.low:.{decimals}f} to {difference.high:.{decimals}f}"


def _ratio(part: Any, whole: Any) -> float:
    return float(part / whole) if whole else math.nan
