"""The standard form in which a problem is solved, which its constraints can change."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from mml_opt.core.constraints import MinGap, MinRevenue, PriceBands, PriceBounds, Rule
from mml_opt.core.problem import Problem
from mml_opt.core.standard import StandardForm, standardise


def solving_form(problem: Problem, rules: Collection[Rule] = ()) -> StandardForm:
    """Without a belief this is `standardise`. A belief that says nothing is left out of the form.

    The paper's closed forms and programs then solve it, and select the paper's bid.
    """
    form = standardise(problem)
    if form.belief is None:
        return form
    if problem.reserve is None:
        return standardise(problem, _prices_in_play(form, rules)) if rules else form
    belief, held = form.belief, form.belief.weights > 0
    # Unless a constraint forces it, no price goes further than the first tick above all values.
    top = math.inf if rules else 1 + (form.ticks.size if form.ticks else 0.0)
    widest = held.sum() == 1 and belief.lows[held] == 0 and belief.highs[held] >= top
    if widest and belief.impact == math.inf:
        return replace(standardise(replace(problem, belief=None)), problem=problem)
    return form


def _prices_in_play(form: StandardForm, rules: Collection[Rule]) -> Iterator[float]:
    """Prices that constraints may force a bid to reach, where no reserve stops it."""
    named = [form.user_prices(0.0)]
    for rule in rules:
        if isinstance(rule, PriceBounds):
            named += [price for price in (rule.lower, rule.upper) if price is not None]
        elif isinstance(rule, PriceBands):
            named += rule.prices
        elif isinstance(rule, MinRevenue) and len(form.curve):
            named.append(rule.amount / form.user_quantities(form.curve.total))
    gap = max((rule.gap for rule in rules if isinstance(rule, MinGap)), default=0.0)
    steps = form.steps if form.steps and form.steps < math.inf else 1
    yield from named[1:]
    if gap:
        yield from (price - form.sign * steps * gap for price in named)
