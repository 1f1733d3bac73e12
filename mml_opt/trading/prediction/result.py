"""The result of `predict`."""

import datetime
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from mml_opt.basics.display import Table, Tabular, read_only
from mml_opt.core.belief import Belief
from mml_opt.history.periods import Period

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Tabular, Mapping[Hashable, Belief]):
    """A belief for each product of the round on `date`.

    periods: the delivery periods of that day. When the clocks go back, a product has two.
    measure: 'price', 'yield' or 'rate'.
    """

    beliefs: Mapping[Hashable, Belief]
    date: datetime.date | None
    periods: tuple[Period, ...]
    measure: str
    notes: tuple[str, ...]
    _replay: Callable[[], float | None] = field(kw_only=True)

    def __post_init__(self) -> None:
        vars(self)["beliefs"] = read_only(self.beliefs)

    def __getitem__(self, product: Hashable) -> Belief:
        return self.beliefs[product]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.beliefs)

    def __len__(self) -> int:
        return len(self.beliefs)

    @cached_property
    def share_outside(self) -> float | None:
        """How often prices left the bands predicted for them, over the last 28 rounds."""
        return self._replay()

    def plot(self, path: str | Path | None = None) -> "Figure":
        """The bands of each product; saved to `path` if one is given."""
        from mml_opt.plots import plot_day

        return plot_day(self, {}, path)

    def table(self) -> Table:
        edges = [belief.edges for belief in self.values()]
        columns = {
            "product": [str(product) for product in self],
            "from": [own[0] for own in edges],
            "median": [(own[(len(own) - 1) // 2] + own[len(own) // 2]) / 2 for own in edges],
            "to": [own[-1] for own in edges],
        }
        title = f"Predicted {self.measure}s for {self.date or 'the next round'}"
        return Table(title, columns, notes=self.notes)
