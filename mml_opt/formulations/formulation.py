"""What every formulation has in common, and the vectors that it hands to the regret rows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.basics.tolerances import ROW_TOLERANCE, SOLVER_FEASIBILITY, THINNEST_STEP, TIE
from mml_opt.core.restrictions import UNRESTRICTED, Restrictions
from mml_opt.formulations.algebra import Algebra, Bound
from mml_opt.regret.standard import Draft, StandardForm

# What a price is multiplied by: its step's size, or the quantity bid up to its end or its start.
Factor = Literal["size", "quantity", "before"]

# A finer grid than this is below the tolerance of a MILP solver, and can only be rounded to.
MOST_GRID_POINTS = 1e6


class Ceiling(NamedTuple):
    """No price is above `price`, and a bid that this cuts off loses at least `loss_above`."""

    price: float = math.inf
    loss_above: float = math.inf


NO_CEILING = Ceiling()


@dataclass(frozen=True, eq=False)
class Formulation(ABC):
    """What is chosen for a bid of `steps` entries. Without `on_grids`, nothing is whole."""

    form: StandardForm
    steps: int
    _: KW_ONLY
    on_grids: bool = True
    ceiling: Ceiling = NO_CEILING
    least_size: float = 0.0  # of each step whose end is chosen
    shown: int = 0  # users' functions see this many entries, if that is more than `steps`
    complete: bool = False  # every row is stated at once, as in a model from `build`
    may_be_empty: bool = False  # rules on steps ask for none, as in a portfolio

    chooses_prices: ClassVar[bool] = True
    chooses_quantities: ClassVar[bool] = True

    @abstractmethod
    def state(self, model: Algebra) -> "Terms":
        """Add the bid's variables to `model`, with the rows that make them a bid."""

    @abstractmethod
    def entries(self, draft: Draft) -> Draft:
        """`draft` with one entry for each step of this formulation."""

    @abstractmethod
    def draft(self, bid: "Terms") -> Draft:
        """The bid that is now in the variables."""

    @abstractmethod
    def last_value(self, bid: "Terms") -> Any:
        """At most the marginal value at the end of each step."""

    def price_times(self, bid: "Terms", factor: Factor) -> Any:
        return bid.model.times(bid.price, getattr(bid, factor))

    def relaxed(self) -> "Formulation":
        """A linear formulation without a ceiling or whole numbers, which loses no bid."""
        return replace(self.continuous(), ceiling=NO_CEILING, complete=False)

    def continuous(self) -> "Formulation":
        return replace(self, on_grids=False)

    def under(self, ceiling: Ceiling) -> Self:
        return replace(self, ceiling=ceiling)

    @property
    def epigraph(self) -> str:
        """The key of this formulation's regret rows in each library's `EPIGRAPHS`."""
        return self.form.format

    def seen_as(self, other: "Formulation") -> Self:
        """With as many entries for users' functions as `other` has."""
        return replace(self, shown=max(other.shown, other.steps))

    @property
    def given(self) -> Restrictions:
        """The points or bands that the user has fixed."""
        return UNRESTRICTED

    @property
    def fixed_points(self) -> Array | None:
        return None

    @property
    def on_ticks(self) -> bool:
        return self.on_grids and self.chooses_prices and self.form.ticks is not None

    @property
    def on_lots(self) -> bool:
        return self.on_grids and self.chooses_quantities and self.form.lot > 0

    @property
    def is_discrete(self) -> bool:
        return self.on_ticks or self.on_lots

    @property
    def has_coarse_grids(self) -> bool:
        ticks = 1 / self.form.ticks.size if self.on_ticks and self.form.ticks else 0
        return max(ticks, self.form.lots if self.on_lots else 0) <= MOST_GRID_POINTS

    @property
    def is_linear(self) -> bool:
        return True

    @property
    def needs_ceiling(self) -> bool:
        """Whole numbers need one, and so does an NLP, or an empty step's price drifts off."""
        return self.on_ticks or not self.is_linear

    @property
    def least_real_size(self) -> float:
        return self.form.lot or THINNEST_STEP * self.form.curve.total

    @property
    def first_size(self) -> float:
        """The least width of a first step that is bid."""
        return self.form.lot

    @property
    def selects(self) -> bool:
        """Whether a second objective chooses among the many optimal uniform-price bids."""
        return not self.chooses_quantities and self.form.format != "pab"

    def chosen_prices(self, model: Algebra, lower: Bound, upper: Bound) -> tuple[Any, Any]:
        """Variables for the prices b, which fall, and for a surplus of at least W(b)."""
        steps, curve = self.steps, self.form.curve
        price = model.variable("price", steps, lower, upper, lambda bid: bid.prices)
        if steps > 1:
            model.require("decreasing_prices", price[1:] <= price[:-1])
        surplus = model.variable(
            "surplus", steps, 0, math.inf, lambda bid: curve.surplus(bid.prices)
        )
        return price, surplus

    def chosen_quantities(self, model: Algebra, lower: Bound, upper: Bound) -> tuple[Any, Any]:
        """Variables for the cumulative quantities q, and for a value of at most V(q)."""
        steps, curve = self.steps, self.form.curve
        return (
            model.variable("quantity", steps, lower, upper, lambda bid: bid.quantities),
            model.variable("value", steps, 0, math.inf, lambda bid: curve.value(bid.quantities)),
        )

    def whole_ticks(self, bid: "Terms") -> Any:
        assert self.form.ticks is not None
        size = self.form.ticks.size
        most = np.ceil(self.ceiling.price / size)
        return size * bid.model.variable("ticks", self.steps, 0, most, integer=True)

    def whole_lots(self, bid: "Terms") -> Any:
        lots = bid.model.variable("lots", self.steps, 0, self.form.lots, integer=True)
        return self.form.lot * lots

    def has_a_price(self, bid: "Terms") -> Any:
        """1 for each entry whose price is on a tick, and 0 for one that shows the reserve."""
        return 1 if bid.is_bid is None else bid.is_bid

    def put_on_grids(self, bid: "Terms") -> "Terms":
        if self.on_lots:
            counted = bid.size if self.form.format == "pab" else bid.quantity
            bid.model.require("on_lots", counted == self.whole_lots(bid))
        if self.on_ticks:
            lowest = self.form.lowest_price * self.has_a_price(bid)
            ticks = self.whole_ticks(bid)
            bid.model.require(
                "on_ticks", bid.price == (ticks + lowest if self.form.lowest_price else ticks)
            )
        return bid


@dataclass(eq=False)
class Terms:
    """The bid in standard units, an entry a step. Each vector is of constants or of variables."""

    formulation: Formulation
    model: Algebra
    price: Any
    surplus: Any  # at least W(price)
    quantity: Any
    value: Any  # at most V(quantity)
    is_bid: Any = None  # 1 or 0 for each unit, where units may be left out
    is_real: Any = None  # 1 or 0 for each bid point, where some may be empty
    bids_every_unit: bool = False  # `is_bid` is not yet tied to the prices, and counts as all 1
    digits: Sequence[tuple[float, Any]] = ()  # weights and binaries that make products linear

    @property
    def form(self) -> StandardForm:
        return self.formulation.form

    def previous(self, vector: Any) -> Any:
        """Each entry's predecessor, with 0 ahead of the first."""
        first = np.zeros(1)
        return self.model.join(first, vector[:-1]) if self.formulation.steps > 1 else first

    @cached_property
    def before(self) -> Any:
        return self.previous(self.quantity)

    @cached_property
    def size(self) -> Any:
        return self.quantity - self.before

    @cached_property
    def price_times_size(self) -> Any:
        return self.formulation.price_times(self, "size")

    @cached_property
    def price_times_quantity(self) -> Any:
        return self.formulation.price_times(self, "quantity")

    @cached_property
    def price_times_before(self) -> Any:
        only_step = self.formulation.steps == 1
        return np.zeros(1) if only_step else self.formulation.price_times(self, "before")

    @cached_property
    def last_value(self) -> Any:
        return self.formulation.last_value(self)

    @property
    def value_of_all(self) -> Any:
        """V of all that is bid for. Counting it by the binaries keeps the LP relaxation tight."""
        if self.is_bid is None:
            return self.value[-1]
        return self.model.times(widths(self.value), self.is_bid).sum()

    def read_prices(self) -> Any:
        prices = self.model.read(self.price)
        return np.minimum.accumulate(np.where(prices > TIE, prices, 0.0))

    def read_quantities(self) -> Any:
        points = np.clip(self.model.read(self.quantity), 0.0, self.form.curve.total)
        points = np.maximum.accumulate(points)
        return points if self.formulation.least_size else _without_empty_steps(points)


def _without_empty_steps(points: Any) -> Any:
    """A solver leaves an empty step very slightly wide. That width goes to the step before it."""
    real = np.flatnonzero(widths(points) > ROW_TOLERANCE * points[-1] + SOLVER_FEASIBILITY)
    ends = np.append(real, len(points))[np.searchsorted(real, np.arange(len(points)), "right")]
    return np.where(ends > real[0], points[ends - 1], 0.0) if len(real) else 0 * points
