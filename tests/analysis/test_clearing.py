import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mml_opt as mml

BOOKS = st.lists(st.tuples(st.integers(1, 9), st.integers(0, 5)), min_size=1, max_size=8)


def bids(*steps):
    return [mml.Bid([price], [size]) for size, price in steps]


def test_rounding_error_in_a_sum_sets_no_price():
    book = bids((0.7, 9), (0.1, 8), (1, 2))
    assert mml.clear(book, 0.8, "lab").price == 8
    assert mml.clear(book, 0.8, "frb").price == 2
    assert mml.clear(bids((0.1, 9), (0.2, 8), (1, 2)), 0.3, "frb").price == 2
    assert mml.clear(bids((1, 0.1 + 0.2), (1, 0.3)), 1, "lab").awards.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("lot", [None, 10])
def test_a_step_of_rounding_error_sets_no_price(lot):
    rules = {"sell": True, "reserve": 3000, "lot": lot}
    short = mml.clear(bids((450, 40), (1e-14, 900)), 500, "lab", **rules)
    assert (short.price, short.awards.tolist()) == (40, [450, 0])
    assert "Left out 1 step " in str(short)
    assert mml.clear(bids((500, 40), (1e-14, 60), (50, 900)), 500, "frb", **rules).price == 900


def test_a_vast_supply_leaves_small_steps_in():
    assert mml.clear(bids((1, 9), (2, 8)), 1e15, "lab").awards.tolist() == [1, 2]


def test_the_result_names_the_side():
    assert "bidders buying" in str(mml.clear(bids((1, 9)), 1, "lab"))
    assert "bidders selling" in str(mml.clear(bids((1, 9)), 1, "lab", sell=True))


def test_a_book_without_names_clears_step_by_step():
    result = mml.clear(mml.Bid([9, 5, 5], sizes=[2, 6, 2]), 6, "pab")
    assert (result.bidders, result.awards.tolist()) == ((1, 2, 3), [2, 3, 1])


@pytest.mark.parametrize(
    ("sizes", "supply", "lot", "awards", "unsold"),
    [
        ((50, 30, 30), 100, 10, [40, 30, 30], 0),
        ((1, 1, 1), 2, 1, [1, 1, 0], 0),
        ((1, 3), 2, 1, [0, 2], 0),
        ((0.7, 0.7), 0.7, 0.1, [0.4, 0.3], 0),
        ((6, 9), 10.5, 1, [4, 6], 0.5),
        ((6, 9), 0.5, 1, [0, 0], 0.5),
    ],
)
def test_spare_lots_go_to_the_largest_remainders(sizes, supply, lot, awards, unsold):
    result = mml.clear(bids(*((size, 5) for size in sizes)), supply, "lab", lot=lot)
    assert (result.awards.tolist(), result.unsold) == (awards, unsold)
    assert bool(result.notes) == bool(unsold)


@given(BOOKS, st.integers(1, 40), st.sampled_from(["pro_rata", "random"]))
def test_lots_award_the_supply_within_a_lot_of_the_exact_shares(steps, supply, ties):
    book = bids(*((size / 10, price) for size, price in steps))
    exact, whole = (mml.clear(book, supply / 10, "frb", ties=ties, lot=lot) for lot in (None, 0.1))
    lots = np.rint(whole.awards * 10)
    assert whole.awards.tolist() == (lots / 10).tolist()
    assert lots.sum() == min(supply, sum(size for size, _ in steps))
    assert np.abs(whole.awards - exact.awards).max() < 0.0999
    assert whole.price == exact.price


def test_ties_share_pro_rata():
    assert mml.clear(bids((6, 5), (9, 5)), 10, "lab").awards.tolist() == [4, 6]


def test_random_ties_follow_the_seed():
    def awards(seed):
        return tuple(mml.clear(bids((6, 5), (9, 5)), 10, "lab", ties="random", seed=seed).awards)

    assert {awards(seed) for seed in range(20)} == {(6, 4), (1, 9)}
    assert [awards(seed) for seed in range(20)] == [awards(seed) for seed in range(20)]


@pytest.mark.parametrize(("format", "price"), [("pab", 8), ("lab", 8), ("frb", 6)])
def test_the_three_prices_on_both_sides(format, price):
    buying = mml.clear(bids((10, 8), (5, 6)), 10, format)
    selling = mml.clear(bids((10, -8), (5, -6)), 10, format, sell=True)
    assert (buying.price, buying.payments.tolist()) == (price, [10 * price, 0])
    assert (selling.price, selling.awards.tolist()) == (-price, [10, 0])


def test_pay_as_bid_charges_each_step():
    result = mml.clear({"a": mml.Bid([9, 5], sizes=[2, 4]), "b": mml.Bid([7], [3])}, 6, "pab")
    assert (result.bidders, result.payments.tolist()) == (("a", "b"), [23, 21])
    assert result.accepted[0].tolist() == [2, 1]


@pytest.mark.parametrize(("format", "price"), [("lab", 8), ("frb", 7)])
def test_undersubscription_under_a_reserve(format, price):
    result = mml.clear(bids((4, 8), (5, 6)), 10, format, reserve=7)
    assert (result.price, result.awards.tolist(), result.unsold) == (price, [4, 0], 6)


def test_nothing_trades():
    assert mml.clear([mml.Bid([])], 5, "lab").price is None
    assert mml.clear(bids((4, 8)), 5, "frb", reserve=9).revenue == 0


@given(BOOKS, st.integers(1, 40))
def test_prices_match_a_list_of_single_units(steps, supply):
    units = sorted((price for size, price in steps for _ in range(size)), reverse=True)
    lab, frb = (mml.clear(bids(*steps), supply, format) for format in ("lab", "frb"))
    assert (lab.price, frb.price) == (units[:supply][-1], [*units[supply:], 0][0])
    assert lab.awards.sum() == approx(min(supply, len(units)))
    assert mml.clear(bids(*steps), supply, "pab").revenue == approx(np.sum(units[:supply]))


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([], 1, "lab"), {}, "no bids"),
        ((bids((1, 1)), 0, "lab"), {}, "supply is 0"),
        (([[3, 2]], 1, "lab"), {}, "Bidder 1 has no bid"),
        (([mml.Bid([1, 2])], 1, "lab"), {}, "Bidder 1: Price 2"),
        ((bids((1, 1)), 1, "lab"), {"ties": "first"}, "Unknown rule for ties"),
        ((bids((2, 1), (3, 1)), 1, "lab"), {"lot": 2}, "Bidder 2 has a step of 3"),
        ((bids((1, 1)), 1, "lab"), {"lot": 0}, "lot is 0"),
        ((bids((1, 1)), 5, "frb"), {"sell": True}, "give reserve"),
    ],
)
def test_bad_auctions_are_refused(arguments, options, message):
    with pytest.raises(mml.InputError, match=message):
        mml.clear(*arguments, **options)
