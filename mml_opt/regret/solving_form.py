"""The standard form in which a problem is solved, which its constraints can change."""

import math
from collections.abc import Collection
from dataclasses import replace

from mml_opt.core.named_constraints import Rule, is_ready_made, restrictions_of
from mml_opt.core.problem import Problem
from mml_opt.regret.standard import StandardForm, standardise


def solving_form(problem: Problem, rules: Collection[Rule] = ()) -> StandardForm:
    """Without a belief this is `standardise`. A belief that says nothing is left out of the form.

    The paper's closed forms and programs then solve it, and select the paper's bid.
    """
    form = standardise(problem)
    if form.belief is None:
        return form
    if problem.reserve is None:
        return standardise(problem, _prices_in_play(problem, rules)) if rules else form
    belief, held = form.belief, form.belief.weights > 0
    # Unless a constraint forces it, no price goes further than the first tick above all values.
    top = math.inf if rules else 1 + (form.ticks.size if form.ticks else 0.0)
    widest = held.sum() == 1 and belief.lows[held] == 0 and belief.highs[held] >= top
    if widest and belief.impact == math.inf:
        return replace(standardise(replace(problem, belief=None)), problem=problem)
    return form


def _prices_in_play(problem: Problem, rules: Collection[Rule]) -> list[float]:
    """Prices that constraints may force a bid to reach, where no reserve stops it."""
    named = [price for rule in rules if is_ready_made(rule) for price in rule.named_prices]
    if not len((form := standardise(problem, named)).curve):
        return named
    asked, reached = restrictions_of(form, rules), []
    if asked.final_payment < math.inf:
        reached.append(asked.final_payment / form.curve.total - form.standard_reserve)
    if asked.gap:
        # Only fixed points and units that must be bid can force a run of gaps.
        units = asked.quantity / form.lot if form.steps is None else 0
        reached.append(-asked.gap * (units if asked.points is None else len(asked.points)))
    return [*named, *(form.user_prices(price) for price in reached if price < 0)]
