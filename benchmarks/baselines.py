"""What a user would write without this package. None of it uses mml_opt."""

import time

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq

SCIP_SECONDS = 60.0


def textbook(values, format):
    """The paper's formulas in cvxpy on HiGHS: one pos() for each pair of units. Gives the loss.

    It is vectorised, has only the pairs the formulas need, and skips the selection stage.
    """
    count = len(values)
    prices, loss = cp.Variable(count, nonneg=True), cp.Variable()
    won = np.arange(count)
    missed = cp.hstack([cp.sum(cp.pos(values[k:] - prices[k])) for k in range(count)])
    rows = [prices[1:] <= prices[:-1]]
    if format == "pab":
        overpaid = cp.cumsum(prices) - prices - cp.multiply(won, prices)
        rows += [overpaid + missed <= loss, cp.sum(prices) <= loss]
    else:
        rows += [missed <= loss, cp.multiply(won + (format == "lab"), prices) <= loss]
    cp.Problem(cp.Minimize(loss), rows).solve(solver=cp.HIGHS)
    return float(loss.value)


def root_finder(values, format):
    """The paper's equation for each unit, solved by Brent's method. Gives the prices."""
    prices = np.zeros(len(values) + 1)
    for k in reversed(range(len(values))):
        rest, following = values[k:], prices[k + 1]
        paid_on = k if format == "frb" else k + 1
        offset = 0.0
        if format == "pab":
            offset = np.maximum(rest[1:] - following, 0).sum() - paid_on * following

        def balance(price, rest=rest, paid_on=paid_on, offset=offset):
            return np.maximum(rest - price, 0).sum() - paid_on * price - offset

        prices[k] = brentq(balance, 0, rest[0], xtol=1e-14) if paid_on else rest[0]
    return prices[:-1]


def scip_bid_points(values, sizes, steps, add_rows=None, gap=1e-4):
    """The pay-as-bid bid-point program, scaled to order 1, on the global solver SCIP.

    `add_rows(prices, quantities, payment)` gives more rows, in the user's units.
    Returns the best loss, the proven bound, and the seconds taken.
    """
    from pyscipopt import Model, quicksum

    top, total = float(values[0]), float(np.sum(sizes))
    levels, edges = np.asarray(values) / top, np.append(0, np.cumsum(sizes)) / total
    worth = np.append(0, np.cumsum(levels * np.diff(edges)))
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": SCIP_SECONDS, "limits/gap": gap})
    prices, points, surplus, value = (
        [model.addVar(lb=0, ub=1) for _ in range(steps)] for _ in range(4)
    )
    loss = model.addVar(lb=0)
    costs = [prices[k] * (points[k] - (points[k - 1] if k else 0)) for k in range(steps)]
    for k in range(steps):
        for block, level in enumerate(levels):
            model.addCons(surplus[k] >= worth[block + 1] - edges[block + 1] * prices[k])
            model.addCons(value[k] <= worth[block] + level * (points[k] - edges[block]))
        if k:
            model.addCons(prices[k] <= prices[k - 1])
            model.addCons(points[k] >= points[k - 1])
        model.addCons(surplus[k] - (value[k - 1] if k else 0) + quicksum(costs[:k]) <= loss)
    model.addCons(worth[-1] - value[-1] + quicksum(costs) <= loss)
    if add_rows:
        in_user_units = [top * price for price in prices], [total * point for point in points]
        for row in add_rows(*in_user_units, top * total * quicksum(costs)):
            model.addCons(row)
    model.setObjective(loss)
    start = time.perf_counter()
    model.optimize()
    seconds = time.perf_counter() - start
    if not model.getNSols():
        return np.inf, np.inf, seconds
    return model.getObjVal() * top * total, model.getDualbound() * top * total, seconds
