"""What a belief means for one bid, in the user's units and in words."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mml_opt.basics.grids import keep_digits
from mml_opt.basics.notes import Note
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Problem
from mml_opt.regret import band_regret
from mml_opt.regret.band_regret import Corners
from mml_opt.regret.standard import Draft, StandardForm, standardise
from mml_opt.regret.standard_belief import StandardBelief


@dataclass(frozen=True)
class BandCase:
    """The worst case for a bid within one band of a belief.

    An evaluation under a belief has one for each band. Printing it tells the case in words. All
    figures are in the problem's own units.

    Attributes
    ----------
    low, high : float
        The edges of the band.
    weight : float
        The chance that the price falls in the band.
    regret : float
        How much more the best bid in hindsight would have earned in this case. The loss is the sum
        of these regrets, each times its band's weight.
    least_profit : float
        The least that the bid earns at any price in the band, which need not be in this case.
    price : float
        The clearing price in this case.
    quantity : float
        What the bid wins or sells at that price.
    payment : float
        What a buyer pays, or a seller is paid, for all of that quantity.
    best_quantity : float
        What the best bid in hindsight would have traded.
    best_price : float
        The price that it would have traded at, which differs from `price` only with an impact.
    loses_tie : bool
        Whether the bid has a step at exactly `price` that is passed over.
    selling : bool
        Whether the bidder is a seller.
    """

    low: float
    high: float
    weight: float
    regret: float
    least_profit: float
    price: float
    quantity: float
    payment: float
    best_quantity: float
    best_price: float
    loses_tie: bool
    selling: bool

    def __str__(self) -> str:
        if not self.regret:
            return "No bid would have earned more."
        trade, traded, pay = ("sell", "sold", "are paid") if self.selling else ("win", "won", "pay")
        outcome, best = f"you {trade} nothing", f"{traded} nothing"
        if self.quantity:
            outcome = f"you {trade} {self.quantity:.7g} and {pay} {self.payment:.7g} in all"
        if self.best_quantity:
            best = f"{traded} {self.best_quantity:.7g} at {self.best_price:.7g} each"
        tie = ", where your step loses the tie" * self.loses_tie
        return (
            f"The auction clears at {self.price:.7g}{tie}: {outcome}. With hindsight you would "
            f"have {best}, and earned {self.regret:.7g} more."
        )


def band_cases(
    form: StandardForm, belief: StandardBelief, draft: Draft, found: Corners
) -> tuple[BandCase, ...]:
    """One case for each band, in the order of the user's belief."""
    regrets = band_regret.regrets(form, belief, found)
    losses = found.peaks(found.payments - form.whole_curve.value(found.quantities))
    rows = found.peak_rows(regrets)
    prices, won, paid = found.prices[rows], found.quantities[rows], found.payments[rows]
    kept, lowered = band_regret.retreat(form, belief, won, prices)
    wants_more = band_regret.underbidding(form, won, prices) > band_regret.overbidding(
        form, belief, won, prices
    )
    best = np.where(wants_more, band_regret.demand(form, prices), kept)
    # Measuring from the origin leaves rounding error in the last digits of a price.
    size = abs(form.reserve) + form.price_scale
    amount = size * form.user_quantities(form.whole_curve.total)
    payments = form.user_quantities(form.reserve * won) + form.sign * form.loss_scale * paid
    columns = (
        belief.user_edges[:-1],
        belief.user_edges[1:],
        belief.weights,
        keep_digits(regrets[rows] * form.loss_scale, 14, of=amount),
        keep_digits(-losses * form.loss_scale, 14, of=amount),
        keep_digits(form.user_prices(prices), 14, of=size),
        form.user_quantities(won),
        keep_digits(payments, 14, of=amount),
        form.user_quantities(best),
        keep_digits(form.user_prices(np.where(wants_more, prices, lowered)), 14, of=size),
    )
    next_steps = draft.quantities.searchsorted(won, "right")
    ties = (np.append(belief.snap(draft.prices), -1.0)[next_steps] == prices).tolist()
    rows_of_cases = zip(*(column.tolist() for column in columns), ties, strict=True)
    return tuple(BandCase(*row, selling=form.sign < 0) for row in rows_of_cases)  # type: ignore[misc]


def belief_notes(problem: Problem, bid: Bid) -> tuple[str, ...]:
    """What was assumed, and what `bid` can lose if that is wrong. Nothing without a belief."""
    if (belief := problem.belief) is None:
        return ()
    impact = f"each unit you give up moves it by at most {belief.impact:.7g}"
    if belief.impact in (0, math.inf):
        impact = "your bid may move it all the way" if belief.impact else "your bid cannot move it"
    assumed = (
        f"Assumed: the price lies from {belief.edges[0]:.7g} to {belief.edges[-1]:.7g}"
        f"{f', in {len(belief)} weighted bands' * (len(belief) > 1)}, and {impact}."
    )
    return (Note(assumed, "assumed"), *belief.notes, *_reserve_notes(problem, belief, bid))


def _reserve_notes(problem: Problem, belief: Belief, bid: Bid) -> list[Note]:
    limit = "reserve" if problem.sign > 0 else "price cap"
    if problem.reserve is None:
        text = f"Give a {limit} (--reserve) to learn what the bid can lose outside the bands."
        return [Note(text, "no_reserve")]
    notes, limit = [], f"the {limit}, {problem.reserve:.12g}"
    near_ends = belief.edges[:-1] if problem.sign > 0 else belief.edges[1:]
    if moved := int((problem.sign * (near_ends - problem.reserve) < 0).sum()):
        bands = "1 band reaches" if moved == 1 else f"{moved} bands reach"
        text = f"{bands} beyond {limit}: those prices are moved onto it."
        notes.append(Note(text, "beyond_reserve"))
    if (loss := loss_outside(problem, bid)) is not None:
        text = f"At a price outside the bands the bid can lose {loss:.7g}, given {limit}."
        notes.append(Note(text, "loss_outside"))
    return notes


def loss_outside(problem: Problem, bid: Bid) -> float | None:
    """The greatest regret at a price to which the belief gives no weight.

    It is None if there is no such price, or no reserve to bound it.
    """
    form = standardise(problem)
    if form.belief is None or problem.reserve is None or not len(form.whole_curve):
        return None
    held = form.belief.weights > 0
    lows = np.append(0.0, np.sort(form.belief.highs[held]))
    highs = np.append(np.sort(form.belief.lows[held]), math.inf)
    if not (gaps := lows < highs).any():
        return None
    outside = replace(form.belief, lows=lows[gaps], highs=highs[gaps])
    found = band_regret.corners(form, outside, form.draft(bid))
    loss = float(band_regret.regrets(form, outside, found).max()) * form.loss_scale
    return loss if loss > form.loss_rounding else 0.0
