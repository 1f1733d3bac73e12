"""A plant splits 40 MW between upward and downward reserve. Prices are for a MW and an hour."""

import mml_opt as mml


def product(costs: list[float], cut_offs: list[float]) -> mml.Problem:
    curve, belief = mml.Costs(costs, [15, 15, 10]), mml.Belief(cut_offs)
    return mml.Problem(curve, "pab", steps=3, lot=1, tick=0.1, belief=belief)


portfolio = mml.Portfolio(
    {"up": product([4, 7, 12], [8, 12, 16, 25]), "down": product([2, 5, 9], [5, 8, 11, 18])},
    constraints={"up": [mml.MinStepSize(5)]},
)
shared = {
    "capacity": mml.MaxTotal(40),
    "balance": lambda bids: bids["up"].total - bids["down"].total <= 10,
}
solution = mml.solve(portfolio, constraints=shared)
print(solution)
print(solution.to_frame())
