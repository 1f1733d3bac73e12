"""The rival bids against which a bid does worst, and the story of that auction."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mml_opt.basics.arrays import widths
from mml_opt.basics.tolerances import SUM_ROUNDING
from mml_opt.core.bid import Bid
from mml_opt.regret.loss import conditional_regrets
from mml_opt.regret.standard import Draft, StandardForm

# The loss is a supremum over ties, so rivals stand this share of the range clear of each tie.
_TIE_MARGIN = 1e-9


@dataclass(frozen=True)
class WorstCase:
    """The auction in which a bid does worst. It prints as a story.

    Attributes
    ----------
    kind : {'underbidding', 'overbidding'}
        Whether the bid lost units that it wanted, or paid more than it had to.
    regret : float
        How much more the best bid in hindsight would have earned.
    quantity, payment : float
        What the bid wins, and what is paid for that in all.
    best_quantity, best_price : float
        What the best bid in hindsight would have won, and at what price.
    rivals : Bid
        All the rivals' bids as one. `clear` can play the auction with it.
    supply : float
        The quantity on offer in that auction.
    selling : bool
        Whether the bidder is a seller.
    """

    kind: Literal["underbidding", "overbidding"]
    regret: float
    quantity: float
    payment: float
    best_quantity: float
    best_price: float
    rivals: Bid
    supply: float
    selling: bool

    def __str__(self) -> str:
        price, best = f"{self.best_price:.7g}", f"{self.best_quantity:.7g}"
        if self.selling:
            trade, traded, pay, rivals_at = "sell", "sold", "are paid", "offer just below"
        else:
            trade, traded, pay, rivals_at = "win", "won", "pay", "bid just above"
        outcome = f"you {trade} nothing"
        if self.quantity:
            outcome = f"you {trade} {self.quantity:.7g} and {pay} {self.payment:.7g} in all"
        cause = f"Rivals {rivals_at} {price} for everything"
        if self.kind == "overbidding":
            cause = f"Rivals leave you {self.quantity:.7g} uncontested, but your bid sets the price"
        return (
            f"{cause}: {outcome}. With hindsight you would have {traded} {best} at {price} "
            f"each, and earned {self.regret:.7g} more."
        )


def worst_case(form: StandardForm, draft: Draft) -> WorstCase:
    """`draft` has no two steps at one price, so that rivals can get between any two."""
    won, under, over, last, following = conditional_regrets(form, draft)
    if form.format == "frb" and form.lot:
        # Inside a step the bid itself is first rejected: rivals just above it would take the step.
        under = np.where((last == following) & (won > 0), 0.0, under)
    # In pay-as-bid the last underbidding regret is the largest overbidding regret.
    underbids = form.format == "pab" or under.max() >= over.max()
    row = int((under if underbids else over).argmax())
    quantity, own, price = float(won[row]), float(last[row]), float(following[row])
    supply = 2 * form.whole_curve.total
    gaps = np.concatenate((-np.diff(draft.prices), draft.prices[-1:]))
    margin = (
        float(gaps[gaps > 0].min(initial=2 * _TIE_MARGIN)) / 2 if not draft.sloped else _TIE_MARGIN
    )
    unbeatable = max(1.0, float(last.max())) * 2

    if underbids:
        # Units bid at the reserve are won only if rivals leave them.
        rivals = [(price + margin, supply if own else supply - quantity)]
        best_quantity = float(form.curve.demand(np.array(price))) if len(form.curve) else 0.0
        best_price = price
    else:
        rivals, best_quantity, best_price = [(unbeatable, supply - quantity)], quantity, 0.0
        if form.format == "lab" or not form.lot or _beyond_value(form, quantity, own, price):
            price = own
        if form.format == "frb" and price != following[row]:
            contested = form.lot or max(_TIE_MARGIN * quantity, SUM_ROUNDING * supply)
            rivals.append((price - margin, supply - quantity + contested))
            best_quantity -= contested
        if own:
            rivals.append((margin / 2, 2 * supply))
        best_quantity = min(best_quantity, form.curve.total)

    paid = _paid_as_bid(draft, quantity) if form.format == "pab" else price * quantity
    rival_prices, rival_quantities = np.array(rivals).T
    return WorstCase(
        kind="underbidding" if underbids else "overbidding",
        regret=float(max(under[row], over[row])) * form.loss_scale,
        quantity=form.user_quantities(quantity),
        payment=form.user_quantities(form.reserve * quantity) + form.sign * form.loss_scale * paid,
        best_quantity=form.user_quantities(best_quantity),
        best_price=form.user_prices(best_price),
        rivals=Bid(
            form.user_prices(rival_prices),
            form.user_quantities(rival_quantities),
            sell=form.sign < 0,
        ),
        supply=form.user_quantities(supply),
        selling=form.sign < 0,
    )


def _beyond_value(form: StandardForm, quantity: float, own: float, following: float) -> bool:
    """Whether, under first-rejected pricing, giving up the last lot is the greater regret."""
    value = float(form.whole_curve.marginal(np.array(quantity)))
    return own > value and quantity * own - form.lot * max(value, 0) > quantity * following


def _paid_as_bid(draft: Draft, quantity: float) -> float:
    ends = np.minimum(draft.quantities, quantity)
    if draft.sloped:
        return float(np.trapezoid(np.interp(ends, draft.quantities, draft.prices), ends))
    return float(draft.prices @ widths(ends))
