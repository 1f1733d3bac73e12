"""Tables of the loss by total, and users' own MILPs on totals, against enumeration."""

import math
import operator
from itertools import product

import numpy as np
import pytest
from enumeration import bids_by_loss, pick, random_problem, random_rules
from hypothesis import example, given
from hypothesis import strategies as st

import mml_opt as mml
from mml_opt.core.constraints import READY_MADE

SENSES = (operator.le, operator.le, operator.ge, operator.ge, operator.eq)


def is_on_steps(problem, rule):
    """Whether it lapses when the auction gets no bid. A limit near the reserve is such a rule."""
    if isinstance(rule, mml.PriceBounds):
        floor = rule.lower if problem.sign > 0 else rule.upper
        has_none = problem.reserve is None
        return floor is not None and (has_none or problem.sign * (floor - problem.reserve) > 0)
    return isinstance(rule, mml.MinStepSize | mml.MinGap)


def random_auction(random, kinds):
    """A problem, constraints that some bid meets, and the least loss for each number of lots."""
    while True:
        problem = random_problem(random)
        own = random_rules(random, problem, pick(random, *kinds))[: pick(random, 0, 1, 1, 2)]
        if not all(type(rule) in kinds for rule in own):
            continue
        try:
            mml.solve(problem, constraints=own)
        except (mml.InputError, mml.InfeasibleError):
            continue
        least, bids = {}, bids_by_loss(problem)
        for loss, bid in bids:
            if bid.lots and bid.meets(own):
                least.setdefault(bid.lots[-1], loss)
        loss, nothing = next(pair for pair in bids if not pair[1].lots)
        if least:
            is_allowed = nothing.meets([rule for rule in own if not is_on_steps(problem, rule)])
            return problem, own, least | ({0: loss} if is_allowed else {})


def check_table(seed):
    problem, own, least = random_auction(np.random.default_rng(seed), list(READY_MADE.values()))
    table = mml.loss_by_total(problem, constraints=own)
    assert table.totals == pytest.approx(problem.lot * np.array(sorted(least)))
    assert table.losses == pytest.approx([least[lots] for lots in sorted(least)], abs=1e-7)
    assert (table.lower_bounds <= table.losses).all()
    assert table.losses == pytest.approx([mml.evaluate(problem, bid).loss for bid in table.bids])


@given(seed=st.integers(0, 10**6))
def test_a_table_has_the_least_loss_of_every_possible_total(seed):
    check_table(seed)


def random_rows(random, count):
    """Rows on the lots of each auction and on two binaries, as weights, a sense and a limit."""
    for _ in range(random.integers(1, 4)):
        weights = np.append(random.integers(-2, 3, count), random.integers(-3, 4, 2))
        weights[random.integers(count)] = pick(random, 1, -1)
        near = np.append(random.integers(0, 3, count), random.integers(0, 2, 2))
        yield weights.tolist(), pick(random, *SENSES), int(weights @ near + random.integers(-1, 2))


def weighted(weights, values):
    return sum(weight * value for weight, value in zip(weights, values, strict=True) if weight)


def solve_built(portfolio, library, rows, costs):
    """The solution, and the values of the two binaries."""
    model = mml.build(portfolio, library)
    lots = [model.bids[name].total / problem.lot for name, problem in portfolio.problems.items()]
    if library == "pyomo":
        import pyomo.environ as pyo

        model.on = pyo.Var([0, 1], domain=pyo.Binary, initialize=0)
        parts = [*lots, *model.on.values()]
        for name, (weights, sense, limit) in rows.items():
            model.add_component(name, pyo.Constraint(expr=sense(weighted(weights, parts), limit)))
        if any(costs):
            model.objective.expr = model.bids.loss + weighted(costs, parts)
        return mml.solve(model), [variable.value for variable in model.on.values()]
    import cvxpy as cp

    on = cp.Variable(2, boolean=True, value=[0, 0])
    parts = [*lots, on[0], on[1]]
    model = model.extended({n: sense(weighted(w, parts), at) for n, (w, sense, at) in rows.items()})
    if any(costs):
        objective = cp.Minimize(model.bids.loss + weighted(costs, parts))
        model = model.extended({}, objective=objective)
    return mml.solve(model), on.value.tolist()


def check_milp(seed, library):
    random = np.random.default_rng(seed)
    kinds = [mml.MinStepSize, mml.PriceBounds, mml.MaxTotal, mml.MinQuantity, mml.Budget]
    auctions = {name: random_auction(random, kinds) for name in "abc"[: pick(random, 2, 2, 3)]}
    problems, own, tables = ({n: its[part] for n, its in auctions.items()} for part in range(3))
    rows = {f"row_{at}": row for at, row in enumerate(random_rows(random, len(auctions)))}
    costs = (random.integers(-3, 6, len(auctions) + 2) * pick(random, 0, 1, 1)).tolist()

    def least(names):
        objectives = (
            sum(table[lots] for table, lots in zip(tables.values(), point, strict=False))
            + weighted(costs, point)
            for point in product(*tables.values(), (0, 1), (0, 1))
            if all(sense(weighted(w, point), limit) for w, sense, limit in map(rows.get, names))
        )
        return min(objectives, default=math.inf)

    portfolio, best = mml.Portfolio(problems, own), least(rows)
    if best == math.inf:
        with pytest.raises(mml.InfeasibleError) as caught:
            solve_built(portfolio, library, rows, costs)
        assert least([name for name in rows if name in caught.value.conflict]) == math.inf
        return
    result, binaries = solve_built(portfolio, library, rows, costs)
    point = [round(result.bids[n].total / p.lot) for n, p in problems.items()] + np.rint(
        binaries
    ).tolist()
    assert all(sense(weighted(weights, point), limit) for weights, sense, limit in rows.values())
    losses = sum(mml.evaluate(problems[name], bid).loss for name, bid in result.bids.items())
    assert result.loss == pytest.approx(losses)
    assert result.objective == pytest.approx(losses + weighted(costs, point), abs=1e-7)
    assert result.objective == pytest.approx(best, rel=1e-4, abs=1e-7)
    assert result.lower_bound <= best + 1e-6 * abs(best) + 1e-7
    assert result.rejected_bounds == ()


@example(seed=2043, library="pyomo")  # a short bid, whose empty steps must add nothing to its loss
@given(seed=st.integers(0, 10**6), library=st.sampled_from(["pyomo", "cvxpy"]))
def test_random_binaries_give_the_best_objective_or_a_true_conflict(seed, library):
    check_milp(seed, library)


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_on_what_is_won_is_proved_without_a_reserve(seed):
    random, problems, options = np.random.default_rng(seed), {}, []
    for name in "ab":
        while (problem := random_problem(random)).reserve is not None:
            pass
        problems[name], edge, least = problem, pick(random, *problem.belief.edges), {}
        for loss, bid in bids_by_loss(problem):
            steps = zip(bid.prices, bid.lots, strict=True)
            won = [lots for price, lots in steps if problem.sign * (price - edge) >= 0]
            least.setdefault(max([0, *won]), loss)
        options.append((edge, least))
    (first, in_a), (second, in_b) = options
    wanted = pick(random, *in_a) + pick(random, *in_b)
    best = min(in_a[a] + in_b[b] for a in in_a for b in in_b if a + b == wanted)

    def rule(bids):
        a, b = bids["a"].quantity_at(first), bids["b"].quantity_at(second)
        return a / problems["a"].lot + b / problems["b"].lot == wanted

    result = mml.solve(mml.Portfolio(problems), constraints=rule)
    assert (result.loss, result.status) == (pytest.approx(best, abs=1e-7), "optimal")
    assert result.rejected_bounds == ()


def test_rows_that_only_the_greatest_quantities_meet():
    belief = mml.Belief([4, 8, 12])
    first = mml.Problem(mml.Costs([9.5, 10.5], [0.5, 0.5]), "lab", 2, lot=0.5, reserve=15)
    second = mml.Problem(mml.Costs([5.5, 7.5], [2, 2]), "lab", 2, lot=1, tick=0.5, belief=belief)
    result = mml.solve(
        mml.Portfolio({"a": first, "b": second}),
        constraints=lambda bids: bids["a"].quantities[0] + bids["b"].quantities[0] >= 5,
    )
    assert [bid.quantities[0] for bid in result.bids.values()] == [1, 4]
