import pytest

import mml_opt as mml


@pytest.mark.parametrize("sign", [1, -1])
def test_the_quantity_at_a_price_includes_the_step_at_that_price(sign):
    bid = mml.Bid([sign * 9, sign * 7, sign * 7, sign * 4], [10, 15, 30, 50])
    asked = [sign * price for price in (10, 9, 8, 7, 4, -1)]
    assert bid.quantity_at(asked).tolist() == [0, 10, 10, 30, 50, 50]
    assert bid.quantity_at(sign * 7) == 30


def test_the_quantity_at_a_price_on_a_sloped_bid():
    bid = mml.Bid([9, 9, 5, 5], [0, 10, 30, 40], sloped=True)
    assert bid.quantity_at([10, 9, 8, 5, 0]).tolist() == [0, 10, 15, 40, 40]


def test_a_bid_with_one_price_must_be_told_its_side():
    assert mml.Bid([5], [10], sell=False).quantity_at([4, 6]).tolist() == [10, 0]
    assert mml.Bid([5, 5], [4, 10], sell=True).merged().quantity_at([4, 6]).tolist() == [0, 10]
    assert (mml.Bid([5], [10]).quantity_at(5), mml.Bid([]).quantity_at(5)) == (10, 0)
    with pytest.raises(mml.InputError, match="sell=True"):
        mml.Bid([5], [10]).quantity_at(4)


def test_a_side_that_contradicts_the_prices_is_refused():
    with pytest.raises(mml.InputError, match="seller's prices must not fall"):
        mml.Bid([5, 4], sell=True)
