"""Plots. matplotlib loads with this package, so nothing imports it until a plot is wanted."""

from mml_opt.plots.backtest import plot_backtest
from mml_opt.plots.day import plot_day
from mml_opt.plots.paper import draw_paper_figures
from mml_opt.plots.portfolio import plot_loss_table, plot_portfolio
from mml_opt.plots.report import write_report
from mml_opt.plots.solution import plot_solution

__all__ = [
    "draw_paper_figures",
    "plot_backtest",
    "plot_day",
    "plot_loss_table",
    "plot_portfolio",
    "plot_solution",
    "write_report",
]
