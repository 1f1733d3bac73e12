"""A desk's rule of thumb beside the built-in strategies, on the invented prices."""

from pathlib import Path

import numpy as np

import mml_opt as mml

HERE = Path(__file__).parent


def under_the_median(past):
    """Offer every block a tenth below the median price, but never below its cost."""
    costs = past.problem.values
    prices = np.maximum(costs.starts, round(0.9 * np.median(past), 2))
    return mml.Bid(prices, sizes=costs.sizes)


problem = mml.Problem(mml.read_costs(HERE / "costs.csv"), "pab", 5, lot=5, tick=0.01, reserve=500)
history = mml.read_history(HERE / "prices.csv")
result = mml.backtest(problem, history, window=28, strategies=[under_the_median])
print(result)
