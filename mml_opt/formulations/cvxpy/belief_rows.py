"""The regret rows of a bidder with a belief, in cvxpy. Each row is a vector over the corners.

At a corner the auction clears at the price p and the bid wins the quantity q.
"""

from typing import Any

import cvxpy as cp

from mml_opt.formulations.ladder.formulation import LadderTerms
from mml_opt.formulations.model import Epigraph


def ladder(bid: LadderTerms, loss: Any) -> tuple[dict[str, Any], Epigraph]:
    """W(p) - V(q) + payment <= the band's regret, and the loss is the bands' weighted regret."""
    weights, _, (band, price, won), _ = bid.formulation.bands
    missed = bid.form.curve.surplus(price) - bid.after(bid.value, won)
    rows = {
        "price_taking": bid.band_regret[band] >= missed + bid.payment(price, won),
        "expected_regret": loss >= weights @ bid.band_regret,
    }
    if len(bid.formulation.overbidding_pieces[0].corner):
        rows |= _overbidding(bid)
    return rows, Epigraph(loss)


def _overbidding(bid: LadderTerms) -> dict[str, Any]:
    """What asking for less would have gained, plus payment - p q, <= the band's regret."""
    band, price, won = bid.formulation.bands.overbidding
    corner, intercept, slope = bid.formulation.overbidding_pieces[0]
    quantity = bid.after(bid.quantity, won)
    premium = bid.payment(price, won) - cp.multiply(price, quantity)
    gain = cp.Variable(len(band), name="gain", bounds=[0, None])
    return {
        "gain_lines": gain[corner] >= intercept + cp.multiply(slope, quantity[corner]),
        "overbidding": bid.band_regret[band] >= gain - bid.concave_part + premium,
    }
