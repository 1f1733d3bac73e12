"""Whatever is done to a built Pyomo model is honoured, or refused by name."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pytest import approx

import mml_opt as mml

VALUES = mml.Values([92, 88, 80], [50, 30, 20])
P = mml.Problem(VALUES, "pab", lot=10)
FREE, LAST_AT_41 = 3345.92, 4168.93


def solved_with(rule, problem=P):
    return mml.solve(problem, constraints=rule).loss


@pytest.mark.parametrize("shape", [{"lot": 10}, {"steps": 3}, {"steps": 3, "lot": 10}], ids=str)
@pytest.mark.parametrize("edit", ["fix", "setub"])
@pytest.mark.parametrize("cold", [False, True])
def test_a_fixed_or_bounded_price_is_kept(shape, edit, cold):
    model = mml.build(mml.Problem(VALUES, "pab", **shape))
    getattr(model.price[0], edit)(30 / 92)
    solution = mml.solve(model, cold=cold)
    assert (solution.bid.prices[0], solution.loss) == (approx(30), approx(5840))
    assert (solution.status, solution.binding) == ("optimal", ("price[0]",))
    assert model.price[0].fixed == (edit == "fix")
    assert model.price[0].value == approx(30 / 92)
    assert edit == "fix" or model.price[0].ub == 30 / 92


def test_a_bound_on_a_quantity_is_kept():
    problem = mml.Problem(VALUES, "lab", steps=3)
    model = mml.build(problem)
    model.quantity[2].setub(0.5)
    solution = mml.solve(model)
    assert solution.bid.total == approx(50)
    assert solution.loss == approx(8840 - 4600)


def test_a_fixed_price_is_named_in_a_conflict():
    model = mml.build(P, constraints=mml.PriceBounds(upper=20))
    model.price[0].fix(30 / 92)
    with pytest.raises(mml.InfeasibleError) as raised:
        mml.solve(model)
    assert raised.value.conflict == ("price_bounds", "price[0]")


def test_a_budget_can_be_switched_off_and_on_and_deleted():
    model = mml.build(P, constraints=mml.Budget(2000))
    model.budget.deactivate()
    solution = mml.solve(model)
    assert (solution.loss, solution.constraints) == (approx(FREE, abs=0.01), ())
    model.budget.activate()
    solution = mml.solve(model)
    assert (solution.loss, solution.binding) == (approx(4337.84, abs=0.01), ("budget",))
    model.del_component("budget")
    assert mml.solve(model).loss == approx(FREE, abs=0.01)


def test_a_rewritten_row_counts_as_it_now_stands():
    model = mml.build(P, constraints=mml.Budget(2000))
    model.budget[0].set_value(model.bid.payment <= 2500)
    solution, same = mml.solve(model), mml.solve(P, constraints=mml.Budget(2500))
    assert (solution.loss, solution.status) == (approx(same.loss), "optimal")
    assert solution.shadow_prices == approx(same.shadow_prices)


def test_a_clone_is_edited_apart_from_its_original():
    model = mml.build(P, constraints=mml.Budget(2000))
    clone = model.clone()
    clone.cap = pyo.Constraint(expr=clone.bid.prices[0] <= 30)
    assert mml.solve(clone).loss == approx(5840)
    assert mml.solve(model).loss == approx(4337.84, abs=0.01)


def test_each_band_is_empty_or_large():
    model = mml.build(mml.Problem(VALUES, "pab", 3), constraints=mml.PriceBands([20, 40, 55]))
    sizes = model.bid.sizes
    model.large = Disjunction(range(3), rule=lambda _, k: [[sizes[k] == 0], [sizes[k] >= 40]])
    solution = mml.solve(model)
    assert (solution.loss, solution.status) == (approx(4600), "optimal")
    assert solution.bid.sizes.min() >= 40


def test_a_changed_parameter_is_read_anew():
    model = mml.build(P)
    model.cash = pyo.Param(initialize=2000, mutable=True)
    model.limit = pyo.Constraint(expr=model.bid.payment <= model.cash)
    assert mml.solve(model).loss == approx(solved_with(mml.Budget(2000)))
    model.cash = 2500
    assert mml.solve(model).loss == approx(solved_with(mml.Budget(2500)))


def test_nothing_or_at_least_this_much():
    model = mml.build(P)
    last = model.bid.prices[-1]
    model.either = Disjunction(expr=[[last <= 0], [last >= 41]])
    names = [part.name for part in model.component_objects()]
    solution = mml.solve(model)
    assert solution.loss == approx(solved_with(lambda bid: bid.prices[-1] <= 0))
    assert (solution.status, solution.binding) == ("optimal", ("either",))
    assert [part.indicator_var.value for part in model.either.disjuncts] == [True, False]
    assert [part.name for part in model.component_objects()] == names
    assert model.price[0].ub is None

    model.either.disjuncts[1].indicator_var.fix(True)
    assert mml.solve(model).loss == approx(LAST_AT_41, abs=0.01)


def test_a_disjunction_that_costs_nothing_does_not_bind():
    model = mml.build(P)
    model.either = Disjunction(expr=[[model.bid.payment <= 10], [model.bid.prices[0] >= 20]])
    solution = mml.solve(model)
    assert (solution.loss, solution.binding) == (approx(FREE, abs=0.01), ())


def test_logic_between_disjuncts():
    model = mml.build(P)
    model.high = Disjunction(expr=[[model.bid.prices[-1] >= 41], [model.bid.prices[-1] <= 40]])
    model.ordered = pyo.BooleanVar()
    model.is_ordered = pyo.LogicalConstraint(expr=pyo.exactly(1, model.ordered))
    model.follows = pyo.LogicalConstraint(
        expr=model.ordered.implies(model.high.disjuncts[0].indicator_var)
    )
    assert mml.solve(model).loss == approx(LAST_AT_41, abs=0.01)
    assert model.ordered.value is True


def test_a_disjunction_on_free_points_needs_scip():
    problem = mml.Problem(VALUES, "pab", steps=2)
    model = mml.build(problem)
    model.either = Disjunction(expr=[[model.bid.prices[0] <= 30], [model.bid.prices[0] >= 90]])
    with pytest.raises(mml.InputError, match=r"disjunctions.*solver='scip'"):
        mml.solve(model)
    better = min(
        solved_with(lambda bid: bid.prices[0] <= 30, problem),
        solved_with(lambda bid: bid.prices[0] >= 90, problem),
    )
    assert mml.solve(model, solver="scip").loss == approx(better, rel=1e-4)


def piecewise(model, form):
    model.x, model.y = pyo.Var(bounds=(0, 92)), pyo.Var(bounds=(0, 10))
    model.first = pyo.Constraint(expr=model.x == model.bid.prices[0])
    model.fee = pyo.Piecewise(
        model.y, model.x, pw_pts=[0, 20, 40, 92], f_rule=[0, 0, 20, 21], pw_constr_type="EQ",
        pw_repn=form,
    )  # fmt: skip


def test_a_piecewise_function_in_binaries():
    piecewise(model := mml.build(P), "INC")
    assert mml.solve(model).loss == approx(5840)


def add(name, component):
    return lambda model: model.add_component(name, component(model))


def lone_disjunct(model):
    model.maybe = Disjunct()
    model.maybe.row = pyo.Constraint(expr=model.bid.prices[0] <= 5)


def unbounded_disjunction(model):
    model.own = pyo.Var()
    model.either = Disjunction(expr=[[model.own >= 1], [model.own <= model.bid.prices[0] - 99]])


def nested_sos(model):
    model.part = pyo.Block()
    model.part.one = pyo.SOSConstraint(var=model.price, sos=1)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (add("one", lambda m: pyo.SOSConstraint(var=m.price, sos=1)), "'one' is a SOSConstraint"),
        (nested_sos, "'part.one' is a SOSConstraint"),
        (lambda m: piecewise(m, "SOS2"), r"'fee\..*pw_repn='INC'"),
        (add("n", lambda m: pyo.Var(domain=pyo.RangeSet(0, 90, 30))), "'n' has the domain"),
        (
            add("c", lambda m: Complementarity(expr=complements(m.price[0] >= 0, m.price[1] >= 0))),
            "'c' is a Complementarity",
        ),
        (lone_disjunct, "'maybe' is in no active Disjunction"),
        (unbounded_disjunction, "cannot make 'either' linear"),
        (lambda m: m.objective.set_sense(pyo.maximize), "objective was changed"),
        (add("second", lambda m: pyo.Objective(expr=m.price[0])), "objective was changed"),
        (lambda m: m.underbidding[3].deactivate(), "'underbidding' is part of"),
        (lambda m: m.del_component("winning_all"), "'winning_all' is part of"),
        (lambda m: m.decreasing_prices[0].set_value(m.price[0] >= 0), "'decreasing_prices' is"),
        (lambda m: m.surplus_lines.add(m.price[0] <= 0.1), "'surplus_lines' is part of"),
        (lambda m: m.price[9].setlb(-1), r"'price\[9\]' is part of"),
        (lambda m: setattr(m.price[0], "domain", pyo.Integers), r"'price\[0\]' is part of"),
        (lambda m: m.price[0].fix(), r"'price\[0\]' is fixed without a value"),
        (add("log", lambda m: pyo.Constraint(expr=pyo.log(1 + m.price[0]) <= 0.1)), "'log' is nei"),
        (
            add("nan", lambda m: pyo.Constraint(expr=m.price[0] * float("nan") <= 1)),
            "nan.* cannot be solved",
        ),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(edit, message):
    edit(model := mml.build(P))
    with pytest.raises(mml.InputError, match=message):
        mml.solve(model)
