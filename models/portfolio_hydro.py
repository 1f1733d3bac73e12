"""A hydro plant offers a day's energy, hour by hour. All figures are invented.

The turbine runs at 20 MW or more, or not at all, and each start costs money. Its output may change
by 25 MW from one hour to the next. The reservoir must stay within its limits while a river fills
it. These rules are on what is offered, so they hold if every offer is accepted whole.
"""

import math

import pyomo.environ as pyo

import mml_opt as mml

HOURS = range(24)
LEAST_LOAD, CAPACITY, RAMP = 20, 50, 25  # MW
START_COST = 150
FIRST_LEVEL, LAST_LEVEL, FULL, INFLOW = 300, 250, 500, 15  # MWh of stored water, and MWh an hour

# What the water would be worth on another day. The turbine is less efficient near its capacity.
costs = mml.Costs([45, 55, 70], [20, 20, 10])


def auction(hour: int) -> mml.Problem:
    """Prices peak in the morning and in the evening."""
    middle = round(62 + 24 * math.sin((hour - 5) * math.pi / 6))
    belief = mml.Belief([middle - 20, middle - 6, middle + 6, middle + 20])
    return mml.Problem(costs, "pab", steps=3, lot=5, tick=0.5, belief=belief)


model = mml.build(mml.Portfolio({hour: auction(hour) for hour in HOURS}))
offered = {hour: model.bids[hour].total for hour in HOURS}
model.runs = pyo.Var(HOURS, domain=pyo.Binary)
model.starts = pyo.Var(HOURS, bounds=(0, 1))
model.level = pyo.Var(HOURS, bounds=(0, FULL))
model.spilled = pyo.Var(HOURS, bounds=(0, None))
for name in ("least_load", "starting", "ramp", "reservoir"):
    model.add_component(name, pyo.ConstraintList())

for hour in HOURS:
    ran, before = (model.runs[hour - 1], offered[hour - 1]) if hour else (0, 0)
    stored = model.level[hour - 1] if hour else FIRST_LEVEL
    model.least_load.add(offered[hour] >= LEAST_LOAD * model.runs[hour])
    model.least_load.add(offered[hour] <= CAPACITY * model.runs[hour])
    model.starting.add(model.starts[hour] >= model.runs[hour] - ran)
    model.ramp.add(pyo.inequality(-RAMP, offered[hour] - before, RAMP))
    model.reservoir.add(model.level[hour] == stored + INFLOW - offered[hour] - model.spilled[hour])
model.water_left = pyo.Constraint(expr=model.level[HOURS[-1]] >= LAST_LEVEL)
model.objective.expr = model.bids.loss + START_COST * sum(model.starts.values())

solution = mml.solve(model)
print(solution)
print("starts:", round(sum(start.value for start in model.starts.values())))
print("levels:", [round(level.value) for level in model.level.values()])
