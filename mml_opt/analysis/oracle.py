"""The maximal loss of a small bid by playing the auction. It knows no regret formula."""

from itertools import combinations_with_replacement

import numpy as np

from mml_opt.analysis.belief_oracle import played_loss
from mml_opt.basics.arrays import Array, from_zero, widths
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.core.problem import Format, Problem, require_problem
from mml_opt.regret.standard import standardise

MOST_LOTS = 5
_NUDGE = 1e-10  # separates bids that would tie


def oracle_loss(problem: Problem, bid: Bid) -> float:
    """Find the maximal loss of a bid by playing the auction, with no formula for regret.

    It is a check on `evaluate`. Without a belief, the bid is played against enumerated rival bids,
    to about 1e-8 of the top value. With one, it is played against supply curves, to about 1e-6.

    Parameters
    ----------
    problem : Problem
        Without a belief, it may have at most five lots.
    bid : Bid
        The bid to judge.

    Returns
    -------
    float
        The greatest regret that was found.

    Raises
    ------
    InputError
        If the problem is too large to enumerate.

    Examples
    --------
    >>> import mml_opt as mml
    >>> problem, bid = mml.Problem([1, 0.2], "frb"), mml.Bid([0.9, 0.8])
    >>> abs(mml.oracle_loss(problem, bid) - mml.evaluate(problem, bid).loss) < 1e-8
    True
    """
    require_problem(problem)
    form = standardise(problem)
    bid.require_side(problem.sign)
    if form.belief is not None and len(form.whole_curve):
        return played_loss(form, form.belief, form.draft(bid)) * form.loss_scale
    lots = round(form.whole_curve.total / form.lot) if form.lot else 0
    if not 1 <= lots <= MOST_LOTS:
        raise InputError(f"The oracle enumerates 1 to {MOST_LOTS} lots: choose a lot to match.")
    draft = form.draft(bid)
    values = form.whole_curve.marginal(np.linspace(form.lot, lots * form.lot, lots))
    prices = np.repeat(draft.prices, np.rint(widths(draft.quantities) / form.lot).astype(int))
    own, responses = payoffs(values, prices, problem.format)
    return float((responses.max(axis=0) - own).max()) * form.lot * form.loss_scale


def payoffs(values: Array, prices: Array, format: Format) -> tuple[Array, Array]:
    """Against each list of rival bids: the payoff of `prices`, and of each possible response.

    Rivals bid just above or below each price, nothing, or out of reach. A response needs only a
    quantity and one price, since known rivals leave a single price to beat.
    """
    marks = np.unique(np.concatenate(([0.0], prices)))
    out_of_reach = marks[-1] + values[0] + 1
    levels = np.unique([*(marks - _NUDGE), *(marks + _NUDGE), out_of_reach])
    supply = len(values) + 1
    rivals = np.array(list(combinations_with_replacement(levels[::-1], supply + 1)))
    responses = [
        _play(values, np.full(units, level + _NUDGE / 2), rivals, supply, format)
        for units in range(len(values) + 1)
        for level in levels
    ]
    return _play(values, prices, rivals, supply, format), np.array(responses)


def _play(values: Array, prices: Array, rivals: Array, supply: int, format: Format) -> Array:
    """The highest `supply` bids win. One payoff for each row of rivals."""
    book = np.hstack((rivals, np.broadcast_to(prices, (len(rivals), len(prices)))))
    ranked = -np.sort(-book, axis=1)
    last_accepted, first_rejected = ranked[:, supply - 1], ranked[:, supply]
    ahead = (rivals[:, np.newaxis, :] > prices[:, np.newaxis]).sum(axis=2)
    won = (ahead + np.arange(len(prices)) < supply).sum(axis=1)
    payments = {
        "pab": from_zero(np.cumsum(prices))[won],
        "lab": won * last_accepted,
        "frb": won * first_rejected,
    }
    return from_zero(np.cumsum(values))[won] - payments[format]
