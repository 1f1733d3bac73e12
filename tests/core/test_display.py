import copy
import pickle
import sys
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mml_opt as mml
from mml_opt.basics.display import Table


@cache
def results():
    values = mml.Values.linear([90, 40], at=[0, 100])
    problem = mml.Problem(values, "lab", steps=3)
    solution = mml.solve(problem, "recursive")
    return [
        values,
        mml.Costs([1, 2]),
        problem,
        solution,
        solution.bid,
        solution.evaluation,
        mml.optimal_band(problem),
        mml.compare(problem, [1]),
        mml.infer([3, 1], "pab"),
        mml.clear([solution.bid], 50, "lab"),
        mml.simulate(2, 1, 10),
        mml.sweep([2], [1, 2], 10),
    ]


def writable_parts(part):
    if isinstance(part, np.ndarray):
        return [part] if part.flags.writeable else []
    if isinstance(part, dict | list):
        return [part]
    if is_dataclass(part):
        part = tuple(vars(part).values())
    items = part.values() if isinstance(part, Mapping) else part if isinstance(part, tuple) else ()
    return [found for item in items for found in writable_parts(item)]


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda result: pickle.loads(pickle.dumps(result))]
)
def test_copies_stay_read_only(duplicate):
    for result in results():
        twin = duplicate(result)
        assert str(twin) == str(result)
        assert writable_parts(twin) == writable_parts(result) == []


def test_tables_show_seven_digits_and_name_what_they_rounded():
    table = Table("", {"price": [10.410973577364], "size": [2.5]}, {"loss": 123456789.123})
    for text in (table.text(), table.html()):
        assert "10.41097" in text and "10.410973" not in text
        assert "123456789" in text and "789.1" not in text
        assert "Shown rounded: price, loss." in text


def test_an_exact_bid_is_shown_as_it_is():
    text = str(mml.Bid([99.99609375, 99.515625], sizes=[12_345_500, 1_234_567_891]))
    assert (
        text.split()[5:]
        == "1 99.99609375 12345500 12345500 2 99.515625 1234567891 1246913391".split()
    )


def test_the_error_of_a_float_is_not_called_rounding():
    assert Table("", facts={"loss": 0.1 + 0.2}).text().split() == ["loss", "0.3"]


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=4))
def test_no_number_is_shown_as_another_in_silence(numbers):
    text = Table("title", {"price": numbers}).text()
    shown = [float(word) for word in text.split()[2 : 2 + len(numbers)]]
    assert shown == pytest.approx(numbers, rel=5e-7 if "rounded" in text else 1e-14, abs=0)


def test_frames_have_every_digit_and_are_the_users_own():
    pytest.importorskip("pandas")
    assert all(len(result.to_frame()) for result in results())
    bid = mml.Bid([1 / 3], [2])
    frame = bid.to_frame()
    assert frame.to_dict("records") == [{"step": 1, "price": 1 / 3, "size": 2, "cumulative": 2}]
    frame.loc[0, "price"] = 5
    assert bid.prices[0] == 1 / 3
    simulation = mml.simulate(2, 1, 10)
    assert simulation.to_frame()["revenue_error"][1] == simulation.lab.revenue.error


def test_a_frame_without_pandas_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(mml.MmlError, match="pip install pandas"):
        mml.Bid([1]).to_frame()
