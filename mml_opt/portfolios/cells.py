"""An auction under any linear rows, whose terms are split into cells that a recursion bounds."""

import math
from dataclasses import dataclass

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.core.restrictions import Interval, Restrictions
from mml_opt.portfolios.auction import Auction, Coupling, Option, may_stay_out
from mml_opt.portfolios.choice import Columns
from mml_opt.recursive import belief
from mml_opt.recursive.belief.bounds import rising_bounds
from mml_opt.recursive.belief.rung_table import Charges
from mml_opt.recursive.belief.search import Effort, Search
from mml_opt.recursive.branching import at_most
from mml_opt.regret.standard import Draft
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution
from mml_opt.search_space.ladder import has_real_floor, with_every_entry
from mml_opt.search_space.linear_rows import PAYMENT, TOTAL, Box

_NO_BID = Draft(np.zeros(0), np.zeros(0))
_ROUNDING = 1e-9
# While the charges still move, fine cells would be in the wrong place.
_SPLITS_AT_ONCE, _MOST_CELLS = 5, 40


@dataclass(eq=False)
class Cell:
    """The bids whose terms are in `box`: a proven `bound` on their loss, and the best found."""

    box: Box
    bound: float
    best: Option | None
    tried: float = 0.0  # the most that a proof has aimed for


class CelledAuction(Auction):
    def __init__(self, request: Request, alone: Solution, coupling: Coupling) -> None:
        super().__init__(request, alone, coupling)
        form, asked, raised = self.form, request.restrictions, coupling.raised
        self._is_provable, self.proves_later = coupling.is_provable, form.belief is not None
        charged = {TOTAL, PAYMENT} - (raised & {PAYMENT}) if form.format == "pab" else {TOTAL}
        self._takes_charges = bool(form.belief and not request.rows) and set(self.terms) <= charged
        self._charged_within = asked
        if form.belief and form.sign > 0 and PAYMENT in self.terms and form.standard_reserve < 0:
            # A sweep would credit a step at a negative price, which lowers no budget. Where such
            # a step cannot trade and no constraint needs it, it is as good at the price 0.
            zero = -form.standard_reserve
            is_needed = asked.gap or asked.bands is not None or asked.cap < zero
            self._takes_charges &= bool(form.belief.lows.min() > zero and not is_needed)
            self._charged_within &= Restrictions(floors=((form.curve.total, zero),))

        box = {term: self._terms.whole_range(term) for term in self.terms}
        if TOTAL in box:
            least = max(asked.quantity, asked.step_size, form.lot * asked.needs_a_step)
            box[TOTAL] = Interval(least, min(form.curve.total, asked.total))
        if PAYMENT in box and form.sign < 0 and (not form.belief or has_real_floor(form, asked)):
            box[PAYMENT] = Interval(min(form.standard_reserve * form.curve.total, 0.0))
        self._cells = [Cell(box, alone.lower_bound, self._free)]
        self._swept = np.zeros(len(self.terms)), -math.inf
        self._empty = self._add(_NO_BID) if may_stay_out(request) else None
        if self._empty and asked.needs_a_step:
            at_zero = dict.fromkeys(self.terms, Interval(0.0, 0.0))
            self._cells.append(Cell(at_zero, self._empty.loss, self._empty))

    def cell_bounds(self, proven: bool) -> Columns:
        losses = [self._proven(cell) if proven else self._estimate(cell) for cell in self._cells]
        uses = [[self._least(cell, row) for row in self.weights] for cell in self._cells]
        return Columns(np.array(losses), np.array(uses))

    def best_values(self, place: int) -> Array:
        return (self._cells[place].best or self._free).values

    def search(self, rates: Array, effort: Effort, room: float) -> bool:
        if not rates.any():
            return False
        if self._takes_charges:
            (search := self._charged(rates)).run(effort)
            self._add_found(search)
            return False
        before = len(self._cells)
        for _ in range(min(_SPLITS_AT_ONCE, _MOST_CELLS - before)):
            estimates = [
                self._estimate(c) + self._least(c, rates) if c.best else math.inf
                for c in self._cells
            ]
            place = int(np.argmin(estimates))
            if estimates[place] >= self._enough(rates, room) or not self.split(place, rates):
                break
        return len(self._cells) > before

    def split(self, place: int, rates: Array) -> bool:
        """Halve the way from the cell's bid to the helpful end of the term that costs the most."""
        if (cell := self._cells[place]).best is None:
            return False
        room, term, rate, value = 0.0, TOTAL, 0.0, 0.0
        for each, its_rate, at in zip(self.terms, rates, cell.best.values, strict=True):
            # A range may have no end, and no recursion pushes a payment up.
            if its_rate > 0 or (its_rate and each != PAYMENT):
                way = min(abs(at - cell.box[each][int(its_rate < 0)]), 1 + abs(at)) * abs(its_rate)
                if way > room:
                    room, term, rate, value = way, each, float(its_rate), float(at)
        if room <= abs(rate) * _ROUNDING:
            return False
        known, hair = cell.box[term], 1e-6 * self._terms.grid(term).spacing
        near = at_most(self._terms, term, known, rate, rate * value - room / 2)
        if near.lower > near.upper or near.lower - hair <= value <= near.upper + hair:
            return False
        far = at_most(self._terms, term, known, -rate, -rate * near[rate > 0] - abs(rate) * hair)
        answer = self._best_in(box := {**cell.box, term: near}, roughly=not self._takes_charges)
        bound = max(cell.bound, answer.bound * self._scale) if self._is_provable else cell.bound
        if bound < math.inf:
            self._cells.append(Cell(box, bound, self._add_any(answer.draft)))
        cell.box = {**cell.box, term: far}
        return True

    def take_mix(self, values: Array, rates: Array, is_one_bid: bool) -> None:
        if not is_one_bid or (self.form.belief and not self._takes_charges):
            self.take_share(values, rates)

    def prove(self, rates: Array, room: float) -> float:
        if self.form.belief and self._is_provable and rates.any() and room < math.inf:
            enough = self._enough(rates, room)
            if self._takes_charges:
                self._swept = rates, self._swept_bound(rates, enough)
                return max(self._swept[1], self._cells_bound(rates))
            for cell in self._cells:
                if (needed := enough - self._least(cell, rates)) < math.inf:
                    self._prove_cell(cell, needed)
        return self._cells_bound(rates)

    def raise_bound(self, place: int, gap: float) -> bool:
        return self._prove_cell(self._cells[place], (1 - gap) * self._estimate(self._cells[place]))

    def _cheapest(self, rates: Array) -> Option:
        return min(self.options, key=lambda option: option.loss + rates @ option.values)

    def _enough(self, rates: Array, room: float) -> float:
        best = self._cheapest(rates)
        return best.loss + float(rates @ best.values) - room

    def _least(self, cell: Cell, rates: Array) -> float:
        """The least charge on any bid of a cell."""
        pairs = zip(self.terms, rates.tolist(), strict=True)
        return float(sum(rate * cell.box[term][rate < 0] for term, rate in pairs if rate))

    def _estimate(self, cell: Cell) -> float:
        if cell.best is None:
            return math.inf
        return cell.best.loss if self.proves_later else cell.bound

    def _proven(self, cell: Cell) -> float:
        """A sweep's bound, less the most that it charged any bid of a cell, bounds that cell."""
        rates, bound = self._swept
        return max(cell.bound, bound + self._least(cell, -rates))

    def _add_found(self, search: Search) -> None:
        self._add_any(search.draft and with_every_entry(self.form, self._terms.given, search.draft))

    def _prove_cell(self, cell: Cell, needed: float) -> bool:
        """Under a belief, prove up to `needed` of a cell. False if there is nothing new to try."""
        if (
            not (self.form.belief and self._is_provable)
            or max(self._proven(cell), cell.tried) >= needed
        ):
            return False
        asked, near = self._terms.restrictions(cell.box), cell.best.draft if cell.best else None
        found = belief.bound_near(self.form, asked, near, needed / self._scale)
        cell.bound, cell.tried = max(cell.bound, found.bound * self._scale), needed
        self._add_any(found.draft)
        return True

    def _cells_bound(self, rates: Array) -> float:
        return min(c.bound + self._least(c, rates) for c in self._cells if c.bound < math.inf)

    def _swept_bound(self, rates: Array, enough: float) -> float:
        # The bound by levels needs charges that are never negative.
        rebate = min(float(rates.sum()), 0.0) * self.form.curve.total
        (search := self._charged(rates, -rebate)).consider(self._cheapest(rates).draft)
        bound = -math.inf
        for found in rising_bounds(search):
            if (bound := max(bound, found * self._scale + rebate)) >= enough:
                break
        self._add_found(search)
        # Rules on steps keep the empty bid out of a sweep.
        return min(bound, self._empty.loss) if self._empty else bound

    def _charged(self, rates: Array, once: float = 0.0) -> Search:
        by_term = dict(zip(self.terms, (rates / self._scale).tolist(), strict=True))
        charges = Charges(by_term.get(TOTAL, 0.0), by_term.get(PAYMENT, 0.0), once / self._scale)
        return Search(self.form, self._charged_within, charges)
