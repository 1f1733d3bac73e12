"""Find a bid on lots and ticks where the MILP is too large, by relaxing and rounding.

The program is solved without its grids, which gives the bound. That bid is rounded in several
ways. With its prices or its quantities fixed, the others are then refitted by a linear program.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import Array, widths
from mml_opt.basics.grids import Ticks, snap_to_whole
from mml_opt.basics.tolerances import BOUND_TOLERANCE, WHOLE_NUMBER
from mml_opt.formulations.bid_points import BidPoints, TangentPoints
from mml_opt.formulations.fixed_prices import FixedPrices
from mml_opt.formulations.fixed_quantities import FixedQuantities
from mml_opt.formulations.formulation import Formulation
from mml_opt.program_search import row_generation
from mml_opt.program_search.local_search import near_values
from mml_opt.program_search.running import is_linear
from mml_opt.program_search.task import Task
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import Draft
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.constraint_checks import broken, ready_made_slacks


def round_and_refit(task: Task, programs: Callable[[Task], Answer], most_nodes: int) -> Answer:
    """The best bid on the grids near the continuous one that `programs` finds, and its bound."""
    # If the MILP came first, the user's solver and options were for that.
    relaxed = task.aside() if task.is_small else task.before_scip()
    continuous = programs(relaxed.on(task.formulation.continuous()))
    if continuous.draft is None or continuous.slacks_at is None:
        return continuous
    options = {"mip_rel_gap": BOUND_TOLERANCE}
    task = replace(task, settings=replace(task.aside().settings, options=options, nodes=most_nodes))
    form, solver = task.formulation.form, f"{continuous.solver}, rounded and refitted"
    best = Answer(None, continuous.bound, solver, "no rounded bid is feasible")
    seen: set[bytes] = set()
    for rounded in _roundings(task, continuous.draft):
        if (key := rounded.prices.tobytes() + rounded.quantities.tobytes()) in seen:
            continue
        seen.add(key)
        for draft in (rounded, *_refits(task, rounded)):
            if (loss := maximal_loss(form, draft)) < best.loss and not broken(
                ready_made_slacks(form, task.rules, draft) | continuous.slacks_at(draft)
            ):
                best = replace(best, draft=draft, loss=loss, slacks_at=continuous.slacks_at)
    return best


def _roundings(task: Task, draft: Draft) -> Iterator[Draft]:
    formulation = task.formulation
    lots = _in_lots(formulation, draft)
    for counts, to_tick in (
        (np.rint(lots), Ticks.nearest),
        (np.floor(lots), Ticks.down),
        (np.ceil(lots), Ticks.up),
        (np.ceil(lots), Ticks.down),
        (np.cumsum(np.ceil(snap_to_whole(widths(lots)))), Ticks.down),
    ):
        yield _on_grids(formulation, draft, counts, to_tick)
    if isinstance(formulation, BidPoints) and (found := _on_tangent(task, draft)):
        yield _on_grids(formulation, found, np.rint(_in_lots(formulation, found)), Ticks.nearest)


def _in_lots(formulation: Formulation, draft: Draft) -> Array:
    # A solver ends just inside its bounds, which must not cost a whole lot or tick.
    return np.round(draft.quantities / (formulation.form.lot or 1.0), 4)


def _on_grids(
    formulation: Formulation, draft: Draft, lots: Array, to_tick: Callable[[Ticks, Array], Array]
) -> Draft:
    form, prices, points = formulation.form, draft.prices, draft.quantities
    if formulation.on_lots:
        points = np.minimum(lots * form.lot, form.curve.total)
    if formulation.on_ticks and form.ticks:
        nearest = form.ticks.nearest(prices)
        prices = np.where(
            np.abs(nearest - prices) < WHOLE_NUMBER, nearest, to_tick(form.ticks, prices)
        )
        points = np.maximum.accumulate(np.where(prices >= form.lowest_price, points, 0.0))
    return Draft(prices, points)


def _on_tangent(task: Task, draft: Draft) -> Draft | None:
    """A MILP on the tangent plane meets constraints that no single way of rounding does."""
    form, (prices, points, _) = task.formulation.form, draft
    # The plane is a fair guide only within a few lots and ticks.
    price_reach = max(3 * form.ticks.size if form.ticks else 0, 0.02)
    reach = max(3 * form.lot, 0.002 if form.lot else 0.05)
    box = (
        Draft(np.maximum(prices - price_reach, 0), np.maximum(points - reach, 0)),
        Draft(prices + price_reach, np.minimum(points + reach, form.curve.total)),
    )
    tangent = near_values(task, draft).restated_as(TangentPoints, anchor=draft, box=box)
    return _solved(task, tangent, draft) if tangent.has_coarse_grids else None


def _refits(task: Task, rounded: Draft) -> Iterator[Draft]:
    """With one of price and quantity on its grid and fixed, the other is a linear program."""
    free, form, fixings = task.formulation, task.formulation.form, list[Formulation]()
    if isinstance(free, BidPoints) and free.on_lots:
        fixings.append(FixedQuantities(form, free.steps, rounded.quantities, ceiling=free.ceiling))
    if isinstance(free, BidPoints) and free.on_ticks and rounded.prices[-1] >= form.lowest_price:
        fixings.append(FixedPrices(form, free.steps, rounded.prices, least_size=free.least_size))
    for fixed in fixings:
        # A grid too fine for the MILP is left out, and rounded to afterwards.
        loose = fixed if fixed.has_coarse_grids else fixed.continuous()
        if (draft := _solved(task, loose.seen_as(free), rounded)) is not None:
            yield _on_grids(free, draft, np.floor(_in_lots(free, draft)), Ticks.down)


def _solved(task: Task, formulation: Formulation, near: Draft) -> Draft | None:
    if task.settings.expired or not is_linear(program := task.on(formulation).program()):
        return None
    return row_generation.optimum_of(program, task.settings, near).draft
