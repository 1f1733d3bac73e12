"""A venue's rules: what they add to a problem, and whether a bid keeps to them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mml_opt.basics.arrays import as_number
from mml_opt.basics.display import cell_text
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import exact_multiples, snap_to_whole
from mml_opt.basics.notes import inform, warn
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import MinStepSize, PriceBounds
from mml_opt.core.curves import Curve
from mml_opt.core.named_constraints import Rule
from mml_opt.core.problem import Problem


@dataclass(frozen=True)
class Venue:
    """The rules of a real auction. `read_venue` makes one, and None sets no rule.

    Parameters
    ----------
    name : str
        The name in messages, which is that of the venue's file.
    format : {"pab", "lab", "frb"}
        The pricing rule.
    title : str, optional
        What the auction is called.
    source : str, optional
        Where the rules were taken from.
    date : str, optional
        When they were taken.
    side : {"buy", "sell"}, optional
        What the bidders do.
    lot : float, optional
        Quantities are multiples of this.
    tick : float, optional
        Prices are multiples of this.
    lowest_price, highest_price : float, optional
        The limits on every price. The lowest is a buyer's reserve, and the highest a seller's cap.
    smallest_step : float, optional
        The least size of a step.
    largest_step : float, optional
        The greatest size of one bid. A larger step is split in an upload.
    largest_share : float, optional
        The share of the field `offering` that one bidder can be awarded.
    most_prices : float, optional
        How many prices all the periods of Nord Pool's sheet may have together.
    timezone : str, optional
        The zone of the venue's day, and of its history unless the user names another.
    price_column : str, optional
        Some words of the column that holds the cut-off in the venue's own files of results.
    measure : {"price", "yield", "rate"}, optional
        What is bid.
    upload : {"regelleistung", "fingrid", "nord-pool"}, optional
        The kind of file that the venue takes.
    fields : mapping, optional
        The identifiers and choices that an upload needs, and the `offering`.
    price_unit, quantity_unit, profit_unit : str, optional
        The units that are shown beside figures, such as "EUR/MW/h", "MW" and "EUR per hour".

    Examples
    --------
    >>> import mml_opt as mml
    >>> venue = mml.read_venue("german-afrr")
    >>> problem, constraints = venue.problem(mml.Costs([4, 8], [20, 20]), steps=2, reserve=30)
    >>> problem.format, problem.tick, list(constraints)
    ('pab', 0.01, ["venue's price limit"])
    """

    name: str
    format: str
    title: str = ""
    source: str = ""
    date: str = ""
    side: str | None = None
    lot: float | None = None
    tick: float | None = None
    lowest_price: float | None = None
    highest_price: float | None = None
    smallest_step: float | None = None
    largest_step: float | None = None
    largest_share: float | None = None
    most_prices: float | None = None
    timezone: str | None = None
    price_column: str | None = None
    measure: str | None = None
    upload: str | None = None
    fields: Mapping[str, Any] = field(default_factory=dict)
    price_unit: str = ""
    quantity_unit: str = ""
    profit_unit: str = ""

    def rules(self, sign: int, given: Mapping[str, Any]) -> dict[str, Any]:
        """The rules that are keywords of a `Problem`.

        Parameters
        ----------
        sign : int
            1 for a buyer, and -1 for a seller.
        given : mapping
            The user's own keywords. They override the venue's, and a note says so.

        Returns
        -------
        dict
            The keywords of both together.
        """
        own = {"format": self.format, "lot": self.lot, "tick": self.tick}
        own["reserve"] = self.lowest_price if sign > 0 else self.highest_price
        own["max_quantity"] = self._largest_award
        rules = {name: rule for name, rule in own.items() if rule is not None}
        for name in rules:
            if given.get(name, rules[name]) != rules[name]:
                ours, theirs = cell_text(given[name]), cell_text(rules[name])
                inform("venue", f"The {name} is {ours}, in place of {self.name}'s {theirs}.")
        if self.side not in (None, side := "buy" if sign > 0 else "sell"):
            warn("side", f"You {side}, though bidders at {self.name} {self.side}.")
        if self.largest_share and "max_quantity" not in {*rules, *given}:
            cap = f"{self.name} awards one bidder at most {self.largest_share:.0%} of the offering"
            inform("venue", f"{cap}. To apply that, give --venue-field offering=AMOUNT.")
        return {**rules, **given}

    def constraints(self, sign: int) -> dict[str, Rule]:
        """The rules that a `Problem` has no keyword for: a price limit and a smallest step.

        Parameters
        ----------
        sign : int
            1 for a buyer, and -1 for a seller.

        Returns
        -------
        dict
            The constraints, by name.
        """
        rules: dict[str, Rule] = {}
        limit = {"upper": self.highest_price} if sign > 0 else {"lower": self.lowest_price}
        if None not in limit.values():
            rules["venue's price limit"] = PriceBounds(**limit)
        if self.smallest_step and self.smallest_step > (self.lot or 0):
            rules["venue's smallest step"] = MinStepSize(self.smallest_step)
        return rules

    def problem(
        self, values: Curve, steps: float | None = None, **given: Any
    ) -> tuple[Problem, dict[str, Rule]]:
        """State a problem under these rules.

        Parameters
        ----------
        values : Values or Costs
            A buyer's marginal values, or a seller's marginal costs.
        steps : int, optional
            The most bid points, as in `Problem`.
        **given
            Other keywords of `Problem`, such as `belief`. They override the venue's rules.

        Returns
        -------
        problem : Problem
            The problem.
        constraints : dict
            The further rules, to pass to `solve` with it.

        Raises
        ------
        InputError
            If `values` does not tell the side, or the problem is faulty.
        """
        if not isinstance(values, Curve):
            raise InputError("Say which side you are on: give Values to buy, or Costs to sell.")
        rules = self.rules(values.sign, given)
        return Problem(values, steps=steps, **rules), self.constraints(values.sign)

    @property
    def _largest_award(self) -> float | None:
        if not self.largest_share or "offering" not in self.fields:
            return None
        offering = self.fields["offering"]
        with suppress(ValueError):  # A flag gives it as text.
            offering = float(offering) if isinstance(offering, str) else offering
        return float(f"{self.largest_share * as_number(offering, 'offering', positive=True):.14g}")

    def faults(self, bid: Bid) -> Iterator[str]:
        """Find each way in which a bid breaks the rules. An upload's schema would pass most.

        Parameters
        ----------
        bid : Bid
            A bid for one product.

        Yields
        ------
        str
            A clause such as "the price 4.005 is no multiple of 0.01".
        """
        if bid.sloped:
            yield "it is a curve, not steps"
        if self.side and bid.sell is not None and bid.sell != (self.side == "sell"):
            yield f"it does not {self.side}"
        prices, sizes = bid.merged().prices, bid.merged().sizes
        for noun, figures, unit, lowest, highest in (
            ("price", prices, self.tick, self.lowest_price, self.highest_price),
            ("size", sizes, self.lot, self.smallest_step, None),
            ("total", np.array([bid.total]), None, None, self._largest_award),
        ):
            if unit and (off := snap_to_whole(figures / unit) % 1 != 0).any():
                yield f"the {noun} {cell_text(figures[off][0])} is no multiple of {unit:g}"
            if lowest is not None and figures.min(initial=math.inf) < lowest:
                yield f"the {noun} {cell_text(figures.min())} is below {cell_text(lowest)}"
            if highest is not None and figures.max(initial=-math.inf) > highest:
                yield f"the {noun} {cell_text(figures.max())} is above {cell_text(highest)}"
        if any(size < (self.smallest_step or 0) <= sizes.min() for _, size in self.split(bid)):
            yield "a step cannot be split into bids of the sizes allowed"

    def without_noise(self, bid: Bid) -> Bid:
        """Remove rounding error, so that a price such as 0.1 + 0.2 is written as 0.3.

        Parameters
        ----------
        bid : Bid
            A bid for one product.

        Returns
        -------
        Bid
            The bid with each price on its tick and each quantity on its lot.
        """
        prices, quantities = (
            exact_multiples(np.rint(figures / unit), unit) if unit else figures
            for figures, unit in ((bid.prices, self.tick), (bid.quantities, self.lot))
        )
        return Bid(prices, quantities, sell=bid.sell)

    def split(self, bid: Bid) -> Iterator[tuple[float, float]]:
        """Cut the steps that are too large into nearly equal parts, so that none is too small.

        Parameters
        ----------
        bid : Bid
            A bid for one product.

        Yields
        ------
        tuple of float
            The price and the size of each part.
        """
        merged = bid.merged()
        for price, size in zip(merged.prices.tolist(), merged.sizes.tolist(), strict=True):
            parts = int(np.ceil(snap_to_whole(size / (self.largest_step or size))))
            lot = self.lot or size / parts
            counts = np.diff(round(size / lot) * np.arange(parts + 1) // parts)
            yield from ((price, part) for part in exact_multiples(counts, lot).tolist())
