"""The result of `predict`."""

import datetime
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from mml_opt.basics.arrays import Array
from mml_opt.basics.display import Table, Tabular, read_only
from mml_opt.basics.notes import Note
from mml_opt.core.belief import Belief
from mml_opt.history.periods import Period
from mml_opt.tables.text import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class TrackRecord(NamedTuple):
    """How the predicted bands held up in the recent past.

    Attributes
    ----------
    outside : int
        The number of prices that fell outside the bands predicted for them.
    prices : int
        The number of prices that were checked.
    rounds : int
        The number of rounds that those prices come from.
    """

    outside: int
    prices: int
    rounds: int

    def __str__(self) -> str:
        share = self.outside / max(self.prices, 1)
        return (
            f"{self.outside:,} of {self.prices:,} in {counted(self.rounds, 'round')} ({share:.0%})"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Tabular, Mapping[Hashable, Belief]):
    """The result of `predict`: a mapping from each product of one round to its `Belief`.

    Attributes
    ----------
    beliefs : mapping of product to Belief
        The predicted bands. ``prediction[product]`` is short for ``prediction.beliefs[product]``.
    date : datetime.date or None
        The day of the round, or None if the history has no dates.
    periods : tuple of Period
        The `product`, `start` and `end` of each delivery period of that day, in time order. When
        the clocks go back, a product has two.
    measure : str
        "price", "yield" or "rate".
    notes : tuple of Note
        What was skipped, left out or assumed.
    warnings : tuple of Note
        What looks wrong in the newest data.
    scenarios : mapping of product to array
        The equally likely prices from which the bands were made, with the tails beyond them.

    Examples
    --------
    >>> import mml_opt as mml
    >>> prediction = mml.predict({"2026-03-02": 50, "2026-03-03": 54, "2026-03-04": 47})
    >>> str(prediction.date), list(prediction)
    ('2026-03-05', ['all'])
    """

    beliefs: Mapping[Hashable, Belief]
    date: datetime.date | None
    periods: tuple[Period, ...]
    measure: str
    notes: tuple[str, ...]
    warnings: tuple[Note, ...] = ()
    scenarios: Mapping[Hashable, Array] = field(default_factory=dict)
    _replay: Callable[[], TrackRecord] = field(kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(beliefs=read_only(self.beliefs), scenarios=read_only(self.scenarios))

    def __getitem__(self, product: Hashable) -> Belief:
        return self.beliefs[product]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.beliefs)

    def __len__(self) -> int:
        return len(self.beliefs)

    @cached_property
    def track_record(self) -> TrackRecord:
        """How many prices left the bands predicted for them, in the last 28 rounds.

        Only the rounds with enough history behind them for the regression are counted.
        """
        return self._replay()

    @property
    def share_outside(self) -> float | None:
        """The `track_record` as a share of its prices, or None if it has none."""
        outside, prices, _ = self.track_record
        return outside / prices if prices else None

    def plot(self, path: str | Path | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the bands of each product.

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
        from mml_opt.plots import plot_day

        return plot_day(self, {}, path, ax=ax)

    def table(self) -> Table:
        edges = [belief.edges for belief in self.values()]
        columns = {
            "product": [str(product) for product in self],
            "from": [own[0] for own in edges],
            "median": [(own[(len(own) - 1) // 2] + own[len(own) // 2]) / 2 for own in edges],
            "to": [own[-1] for own in edges],
        }
        title = f"Predicted {self.measure}s for {self.date or 'the next round'}"
        return Table(title, columns, notes=(*self.warnings, *self.notes))
