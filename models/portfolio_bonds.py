"""A dealer bids for three bonds on one day, with one budget. Prices are for 100 of face value."""

import mml_opt as mml


def bond(values: list[float], cut_offs: list[float]) -> mml.Problem:
    curve, belief = mml.Values(values, [20, 20, 30]), mml.Belief(cut_offs)
    return mml.Problem(curve, "pab", steps=3, lot=1, tick=0.01, belief=belief)


portfolio = mml.Portfolio(
    {
        "2 years": bond([99.95, 99.90, 99.84], [99.70, 99.76, 99.80, 99.88]),
        "5 years": bond([99.40, 99.28, 99.15], [98.90, 99.02, 99.10, 99.25]),
        "10 years": bond([98.30, 98.10, 97.85], [97.50, 97.70, 97.85, 98.10]),
    }
)
solution = mml.solve(portfolio, constraints=[mml.Budget(10_000)])
print(solution)
print(solution.to_frame())
