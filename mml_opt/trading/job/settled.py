"""The result of `Job.settle`."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mml_opt.basics.display import Table, Tabular, cell_text, read_only
from mml_opt.basics.notes import Note
from mml_opt.core.bid import Bid
from mml_opt.files.records import fields_of, notes_record
from mml_opt.tables.text import listed
from mml_opt.trading.job.figures import TABLE_WIDTH, rounded, to_the_tick

_FIGURES = "product price low high within_bands accepted profit regret promised"


@dataclass(frozen=True)
class SettledAuction:
    """How one bid did at the price that came.

    Attributes
    ----------
    date : datetime.date
        The day of delivery.
    product : str
        The product's name.
    bid : Bid
        The bid, which is empty where the bidder stayed out.
    price : float
        The cut-off price that came.
    low, high : float
        The ends of the bands on which the bid was made.
    accepted : float
        The quantity traded.
    profit : float
        What that quantity earned.
    regret : float
        How much more the best bid would have earned, had the price been known.
    promised : float
        The bid's loss under its bands. That bounds the mean regret over many auctions whose prices
        follow the bands. One auction's regret may well be greater.
    """

    date: datetime.date
    product: str
    bid: Bid
    price: float
    low: float
    high: float
    accepted: float
    profit: float
    regret: float
    promised: float

    @property
    def within_bands(self) -> bool:
        """Whether the price came within the bands, their ends included."""
        return self.low <= self.price <= self.high


@dataclass(frozen=True, repr=False, eq=False)
class SettledBids(Tabular):
    """The result of `Job.settle`: what the bids of one day or many earned.

    It prints as the table of ``mml-opt settle``, and `to_frame` has a row for each auction.

    Attributes
    ----------
    auctions : mapping of str to SettledAuction
        Each auction that has a price, by its product. With several days, a name starts with the
        date, as in "2026-07-01, POS_00_04".
    pending : tuple of str
        The names of the auctions whose price is not in the history. No total counts them.
    warnings : tuple of Note
        The prices that are missing, and what looks wrong in the job's files.
    notes : tuple of Note
        What was assumed, such as how a tie at the cut-off is treated.
    units : str
        The units of the figures in words, as far as the venue knows them.

    Examples
    --------
    >>> import mml_opt as mml
    >>> job = mml.read_job(mml.write_example("my-desk"))
    >>> settled = job.settle(job.bid("today"))
    >>> len(settled.profits), settled.pending, settled.regret > 0
    (12, (), True)
    """

    auctions: Mapping[str, SettledAuction]
    pending: tuple[str, ...]
    warnings: tuple[Note, ...]
    notes: tuple[Note, ...]
    units: str
    _measure: str
    _tick: float | None

    def __post_init__(self) -> None:
        vars(self)["auctions"] = read_only(self.auctions)

    @property
    def profits(self) -> dict[str, float]:
        """The profit of each auction, by its name."""
        return {name: own.profit for name, own in self.auctions.items()}

    @property
    def regrets(self) -> dict[str, float]:
        """The regret of each auction, by its name."""
        return {name: own.regret for name, own in self.auctions.items()}

    @property
    def profit(self) -> float:
        """The total profit."""
        return sum(self.profits.values())

    @property
    def regret(self) -> float:
        """The total regret: how much more hindsight would have earned."""
        return sum(self.regrets.values())

    @property
    def promised(self) -> float:
        """The total of the losses that the bids promised."""
        return sum(own.promised for own in self.auctions.values())

    def _groups(self) -> dict[str, dict[str, Any]]:
        return {
            name: {"date": own.date.isoformat(), **fields_of(own, _FIGURES)}
            for name, own in self.auctions.items()
        }

    def columns(self) -> dict[str, list[Any]]:
        rows = self._groups().values()
        return {key: [row[key] for row in rows] for key in ["date", *_FIGURES.split()]}

    def record(self) -> dict[str, Any]:
        """All the results, as ``mml-opt settle --json`` prints them.

        Returns
        -------
        dict
            The keys are listed in the manual's page on the command line.
        """
        totals = fields_of(self, "profit regret promised pending units")
        return {**totals, **notes_record(self.notes, self.warnings), "groups": self._groups()}

    def table(self) -> Table:
        if not (auctions := self.auctions.values()):
            facts = {"auctions without a price": len(self.pending)}
            waiting = f"Not yet in the history: {listed([*self.pending], 12) or 'none'}."
            return Table("Nothing can be settled yet", {}, facts, [waiting], TABLE_WIDTH)
        cells = self.columns()
        columns = {
            "product": [*self.auctions],
            self._measure: [*map(cell_text, cells["price"])],
            "from": to_the_tick(cells["low"], self._tick),
            "to": to_the_tick(cells["high"], self._tick),
            "within": ["yes" if own.within_bands else "no" for own in auctions],
            "accepted": [f"{own.accepted:.9g} of {own.bid.total:.9g}" for own in auctions],
            **{name: rounded(cells[name]) for name in ("profit", "regret", "promised")},
        }
        inside = [own for own in auctions if own.within_bands]
        totals = {
            "total profit": self.profit,
            "total regret": self.regret,
            "regret within the bands": sum(own.regret for own in inside),
            "loss promised there": sum(own.promised for own in inside),
        }
        figures: dict[str, Any] = dict(zip(totals, rounded([*totals.values()], 5), strict=True))
        figures[f"{self._measure}s within their bands"] = f"{len(inside):,} of {len(auctions):,}"
        if self.pending:
            figures["auctions without a price"] = len(self.pending)
        title = f"Results of {' to '.join(dict.fromkeys([cells['date'][0], cells['date'][-1]]))}"
        return Table(title, columns, figures, [f"Units: {self.units}.", *self.notes], TABLE_WIDTH)
