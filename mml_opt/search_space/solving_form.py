"""The standard form in which a problem is solved, which its constraints can change."""

import math
from collections.abc import Collection
from dataclasses import replace

from mml_opt.core.named_constraints import Rule
from mml_opt.core.problem import Problem
from mml_opt.regret.standard import StandardForm, standardise
from mml_opt.search_space.ladder import furthest_price
from mml_opt.search_space.reading import Reader, restrictions_of

# A stand-in reserve further off than so many times the range of prices would cost too many digits.
_FURTHEST = 100


def solving_form(problem: Problem, rules: Collection[Rule] = ()) -> StandardForm:
    """Without a belief this is `standardise`. A belief that says nothing is left out of the form.

    The paper's closed forms and programs then solve it, and select the paper's bid.
    """
    form = _without_an_empty_belief(standardise(problem), rules)
    if not (rules and len(form.curve)):
        return form
    form = _with_room(form, rules) if problem.reserve is None else form
    return _with_steps_of_many_lots(form, rules) if problem.steps == math.inf else form


def _without_an_empty_belief(form: StandardForm, rules: Collection[Rule]) -> StandardForm:
    if form.belief is None or (problem := form.problem).reserve is None:
        return form
    belief, held = form.belief, form.belief.weights > 0
    # Unless a constraint forces it, no price goes further than the first tick above all values.
    top = math.inf if rules else 1 + (form.ticks.size if form.ticks else 0.0)
    widest = held.sum() == 1 and belief.lows[held] == 0 and belief.highs[held] >= top
    if widest and belief.impact == math.inf:
        return replace(standardise(replace(problem, belief=None)), problem=problem)
    return form


def _with_room(form: StandardForm, rules: Collection[Rule]) -> StandardForm:
    """With the stand-in reserve beyond the prices that the constraints name or may call for."""
    (reader := Reader(form)).read(rules)
    form = standardise(form.problem, reader.named_prices)
    asked = restrictions_of(form, rules)
    # However far it takes us, a last step that is as wide as can be must earn the revenue.
    widest = min(form.curve.total if asked.points is None else asked.points[0], asked.total)
    limit = min(furthest_price(form, asked, widest), -_FURTHEST) if widest > 0 else 0
    if (furthest := max(furthest_price(form, asked), limit)) > 0:
        return form
    return standardise(form.problem, [*reader.named_prices, form.user_prices(furthest)])


def _with_steps_of_many_lots(form: StandardForm, rules: Collection[Rule]) -> StandardForm:
    """Any number of bid points is as good as a price for each lot, until steps are measured."""
    asked = restrictions_of(form, rules)
    if form.steps is not None or not (asked.gap or asked.step_size > form.lot):
        return form
    if form.belief is not None:
        return replace(form, steps=math.inf)
    # Steps above the top value can be joined at no loss, and so can those of one price.
    apart = max(asked.gap, form.ticks.size if form.ticks else 0)
    fitting = form.curve.total // max(asked.step_size, form.lot)
    fitting = fitting if asked.points is None else len(asked.points)
    by_price = 1 // apart + 3 if apart else math.inf
    return replace(form, steps=max(int(min(fitting, by_price)), 1))
