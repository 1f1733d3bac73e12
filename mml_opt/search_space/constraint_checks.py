"""How a constraint stands on a given bid."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.basics.tolerances import LIMIT_TOLERANCE, ROW_TOLERANCE
from mml_opt.core.bid_view import BidView
from mml_opt.core.named_constraints import Rule, flatten, is_ready_made
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.regret.submission import up_to_whole_lots


class Slacks(NamedTuple):
    """The room left in each row of a constraint, and the size of a typical change in it.

    A set or a disjunction is only met or broken: it has no room that could be `measured`.
    """

    room: Array
    scale: Array
    measured: bool = True

    @property
    def least_share(self) -> float:
        return float(np.nan_to_num(self.room / self.scale, nan=-1.0).min(initial=math.inf))


def broken(slacks: Mapping[str, Slacks]) -> list[str]:
    return [name for name, rows in slacks.items() if rows.least_share < -ROW_TOLERANCE]


def ready_made_slacks(
    form: StandardForm, rules: Mapping[str, Rule], draft: Draft
) -> dict[str, Slacks]:
    """The ready-made constraints among `rules`, worked out on the steps of `draft` that are bid."""
    if not (ready_made := {name: rule for name, rule in rules.items() if is_ready_made(rule)}):
        return {}
    bid, found = _BidInFigures(form, draft), {}
    for name, rule in ready_made.items():
        # A row that is just true has no room to measure.
        stated = (row for row in flatten(rule(bid)) if row is not True)
        rows = [_Figures(np.zeros(0), 1.0), *(_BROKEN if row is False else row for row in stated)]
        scales = [np.full(np.size(row.values), row.scale) for row in rows]
        found[name] = Slacks(np.hstack([row.values for row in rows]), np.hstack(scales))
    return found


@dataclass(frozen=True, eq=False)
class _Figures:
    """Numbers that act like a library's expressions. A comparison gives the room left in it."""

    values: Any
    scale: float
    __array_ufunc__ = None  # so that NumPy's operators defer to these

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator["_Figures"]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: Any) -> "_Figures":
        return _Figures(self.values[key], self.scale)

    def __add__(self, other: Any) -> "_Figures":
        return _Figures(self.values + getattr(other, "values", other), self.scale)

    def __sub__(self, other: Any) -> "_Figures":
        return self + -1 * other

    def __rmul__(self, factor: Any) -> "_Figures":
        return _Figures(factor * self.values, self.scale)

    def __ge__(self, other: Any) -> "_Figures":
        return self - other

    def __le__(self, other: Any) -> "_Figures":
        return -1 * (self - other)

    def __eq__(self, other: Any) -> Any:
        return _Figures(-np.abs(self.values - other), self.scale)


_BROKEN = _Figures(-1.0, 1.0)


class _BidInFigures(BidView):
    """A given bid. The empty bid shows one empty step at the reserve."""

    def __init__(self, form: StandardForm, draft: Draft) -> None:
        real = widths(draft.quantities) != 0
        prices, points = (column[real] if real.any() else np.zeros(1) for column in draft[:2])
        self._form, self._points, self.sign = form, points, form.sign
        self.prices = _Figures(form.user_prices(prices), form.price_scale)
        self.quantities = _Figures(form.user_quantities(points), form.quantity_scale)
        self.sizes = _Figures(widths(self.quantities.values), form.quantity_scale)
        self.is_bid, self.total = np.ones(len(prices)), self.quantities[-1]
        self.payment = _Figures(
            form.sign * form.loss_scale * form.payment(draft), form.payment_scale
        )

    def within_value(self) -> _Figures:
        # A solver's rounding error must not push a step that ends on an edge into the next block.
        values = self._form.curve.marginal(self._points * (1 - LIMIT_TOLERANCE))
        return self.sign * self.prices <= self.sign * self._form.user_prices(values)

    def has_a_step(self) -> bool:
        return bool(self._points[-1] > 0)

    def covers(self, quantity: float) -> Any:
        return super().covers(up_to_whole_lots(self._form, quantity))

    def only_at(self, prices: Array) -> _Figures:
        misses = np.abs(np.subtract.outer(self.prices.values, prices)).min(axis=1)
        return _Figures(-misses * (self._points > 0), self.prices.scale)
