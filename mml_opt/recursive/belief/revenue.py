"""Bids that earn a least pay-as-bid revenue where there is no price cap.

Prices far out make money look free, and then the sweep is a poor guide to such bids.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mml_opt.basics.grids import Multiples
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive.belief.search import Effort, Search
from mml_opt.regret.standard import Draft, StandardForm
from mml_opt.search_space.ladder import idle_price

_NEARER = np.array([0.5, 2, 8])  # times the range of the prices that matter


def earning_bids(form: StandardForm, asked: Restrictions, effort: Effort) -> Iterator[Draft]:
    """Those under nearer caps, and one whose thin last step earns it all, as far out as can be."""

    def best(on: StandardForm, limits: Restrictions) -> list[Draft]:
        (search := Search(on, limits)).run(effort)
        return [search.draft] if search.draft else []

    idle = idle_price(form, asked)
    for floor in filter(lambda floor: floor > 0, idle - (1 - idle) * _NEARER):
        yield from best(form, asked & Restrictions(floor=floor))
    needed = asked.final_payment / (form.lowest_price + form.standard_reserve)
    thin = float(Multiples(form.lot).up(np.array(max(needed, asked.step_size))))
    rest = min(form.curve.total, asked.total) - thin
    if asked.points is None and 1 < (steps := form.steps or 0) < math.inf and rest > 0:
        ahead = replace(
            asked, final_payment=math.inf, total=rest, floor=form.lowest_price + asked.gap
        )
        ahead = replace(ahead, quantity=max(asked.quantity - thin, 0))
        for prices, ends, _ in best(replace(form, steps=steps - 1), ahead):
            draft = Draft(
                np.append(prices, form.lowest_price), np.append(ends, ends.max(initial=0) + thin)
            )
            if form.payments(draft)[-1] <= asked.final_payment:
                yield draft
