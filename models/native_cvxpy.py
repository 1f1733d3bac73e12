"""Extend the cvxpy model: stay close to the previous auction's bid."""

import cvxpy as cp
import numpy as np

import mml_opt as mml

previous = np.array([60, 52, 45, 30, 20])
model = mml.build(mml.Problem([100, 97, 96, 90, 85], "lab"), backend="cvxpy")

moves = cp.Variable(5, name="moves")
model = model.extended(
    {
        "moves": cp.abs(model.bid.prices - previous) <= moves,
        "total move": cp.sum(moves) <= 8,
    }
)

solution = mml.solve(model)
print(solution)
print("Moves:", moves.value.round(2))
