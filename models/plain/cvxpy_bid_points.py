"""The three bid-point programs in plain cvxpy: a bilinear NLP on Ipopt.

For a divisible good, first-rejected-bid is the same program as last-accepted-bid. Ipopt is a local
solver: pay-as-bid has poor local optima on other curves, so keep the comparison at the end.
"""

import cvxpy as cp
import numpy as np

import mml_opt as mml

values, sizes, steps = np.array([0.92, 0.88, 0.80]), np.array([0.5, 0.3, 0.2]), 3  # about 1
ends, worth = np.cumsum(sizes), np.cumsum(values * sizes)  # worth is V(ends)
previous = np.eye(steps, k=-1)  # shifts a vector by one step, with 0 ahead of the first


def least_loss(format):
    b, q = cp.Variable(steps, bounds=[0, 1]), cp.Variable(steps, bounds=[0, ends[-1]])
    w, y, loss = cp.Variable(steps, nonneg=True), cp.Variable(steps), cp.Variable()
    b.value, q.value = 0.5 / np.arange(1, steps + 1), np.arange(1, steps + 1) / (steps + 1)
    rows = [b[1:] <= b[:-1], q[1:] >= q[:-1]]
    for level, end, total in zip(values, ends, worth, strict=True):
        rows += [w >= total - end * b, y <= total + level * (q - end)]  # w >= W(b), y <= V(q)
    if format == "pab":
        paid = np.tri(steps) @ cp.multiply(b, q - previous @ q)
        rows += [w - previous @ y + previous @ paid <= loss]  # underbidding
        rows += [worth[-1] - y[-1] + paid[-1] <= loss]  # winning all
    else:
        rows += [w - previous @ y + cp.multiply(previous @ q, b) <= loss]  # underbidding
        rows += [cp.multiply(q, b) <= loss]  # overbidding
        rows += [worth[-1] - y[-1] <= loss]  # winning all
    problem = cp.Problem(cp.Minimize(loss), rows)
    return problem.solve(nlp=True, solver=cp.IPOPT, print_level=0, sb="yes", tol=1e-10)


for format in ("pab", "lab", "frb"):
    problem = mml.Problem(mml.Values(values, sizes), format, steps)
    program, recursion = least_loss(format), mml.solve(problem, "recursive").loss
    print(f"{format}: program {program:.6f}, recursion {recursion:.6f}")
    assert abs(program - recursion) <= 1e-6 * recursion
