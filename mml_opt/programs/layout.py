"""The shape of one program: what is chosen, what is fixed, and what must lie on a grid."""

import math
from dataclasses import dataclass

from mml_opt.core.arrays import Array, Indices
from mml_opt.core.standard import Draft, StandardForm


@dataclass(frozen=True, eq=False)
class Layout:
    form: StandardForm
    steps: int
    # Users' functions see this many steps: the last one is repeated, with no width, to fill up.
    shown_steps: int = 0
    points: Array | None = None  # fixed cumulative quantities
    bands: Array | None = None  # fixed prices
    per_unit: bool = False  # the points are the units of a multi-unit problem
    optional_units: bool = False  # a binary for each unit says whether it is bid for
    units_bid: tuple[int, int] | None = None  # relaxes those binaries to a range of counts
    least_size: float = 0.0
    on_ticks: bool = False
    on_lots: bool = False
    ceiling: float = math.inf  # no price is higher; binaries need it finite
    # Products of price and quantity are replaced by their tangent plane at this bid.
    anchor: Draft | None = None
    # The tangent plane only bounds the product from below, so that no feasible bid is lost.
    relaxed: bool = False
    # For NeverAboveValue without binaries: the piece of the curve that each step stays under.
    corners: Indices | None = None
    box: tuple[Draft, Draft] | None = None  # the least and the greatest bid allowed
    complete: bool = False  # every piece of V and W is stated, not only those that matter

    @property
    def is_bilinear(self) -> bool:
        return self.points is None and self.bands is None and self.anchor is None

    @property
    def is_discrete(self) -> bool:
        return self.on_ticks or self.on_lots

    @property
    def is_smooth(self) -> bool:
        """Whether the program is an NLP."""
        return self.is_bilinear and not self.is_discrete

    @property
    def selects(self) -> bool:
        """Whether a second stage chooses among the many optimal uniform-price bids."""
        return self.points is not None and self.form.format != "pab"

    @property
    def digit_count(self) -> int:
        """Binaries per step that make the products linear: of the lots if any, else the ticks."""
        if self.on_lots:
            return self.form.lots.bit_length()
        assert self.form.ticks is not None
        return math.ceil(self.ceiling / self.form.ticks.size).bit_length()
