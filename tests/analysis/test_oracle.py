"""`evaluate` against the auction itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import block_values, sloped_values

import mml_opt as mml


@st.composite
def small_cases(draw, format):
    """Any bid: short, tied, above value, or for units worth less than the reserve."""
    gains = sorted(draw(st.lists(st.integers(-4, 10), min_size=1, max_size=4)), reverse=True)
    prices = sorted(draw(st.lists(st.integers(0, 12), max_size=len(gains))), reverse=True)
    sign, reserve = draw(st.sampled_from([1, -1])), draw(st.sampled_from([0, 5, -20]))
    curve = (mml.Values if sign > 0 else mml.Costs)(
        reserve + sign * np.array(gains), [3] * len(gains)
    )
    bid = mml.Bid(reserve + sign * np.array(prices), sizes=[3] * len(prices))
    return mml.Problem(curve, format, lot=3, reserve=reserve), bid.merged() if draw(
        st.booleans()
    ) else bid


def payoff(problem, bid, worst):
    result = mml.clear(
        [bid, worst.rivals],
        worst.supply,
        problem.format,
        sell=problem.sign < 0,
        reserve=problem.reserve,
    )
    values, award = problem.values, result.awards[0]
    taken = np.clip(award - (values.quantities - values.sizes), 0, values.sizes)
    worth = taken @ (values.starts + (values.ends - values.starts) * taken / values.sizes / 2)
    return problem.sign * (worth - result.payments[0]), award, result.payments[0]


def assert_worst_case_happens(problem, bid):
    evaluation = mml.evaluate(problem, bid)
    if (worst := evaluation.worst_case) is None:
        assert evaluation.loss == 0
        return
    scale = 1e-7 * problem.values.total * (abs(problem.values(0) - problem.reserve) + 20)
    earned, award, payment = payoff(problem, bid, worst)
    assert (award, payment) == approx((worst.quantity, worst.payment), abs=scale)
    hindsight = mml.Bid([])
    if worst.best_quantity > 0:
        just_enough = (
            worst.rivals.prices[-1]
            + problem.sign * 1e-11 * abs(problem.values(0) - problem.reserve)
            + problem.sign * 1e-12
        )
        hindsight = mml.Bid([just_enough], [worst.best_quantity])
    assert payoff(problem, hindsight, worst)[0] - earned == approx(evaluation.loss, abs=scale)
    assert worst.regret == approx(evaluation.loss, abs=1e-9)


@given(data=st.data())
def test_evaluate_matches_the_oracle(data, format):
    problem, bid = data.draw(small_cases(format))
    assert mml.evaluate(problem, bid).loss == approx(mml.oracle_loss(problem, bid), abs=1e-6)


@given(data=st.data())
def test_the_worst_case_happens_on_lots(data, format):
    assert_worst_case_happens(*data.draw(small_cases(format)))


@given(values=block_values() | sloped_values(), seed=st.integers(0, 1000))
def test_the_worst_case_happens_for_a_divisible_good(values, seed, format):
    random = np.random.default_rng(seed)
    prices = np.sort(random.random(3))[::-1] * 1.2 * values(0)
    bid = mml.Bid(prices, np.sort(random.random(3)) * values.total)
    assert_worst_case_happens(mml.Problem(values, format, steps=3), bid)


@given(values=block_values() | sloped_values(), seed=st.integers(0, 1000))
def test_a_sloped_bid_is_the_limit_of_staircases(values, seed, format):
    random = np.random.default_rng(seed)
    points = np.append(0, np.sort(random.random(3))) * values.total
    sloped = mml.Bid(np.sort(random.random(4))[::-1] * values(0), points, sloped=True)
    fine = np.linspace(0, sloped.total, 200_001)[1:]
    problem = mml.Problem(values, format, steps=np.inf)
    expected = mml.evaluate(problem, mml.Bid(sloped(fine), fine)).loss
    assert mml.evaluate(problem, sloped).loss == approx(expected, rel=1e-3)


def test_the_oracle_refuses_a_large_case():
    with pytest.raises(mml.InputError, match="1 to 5 lots"):
        mml.oracle_loss(mml.Problem(np.arange(9, 0, -1), "pab"), mml.Bid([1]))
