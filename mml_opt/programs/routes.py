"""Which method solves a layout: HiGHS, Ipopt, or either of them with rounding."""

import math
from collections.abc import Mapping
from dataclasses import replace

from mml_opt.core.answer import is_proved_optimal
from mml_opt.core.constraints import NeverAboveValue, Rule
from mml_opt.core.standard import Draft
from mml_opt.programs import cutoff, linear, local
from mml_opt.programs.attempt import Attempt
from mml_opt.programs.feasibility import with_ceiling
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Program
from mml_opt.programs.rounding import is_coarse, round_and_refit
from mml_opt.programs.settings import Settings
from mml_opt.programs.terms import MOST_BLOCK_BINARIES

# The MILP is "small" up to these sizes.
MOST_DIGITS = 24
MOST_UNITS_ON_TICKS = 200


def program_class(backend: str) -> type[Program]:
    """Imported here, so that a modelling library loads only when it is used."""
    if backend == "pyomo":
        from mml_opt.programs.pyomo_program import PyomoProgram

        return PyomoProgram
    from mml_opt.programs.cvxpy_program import CvxpyProgram

    return CvxpyProgram


def is_small(layout: Layout, rules: Mapping[str, Rule]) -> bool:
    """Whether one linear program states the layout exactly, and is likely to be solved."""
    if not layout.is_discrete:
        return not layout.is_bilinear
    if not is_coarse(layout):
        return False
    if not layout.is_bilinear:
        return layout.steps <= MOST_UNITS_ON_TICKS
    curve = layout.form.curve
    many_blocks = curve.is_sloped or layout.steps * len(curve) > MOST_BLOCK_BINARIES
    if many_blocks and any(isinstance(rule, NeverAboveValue) for rule in rules.values()):
        return False
    return layout.steps * replace(layout, ceiling=1.0).digit_count <= MOST_DIGITS


def attempt(
    kind: type[Program],
    layout: Layout,
    rules: Mapping[str, Rule],
    settings: Settings,
    start: Draft | None,
    floor: float,
) -> Attempt | None:
    """The best bid for `layout`, or None if it is proved that there is none.

    `start` is for Ipopt alone. `floor` is a known lower bound, at which a search may end.
    """
    if (bounded := with_ceiling(kind, layout, rules, settings)) is None:
        return None
    exact = None
    if is_small(layout, rules):
        exact = _linear(kind, bounded, rules, settings, floor)
        if exact.bound == math.inf:
            return None
        proved = is_proved_optimal(exact.loss, max(exact.bound, floor))
        users_own = exact.draft is not None and bool(settings.solver or settings.options)
        if proved or users_own or settings.expired or not layout.is_discrete:
            return exact
        # The MILP ran out of nodes, and rounding may do better.
        settings = settings.for_side_problems()

    continuous = replace(bounded, on_lots=False, on_ticks=False)
    if layout.is_bilinear:
        continuous = with_ceiling(kind, continuous, rules, settings) or continuous
        found = local.optimise(kind(continuous, rules), settings, start, floor)
    else:
        found = _linear(kind, continuous, rules, settings, floor)
    if layout.is_discrete:
        found = round_and_refit(found, bounded, settings)
    if exact is not None:
        best = found if found.loss < exact.loss else exact
        found = replace(best, bound=max(found.bound, exact.bound))
    return None if found.bound == math.inf else found


def _linear(
    kind: type[Program], layout: Layout, rules: Mapping[str, Rule], settings: Settings, floor: float
) -> Attempt:
    if layout.optional_units and not layout.is_discrete:
        return cutoff.optimise(kind, layout, rules, settings, floor)
    return linear.optimise(kind(layout, rules), settings)
