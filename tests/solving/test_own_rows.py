"""Users' own linear rows, as functions and in built models, against enumeration."""

import math
import os
from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo
import pytest
from enumeration import PlainBid, bids_by_loss, pick, random_problem, random_rules

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE

PROBLEMS = int(os.environ.get("MML_EXAMPLES", "20")) // 2
FIRST = int(os.environ.get("MML_FIRST", "0"))
BLOCKS = mml.Values([92, 88, 80, 74], [50, 30, 20, 40])
libraries = pytest.mark.parametrize("backend", ["pyomo", "cvxpy"])


class Filled:
    """A plain bid as the manual says that a function sees it."""

    def __init__(self, bid, entries):
        problem, missing = bid.problem, entries - len(bid.lots)
        is_per_unit = problem.steps in (None, math.inf)
        filler = bid.prices[-1] if bid.lots and not is_per_unit else problem.reserve
        if filler is None:
            filler = math.nan  # with no reserve there is no price to show
        self.prices = [*bid.prices, *[filler] * missing]
        self.total, self.payment = max([0, *bid.quantities]), round(bid.payment, 6)
        self.quantities = [*bid.quantities, *[self.total] * missing]
        self.sizes, self._bid = [*bid.sizes, *[0] * missing], bid

    def quantity_at(self, price):
        bid = self._bid
        steps = zip(bid.prices, bid.sizes, strict=True)
        return sum(size for own, size in steps if bid.sign * own >= bid.sign * price)


@dataclass
class Row:
    terms: list
    limit: float = 0.0
    is_equation: bool = False

    def level(self, bid):
        def value(part, at):
            if part == "quantity_at":
                return bid.quantity_at(at)
            return getattr(bid, part) if at is None else getattr(bid, part)[at]

        return sum(weight * value(part, at) for weight, part, at in self.terms)

    def __call__(self, bid):
        return self.level(bid) == self.limit if self.is_equation else self.level(bid) <= self.limit

    def is_met(self, bid):
        excess = self.level(bid) - self.limit
        return (abs(excess) if self.is_equation else excess) <= 1e-7


def random_row(random, problem, entries, bids):
    """Its limit is at or near its level on some bid, so it often binds and may be impossible."""
    terms = []
    for _ in range(pick(random, 1, 1, 2, 2, 3)):
        part = pick(random, "prices", "prices", "quantities", "sizes", "total", "payment", "at")
        weight, at = pick(random, -2, -1, 1, 1.5), int(random.integers(entries))
        if part == "payment":
            weight, at = problem.sign * abs(weight), None
        elif part == "at":
            price = pick(random, *problem.values.starts) - problem.sign * pick(random, 0, 1, 2.5)
            part, at = "quantity_at", float(price)
        scale = 1 if part == "prices" else problem.lot
        terms.append((weight / scale, part, None if part == "total" else at))
    row = Row(terms)
    levels = (row.level(bids[int(len(bids) * random.random() ** 3)][2]) for _ in range(4))
    limit = min((level for level in levels if abs(level) < 500), default=0.0)
    is_equation = random.random() < 0.15 and all(part != "payment" for _, part, _ in terms)
    return Row(terms, round(limit, 6) + pick(random, 0, 0, 0, 0.5, -0.5), is_equation)


def extended(model, backend, rows):
    if backend == "cvxpy":
        return model.extended({name: row(model.bid) for name, row in rows.items()})
    for name, row in rows.items():
        stated = row(model.bid)
        stated = model.loss >= -1 if stated is np.True_ or stated is True else stated
        stated = model.loss <= -1 if stated is np.False_ or stated is False else stated
        model.add_component(name, pyo.Constraint(expr=stated))
    return model


@pytest.mark.parametrize("seed", range(FIRST, FIRST + PROBLEMS))
def test_no_bound_is_too_high_and_no_conflict_is_false(seed):
    random = np.random.default_rng(seed)
    problem = random_problem(random)
    lots, is_per_unit = len(problem.values.starts), problem.steps in (None, math.inf)
    problem = replace(problem, steps=None) if is_per_unit else problem
    entries, room = problem.steps or lots, 1e-7 * problem.lot
    bids = [
        (loss, bid, Filled(bid, entries)) for loss, bid in bids_by_loss(problem) if bid.meets([])
    ]
    kinds = [READY_MADE[key] for key in ("min_gap", "min_quantity", "never_above_value")]
    for backend in ("pyomo", "cvxpy") * 2:
        # A limit on the total lets a multi-unit bid leave units out, as the enumeration does.
        ready = {"all": mml.MaxTotal(lots * problem.lot)}
        if random.random() < 0.3:
            ready["ready"] = random_rules(random, problem, pick(random, *kinds))[0]
        rows = {
            f"row{n}": random_row(random, problem, entries, bids) for n in range(pick(random, 1, 2))
        }

        def least(names, rows=rows, ready=ready):
            rules, own = ([its[n] for n in names if n in its] for its in (ready, rows))
            met = (
                loss
                for loss, bid, seen in bids
                if all(r.is_met(seen) for r in own) and bid.meets(rules)
            )
            return next(met, math.inf)

        best, cold = least([*ready, *rows]), random.random() < 0.2
        # A built model of bid points has exactly that many, which the enumeration does not ask.
        is_built = random.random() < 0.4 and bool(is_per_unit or problem.belief)
        case = str((problem, ready, rows, backend, cold, is_built))
        try:
            if is_built:
                model = extended(mml.build(problem, backend, constraints=ready), backend, rows)
                solution = mml.solve(model, cold=cold)
            else:
                solution = mml.solve(problem, backend, constraints=ready | rows, cold=cold)
        except mml.InfeasibleError as error:
            assert best == least(error.conflict) == math.inf, case
            continue
        except mml.SolverError:
            assert best == math.inf or cold or is_built or problem.reserve is None, case
            continue
        counts = tuple(np.rint(solution.bid.quantities / problem.lot).astype(int).tolist())
        seen = Filled(PlainBid(problem, solution.bid.prices.tolist(), counts), entries)
        assert not any(row.level(seen) > row.limit + 1e-6 for row in rows.values()), case
        assert solution.lower_bound <= best + room and not solution.rejected_bounds, case
        if problem.reserve is not None and not cold and best < math.inf:
            assert solution.loss <= best * (1.01 if problem.belief else 1) + room, case
