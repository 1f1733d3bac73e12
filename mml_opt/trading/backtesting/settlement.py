"""What a bid earns at a given cut-off price, for a bidder too small to move it."""

from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import as_number, widths
from mml_opt.basics.display import cell_text
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import keep_digits
from mml_opt.basics.notes import Note
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Problem
from mml_opt.regret.standard import standardise


def checked_fill(fill: float) -> float:
    if not 0 <= (fill := as_number(fill, "fill")) <= 1:
        raise InputError(f"fill is {fill:g}: give a share from 0 to 1.")
    return fill


def tie_note(fill: float) -> Note:
    return Note(f"A step at exactly the cut-off is filled to {cell_text(100 * fill)}%.", "tie")


class Settlement:
    """One auction that cleared at `price`. Of a step at just that price, `fill` is accepted."""

    def __init__(self, problem: Problem, price: float, fill: float) -> None:
        # With the cut-off as its reserve, the standard form measures every value from that price.
        self._form = standardise(replace(problem, reserve=price, tick=None, belief=None))
        self.price, self._fill, self._reserve = price, fill, problem.reserve

    @property
    def hindsight(self) -> float:
        """The profit from trading every unit that gains at the price, at that price."""
        return self._money(self._form.curve.total_value * self._form.loss_scale)

    def outcome(self, bid: Bid) -> tuple[float, float]:
        """The quantity traded and the profit."""
        form = self._form
        if not len(bid):
            return 0.0, 0.0
        # As in `clear`, 0.1 + 0.2 ties with 0.3.
        prices = np.append(bid.prices, self.price)
        prices = form.sign * keep_digits(prices, 15, of=prices)
        margins = prices[:-1] - prices[-1]
        sizes = widths(bid.quantities)
        starts = np.append(margins[0], margins[:-1]) if bid.sloped else margins
        # Along each piece the bid's margin over the cut-off falls from `starts` to `margins`.
        shares = np.where(margins > 0, 1.0, np.where(margins == 0, self._fill, 0.0))
        crossing = (starts >= 0) & (margins <= 0) & (starts > margins)
        np.divide(starts, starts - margins, out=shares, where=crossing)
        if self._reserve is not None:
            shares[form.sign * (bid.prices - self._reserve) < 0] = 0.0
        traded = sizes * shares

        quantity = traded.sum()
        profit = form.whole_curve.value(quantity / form.quantity_scale) * form.loss_scale
        if form.format == "pab":
            profit -= traded @ (starts + np.maximum(margins, 0.0)) / 2
        return float(keep_digits(quantity, 15, of=quantity)), self._money(float(profit))

    def _money(self, amount: float) -> float:
        """Without the error of floats, so that a bid at value earns exactly 0 as pay-as-bid."""
        scale = self._form.loss_scale + abs(self.price) * self._form.quantity_scale
        return float(keep_digits(np.array(amount), 14, of=scale))
