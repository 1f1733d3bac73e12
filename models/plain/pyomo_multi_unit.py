"""The three multi-unit programs in plain Pyomo: a price for each unit, as an LP on HiGHS."""

import pyomo.environ as pyo

import mml_opt as mml

values = [100, 97, 80, 55, 20]
units = range(len(values))
worth = [sum(values[:won]) for won in range(len(values) + 1)]  # V(won)


def least_loss(format):
    model = pyo.ConcreteModel()
    b = model.price = pyo.Var(units, bounds=(0, None))
    w = model.surplus = pyo.Var(units, bounds=(0, None))
    loss = model.loss = pyo.Var()
    model.objective = pyo.Objective(expr=loss)
    rows = model.rows = pyo.ConstraintList()
    for k in units:  # k units come before unit k
        if k:
            rows.add(b[k] <= b[k - 1])
        for won in units:  # w[k] >= W(b[k]), the best surplus at a flat price b[k]
            rows.add(w[k] >= worth[won + 1] - (won + 1) * b[k])
        # Underbidding: rivals just beat b[k], and the first k units are won.
        payment = sum(b[j] for j in range(k)) if format == "pab" else k * b[k]
        rows.add(w[k] - worth[k] + payment <= loss)
        # Overbidding: nobody else bids, yet b[k] sets the price.
        if format == "lab":
            rows.add((k + 1) * b[k] <= loss)
        if format == "frb":
            rows.add(k * b[k] <= loss)
            rows.add((k + 1) * b[k] - values[k] <= loss)
    if format == "pab":  # nobody else bids, and every unit is paid for as bid
        rows.add(sum(b.values()) <= loss)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return loss.value


for format in ("pab", "lab", "frb"):
    program, recursion = (
        least_loss(format),
        mml.solve(mml.Problem(values, format), "recursive").loss,
    )
    print(f"{format}: program {program:.6f}, recursion {recursion:.6f}")
    assert abs(program - recursion) <= 1e-6 * recursion
