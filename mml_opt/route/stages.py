"""The stages that solve one auction, in the order in which they run.

Each row of the table has a stage's name, the condition on which it runs, the algorithm, and the
limit on its work. The recursions come first, and give a bid and a lower bound. The explicit
programs follow if that is no proof, or if the user wants a program's own bid or shadow prices.
`Search` holds what has been found so far, and defines the conditions.
"""

from functools import partial

from mml_opt.basics import clock
from mml_opt.basics.stages import Limit, Stage, run_stages
from mml_opt.core.restrictions import Restrictions
from mml_opt.program_search import (
    ceilings,
    global_search,
    ladders,
    local_search,
    rounding,
    row_generation,
    unit_counts,
)
from mml_opt.program_search.task import Task
from mml_opt.recursive import belief, branching, fixed_ends, restricted_points
from mml_opt.recursive.paper import multi_unit, pay_as_bid_points, unconstrained, uniform_points
from mml_opt.route.request import Request
from mml_opt.route.search import Search
from mml_opt.route.step_counts import try_step_counts
from mml_opt.search_space.answer import Answer

# A late bid is of more use than none, so programs that have none get this much beyond a time limit.
EXTRA_SECONDS = 2.0

# The best bid with no constraints. Its loss is a bound under any, and the measure of their cost.
WITHOUT_CONSTRAINTS: tuple[Stage[Search], ...] = (
    Stage(
        "multi-unit recursion",
        when=lambda s: s.bid_kind == "units",
        run=lambda s, _: s.take_free(multi_unit.best_unit_prices(s.form)),
    ),
    Stage(
        "closed-form curve",
        when=lambda s: s.bid_kind == "curve",
        run=lambda s, _: s.take_free(unconstrained.best_curve(s.form)),
    ),
    Stage(
        "pay-as-bid dynamic program",
        when=lambda s: s.bid_kind == "pay-as-bid points",
        run=lambda s, most: s.take_free(pay_as_bid_points.best_points(s.no_limits, most)),
        limit=(_GRID_STATES := Limit(200_000_000, "states")),  # at four bytes each
    ),
    Stage(
        "uniform-price staircase",
        when=lambda s: s.bid_kind == "uniform-price points",
        run=lambda s, _: s.take_free(uniform_points.best_staircase(s.no_limits)),
    ),
    Stage(
        "sweep under a belief",
        when=lambda s: s.bid_kind == "under a belief",
        run=lambda s, most: s.take_free(belief.best_bid(s.form, most_rounds=most)),
        limit=(_SWEEPS := Limit(12, "rounds")),
    ),
)

# The paper's recursions for bid points again, with the simple limits that they can take.
UNDER_SIMPLE_LIMITS: tuple[Stage[Search], ...] = (
    Stage(
        "pay-as-bid program under limits",
        when=lambda s: s.bid_kind == "pay-as-bid points" and s.tries_simple_limits,
        run=lambda s, most: s.take_relaxed(pay_as_bid_points.best_points(s.limits.simple, most)),
        limit=_GRID_STATES,
    ),
    Stage(
        "staircase under limits",
        when=lambda s: s.bid_kind == "uniform-price points" and s.tries_simple_limits,
        run=lambda s, _: s.take_relaxed(uniform_points.best_staircase(s.limits.simple)),
    ),
)

# The recursions that take every ready-made constraint, and a range for each term of users' rows.
UNDER_ALL_LIMITS: tuple[Stage[Search], ...] = (
    Stage(
        "bisection on given quantities",
        when=lambda s: not (s.is_settled or s.form.belief) and s.limits.has_given_ends,
        run=lambda s, _: s.take(fixed_ends.best_bid(s.limits, s.recursion.bound)),
    ),
    Stage(
        "interval branch and bound",
        when=lambda s: not (s.is_settled or s.form.belief or s.limits.has_given_ends),
        run=lambda s, most: s.take(
            restricted_points.best_points(s.limits, s.recursion, most, briefly=s.is_node)
        ),
        limit=Limit(25_000_000, "states"),  # at eight bytes each
    ),
    Stage(
        "sweep under a belief and limits",
        when=lambda s: not s.is_settled and s.form.belief is not None,
        run=lambda s, most: s.take(belief.best_bid(s.form, s.restrictions, most_rounds=most)),
        limit=_SWEEPS,
    ),
)

UNDER_USERS_ROWS: tuple[Stage[Search], ...] = (
    Stage(
        "branch and bound on linear rows",
        when=lambda s: s.can_branch_on_rows,
        run=lambda s, most: s.take(
            branching.best_bid_under_rows(
                s.request.ranges, s.recursion, partial(_at_node, s.request), most
            )
        ),
        limit=Limit(400, "splits"),
    ),
)

RECURSIONS = (*WITHOUT_CONSTRAINTS, *UNDER_SIMPLE_LIMITS, *UNDER_ALL_LIMITS, *UNDER_USERS_ROWS)

# The explicit programs, in Pyomo or cvxpy. `Task.kind` says what each kind of program is.
PROGRAMS: tuple[Stage[Search], ...] = (
    Stage(
        "ceiling on prices",
        when=lambda s: s.runs_programs and s.task.formulation.needs_ceiling,
        run=lambda s, _: s.take_ceiling(ceilings.with_ceiling(s.task)),
    ),
    Stage(
        "program on a ladder of prices",
        when=lambda s: s.needs_program("ladder"),
        run=lambda s, most: s.take_program(ladders.optimise(s.task, most)),
        limit=Limit(6, "finer ladders"),
    ),
    Stage(
        "branch and bound on the last unit",
        when=lambda s: s.needs_program("optional units"),
        run=lambda s, most: s.take_program(unit_counts.optimise(s.task, most)),
        limit=Limit(30, "splits"),
    ),
    Stage(
        "row generation",
        when=lambda s: s.needs_program("linear", "small MILP"),
        run=lambda s, most: s.take_program(row_generation.optimise(s.task, most)),
        limit=Limit(row_generation.MOST_ROUNDS, "rounds"),
    ),
    Stage(
        "multistart local search",
        when=lambda s: s.needs_program("nonlinear"),
        run=lambda s, most: s.take_program(local_search.optimise(s.task.before_scip(), most)),
        limit=Limit(24, "starts"),
    ),
    Stage(
        "relaxation, rounded and refitted",
        when=lambda s: s.needs_program("small MILP", "large MILP"),
        run=lambda s, most: s.take_program(
            rounding.round_and_refit(s.task, partial(_programs_alone, s), most)
        ),
        limit=Limit(500, "nodes in each refit"),
    ),
    Stage(
        "spatial branch and bound",
        when=lambda s: (
            s.needs_program("for SCIP", "nonlinear", "large MILP") and s.settings.names("scip")
        ),
        run=lambda s, most: s.take_program(global_search.optimise(s.task, most)),
        limit=Limit(50_000, "nodes"),
    ),
)

# Every bid is written in the user's units, and its loss and constraints are worked out from that.
AFTER_RECURSIONS: tuple[Stage[Search], ...] = (
    *PROGRAMS,
    Stage(
        "recheck of the program's bid",
        when=lambda s: s.program is not None,
        run=lambda s, _: s.recheck_program(),
    ),
    Stage(
        "programs for each number of steps",
        when=lambda s: s.needs_real_steps,
        run=lambda s, most: try_step_counts(s, partial(_programs_alone, s), recursion_for, most),
        limit=Limit(2, "numbers in a row without gain"),
    ),
)

STAGES: tuple[Stage[Search], ...] = (
    *RECURSIONS,
    Stage("recheck of the recursion's bid", lambda _: True, lambda s, _: s.recheck_recursion()),
    *AFTER_RECURSIONS,
)


def search(request: Request, seconds: float) -> Search | None:
    """Run the stages within the user's time limit of `seconds`, which may be infinite."""
    if not len(request.form.curve):
        return None  # no unit is worth a bid
    # Reading users' functions loads a library, which the time limit does not count.
    found = Search(request, request.restrictions)
    found.settings = request.settings.lasting(seconds)
    with clock.until(found.settings.deadline):
        found.reports += run_stages(STAGES, found)
    found.timed_out = found.settings.expired
    if found.timed_out and found.findings.best is None:
        found.settings = request.settings.lasting(EXTRA_SECONDS)
        with clock.until(found.settings.deadline):
            found.plan_programs()
            found.reports += run_stages(AFTER_RECURSIONS, found)
    return found


def recursion_for(request: Request) -> Answer:
    """The recursions' bid and bound alone, in standard units and not yet rechecked."""
    found = Search(request, request.restrictions)
    # Under a belief the free bid is as dear as the one under limits, and does not help to find it.
    skips_free = request.form.belief and request.restrictions
    list(run_stages(RECURSIONS[len(WITHOUT_CONSTRAINTS) if skips_free else 0 :], found))
    return found.recursion


def _at_node(request: Request, restrictions: Restrictions, parent: Answer) -> Answer:
    """The best bid at one node of the branch and bound, if it beats the loss in `parent`."""
    found = Search(request, restrictions, parent, is_node=True)
    list(run_stages(UNDER_ALL_LIMITS, found))
    return found.recursion


def _programs_alone(outer: Search, task: Task) -> Answer:
    """The programs' best bid and bound for another statement of the problem."""
    found = Search(outer.request, outer.restrictions, runs_programs=True)
    found.task, found.settings = task, task.settings
    list(run_stages(PROGRAMS, found))
    assert found.program is not None
    return found.program
