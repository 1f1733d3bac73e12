"""The three multi-unit programs in plain cvxpy: a price for each unit, as an LP on HiGHS."""

import cvxpy as cp
import numpy as np

import mml_opt as mml

values = np.array([100, 97, 80, 55, 20])
before = np.arange(len(values))  # the units that come before each unit
worth = np.cumsum(values)  # V(1), V(2), ...


def least_loss(format):
    b, w = cp.Variable(len(values), nonneg=True), cp.Variable(len(values), nonneg=True)
    loss = cp.Variable()
    rows = [b[1:] <= b[:-1]]
    # w >= W(b), the best surplus at a flat price b.
    rows += [w >= total - won * b for won, total in enumerate(worth, start=1)]
    # Underbidding: rivals just beat a unit's price, and the units before it are won.
    payment = cp.cumsum(b) - b if format == "pab" else cp.multiply(before, b)
    rows += [w - (worth - values) + payment <= loss]
    # Overbidding: nobody else bids, yet the bid is paid.
    if format == "pab":
        rows += [cp.sum(b) <= loss]
    if format == "lab":
        rows += [cp.multiply(before + 1, b) <= loss]
    if format == "frb":
        rows += [cp.multiply(before, b) <= loss, cp.multiply(before + 1, b) - values <= loss]
    return cp.Problem(cp.Minimize(loss), rows).solve(solver=cp.HIGHS)


for format in ("pab", "lab", "frb"):
    program, recursion = (
        least_loss(format),
        mml.solve(mml.Problem(values, format), "recursive").loss,
    )
    print(f"{format}: program {program:.6f}, recursion {recursion:.6f}")
    assert abs(program - recursion) <= 1e-6 * recursion
