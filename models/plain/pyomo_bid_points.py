"""The three bid-point programs in plain Pyomo: a bilinear NLP on Ipopt.

For a divisible good, first-rejected-bid is the same program as last-accepted-bid. Ipopt is a local
solver: pay-as-bid has poor local optima on other curves, so keep the comparison at the end.
"""

import pyomo.environ as pyo

import mml_opt as mml

values, ends, steps = [0.92, 0.88, 0.80], [0.5, 0.8, 1.0], range(3)  # scaled to about 1
sizes = [end - start for start, end in zip([0, *ends], ends, strict=False)]
worth = [sum(values[j] * sizes[j] for j in range(i + 1)) for i in range(len(ends))]  # V(ends)


def least_loss(format):
    model = pyo.ConcreteModel()
    b = model.price = pyo.Var(steps, bounds=(0, 1), initialize=lambda _, k: 0.5 / (k + 1))
    q = model.quantity = pyo.Var(steps, bounds=(0, ends[-1]), initialize=lambda _, k: (k + 1) / 4)
    w, y = model.surplus, model.value = pyo.Var(steps, bounds=(0, None)), pyo.Var(steps)
    loss = model.loss = pyo.Var()
    model.objective = pyo.Objective(expr=loss)
    rows = model.rows = pyo.ConstraintList()
    won, value, paid = 0, 0, 0  # ahead of step k
    for k in steps:
        rows.add(q[k] >= won)
        rows.add(b[k] <= (b[k - 1] if k else 1))
        for level, end, total in zip(values, ends, worth, strict=True):
            rows.add(w[k] >= total - end * b[k])  # w[k] >= W(b[k])
            rows.add(y[k] <= total + level * (q[k] - end))  # y[k] <= V(q[k])
        rows.add(w[k] - value + (paid if format == "pab" else won * b[k]) <= loss)  # underbidding
        if format != "pab":
            rows.add(q[k] * b[k] <= loss)  # overbidding
        won, value, paid = q[k], y[k], paid + b[k] * (q[k] - won)
    rows.add(worth[-1] - value + (paid if format == "pab" else 0) <= loss)  # winning all
    pyo.assert_optimal_termination(mml.pyomo_ipopt().solve(model))
    return loss.value


for format in ("pab", "lab", "frb"):
    problem = mml.Problem(mml.Values(values, sizes), format, steps=len(steps))
    program, recursion = least_loss(format), mml.solve(problem, "recursive").loss
    print(f"{format}: program {program:.6f}, recursion {recursion:.6f}")
    assert abs(program - recursion) <= 1e-6 * recursion
