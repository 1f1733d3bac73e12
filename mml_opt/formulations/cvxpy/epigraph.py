"""The regret rows of each format in cvxpy. Each program minimises `loss` subject to them.

Step k has the price b[k] and ends at the quantity q[k]. Each row here is a vector over k.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp

from mml_opt.formulations.cvxpy.belief_rows import ladder
from mml_opt.formulations.formulation import Terms
from mml_opt.formulations.model import Epigraph
from mml_opt.formulations.pieces import Arcs, Lines

Rows = dict[str, Any]


def pay_as_bid(bid: Terms, loss: Any) -> tuple[Rows, Epigraph]:
    """W(b[k]) - V(q[k-1]) + paid[k-1] <= loss."""
    # A running sum in variables keeps the matrix sparse, and cvxpy's NLP has no cumsum.
    paid = cp.Variable(bid.formulation.steps, name="paid")
    rows = {
        "running_payment": paid == bid.previous(paid) + bid.price_times_size,
        "underbidding": loss >= bid.surplus - bid.previous(bid.value) + bid.previous(paid),
        "winning_all": loss >= bid.form.curve.total_value - bid.value_of_all + paid[-1],
    }
    return rows, Epigraph(loss, paid=paid)


def last_accepted_bid(bid: Terms, loss: Any) -> tuple[Rows, Epigraph]:
    """Uniform-price underbidding, and q[k] b[k] <= loss."""
    rows, limit, epigraph = _uniform_underbidding(bid, loss)
    return {**rows, "overbidding": limit >= bid.price_times_quantity}, epigraph


def first_rejected_bid(bid: Terms, loss: Any) -> tuple[Rows, Epigraph]:
    """Uniform-price underbidding, (q[k] - lot) b[k] <= loss and q[k] b[k] - lot v(q[k]) <= loss."""
    if not (lot := bid.form.lot):
        return last_accepted_bid(bid, loss)
    rows, limit, epigraph = _uniform_underbidding(bid, loss)
    rows["overbidding"] = limit >= bid.price_times_quantity - lot * bid.price
    rows["above_value"] = limit >= bid.price_times_quantity - lot * bid.last_value
    return rows, epigraph


def _uniform_underbidding(bid: Terms, loss: Any) -> tuple[Rows, Any, Epigraph]:
    """W(b[k]) - V(q[k-1]) + q[k-1] b[k] <= loss. Also gives what limits each step's regrets."""
    rows, limit, regret = {}, loss, None
    if bid.formulation.selects:
        limit = regret = cp.Variable(bid.formulation.steps, name="regret", bounds=[0, None])
        rows["regret_within_loss"] = regret <= loss
    rows["underbidding"] = limit >= bid.surplus - bid.previous(bid.value) + bid.price_times_before
    rows["winning_all"] = loss >= bid.form.curve.total_value - bid.value_of_all
    return rows, limit, Epigraph(loss, regret=regret)


EPIGRAPHS: dict[str, Callable[[Any, Any], tuple[Rows, Epigraph]]] = {
    "pab": pay_as_bid,
    "lab": last_accepted_bid,
    "frb": first_rejected_bid,
    "ladder": ladder,
}


def state_lines(height: Any, at: Any, lines: Lines) -> Any:
    """Hold `height` above every line: surplus >= W(price), -value >= -V(quantity)."""
    return height[lines.step] >= lines.intercept + cp.multiply(lines.slope, at[lines.step])


def state_arcs(height: Any, at: Any, along: Any, arcs: Arcs) -> Any:
    """The same for curved pieces, which take two rows and an entry of `along` each."""
    on_arc = arcs.height + cp.multiply(arcs.start_slope, along) + cp.multiply(arcs.bend, along**2)
    beyond = at[arcs.step] - arcs.knot - along
    ends = [on_arc + cp.multiply(slope, beyond) for slope in (arcs.start_slope, arcs.end_slope)]
    return cp.hstack([height[arcs.step]] * 2) >= cp.hstack(ends)
