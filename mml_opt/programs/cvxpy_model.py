"""The minimax-loss epigraph program in cvxpy: the rows of `pyomo_model`, a vector at a time."""

from typing import Any, NamedTuple

import cvxpy as cp

from mml_opt.programs.pieces import Arcs, Lines
from mml_opt.programs.terms import Terms


class Epigraph(NamedTuple):
    rows: dict[str, Any]
    loss: Any
    paid: Any = None
    regret: Any = None


def state_epigraph(bid: Terms) -> Epigraph:
    loss = cp.Variable(name="loss", bounds=[0, None])
    state = _state_pay_as_bid if bid.form.format == "pab" else _state_uniform_price
    epigraph = state(bid, loss)
    if bid.layout.bands is None and bid.layout.steps > 1:
        epigraph.rows["decreasing_prices"] = bid.price[1:] <= bid.price[:-1]
    if bid.layout.points is None:
        epigraph.rows["increasing_quantities"] = bid.size >= bid.layout.least_size
    return epigraph


def _state_pay_as_bid(bid: Terms, loss: Any) -> Epigraph:
    # A running sum in variables keeps the matrix sparse, and cvxpy's NLP has no cumsum.
    paid = cp.Variable(bid.layout.steps, name="paid")
    rows = {
        "running_payment": paid == _before(paid) + bid.price_times_size,
        "underbidding": bid.surplus - _before(bid.value) + _before(paid) <= loss,
        "winning_all": bid.form.curve.total_value - bid.value_of_all + paid[-1] <= loss,
    }
    return Epigraph(rows, loss, paid=paid)


def _state_uniform_price(bid: Terms, loss: Any) -> Epigraph:
    spared = bid.form.lot if bid.form.format == "frb" else 0
    regret = None
    if bid.layout.selects:
        regret = cp.Variable(bid.layout.steps, name="regret", bounds=[0, None])
    limit = loss if regret is None else regret
    rows = {
        "underbidding": limit >= bid.surplus - _before(bid.value) + bid.price_times_before,
        "overbidding": limit >= bid.price_times_quantity - spared * bid.price,
        "winning_all": loss >= bid.form.curve.total_value - bid.value_of_all,
    }
    if spared:
        rows["above_value"] = limit >= bid.price_times_quantity - spared * bid.last_value
    if regret is not None:
        rows["regret_within_loss"] = regret <= loss
    return Epigraph(rows, loss, regret=regret)


def _before(vector: Any) -> Any:
    """Each entry's predecessor, with 0 ahead of the first."""
    return cp.hstack([[0.0], vector])[:-1]


def state_lines(height: Any, at: Any, lines: Lines) -> Any:
    """Hold `height` above every line: surplus >= W(price), -value >= -V(quantity)."""
    return height[lines.step] >= lines.intercept + cp.multiply(lines.slope, at[lines.step])


def state_arcs(height: Any, at: Any, along: Any, arcs: Arcs) -> list[Any]:
    """The same for curved pieces, which take two rows and an entry of `along` each."""
    on_arc = arcs.height + cp.multiply(arcs.start_slope, along) + cp.multiply(arcs.bend, along**2)
    beyond = at[arcs.step] - arcs.knot - along
    return [
        height[arcs.step] >= on_arc + cp.multiply(slope, beyond)
        for slope in (arcs.start_slope, arcs.end_slope)
    ]
