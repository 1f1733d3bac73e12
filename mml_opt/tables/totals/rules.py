"""The three rules: skip what is marked and adds up, refuse what is in doubt, warn of the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from mml_opt.tables import vocabulary as known
from mml_opt.tables.numbers import as_text, looks_like_data
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import letters, words
from mml_opt.tables.totals.arithmetic import Figures, close
from mml_opt.tables.totals.labels import Labels, total_words

Verdict = IntEnum("Verdict", ["STEP", "SUSPECT", "DOUBT", "TOTAL"], start=0)
STEP, SUSPECT, DOUBT, TOTAL = Verdict


class Totals(Figures):
    """Judges a sheet's rows by position. `keys` group them; in a `book`, labels name bidders."""

    def __init__(self, sheet: Sheet, keys: Sequence[int], book: bool) -> None:
        super().__init__(sheet)
        self.labels, self.book, self.found = Labels(sheet, keys), book, Counter[int]()
        self.marked = {*self.labels.unusual, *np.flatnonzero(np.isnan(self.prices)).tolist()}

    def verdicts(self) -> dict[int, int]:
        self._search()
        namesakes = defaultdict(set)
        for at, text in self.labels.unusual.items():
            if not total_words(text) & known.SUBTOTALS:
                namesakes[letters(text)].add(at)
        # A label that recurs is a name, and no mark, if most of its rows do not add up.
        hits = {at for at, verdict in self.found.items() if verdict >= DOUBT}
        failed = (rows for rows in namesakes.values() if len(rows) > max(1, 2 * len(rows & hits)))
        if names := set().union(*failed):
            self.marked -= names
            self._search()
        largest = np.delete(self.sizes, [*self.labels.named]).max(initial=0)
        for at, text in self.labels.named.items():
            if not self.found[at] and self.sizes[at] and self.labels.says_only_total(at):
                # The row does not add up. Total is also a company, and a total is never small.
                is_mark = at in self.marked and not (self.book and self.labels.may_be_name(at))
                is_large = self.sizes[at] > largest
                is_stale = is_mark and (is_large or text.casefold() != "total")
                self.found[at] = DOUBT if is_stale else SUSPECT if is_mark or is_large else STEP
        found = {at: v for at, v in sorted(self.found.items()) if v and not self.is_counted[at]}
        return {at: verdict for at, verdict in found.items() if not self._lacks_its_price(at)}

    def _lacks_its_price(self, at: int) -> bool:
        """A price such as n/a is a gap in a step, unless a label marks the row as a total."""
        text = as_text(self.sheet.rows[at].at(self.sheet.value))
        is_gap = looks_like_data(text) and letters(text) and not any(map(str.isdigit, text))
        return bool(is_gap) and at not in self.labels.unusual

    def _search(self) -> None:
        """Each round leaves out the totals that are known, to find the totals of those."""
        self.found = found = Counter(self._report())
        for floor in (TOTAL, SUSPECT) if self.marked else (SUSPECT,):
            for _ in range(3):
                before, left = found.copy(), self._below(floor)
                for at, run, is_whole in self.sums(left, self.labels.groups, self.marked):
                    if floor is SUSPECT or at in self.marked:
                        found[at] = max(found[at], self._judge(at, run, is_whole))
                if found == before:
                    break
        for at, verdict in [*self._summaries()]:
            found[at] = max(found[at], verdict)
        # Where only some groups have subtotals, one leads to those that are labelled like it.
        if not self.book and (marks := set().union(*map(self.labels.words, +found))):
            left, rows = self._below(SUSPECT), defaultdict(set)
            for at in left:
                for word in self.labels.words(at) & marks:
                    rows[word].add(at)
            sums = self.sums(left, self.labels.groups, set().union(*rows.values()))
            add_up = {at for at, run, _ in sums if self.price(at, run) != "own"}
            found |= {at: SUSPECT for like in rows.values() if like <= add_up for at in like}

    def _below(self, floor: int) -> list[int]:
        return [at for at in range(len(self.sizes)) if self.found.get(at, STEP) < floor]

    def _judge(self, at: int, run: list[int], is_whole: bool) -> Verdict:
        """For a row whose size is the sum of `run`, which may be a whole group."""
        labels, count = self.labels, np.count_nonzero(self.sizes[run])
        is_marked, is_sum, word = at in self.marked, is_whole and count > 1, labels.named.get(at)
        if word and word in map(labels.named.get, run):
            return STEP
        price, may_be_bidder = self.price(at, run), self.book and labels.may_be_name(at)
        if is_marked and labels.says_only_total(at, run) and not may_be_bidder:
            return TOTAL if price != "own" or is_sum else STEP
        if price == "own" or self.is_cumulative:
            return SUSPECT if is_sum and is_marked and word else STEP
        if price == "missing":
            return TOTAL if is_sum or (word and is_marked and not may_be_bidder) else DOUBT
        is_odd = is_marked and at in labels.odd and not may_be_bidder
        is_hinted, is_sure = self._is_hinted(at, run), self.is_beyond_chance(at, run)
        if is_sum and price == "derived":
            is_company = may_be_bidder and word and not labels.says_only_total(at, run)
            closes = word and count > 2 and (run[0] < at or not may_be_bidder)
            if is_odd or (is_hinted and (is_sure or closes) and not is_company):
                return TOTAL
            return DOUBT if is_sure else SUSPECT
        # A copy may be a twin unit, and any step may tie with another's price. Neither adds up.
        if is_odd and (is_sum or (count == 1 and not labels.may_be_twin(at))):
            return DOUBT
        if count == 1:
            return SUSPECT if is_hinted or (not self.book and labels.extends(at, run)) else STEP
        ends_group = labels.groups[max(at - 1, 0) : at + 2].count(labels.groups[at]) < 3
        is_like = is_hinted or is_sure or (ends_group and np.ptp(self.prices[run]) > 0)
        return SUSPECT if is_like else STEP

    def _is_hinted(self, at: int, run: list[int]) -> bool:
        """Whether the row is marked, or lacks a label that those in `run` have."""
        return at in self.marked or any(w[0] == " " for w in self.labels.shared([at], run[-50:]))

    def _report(self) -> dict[int, int]:
        """If every row is in a group with a subtotal, a word that those share marks them all."""
        labels, best = self.labels, dict[int, int]()
        apart = {at for at, text in labels.named.items() if total_words(text) & known.STATISTICS}
        rows = [at for at in np.flatnonzero(self.sizes).tolist() if at not in apart]
        for groups in self.reports(rows) if self.has_sizes and not self.is_cumulative else ():
            steps = {at for run in groups.values() for at in run}
            has_own = any(self.price(at, run) == "own" for at, run in groups.items())
            if has_own or any(map(labels.says_only_total, steps & self.marked)):
                continue
            prices = {at: self.price(at, run) for at, run in groups.items()}
            inner = [at for at, run in groups.items() if len(run) < len(steps)]
            has_mark = labels.shared(inner, steps) and not labels.shared(steps, inner)
            sums = [at for at, run in groups.items() if run[1:] and prices[at] != "borrowed"]
            is_sure = not self.book or any(self._is_hinted(at, groups[at]) for at in sums)
            is_sure = is_sure or any(self.is_beyond_chance(at, groups[at]) for at in sums)
            if sums and ({*prices.values()} == {"missing"} or (has_mark and is_sure)):
                return dict.fromkeys(groups, TOTAL)
            best = best or dict.fromkeys(groups if sums or has_mark else (), SUSPECT)
        return best

    def _summaries(self) -> Iterator[tuple[int, Verdict]]:
        """A row such as 'Total hour 1' or 'Average' may stand far from its rows."""
        named, counts = self.labels.named, Counter(self.labels.named.values())
        left = [at for at in named if self.found[at] < TOTAL]
        runs = self.labels.runs([a for a in self._below(SUSPECT) if a not in named] if left else [])
        for at in left:
            row, text, is_marked = self.sheet.rows[at], named[at], at in self.marked
            is_no_step = is_marked and self.labels.says_only_total(at) and not self.is_complete(at)
            if is_no_step or text in map(row.at, self.sheet.numeric_columns):
                yield at, TOTAL
            mentioned = {"", *words(" ".join(map(str, row.cells)))} if counts[text] <= 100 else ()
            is_mean = bool(total_words(text) & known.MEANS)
            for run in (run for word in mentioned for run in runs.get(word, []) if is_marked):
                if close(self.sizes[at], self.sizes[run].sum()):
                    yield at, self._judge(at, run, is_whole=True)
                elif total_words(text) & known.STATISTICS and self.is_statistic(at, run, is_mean):
                    is_bid = self.book and self.price(at, run) != "derived"
                    yield at, TOTAL if is_mean and not is_bid else SUSPECT
