"""The regret rows of each format in Pyomo. Each program minimises `loss` subject to them.

Step k, numbered from 0, has the price b[k] and ends at the quantity q[k].
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from mml_opt.formulations.formulation import Terms
from mml_opt.formulations.pieces import Arcs, Lines
from mml_opt.formulations.pyomo.belief_rows import ladder


def pay_as_bid(model: Any, bid: Terms) -> None:
    """W(b[k]) - V(q[k-1]) + paid[k-1] <= loss."""
    model.paid = pyo.Var(model.steps)
    surplus, cost = bid.surplus.tolist(), bid.price_times_size.tolist()
    value_before, paid_before = [0, *bid.value.tolist()], [0, *model.paid.values()]

    @model.Constraint(model.steps)
    def running_payment(model: Any, k: int) -> Any:
        return model.paid[k] == paid_before[k] + cost[k]

    @model.Constraint(model.steps)
    def underbidding(model: Any, k: int) -> Any:
        return surplus[k] - value_before[k] + paid_before[k] <= model.loss

    model.winning_all = pyo.Constraint(
        expr=bid.form.curve.total_value - bid.value_of_all + paid_before[-1] <= model.loss
    )


def last_accepted_bid(model: Any, bid: Terms) -> None:
    """Uniform-price underbidding, and q[k] b[k] <= loss."""
    limit, cost = _uniform_underbidding(model, bid), bid.price_times_quantity.tolist()

    @model.Constraint(model.steps)
    def overbidding(model: Any, k: int) -> Any:
        return cost[k] <= limit[k]


def first_rejected_bid(model: Any, bid: Terms) -> None:
    """Uniform-price underbidding, (q[k] - lot) b[k] <= loss and q[k] b[k] - lot v(q[k]) <= loss."""
    if not (lot := bid.form.lot):
        return last_accepted_bid(model, bid)
    limit, cost = _uniform_underbidding(model, bid), bid.price_times_quantity.tolist()
    price, last_value = bid.price.tolist(), bid.last_value.tolist()

    @model.Constraint(model.steps)
    def overbidding(model: Any, k: int) -> Any:
        return cost[k] - lot * price[k] <= limit[k]

    @model.Constraint(model.steps)
    def above_value(model: Any, k: int) -> Any:
        return cost[k] - lot * last_value[k] <= limit[k]

    return None


def _uniform_underbidding(model: Any, bid: Terms) -> list[Any]:
    """W(b[k]) - V(q[k-1]) + q[k-1] b[k] <= loss. Returns what limits each step's regrets."""
    surplus, value_before = bid.surplus.tolist(), [0, *bid.value.tolist()]
    cost_before, limit = bid.price_times_before.tolist(), [model.loss] * len(model.steps)
    if bid.formulation.selects:
        model.regret = pyo.Var(model.steps, bounds=(0, None))
        limit = list(model.regret.values())

        @model.Constraint(model.steps)
        def regret_within_loss(model: Any, k: int) -> Any:
            return limit[k] <= model.loss

    @model.Constraint(model.steps)
    def underbidding(model: Any, k: int) -> Any:
        return surplus[k] - value_before[k] + cost_before[k] <= limit[k]

    model.winning_all = pyo.Constraint(
        expr=bid.form.curve.total_value - bid.value_of_all <= model.loss
    )
    return limit


EPIGRAPHS: dict[str, Callable[[Any, Any], None]] = {
    "pab": pay_as_bid,
    "lab": last_accepted_bid,
    "frb": first_rejected_bid,
    "ladder": ladder,
}


def state_lines(rows: Any, height: list[Any], at: list[Any], lines: Lines) -> None:
    """Extend `rows` to hold `height` above every line: surplus >= W(price), -value >= -V."""
    for k, intercept, slope in zip(
        *(column[len(rows) :].tolist() for column in lines), strict=True
    ):
        rows.add(height[k] - slope * at[k] >= intercept)


def state_arcs(rows: Any, alongs: Any, height: list[Any], at: list[Any], arcs: Arcs) -> None:
    """The same for curved pieces, which take two rows and a variable each."""
    fresh = zip(*(column[len(alongs) :].tolist() for column in arcs), strict=True)
    for k, knot, length, base, start_slope, end_slope, bend in fresh:
        along = alongs.add()
        along.bounds = (0, length)
        on_arc = base + start_slope * along + bend * along**2
        for slope in (start_slope, end_slope):
            rows.add(height[k] >= on_arc + slope * (at[k] - knot - along))
