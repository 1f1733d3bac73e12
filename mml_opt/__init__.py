"""Minimax-loss bids for multi-unit auctions, after Kasberger and Woodward."""

from mml_opt.analysis.clearing import Clearing, clear
from mml_opt.analysis.comparison import Comparison, compare
from mml_opt.analysis.inference import Inference, infer
from mml_opt.analysis.isoloss import Band, iso_loss_curves, optimal_band
from mml_opt.analysis.oracle import oracle_loss
from mml_opt.analysis.paper import ClaimResult, PaperReport, validate_paper
from mml_opt.analysis.simulation import Estimate, FormatResult, Simulation, Sweep, simulate, sweep
from mml_opt.analysis.validation import Check, Validation, validate
from mml_opt.api import block, build, solve
from mml_opt.basics.errors import InfeasibleError, InputError, MmlError, SolverError
from mml_opt.basics.notes import Note
from mml_opt.basics.stages import StageReport
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.core.bid_view import BidView
from mml_opt.core.constraints import (
    Budget,
    FixedPoints,
    MaxTotal,
    MinGap,
    MinQuantity,
    MinRevenue,
    MinStepSize,
    NeverAboveValue,
    PriceBands,
    PriceBounds,
)
from mml_opt.core.curves import Costs, Values
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.problem import Problem
from mml_opt.files.curves import read_bid, read_costs, read_values
from mml_opt.files.export import export
from mml_opt.files.problems import read_problem
from mml_opt.files.saved import write_bid
from mml_opt.files.venues.reading import read_venue
from mml_opt.files.venues.upload import write_upload
from mml_opt.files.venues.venue import Venue
from mml_opt.formulations.model_bid import BuiltModel, ModelBid
from mml_opt.history.auctions import History
from mml_opt.history.periods import Period
from mml_opt.history.reading import read_history
from mml_opt.portfolios.program import ModelBids
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.regret.band_report import BandCase
from mml_opt.regret.evaluation import Evaluation, evaluate
from mml_opt.regret.worst_case import WorstCase
from mml_opt.route.build import pyomo_ipopt
from mml_opt.route.loss_table import LossTable, TableBid, loss_by_total
from mml_opt.route.paper_rounding import round_as_paper
from mml_opt.route.solution import ConstraintReport, Solution
from mml_opt.trading.backtesting.past import Past
from mml_opt.trading.backtesting.result import Backtest, Calibration, Score
from mml_opt.trading.backtesting.run import backtest
from mml_opt.trading.backtesting.statistics import Difference
from mml_opt.trading.job.auction import Auction
from mml_opt.trading.job.day import Day
from mml_opt.trading.job.example import write_example
from mml_opt.trading.job.job import Job, read_job
from mml_opt.trading.job.settled import SettledAuction, SettledBids
from mml_opt.trading.prediction.result import Prediction, TrackRecord
from mml_opt.trading.prediction.run import predict

__version__ = "0.2.0"

__all__ = [
    "Auction",
    "Backtest",
    "Band",
    "BandCase",
    "Belief",
    "Bid",
    "BidView",
    "Budget",
    "BuiltModel",
    "Calibration",
    "Check",
    "ClaimResult",
    "Clearing",
    "Comparison",
    "ConstraintReport",
    "Costs",
    "Day",
    "Difference",
    "Estimate",
    "Evaluation",
    "FixedPoints",
    "FormatResult",
    "History",
    "InfeasibleError",
    "Inference",
    "InputError",
    "Job",
    "LossTable",
    "MaxTotal",
    "MinGap",
    "MinQuantity",
    "MinRevenue",
    "MinStepSize",
    "MmlError",
    "ModelBid",
    "ModelBids",
    "NeverAboveValue",
    "Note",
    "PaperReport",
    "Past",
    "Period",
    "Portfolio",
    "PortfolioSolution",
    "Prediction",
    "PriceBands",
    "PriceBounds",
    "Problem",
    "Score",
    "SettledAuction",
    "SettledBids",
    "Simulation",
    "Solution",
    "SolverError",
    "StageReport",
    "Sweep",
    "TableBid",
    "TrackRecord",
    "Validation",
    "Values",
    "Venue",
    "WorstCase",
    "backtest",
    "block",
    "build",
    "clear",
    "compare",
    "evaluate",
    "export",
    "infer",
    "iso_loss_curves",
    "loss_by_total",
    "optimal_band",
    "oracle_loss",
    "predict",
    "pyomo_ipopt",
    "read_bid",
    "read_costs",
    "read_history",
    "read_job",
    "read_problem",
    "read_values",
    "read_venue",
    "round_as_paper",
    "simulate",
    "solve",
    "sweep",
    "validate",
    "validate_paper",
    "write_bid",
    "write_example",
    "write_upload",
]
