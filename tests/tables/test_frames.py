"""DataFrames go through the column rules of files, and arrays keep their meaning."""

import numpy as np
import pandas as pd
import pytest

import mml_opt as mml

CURVE = mml.Values([92.5, 80.25], [1250, 300])
FRAME = pd.DataFrame({"Volume (MW)": [1250, 300], "note": ["a", None], "Price": [92.5, 80.25]})


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (FRAME, {}),
        (FRAME.set_index("Price"), {}),
        (FRAME.convert_dtypes(), {}),
        (FRAME[::-1], {"sort": True}),
        (FRAME.set_axis(["q", "x", "p"], axis=1), {"value_column": "p", "quantity_column": "q"}),
        (pd.DataFrame({"Preis": ["92,5", "80,25"], "Menge kumuliert": [1250, 1550]}), {}),
        (
            pd.DataFrame(
                {"price": [92.5, 80.25, 172.75], "MW": [1250, 300, 1550]}, ["A", "B", "All"]
            ),
            {},
        ),
        (pd.concat([FRAME.assign(hour=1), FRAME.assign(hour=2)]), {"where": {"hour": 2}}),
    ],
)
def test_a_frame_is_read_like_a_file(frame, options):
    assert mml.Values(frame, **options) == CURVE
    assert mml.Bid(frame, sell=False, **options) == mml.Bid(CURVE.starts, sizes=CURVE.sizes)


@pytest.mark.parametrize(
    "item",
    [
        CURVE,
        mml.Costs([-5, 7], [0.1, 0.2]),
        mml.Bid([3, 4], [5, 9]),
        mml.Bid([4, 3], [0, 9], sloped=True),
        mml.Bid([]),
    ],
    ids=["values", "costs", "bid", "sloped", "empty"],
)
def test_a_frame_of_our_own_comes_back_equal(item):
    assert type(item)(item.to_frame()) == item


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mml.Values(FRAME.assign(value=1)), "more than one column.*Give value_column"),
        (lambda: mml.Values(FRAME.assign(Price=[9, np.nan])), "row 2, column 'Price'.*empty"),
        (lambda: mml.Values(pd.DataFrame({"price": [9, np.nan]})), "row 2, column 'price'.*empty"),
        (lambda: mml.Values(FRAME, [1, 2]), "holds its own quantities"),
        (lambda: mml.Values([1, 2], sort=True), "sort is for a DataFrame"),
        (lambda: mml.Costs(pd.Series(pd.date_range("2024", periods=2))), "give a number"),
        (lambda: mml.Costs(pd.date_range("2024", periods=2, tz="UTC")), "give a number"),
        (lambda: mml.Costs(np.array([1, 2], "datetime64[ns]")), "give a number"),
        (lambda: mml.Costs([1], np.array([1], "timedelta64[D]")), "give a number"),
    ],
)
def test_faults_are_named(make, message):
    with pytest.raises(mml.InputError, match=message):
        make()


@pytest.mark.parametrize("as_frame", [False, True])
def test_sizes_in_float32_lose_no_lot(as_frame):
    sizes = np.array([0.7, 0.9], np.float32)
    given = [pd.DataFrame({"value": [9, 8], "size": sizes})] if as_frame else [[9, 8], sizes]
    problem = mml.Problem(mml.Values(*given), "lab", lot=np.float32(0.1))
    assert mml.solve(problem, "recursive").bid.total == 1.6
