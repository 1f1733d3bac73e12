"""The minimax-loss epigraph program in Pyomo. Steps are numbered from 0.

minimise L subject to, for each quantity that can be won,

    pay-as-bid          W(b[k]) - V(q[k-1]) + paid[k-1]      <= L
    uniform price       W(b[k]) - V(q[k-1]) + q[k-1] b[k]    <= L
    last accepted bid   q[k] b[k]                            <= L
    first rejected bid  (q[k] - lot) b[k]                    <= L
                        q[k] b[k] - lot v(q[k])              <= L
"""

from typing import Any

import pyomo.environ as pyo

from mml_opt.programs.pieces import Arcs, Lines
from mml_opt.programs.terms import Terms


def state_epigraph(model: Any, bid: Terms) -> None:
    model.steps = pyo.RangeSet(0, bid.layout.steps - 1)
    model.loss = pyo.Var(bounds=(0, None))
    _state_shape(model, bid)
    if bid.form.format == "pab":
        _state_pay_as_bid(model, bid)
    else:
        _state_uniform_price(model, bid)


def _state_shape(model: Any, bid: Terms) -> None:
    if bid.layout.bands is None:

        @model.Constraint(range(1, bid.layout.steps))
        def decreasing_prices(model: Any, k: int) -> Any:
            return model.price[k] <= model.price[k - 1]

    if bid.layout.points is None:

        @model.Constraint(model.steps)
        def increasing_quantities(model: Any, k: int) -> Any:
            return bid.size[k] >= bid.layout.least_size


def _state_pay_as_bid(model: Any, bid: Terms) -> None:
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


def _state_uniform_price(model: Any, bid: Terms) -> None:
    price, surplus, value_before = (
        bid.price.tolist(),
        bid.surplus.tolist(),
        [0, *bid.value.tolist()],
    )
    cost_before, cost = bid.price_times_before.tolist(), bid.price_times_quantity.tolist()
    spared = bid.form.lot if bid.form.format == "frb" else 0

    limit = [model.loss] * bid.layout.steps
    if bid.layout.selects:
        model.regret = pyo.Var(model.steps, bounds=(0, None))
        limit = list(model.regret.values())

        @model.Constraint(model.steps)
        def regret_within_loss(model: Any, k: int) -> Any:
            return model.regret[k] <= model.loss

    @model.Constraint(model.steps)
    def underbidding(model: Any, k: int) -> Any:
        return surplus[k] - value_before[k] + cost_before[k] <= limit[k]

    @model.Constraint(model.steps)
    def overbidding(model: Any, k: int) -> Any:
        return cost[k] - spared * price[k] <= limit[k]

    if spared:
        last_value = bid.last_value.tolist()

        @model.Constraint(model.steps)
        def above_value(model: Any, k: int) -> Any:
            return cost[k] - spared * last_value[k] <= limit[k]

    model.winning_all = pyo.Constraint(
        expr=bid.form.curve.total_value - bid.value_of_all <= model.loss
    )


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
