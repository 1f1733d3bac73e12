import numpy as np
import pytest
from hypothesis import given
from pytest import approx
from support import unit_values

import mml_opt as mml


def bid_for(values, format, **rules):
    return mml.solve(mml.Problem(values, format, **rules), "recursive").bid


@pytest.mark.parametrize(
    "values",
    [np.sort(np.random.default_rng(0).random(1000))[::-1], np.ones(1000), 0.99 ** np.arange(1000)],
    ids=["random", "flat", "steep"],
)
def test_a_round_trip_at_a_thousand_units(values, format):
    inference = mml.infer(bid_for(values, format), format)
    assert np.asarray(inference.values) == approx(values, abs=1e-9, rel=0)
    assert inference.residual < 1e-12


@given(values=unit_values())
def test_a_round_trip_for_a_seller_on_lots(values, format):
    costs = mml.Costs([50 - value for value in values if value], [10] * np.count_nonzero(values))
    inference = mml.infer(bid_for(costs, format, lot=10, reserve=50), format, sell=True, reserve=50)
    assert inference.values.starts == approx(costs.starts, abs=1e-9 * values[0])
    assert inference.values.sizes.tolist() == costs.sizes.tolist()


def test_a_rounded_bid_gives_nearby_values_and_a_residual(format):
    values = np.linspace(100, 40, 200)
    rounded = mml.Bid(bid_for(values, format).prices.round(2))
    inference = mml.infer(rounded.merged(), format, lot=1)
    assert 0 < inference.residual < 0.02
    assert np.abs(np.asarray(inference.values) - values).mean() < 0.5
    assert "No values give exactly this bid" in inference.notes[0]


def test_a_bid_that_no_values_explain():
    inference = mml.infer([5, 5, 5], "lab")
    assert inference.residual == approx(np.abs(inference.fitted_bid.prices - 5).max())
    assert inference.residual > 1


@pytest.mark.parametrize("format", ["pab", "lab"])
@pytest.mark.parametrize(("end", "shape"), [(90, "constant"), (55, "linear")])
def test_bid_points_give_back_a_simple_curve(format, end, shape):
    bid = bid_for(mml.Values.linear([90, end], at=[0, 200]), format, steps=3, reserve=20)
    inference = mml.infer(bid, format, reserve=20, shape=shape)
    curve = inference.values
    assert [curve.starts[0], curve.ends[0], curve.total] == approx([90, end, 200], rel=1e-4)
    assert inference.residual < 1e-3
    assert "cannot identify" in inference.notes[0]


def test_a_constant_curve_leaves_a_residual_on_a_sloping_bidder():
    bid = bid_for(mml.Values.linear([90, 10], at=[0, 200]), "pab", steps=3)
    assert mml.infer(bid, "pab", shape="constant").residual > 1


@pytest.mark.parametrize(
    ("bid", "options", "message"),
    [
        ([], {}, "needs a bid"),
        ([5, 4], {"reserve": 4.5}, "beyond it"),
        ([5], {"lot": 0.3}, "whole lots"),
    ],
)
def test_bad_bids_are_refused(bid, options, message):
    with pytest.raises(mml.InputError, match=message):
        mml.infer(bid, "pab", **options)
