"""Random linear rows, and the same edits to a built model in either library."""

import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from enumeration import pick
from pyomo.contrib.solver.common.factory import SolverFactory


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
        if isinstance(stated, bool | np.bool_):
            stated = model.bid.loss <= (1e9 if stated else -1)
        model.add_component(name, pyo.Constraint(expr=stated))
    return model


def with_objective(model, backend, expression, sense=1):
    if backend == "cvxpy":
        return model.extended(objective=(cp.Minimize if sense > 0 else cp.Maximize)(expression))
    model.objective.expr, model.objective.sense = expression, sense
    return model


def solve_alone(model, backend):
    """The optimum that HiGHS finds through the library alone, which is infinite if it has none."""
    options = {"mip_rel_gap": 0.0, "presolve": "off"}
    if backend == "cvxpy":
        return model.solve(solver="HIGHS", **options)
    results = SolverFactory("highs").solve(
        model,
        solver_options=options,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.incumbent_objective is None:
        return math.inf
    results.solution_loader.load_vars()
    return results.incumbent_objective
