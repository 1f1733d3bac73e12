"""An auction without a belief, under upper limits on its total and its payment.

Within any given loss, one bid has both the least total and the least payment, and a frontier finds
it for many losses at once. So the cells here are ranges of the loss: a bid whose loss lies between
two losses that were tried needs at least the total and the payment found for the higher one.
"""

import math
from dataclasses import replace

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.tolerances import SOLVER_NOISE, TINY
from mml_opt.portfolios.auction import Auction
from mml_opt.recursive.frontiers import Frontier, frontier_of
from mml_opt.search_space.answer import Answer
from mml_opt.search_space.linear_rows import PAYMENT

_FIRST_CELLS, _MOST_CELLS, _MOST_PARTS = 32, 1_000, 16


def with_frontier(auction: Auction) -> Auction:
    """The auction with its frontier, if it has one that no constraint of its own could upset."""
    request, form, terms = auction.request, auction.form, auction.link.terms
    asked = request.restrictions
    others = request.checker or replace(asked, cap=math.inf, total=math.inf, budget=math.inf)
    pays = PAYMENT in terms or asked.budget < math.inf
    is_suited = terms and auction.only_caps_sums and not (pays and form.standard_reserve < 0)
    if is_suited and not others and (frontier := frontier_of(form)):
        return FrontierAuction(auction, frontier, pays)
    return auction


class FrontierAuction(Auction):
    def __init__(self, auction: Auction, frontier: Frontier, pays: bool) -> None:
        vars(self).update(vars(auction))
        self._frontier, self._pays = frontier, pays
        self._columns = [0, *(1 + (term == PAYMENT) for term in self.link.terms)]
        # Each loss that was tried, with the least figures of the bids within it.
        self._tried = np.zeros((0, 1 + len(self._columns)))
        # The empty bid is within the last of these, and beats all bids that lose more.
        least = self.alone.loss / self.form.loss_scale
        self._try(np.linspace(least, self.form.curve.total_value, _FIRST_CELLS))

    def price(self, charges: Array, room: float) -> float:
        charged, cheapest = self._least_charged(charges), self._cheapest(charges)
        cells = np.flatnonzero(charged < cheapest - room)
        # A cell's width makes its bound fall short by this much, and it may do so by `allowed`.
        shortfalls = charges[0] * (self._tops - self.lows[:, 0])[cells]
        allowed = np.maximum(charged[cells] + shortfalls - cheapest, 0.0) + room
        self._cut(cells, shortfalls / np.maximum(allowed, TINY))
        return float(self._least_charged(charges).min())

    def split(self, cell: int, wanted: Array, charges: Array) -> bool:
        return self._cut(np.array([cell]), _MOST_PARTS)

    def aim_at(self, wanted: Array, room: float) -> None:
        first = np.flatnonzero(self._overlap(self.lows, self.highs, wanted))[:1]
        self._cut(first[self._tops[first] - self.lows[first, 0] > room], _MOST_PARTS)

    def _cut(self, cells: Indices, parts: Array | float) -> bool:
        counts = np.ceil(np.clip(parts, 2, _MOST_PARTS))
        losses = [
            bottom + (top - bottom) * part / count
            for bottom, top, count in np.broadcast(self._bottoms[cells], self._tops[cells], counts)
            for part in range(1, int(count))
            if top - bottom > max(SOLVER_NOISE * top, self._frontier.slack / 2)
        ]
        if has_room := 0 < len(losses) <= _MOST_CELLS - len(self._tried):
            self._try(np.array(losses))
        return has_room

    def _try(self, losses: Array) -> None:
        least, found, drafts = self._frontier.leanest(losses, self._pays)
        pairs = zip(drafts, found[:, 0], strict=True)
        answers = [Answer(draft, 0.0, loss=loss) for draft, loss in pairs if loss < math.inf]
        self._offer(answers, is_checked=not self.request.rules)
        tried = np.r_[self._tried, np.c_[losses, least[:, self._columns]]]
        self._tried = tried = tried[tried[:, 0].argsort()]
        lowest, has_bids = self.alone.lower_bound / self.form.loss_scale, tried[:, 1] < math.inf
        self._bottoms, self._tops = np.append(lowest, tried[:-1, 0])[has_bids], tried[has_bids, 0]
        bounds = np.maximum(self._bottoms - self._frontier.slack, lowest)
        self.lows = np.c_[bounds, tried[has_bids, 2:]]
        self.highs = np.full(self.lows.shape, math.inf)
