"""The stages that solve a portfolio, in the order in which they run.

Each row of the table has a stage's name, the condition on which it runs, the algorithm, and the
limit on its work. Each auction is first solved alone, which is all if the shared rules then hold.
Otherwise the portfolio is decomposed, so that the recursions still see one auction at a time and a
small master program sees the shared rules. The joint program of all auctions comes last, since it
is quick only if it is small. `PortfolioSearch` holds the state, and defines the conditions.
"""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from mml_opt.basics.errors import InputError, SolverError
from mml_opt.basics.stages import Limit, Stage, run_stages
from mml_opt.core.named_constraints import Rule, is_ready_made
from mml_opt.core.portfolio import Portfolio
from mml_opt.formulations.full_units import full_units_note
from mml_opt.portfolios.conflicts import conflict_error
from mml_opt.portfolios.decomposition import Decomposition
from mml_opt.portfolios.program import JointProgram, OnFullUnits, on_full_units_where_needed
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.portfolios.search import PortfolioSearch
from mml_opt.portfolios.shared import require_shareable
from mml_opt.program_search.ceilings import wide_ceiling
from mml_opt.solvers.settings import Settings

_NODES = Limit(500, "nodes")
# The seconds of a time limit that are kept for each auction, to recheck and write its last bid.
_TO_FINISH = 0.002

STAGES: tuple[Stage[PortfolioSearch], ...] = (
    Stage("each auction alone", when=lambda _: True, run=lambda s, _: s.solve_each_alone()),
    Stage(
        "the only auction",
        when=lambda s: s.may_decompose and len(s.portfolio) == 1 and not s.built,
        run=lambda s, _: s.solve_the_only_auction(),
    ),
    Stage(
        "ranges of the shared terms",
        when=lambda s: s.may_decompose,
        run=lambda s, _: s.start_decomposition(),
    ),
    Stage(
        "joint linear program",
        when=lambda s: s.is_decomposing and s.has_linear_blocks,
        run=PortfolioSearch.run_joint_program,
        limit=_NODES,
    ),
    Stage(
        "tables and frontiers",
        when=lambda s: s.is_decomposing,
        run=lambda s, _: s.decompose(Decomposition.tabulate),
    ),
    Stage(
        "Dantzig-Wolfe decomposition",
        when=lambda s: s.is_decomposing,
        run=lambda s, most: s.decompose(Decomposition.generate_columns, most),
        limit=Limit(20, "rounds"),
    ),
    Stage(
        "branch and bound on cells",
        when=lambda s: s.is_decomposing,
        run=lambda s, most: s.decompose(Decomposition.branch, most),
        limit=Limit(800, "splits"),
    ),
    Stage(
        "joint program",
        when=lambda s: s.needs_joint_program,
        run=PortfolioSearch.run_joint_program,
        limit=_NODES,
    ),
)


def solve_portfolio(
    portfolio: Portfolio,
    backend: str,
    rules: Mapping[str, Rule],
    cold: bool,
    settings: Settings,
    executor: Executor | None,
) -> PortfolioSolution:
    require_shareable(portfolio, rules)
    needs_program = cold or settings.are_the_users or not all(map(is_ready_made, rules.values()))
    if backend == "recursive" and needs_program:
        raise InputError(
            "The recursion takes no functions, solver, solver options or cold start: use "
            "backend 'pyomo' or 'cvxpy'."
        )
    rules = on_full_units_where_needed(portfolio, backend, rules)
    return _solution(PortfolioSearch(portfolio, backend, rules, settings, cold, executor))


def solve_built_portfolio(
    built: JointProgram, native: Any, cold: bool, settings: Settings, executor: Executor | None
) -> PortfolioSolution:
    """`native` is the model from `build`, as the user has edited it."""
    blocks = built.bids.programs.values()
    ceiling = max((wide_ceiling(block.formulation).price for block in blocks), default=1.0)
    with built.model.adopted(native, ceiling) as model:
        # Rows that the user has added or changed are checked by the library, as functions are.
        rules: dict[str, Any] = {
            name: None if name in model.edited else built.rules[name] for name in model.constraints
        }
        portfolio, edited = built.portfolio, built.on(model)
        edited.refuse_gains_from_a_higher_loss()
        return _solution(
            PortfolioSearch(portfolio, built.backend, rules, settings, cold, executor, edited)
        )


def _solution(search: PortfolioSearch) -> PortfolioSolution:
    search.settings = replace(
        search.settings, deadline=search.settings.deadline - _TO_FINISH * len(search.portfolio)
    )
    reports, findings = tuple(run_stages(STAGES, search)), search.findings
    if findings.best:
        was_cut_short = bool(search.decomposition and search.decomposition.was_cut_short)
        found = findings.solution(
            search.portfolio, reports, was_cut_short or search.settings.expired
        )
        wrapped = {n: rule for n, rule in search.rules.items() if isinstance(rule, OnFullUnits)}
        notes = (full_units_note(name, rule.forms.values()) for name, rule in wrapped.items())
        return replace(found, notes=(*found.notes, *notes))
    if search.cold:
        # The joint program may lack some bids, and then only the decomposition proves a conflict.
        reports = tuple(
            run_stages(STAGES, search := replace(search, cold=False, wants_any_bids=True))
        )
    if search.findings.bound < math.inf:
        remedy = "Loosen the constraints, or try another back end or solver"
        raise SolverError(
            f"No bids were found, though none are proved impossible: {findings.failure}. "
            f"{'Allow more time' if search.settings.expired else remedy}."
        )
    last = [stage.name for stage in STAGES].index(reports[-1].name)

    def is_conflict(portfolio: Portfolio, shared: Sequence[str]) -> bool:
        """Whether the stages that proved the conflict prove it for fewer constraints too."""
        own = search.portfolio.constraints
        alone = {n: s for n, s in search.alone.items() if portfolio.constraints[n] == own[n]}
        trial = replace(
            search,
            portfolio=portfolio,
            rules={name: search.rules[name] for name in shared},
            alone=alone,
            built=search.built and search.built.on(search.built.model.keeping(shared)),
            wants_any_bids=True,
        )
        # A built model's blocks keep their own constraints, so its programs would not do.
        is_usable = not search.built or len(alone) == len(portfolio)
        stages = [s for s in STAGES[: last + 1] if is_usable or s.limit is not _NODES]
        list(run_stages(stages, trial))
        return trial.findings.bound == math.inf

    raise conflict_error(search.portfolio, list(search.rules), is_conflict)
