"""The search under a belief finds the optimum and proves it, however coarse its first grid is."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from belief_enumeration import every_bid, figures, meet, random_form, random_restrictions

import mml_opt as mml
from mml_opt.basics import clock
from mml_opt.core.restrictions import UNRESTRICTED
from mml_opt.recursive import belief
from mml_opt.recursive.belief import coarse_to_fine, grids, sweep
from mml_opt.recursive.belief.paths import SweptGrid
from mml_opt.regret.loss import maximal_loss
from mml_opt.regret.standard import standardise

EXAMPLES = int(os.environ.get("MML_EXAMPLES", 60))
SIZES = (
    {"lots": 4, "ticks": 9},
    {"lots": 6, "ticks": 12, "steps": (1, 2, 3, 3)},
    {"lots": 9, "ticks": 22, "steps": (1, 2, 2)},
    {"lots": 5, "ticks": 8, "steps": (4,)},
)
REFERENCE = json.loads(Path(__file__).with_name("reference_exact.json").read_text())


def on_full_grids(case):
    values = mml.Values(case["values"], case["sizes"])
    known = mml.Belief(case["edges"], impact=case["impact"])
    rules = {name: case[name] for name in ("steps", "lot", "tick", "reserve")}
    return mml.Problem(values, case["format"], belief=known, **rules)


def random_case(seed):
    random = np.random.default_rng(seed)
    form = random_form(random, **SIZES[seed % len(SIZES)])
    return random, form, random_restrictions(random, form)


def checked_figures(form, asked, draft):
    """The loss, total and payment of a bid, which must meet the restrictions."""
    prices, ends = draft.prices[np.newaxis], draft.quantities[np.newaxis]
    assert meet(form, asked, prices, ends).all() and prices.size <= (form.steps or form.lots)
    return figures(form, prices, ends)[:, 0]


@pytest.mark.parametrize("case", REFERENCE)
def test_optima_on_every_cent_and_lot_are_found_and_proved(case):
    solution = mml.solve(on_full_grids(case))
    assert solution.status == "optimal" and not solution.rejected_bounds
    assert solution.loss == pytest.approx(case["loss"], rel=1e-6)
    assert solution.lower_bound == pytest.approx(case["loss"], rel=1e-6)


# In case 595 a coarse round leaves nothing but single ticks and lots.
@pytest.mark.parametrize("seed", sorted({*range(3 * EXAMPLES), 595}))
def test_no_round_drops_the_best_bid(seed, monkeypatch):
    """The first grid has only a few random cuts, so that every small problem takes many rounds."""
    random, form, asked = random_case(seed)
    cuts = random.random(random.integers(4)), random.random(random.integers(3))
    monkeypatch.setattr(grids, "survey", lambda *_: cuts)
    if seed % 3:
        monkeypatch.setattr(coarse_to_fine, "_PARTS", (2,))
        monkeypatch.setattr(grids.Refinement, "states", lambda _, parts: 1e6 * (2 < parts < 99))
    rates = random.uniform([-0.3, 0], [0.3, 0.5 * (form.format == "pab")]) * (seed % 5 == 0)
    least = (np.append(1, rates) @ every_bid(form, asked)).min(initial=math.inf)

    answer = belief.best_bid(form, asked, belief.Charges(*rates))
    assert answer.bound == pytest.approx(least, abs=1e-10)
    assert (answer.draft is None) == (least == math.inf)
    if answer.draft is not None:
        cost = np.append(1, rates) @ checked_figures(form, asked, answer.draft)
        assert cost == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_one_pass_gives_the_best_bid_for_every_total(seed):
    _, form, asked = random_case(1000 + seed)
    if form.format == "pab":
        asked = replace(asked, budget=math.inf, final_payment=math.inf)
    losses, totals, _ = every_bid(form, asked)
    answers = belief.best_by_total(form, asked)
    assert len(answers) == form.lots + 1
    for lots, answer in enumerate(answers):
        least = losses[totals == lots * form.lot].min(initial=math.inf)
        assert least - 1e-6 <= answer.bound <= least + 1e-10
        assert answer.loss == pytest.approx(least, abs=1e-7)
        if answer.draft is not None:
            loss, total, _ = checked_figures(form, asked, answer.draft)
            assert (loss, total) == pytest.approx((answer.loss, lots * form.lot), abs=1e-12)


@pytest.mark.parametrize("case", REFERENCE[:3])
def test_the_best_of_all_totals_is_the_optimum(case):
    form = standardise(on_full_grids(case))
    answers = belief.best_by_total(form, UNRESTRICTED)
    assert min(a.loss for a in answers) * form.loss_scale == pytest.approx(case["loss"], rel=1e-6)
    assert all(a.loss * (1 - 1e-3) <= a.bound <= a.loss for a in answers)


def test_a_budget_that_ends_within_a_lot_is_proved():
    """A multiplier alone leaves a gap here, for it would buy a fraction of the next lot."""
    problem = replace(on_full_grids(REFERENCE[0]), tick=0.05)
    solution = mml.solve(problem, "recursive", constraints=mml.Budget(1200))
    assert solution.status == "optimal" and solution.constraint_cost > 0


@pytest.mark.parametrize("steps", [3, 5])
def test_a_budget_is_proved_where_idle_steps_could_fill_any_total(steps):
    """With one band the limit has no multiplier, and steps below the band cost next to nothing."""
    values = [65.36, 63.21, 61.44, 60, 52.46, 51.87, 51.54, 49.7, 47.3, 46.38]
    rules = {"lot": 1, "tick": 0.01, "belief": mml.Belief([42.34, 58.839])}
    problem = mml.Problem(mml.Values(values, [5] * 10), "pab", steps, **rules)
    solution = mml.solve(problem, "recursive", constraints=mml.Budget(1200))
    assert solution.status == "optimal" and solution.constraint_cost > 0
    assert solution.bid.prices.min() > 42.34


def test_no_program_searches_again_what_the_sweep_has_searched(monkeypatch):
    """On a ladder of only some ticks it can prove nothing, and it may take minutes."""
    monkeypatch.setattr(coarse_to_fine.Search, "prove", lambda *_: None)
    solution = mml.solve(replace(on_full_grids(REFERENCE[0]), tick=0.01))
    assert solution.gap > belief.CLOSE_ENOUGH
    assert not [stage.name for stage in solution.stages if "program" in stage.name]


def test_a_bound_stops_at_what_is_enough():
    form = standardise(on_full_grids(case := REFERENCE[0]))
    enough = 0.999 * case["loss"] / form.loss_scale
    assert belief.best_bid(form, enough=enough).bound == pytest.approx(enough, rel=1e-9)


@pytest.mark.parametrize("steps", [60, 300])
def test_a_bid_of_very_many_steps_is_found(steps):
    problem = replace(on_full_grids(REFERENCE[1]), lot=0.05, steps=steps)
    draft = belief.good_bid(form := standardise(problem), UNRESTRICTED)
    assert 5 < len(draft.prices) <= steps
    assert maximal_loss(form, draft) * form.loss_scale < REFERENCE[1]["loss"]


def test_a_time_limit_is_looked_at_within_a_sweep(monkeypatch):
    form = standardise(on_full_grids(REFERENCE[0]))
    grid = grids.of_cells(form, UNRESTRICTED, np.linspace(0, 1, 200), form.lot_ends())
    swept, checks = SweptGrid(form, UNRESTRICTED, grid, belief.Charges()), []
    at_once = swept.sweep(3)
    monkeypatch.setattr(sweep, "_ENTRIES_AT_ONCE", swept.bounds.table.size // 10)
    monkeypatch.setattr(clock, "check", lambda: checks.append(1))
    assert swept.sweep(3) == at_once
    assert len(checks) >= 10
