"""Close a gap by spatial branch and bound, with the global solver SCIP.

The programs for bid points multiply prices by quantities. Ipopt finds only a local optimum of such
a program, while SCIP also proves a bound.
"""

import math
from dataclasses import replace

from mml_opt.formulations.bid_points import BidPoints, FreePoints
from mml_opt.formulations.formulation import NO_CEILING
from mml_opt.formulations.libraries import library
from mml_opt.program_search import row_generation
from mml_opt.program_search.task import Task
from mml_opt.search_space.answer import Answer


def optimise(task: Task, most_nodes: int) -> Answer:
    """SCIP can search for hours, so it gets `most_nodes` unless the user sets a limit."""
    if isinstance(task.formulation, BidPoints):
        # SCIP multiplies whole numbers itself. It needs no ceiling, which might void its bound.
        free = task.formulation.restated_as(FreePoints, ceiling=NO_CEILING)
        # cvxpy passes no product of two variables to SCIP.
        task = replace(task, formulation=free, library=library("pyomo"))
    if task.settings.deadline == math.inf:
        task = replace(task, settings=task.settings.within_nodes(most_nodes))
    return row_generation.optimise(task)
