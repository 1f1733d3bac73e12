"""Random restrictions on problems with a belief, and every bid that meets them.

All is in standard units and in whole arrays, so that a hundred thousand bids take a moment. The
restrictions are checked from their definitions, with no help from the graph of the search.
"""

import math
from itertools import combinations, combinations_with_replacement

import numpy as np

import mml_opt as mml
from mml_opt.core.restrictions import Interval, Restrictions
from mml_opt.regret.band_regret import overbidding, underbidding
from mml_opt.regret.standard import standardise

ROOM = 1e-11


def random_form(random, lots=6, ticks=14, steps=(None, 1, 2, 3, 3)):
    """Either side and any format, with edges on and off the ticks, and bands of no width."""
    sign, reserve = random.choice([1, -1]), random.choice([0, 3, 2.25, -6, 20])
    gains = np.sort(random.uniform(1, ticks, lots).round(random.integers(2)))[::-1]
    curve = (mml.Values if sign > 0 else mml.Costs)(reserve + sign * gains, [1] * lots)
    offsets = random.uniform(-1, ticks + 1, random.integers(2, 6)).round(random.integers(2))
    offsets = np.append(offsets, offsets[: random.integers(2)])
    shares = random.integers(0, 4, len(offsets) - 1) + np.eye(len(offsets) - 1)[0]
    impact = random.choice([0, 0, 2 * ticks / lots**2, ticks / lots, math.inf])
    belief = mml.Belief(np.sort(reserve + sign * offsets), shares / shares.sum(), impact=impact)
    format, steps = random.choice(["pab", "pab", "lab", "frb"]), random.choice(steps)
    problem = mml.Problem(curve, format, steps, lot=1, tick=1, reserve=reserve, belief=belief)
    return standardise(problem)


def random_restrictions(random, form):
    """Up to three kinds of restriction at once."""
    tick, lot, steps = form.ticks.size, form.lot, form.steps

    def price():
        return form.lowest_price + tick * random.integers(1 / tick + 1)

    def quantity():
        return lot * random.integers(1, form.lots + 1)

    def payment():
        return (price() + form.standard_reserve) * quantity()

    def within(draw):
        return {int(random.integers(steps)): Interval(*sorted([draw(), draw()]))}

    kinds = {
        "floor": lambda: price() / 2,
        "cap": price,
        "gap": lambda: tick * random.integers(1, 0.3 / tick + 2),
        "quantity": quantity,
        "total": quantity,
        "within_value": lambda: True,
        "budget" if form.sign > 0 else "final_payment": lambda: (
            abs(payment()) if form.sign > 0 else payment()
        ),
        "floors": lambda: ((quantity(), price()),),
        "caps": lambda: ((quantity(), price()),),
    }
    shapes = {
        "step_size": lambda: lot * random.integers(1, form.lots // 2 + 2),
        "step_prices": lambda: within(price),
        "step_quantities": lambda: within(quantity),
        "fewest_steps": lambda: int(random.integers(1, steps + 1)),
    }
    if steps and random.random() < 0.15:
        shapes = {"points": lambda: np.unique([quantity() for _ in range(steps)])}
    elif steps and random.random() < 0.1:
        shapes = {"bands": lambda: np.unique([price() for _ in range(steps)])[::-1]}
    kinds |= shapes if steps else {}
    names = random.choice(list(kinds), random.integers(4), replace=False)
    return Restrictions(**{name: kinds[name]() for name in names})


def every_bid(form, asked):
    """The loss, the total and the payment of each bid that meets the restrictions."""
    top = 1 + 2 * form.ticks.size + asked.gap * min(form.steps or 2, 2)
    ticks = np.arange(form.lowest_price, top, form.ticks.size)[::-1]
    found = []
    for count in range((form.steps or form.lots) + 1):
        prices = np.array(list(combinations_with_replacement(ticks, count)))
        ends = np.array(list(combinations(form.lot_ends(), count)))
        if form.steps is None:
            ends = ends[:1]
        prices, ends = np.repeat(prices, len(ends), axis=0), np.tile(ends, (len(prices), 1))
        kept = meet(form, asked, prices, ends)
        found.append(figures(form, prices[kept], ends[kept]))
    return np.hstack(found)


def meet(form, asked, prices, ends):
    """Whether each bid, a row of `prices` and of `ends`, meets the restrictions."""
    count, starts = prices.shape[1], np.pad(ends, ((0, 0), (1, 0)))[:, :-1]
    paid = np.cumsum(prices * (ends - starts), axis=1) if form.format == "pab" else prices * ends
    paid, total = paid + form.standard_reserve * ends, ends[:, -1:].sum(axis=1, keepdims=True)
    rooms = [
        prices - asked.floor,
        asked.cap - prices,
        -np.diff(prices) - asked.gap,
        ends - starts - asked.step_size,
        total - asked.quantity,
        asked.total - total,
        asked.budget - paid,
        asked.final_payment - paid[:, -1:].sum(axis=1, keepdims=True),
        0 * total + count - max(asked.fewest_steps, asked.needs_a_step),
        *(np.where(starts < at - ROOM, prices - floor, 0) for at, floor in asked.floors),
        *(np.where(ends > at + ROOM, cap - prices, 0) for at, cap in asked.caps),
    ]
    if asked.within_value:
        rooms.append(form.curve.marginal(ends - form.lot / 2) - prices)
    if asked.bands is not None:
        rooms.append(-np.abs(prices[..., np.newaxis] - asked.bands).min(axis=2))
    if asked.points is not None:
        rooms.append(-np.abs(ends - asked.points) if count == len(asked.points) else 0 * total - 1)
    for limits, numbers in ((asked.step_prices, prices), (asked.step_quantities, ends)):
        for step, (lower, upper) in limits.items():
            number = numbers[:, [min(step, count - 1)]] if count else 0 * total
            rooms += [number - lower, upper - number]
    return np.hstack(rooms).min(axis=1) >= -ROOM


def figures(form, prices, ends):
    """The loss, the total and the pay-as-bid payment of each bid."""
    belief, sizes = form.belief, np.diff(ends, prepend=0)
    prices, losses = belief.snap(prices), np.zeros(len(prices))

    def regret(price, wins):
        won, paid = (sizes * wins).sum(axis=1), (prices * sizes * wins).sum(axis=1)
        plain = np.maximum(underbidding(form, won, price), overbidding(form, belief, won, price))
        return plain + (paid - price * won) * (form.format == "pab")

    for low, high, weight in zip(belief.lows, belief.highs, belief.weights, strict=True):
        worst = regret(high + 0 * losses, prices >= high)
        if low < high:
            worst = np.maximum(worst, regret(low + 0 * losses, prices > low))
        for price in prices.T:
            tied = (regret(price, wins(prices, price[:, None])) for wins in _TIES)
            worst = np.maximum(worst, np.maximum(*tied) * ((low < price) & (price < high)))
        losses += weight * worst
    total = sizes.sum(axis=1)
    return np.array([losses, total, (prices * sizes).sum(axis=1) + form.standard_reserve * total])


_TIES = np.greater, np.greater_equal
