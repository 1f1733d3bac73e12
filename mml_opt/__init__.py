"""Minimax-loss bids for multi-unit auctions, after Kasberger and Woodward."""

from mml_opt.core.bid import Bid
from mml_opt.core.constraints import (
    Budget,
    FixedPoints,
    MinGap,
    MinQuantity,
    MinStepSize,
    NeverAboveValue,
    PriceBands,
    PriceBounds,
)
from mml_opt.core.curves import Costs, Values
from mml_opt.core.errors import InfeasibleError, InputError, MmlError, SolverError
from mml_opt.core.evaluation import Evaluation, evaluate
from mml_opt.core.problem import Problem
from mml_opt.solving.native import build
from mml_opt.solving.paper_rounding import round_as_paper
from mml_opt.solving.route import solve
from mml_opt.solving.solution import Solution

__version__ = "0.1.0"

__all__ = [
    "Bid",
    "Budget",
    "Costs",
    "Evaluation",
    "FixedPoints",
    "InfeasibleError",
    "InputError",
    "MinGap",
    "MinQuantity",
    "MinStepSize",
    "MmlError",
    "NeverAboveValue",
    "PriceBands",
    "PriceBounds",
    "Problem",
    "Solution",
    "SolverError",
    "Values",
    "build",
    "evaluate",
    "round_as_paper",
    "solve",
]
