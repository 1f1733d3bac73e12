"""The paper's formulas as it states them, for values `v` and bids `b` of single units."""

import numpy as np

from mml_opt.basics.arrays import Array


def missed(v: Array, b: Array) -> Array:
    """For each unit k, the surplus on units k and later at the price b_k."""
    return np.array([np.maximum(v[k:] - price, 0).sum() for k, price in enumerate(b)])


def pab_underbidding(v: Array, b: Array) -> Array:
    """Regret on winning 0, 1, ..., M units."""
    overpaid = np.array([(b[:k] - price).sum() for k, price in enumerate(b)])
    return np.append(overpaid + missed(v, b), b.sum())


def paid_on(format: str, count: int) -> Array:
    """The units on which bid k can set the price: k (last accepted) or k - 1 (first rejected)."""
    return np.arange(count, dtype=float) + (format == "lab")


def maximal_loss(format: str, v: Array, b: Array) -> float:
    if format == "pab":
        return float(pab_underbidding(v, b).max())
    return float(np.maximum(missed(v, b), paid_on(format, len(b)) * b).max())


def pab_equation(v: Array, b: Array) -> Array:
    """The two sides of the implicit equation for pay-as-bid, subtracted."""
    following = np.append(b[1:], 0.0)
    later = [
        (np.maximum(v[k + 1 :] - b[k], 0) - np.maximum(v[k + 1 :] - following[k], 0)).sum()
        for k in range(len(b))
    ]
    return (b - following) * np.arange(1, len(b) + 1) - (v - b) - later


def two_units(format: str, v: Array) -> Array:
    first, second = v
    if format == "frb":
        return np.array([first, second / 2])
    if format == "lab":
        return np.array([(first + second) / 3 if first <= 2 * second else first / 2, second / 3])
    if 7 * second >= 3 * first:
        return np.array([(3 * first + 2 * second) / 9, second / 3])
    return np.array([(3 * first - second) / 6, second / 3])


def flat_values(format: str, v: Array) -> Array:
    """The closed forms for values so flat that no bid is above the last one."""
    count = len(v)
    if format == "frb":
        return np.array([v[0], *(v[k:].sum() / count for k in range(1, count))])
    decay = (count / (count + 1) if format == "pab" else 1.0) ** np.arange(count)
    return np.array([v[k:] @ decay[: count - k] for k in range(count)]) / (count + 1)
