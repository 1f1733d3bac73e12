"""`infer`: the values that would make an observed bid the minimax-loss one."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mml_opt.api import solve
from mml_opt.basics.arrays import Array, as_number, from_zero
from mml_opt.basics.display import Table, Tabular
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import snap_to_whole
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Costs, Curve, Values
from mml_opt.core.problem import Format, Problem

MOST_UNITS = 1_000_000
MOST_POINTS = 50
_MOST_WORK = 50_000_000  # units times rounds


@dataclass(frozen=True, repr=False, eq=False)
class Inference(Tabular):
    """The values or costs that lie behind an observed bid. `infer` makes it.

    Attributes
    ----------
    values : Values or Costs
        The inferred curve.
    fitted_bid : Bid
        The minimax-loss bid for that curve.
    residual : float
        The largest difference in price between the fitted bid and the observed one.
    quantity_residual : float
        The largest difference between their quantities.
    notes : tuple of str
        What was assumed, and how far the bid identifies the curve.
    """

    values: Curve
    fitted_bid: Bid
    residual: float
    quantity_residual: float
    notes: tuple[str, ...]

    def table(self) -> Table:
        facts = {"price residual": self.residual, "quantity residual": self.quantity_residual}
        title = f"Inferred marginal {self.values.noun}s"
        return Table(title, self.values.table().columns, facts, self.notes)


class _Market(NamedTuple):
    curve: type[Values] | type[Costs]
    format: Format
    sign: int
    reserve: float


def infer(
    bid: Bid | ArrayLike,
    format: Format,
    *,
    sell: bool = False,
    reserve: float | None = None,
    lot: float | None = None,
    shape: Literal["constant", "linear"] | None = None,
) -> Inference:
    """Find the values or costs that would make an observed bid the minimax-loss one.

    Steps of equal size, or any steps with `lot`, are read as a price for each unit. Other bids, and
    any bid with a `shape`, are read as bid points, to which a curve of that shape is fitted.

    Parameters
    ----------
    bid : Bid or array_like
        The observed bid. A list is a price for each unit.
    format : {'pab', 'lab', 'frb'}
        The auction's pricing rule.
    sell : bool, default False
        Whether the bid is a seller's offer, so that costs are inferred.
    reserve : float, optional
        The lowest possible price, or a seller's price cap, which is required.
    lot : float, optional
        The size of a unit, for a bid whose steps span several.
    shape : {'constant', 'linear'}, optional
        The kind of curve to fit to bid points. It is 'linear' by default.

    Returns
    -------
    Inference
        The curve, and how well its own bid matches the observed one.

    Raises
    ------
    InputError
        If the bid is empty, sloped, beyond the reserve, or too long.

    Examples
    --------
    >>> import mml_opt as mml
    >>> bid = mml.solve(mml.Problem([100, 60, 59], "pab")).bid
    >>> mml.infer(bid, "pab").values.starts.round(6).tolist()
    [100.0, 60.0, 59.0]
    """
    bid = bid if isinstance(bid, Bid) else Bid(bid)
    kind: type[Values] | type[Costs] = Costs if sell else Values
    # A problem checks the format and the reserve, and requires a seller's cap.
    rules = Problem(kind([0]), format, reserve=reserve)
    market = _Market(kind, rules.format, kind.sign, rules.reserve or 0.0)
    bid.require_side(kind.sign)
    gains = kind.sign * (bid.prices - market.reserve)
    if not len(bid) or bid.sloped or gains[0] <= 0 or gains[-1] < 0:
        raise InputError(
            "Inference needs a bid in steps, with its first price inside the reserve and none "
            "beyond it: check the bid, the side (--sell) and the reserve (--reserve)."
        )
    if shape not in (None, "constant", "linear"):
        raise InputError(f"Unknown shape {shape!r}: choose 'constant' or 'linear'.")
    if shape or (lot is None and not np.allclose(bid.sizes, bid.sizes[0], rtol=1e-9, atol=0)):
        return _from_bid_points(bid.merged(), market, shape or "linear")
    unit = float(bid.sizes[0]) if lot is None else as_number(lot, "lot", positive=True)
    counts = np.ones(len(bid)) if lot is None else snap_to_whole(bid.sizes / unit)
    if (counts % 1).any() or counts.sum() > MOST_UNITS:
        raise InputError(
            f"The steps must be whole lots of {unit:g}, at most {MOST_UNITS:,} in all: change lot "
            "(--lot), or fit a curve with shape (--shape)."
        )
    return _from_unit_prices(np.repeat(gains, counts.astype(int)), unit, market)


def _from_unit_prices(prices: Array, unit: float, market: _Market) -> Inference:
    from scipy.ndimage import uniform_filter1d

    def fit(target: Array) -> tuple[Curve, Bid, Array]:
        levels = market.reserve + market.sign * _invert(target, market.format)
        values = market.curve(levels, np.full(len(levels), unit))
        problem = Problem(values, market.format, lot=unit, reserve=market.reserve)
        bid, misses = solve(problem, "recursive").bid, prices.copy()
        misses[: len(bid)] -= market.sign * (bid.prices - market.reserve)
        return values, bid, misses

    fits = [fit(prices)]
    if np.abs(misses := fits[0][2]).max() > 1e-9 * prices[0]:
        # Pooling noisy values lifts their bids, so a second fit aims lower by the misses nearby.
        bias = uniform_filter1d(misses, len(prices) // 8 + 1)
        fits.append(fit(np.minimum.accumulate(np.maximum(prices + bias, 0.0))))
    values, fitted, misses = min(fits, key=lambda each: np.abs(each[2]).max())
    residual = float(np.abs(misses).max())
    notes = ["The bid is the minimax-loss bid for these values."]
    if residual > 1e-9 * prices[0]:
        notes = ["No values give exactly this bid. These are the nearest that are in order."]
    if market.format != "pab":
        notes.append("Of the many optimal uniform-price bids, the paper's selection is assumed.")
    return Inference(values, fitted, residual, 0.0, tuple(notes))


def _invert(prices: Array, format: Format) -> Array:
    """The recursion solved for the values, with G(b) the sum of min(v, b) over the units.

    G(b_k) depends only on later units, so repeating the step settles them from the last forward.
    Projecting onto decreasing values in each round keeps noise in the bid from feeding back.
    """
    from scipy.optimize import isotonic_regression

    count, following = len(prices), np.append(prices[1:], 0.0)
    direct = {"pab": prices, "lab": prices - following, "frb": 0.0}[format]
    values = np.full(count, prices[0])
    for _ in range(min(count + 50, _MOST_WORK // count)):
        rising = values[::-1]
        cheaper = np.searchsorted(rising, prices)
        capped = from_zero(np.cumsum(rising))[cheaper] + (count - cheaper) * prices
        exact = capped - np.append(capped[1:], 0.0) + direct
        previous, values = values, isotonic_regression(exact, increasing=False).x
        if (np.abs(values - previous) <= 1e-12 * values).all():
            break
    return np.minimum.accumulate(np.maximum(values, 0.0))


def _from_bid_points(bid: Bid, market: _Market, shape: str) -> Inference:
    """Bids scale with the curve, so only the ratio of its ends needs a search."""
    from scipy.optimize import minimize_scalar

    if len(bid) > MOST_POINTS:
        raise InputError(
            f"A curve is fitted to at most {MOST_POINTS} bid points, and the bid has {len(bid)}: "
            "read it as a price for each lot (--lot)."
        )
    observed = (market.sign * (bid.prices - market.reserve), bid.quantities)

    def fit(end: float) -> tuple[float, list[float], list[Array]]:
        unit_problem = Problem(Values.linear([1, end], at=[0, 1]), market.format, len(bid))
        unit_bid = solve(unit_problem, "recursive").bid
        pairs = list(zip((unit_bid.prices, unit_bid.quantities), observed, strict=True))
        scales = [float(unit @ seen / (unit @ unit)) for unit, seen in pairs]
        fitted = [scale * unit for scale, (unit, _) in zip(scales, pairs, strict=True)]
        misses = [(ours - seen) / seen.max() for ours, seen in zip(fitted, observed, strict=True)]
        return float(np.square(misses).sum()), scales, fitted

    end = 1.0
    if shape == "linear" and len(bid) > 1:
        search = minimize_scalar(lambda end: fit(end)[0], bounds=(0, 1), options={"xatol": 1e-6})
        end = min((1.0, 0.0, float(search.x)), key=lambda end: fit(end)[0])
    _, (top, total), (prices, points) = fit(end)
    levels = market.reserve + market.sign * top * np.array([1, end])
    note = (
        f"{len(bid)} bid point{'s' * (len(bid) > 1)} cannot identify a whole curve: many curves "
        f"give the same bid. This is the best {'constant' if end == 1 else 'straight'} one."
    )
    return Inference(
        values=market.curve.linear(levels, at=[0, total]),
        fitted_bid=Bid(market.reserve + market.sign * prices, points),
        residual=float(np.abs(prices - observed[0]).max()),
        quantity_residual=float(np.abs(points - observed[1]).max()),
        notes=(note,),
    )
