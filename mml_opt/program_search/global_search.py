"""Close a gap with the global solver SCIP."""

import math
from dataclasses import replace

from mml_opt.formulations.bid_points import BidPoints, FreePoints
from mml_opt.formulations.formulation import NO_CEILING
from mml_opt.formulations.libraries import library
from mml_opt.program_search import row_generation
from mml_opt.program_search.task import Task
from mml_opt.search_space.answer import Answer

# SCIP can search a bilinear program for hours, so it has a limit unless the user sets one.
_SECONDS = 60.0


def optimise(task: Task) -> Answer:
    if isinstance(task.formulation, BidPoints) and not task.built:
        # SCIP multiplies whole numbers itself. It needs no ceiling, which might void its bound.
        free = task.formulation.restated_as(FreePoints, ceiling=NO_CEILING)
        # cvxpy passes no product of two variables to SCIP.
        task = replace(task, formulation=free, library=library("pyomo"))
    if task.settings.deadline == math.inf:
        task = replace(task, settings=task.settings.lasting(_SECONDS))
    return row_generation.optimise(task)
