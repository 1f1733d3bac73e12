"""The regret rows of a bidder with a belief, in Pyomo.

At a corner the auction clears at the price p and the bid wins the quantity q.
"""

from typing import Any

import pyomo.environ as pyo

from mml_opt.formulations.ladder.formulation import LadderTerms


def ladder(model: Any, bid: LadderTerms) -> None:
    """W(p) - V(q) + payment <= the band's regret, and the loss is the bands' weighted regret."""
    weights, _, (band, price, won), _ = bid.formulation.bands
    regret, surplus = bid.band_regret.tolist(), bid.form.curve.surplus(price).tolist()
    value, payment = bid.after(bid.value, won).tolist(), bid.payment(price, won).tolist()

    @model.Constraint(range(len(band)))
    def price_taking(model: Any, c: int) -> Any:
        return surplus[c] - value[c] + payment[c] <= regret[band[c]]

    model.expected_regret = pyo.Constraint(expr=(weights * bid.band_regret).sum() <= model.loss)
    if len(bid.formulation.overbidding_pieces[0].corner):
        _overbidding(model, bid)


def _overbidding(model: Any, bid: LadderTerms) -> None:
    """What asking for less would have gained, plus payment - p q, <= the band's regret."""
    (band, price, won), regret = bid.formulation.bands.overbidding, bid.band_regret.tolist()
    corner, intercept, slope = (part.tolist() for part in bid.formulation.overbidding_pieces[0])
    quantity, concave = bid.after(bid.quantity, won), bid.concave_part.tolist()
    premium = (bid.payment(price, won) - price * quantity).tolist()
    model.gain = pyo.Var(range(len(band)), bounds=(0, None))

    @model.Constraint(range(len(corner)))
    def gain_lines(model: Any, line: int) -> Any:
        c = corner[line]
        return intercept[line] + slope[line] * quantity[c] <= model.gain[c]

    @model.Constraint(range(len(band)))
    def overbidding(model: Any, c: int) -> Any:
        return model.gain[c] - concave[c] + premium[c] <= regret[band[c]]
