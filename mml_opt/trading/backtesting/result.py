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
    """One strategy over all auctions. A ratio is NaN where there is nothing to divide by.

    share: of the profit with hindsight.
    fill_rate: the quantity traded, as a share of the quantity bid.
    difference: its profit less that of the first strategy, with a 95% interval.
    """

    profit: float
    share: float
    fill_rate: float
    mean_regret: float
    worst_regret: float
    difference: Difference


class Calibration(NamedTuple):
    """How a belief held up. Its promise covers only the auctions that clear inside its bands."""

    share_outside: float
    promised_regret: float
    regret_inside: float
    realised_regret: float


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Tabular):
    """`bids`, `quantities` and `profits` hold, by strategy, an entry for each of `auctions`.

    hindsight: the most that could have been earned in each auction.
    promised, outside: for a belief, the loss of each bid, and whether the price left the bands.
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
        return {name: self.hindsight - profits for name, profits in self.profits.items()}

    @property
    def shares(self) -> dict[str, float]:
        """Each strategy's profit as a share of hindsight's."""
        most = self.hindsight.sum()
        return {name: _ratio(profits.sum(), most) for name, profits in self.profits.items()}

    @property
    def scores(self) -> dict[str, Score]:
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
        """The backtest of each group alone."""
        groups = self.auctions.positions_by_group() if self.auctions.groups else {}
        return {group: self.take(positions) for group, positions in groups.items()}

    def take(self, positions: Iterable[int]) -> "Backtest":
        """The backtest of some of the auctions, such as those of one month."""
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
        """A row for each auction."""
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
