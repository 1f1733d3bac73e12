"""Extend the Pyomo model: pay from cash, or from a credit line drawn in whole tranches."""

import pyomo.environ as pyo

import mml_opt as mml

problem = mml.Problem(mml.Values([92, 88, 80], sizes=[50, 30, 20]), "pab", lot=10)
model = mml.build(problem, backend="pyomo")

model.tranches = pyo.Var(domain=pyo.NonNegativeIntegers)
model.funding = pyo.Constraint(expr=model.bid.payment <= 1500 + 400 * model.tranches)
# The bank lends only against a first bid that is well below value.
model.covenant = pyo.Constraint(expr=model.bid.prices[0] + 15 * model.tranches <= 80)

solution = mml.solve(model)
print(solution)
print(f"Tranches drawn: {model.tranches.value:.0f}")
