"""A small plant's dispatch model, with two reserve auctions as blocks. All figures are invented.

The plant must deliver a contracted load from a gas turbine and a dearer engine. It may also offer
upward reserve for the morning and the afternoon, but only from the headroom of units that are
running. More reserve lowers the loss in the auction, and may call for starting the engine. One
MILP weighs the two, and HiGHS solves it through Pyomo alone.
"""

import pyomo.environ as pyo

import mml_opt as mml

LOAD = {8: 30, 9: 34, 10: 38, 11: 40, 12: 46, 13: 52, 14: 54, 15: 48}  # MW in each hour
PRODUCTS = {"morning": range(8, 12), "afternoon": range(12, 16)}
# The least and the greatest output in MW, the cost of a MWh, and the cost of a start.
UNITS = {"turbine": (20, 60, 55, 400), "engine": (5, 20, 62, 120)}

# What it costs to hold a MW ready for four hours, and the quartiles of the marginal price.
wear = mml.Costs([8, 14, 24], sizes=[10, 10, 10])
prices = {"morning": [16, 24, 28, 32, 40], "afternoon": [44, 52, 60, 68, 80]}

plant = pyo.ConcreteModel()
plant.is_on = pyo.Var(list(UNITS), list(LOAD), domain=pyo.Binary)
plant.starts = pyo.Var(list(UNITS), list(LOAD), bounds=(0, 1))
plant.output = pyo.Var(list(UNITS), list(LOAD), bounds=(0, None))
plant.rules = pyo.ConstraintList()
running_cost = 0
for hour, load in LOAD.items():
    plant.rules.add(sum(plant.output[unit, hour] for unit in UNITS) == load)
    for unit, (least, most, fuel, start) in UNITS.items():
        is_on, output = plant.is_on[unit, hour], plant.output[unit, hour]
        was_on = plant.is_on[unit, hour - 1] if hour - 1 in LOAD else 0
        plant.rules.add(output >= least * is_on)
        plant.rules.add(output <= most * is_on)
        plant.rules.add(plant.starts[unit, hour] >= is_on - was_on)
        running_cost += fuel * output + start * plant.starts[unit, hour]

auctions = {
    product: mml.Problem(wear, "pab", steps=2, lot=5, tick=4, belief=mml.Belief(prices[product]))
    for product in PRODUCTS
}
plant.reserve = pyo.Block(list(PRODUCTS), rule=lambda _, product: mml.block(auctions[product]))
for product, hours in PRODUCTS.items():
    for hour in hours:
        capacity = sum(most * plant.is_on[unit, hour] for unit, (_, most, _, _) in UNITS.items())
        plant.rules.add(plant.reserve[product].bid.total <= capacity - LOAD[hour])

losses = sum(plant.reserve[product].bid.loss for product in PRODUCTS)
plant.cost = pyo.Objective(expr=running_cost + losses)
pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(plant, options={"mip_rel_gap": 0}))

offers = {product: plant.reserve[product].bid.solved() for product in PRODUCTS}
for product, offer in offers.items():
    print(f"{product}: maximal loss {mml.evaluate(auctions[product], offer).loss:.1f}\n{offer}\n")
print("The engine runs in hours", [hour for hour in LOAD if plant.is_on["engine", hour]() > 0.5])
print(f"Running cost {pyo.value(running_cost):.0f}")
