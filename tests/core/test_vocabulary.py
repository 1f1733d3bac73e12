"""Curves, bids, problems and `evaluate`."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mml_opt as mml

NAN, INF = float("nan"), float("inf")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mml.Values([3, NAN]), "Value 2 is nan"),
        (lambda: mml.Values([INF, 1]), "Value 1 is inf"),
        (lambda: mml.Values([]), "values is empty"),
        (lambda: mml.Values([3, 2, 4]), "Value 3 is 4.0, after 2.0"),
        (lambda: mml.Values([3, "x"]), "Value 2 is 'x'"),
        (lambda: mml.Values([[3, 2]]), "flat list"),
        (lambda: mml.Values([3, 2], [1, 0]), "Size 2 is 0"),
        (lambda: mml.Values([3, 2], [-1, 1]), "Size 1 is -1"),
        (lambda: mml.Values([3, 2], [1]), "1 sizes for 2 values"),
        (lambda: mml.Costs([3, 2]), "Cost 2 is 2.0"),
        (lambda: mml.Values.linear([3, 2], at=[1, 2]), "start at quantity 0"),
        (lambda: mml.Values.linear([3, 2, 1], at=[0, 2, 1]), "Quantity 3"),
        (lambda: mml.Values.from_function(lambda q: q, 1), "must not increase"),
        (lambda: mml.Values([3])(2), "off the curve"),
        (lambda: mml.Problem([3], "pab", steps=0), "steps is 0"),
        (lambda: mml.Problem([3], "pab", steps=2.5), "steps is 2.5"),
        (lambda: mml.Problem([3], "pab", steps=NAN), "steps is nan"),
        (lambda: mml.Problem([3], "dutch"), "Unknown format 'dutch'"),
        (lambda: mml.Problem([3], "pab", lot=0), "lot is 0"),
        (lambda: mml.Problem([3], "pab", tick="1"), "tick is '1'"),
        (lambda: mml.Problem([3], "pab", reserve=NAN), "reserve is nan"),
        (lambda: mml.Problem(mml.Costs([3]), "pab"), "price cap"),
        (lambda: mml.Bid([3, 1, 2]), "Price 3 is 2.0"),
        (lambda: mml.Bid([3, 2], [2, 2]), "Quantity 2 is 2"),
        (lambda: mml.Bid([3], [1], sizes=[1]), "give only one"),
        (lambda: mml.Budget(-1), "Budget amount is -1"),
        (lambda: mml.PriceBounds(), "no bound"),
        (lambda: mml.solve(mml.Problem([3], "pab"), "gurobi"), "Unknown backend 'gurobi'"),
        (lambda: mml.solve([3, 2]), "Expected a Problem"),
        (lambda: mml.evaluate(mml.Problem([3, 2], "pab"), [1, 2]), "must not rise"),
        (lambda: mml.evaluate(mml.Problem([3, 2], "pab"), [1, 1, 1]), "end at 2"),
        (lambda: mml.evaluate(mml.Problem([3, 2], "pab"), mml.Bid([1], [1.5])), "no multiple"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(mml.InputError, match=message) as raised:
        make()
    assert isinstance(raised.value, ValueError) and isinstance(raised.value, mml.MmlError)


def test_curves_give_the_price_of_the_last_unit():
    blocks = mml.Values([92, 88, 80], sizes=[50, 30, 20])
    assert blocks([0, 50, 60, 100]).tolist() == [92, 92, 88, 80]
    assert mml.Values.linear([90, 40, 20, 10], at=[0, 100, 100, 110])([60, 105]).tolist() == [
        60,
        15,
    ]
    assert mml.Costs.from_function(lambda q: q * q, 4)(3) == approx(9)


def test_pandas_columns_are_taken_by_position():
    frame = pd.DataFrame({"value": [9, 7], "size": [2, 3]}, index=[5, 0])
    assert mml.Values(frame["value"], frame["size"]) == mml.Values([9, 7], [2, 3])


def test_inputs_and_results_are_immutable_and_can_be_pickled():
    given = np.array([9.0, 7.0])
    solution = mml.solve(mml.Problem(given, "pab"), "recursive")
    given[0] = 0
    assert solution.problem.values(1) == 9
    for array in (solution.bid.prices, solution.bid.sizes, solution.problem.values.starts):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    for item, name in ((solution, "loss"), (solution.bid, "prices"), (solution.problem, "lot")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(item, name, 1)
    assert pickle.loads(pickle.dumps(solution)).bid == solution.bid
    assert pickle.loads(pickle.dumps(mml.InfeasibleError("no", ["a"]))).conflict == ("a",)


def test_users_text_stays_text_in_tables():
    solution = mml.solve(mml.Problem([9, 7], "pab"), constraints={"<b>\x1b[2J": mml.Budget(3)})
    assert "\x1b" not in str(solution) and r"<b>\x1b[2J" in str(solution)
    assert "&lt;b&gt;" in solution._repr_html_()


def test_a_long_table_shows_its_ends():
    assert len(str(mml.Values(np.arange(1000, 0, -1))).splitlines()) == 64


def test_regrets_by_quantity_are_the_papers():
    evaluation = mml.evaluate(mml.Problem([10, 6], "pab"), [5, 2])
    assert evaluation.quantities.tolist() == [0, 1, 2]
    assert evaluation.underbidding == approx([5 + 1, 3 + 4, 7])
    assert evaluation.overbidding == approx([0, 5, 7])
    assert mml.evaluate(mml.Problem([10, 6], "lab"), [5, 2]).overbidding == approx([0, 5, 4])
    assert mml.evaluate(mml.Problem([10, 6], "frb"), [5, 2]).overbidding == approx([0, 2, 0])
    assert mml.evaluate(mml.Problem([10, 1], "lab"), [9, 8]).underbidding == approx([1, 0, 0])


def test_a_first_rejected_bid_above_value():
    assert mml.evaluate(mml.Problem([1, 0.2], "frb"), [0.9, 0.8]).loss == approx(1.4)


def test_the_worst_case_in_words():
    assert str(mml.evaluate(mml.Problem([10, 6], "pab"), [2, 1]).worst_case) == (
        "Rivals bid just above 2 for everything: you win nothing. "
        "With hindsight you would have won 2 at 2 each, and earned 12 more."
    )
    seller = mml.Problem(mml.Costs([10, 14]), "lab", reserve=20)
    assert "you sell 2 and are paid 28 in all" in str(mml.evaluate(seller, [11, 14]).worst_case)


def test_broken_rules_are_noted():
    problem = mml.Problem([10, 8, 6], "pab", steps=1, tick=1, reserve=3)
    evaluation = mml.evaluate(problem, [7.5, 5, 2])
    assert [note.split()[1] for note in evaluation.notes] == ["bid", "every", "beyond"]
    assert evaluation.loss == mml.evaluate(problem, [7.5, 5]).loss
