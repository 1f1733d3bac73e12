"""The labels that mark a row as a total: a word for one, or a break in a column's pattern."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise

from mml_opt.tables import vocabulary as known
from mml_opt.tables.numbers import Cell, as_text, is_number
from mml_opt.tables.sheet import Sheet, filled_down
from mml_opt.tables.text import letters, words

_HAS_WORD = re.compile(r"[a-zA-Z]{3}|[^ -~]")


def total_words(text: str) -> frozenset[str]:
    """The words of a short label that speak of a total or another summary."""
    named = words(text) if len(text) < 60 and _HAS_WORD.search(text) else []
    return frozenset(w for w in named if len(named) <= 5 and w in known.SUMMARIES)


class Labels:
    """`named` has the rows with a word for a total, and `odd` those that break a pattern."""

    def __init__(self, sheet: Sheet, keys: Sequence[int]) -> None:
        self.rows, self.keys, self.words = sheet.rows, keys, cache(self._words)
        self.columns = {at: sheet.cells(at) for at in sheet.other_columns}
        self.named: dict[int, str] = {}
        self.odd: dict[int, str] = {}
        for column in range(len(sheet.titles)):
            cells = sheet.cells(column)
            named = {cell for cell in set(cells) if isinstance(cell, str) and total_words(cell)}
            odd = _odd_words(cells) if column in self.columns else set()
            for rows, found in ((self.named, named), (self.odd, odd)):
                rows.update((at, str(c)) for at, c in enumerate(cells * bool(found)) if c in found)
        self.unusual = self.odd | self.named
        # Rows are in one group until an empty row, or a new label in a column that groups them.
        self.grouping = set(keys)
        for column, cells in self.columns.items():
            if any(a != "" and (a == b or is_number(a)) for a, b in pairwise(cells)):
                self.grouping.add(column)
        filled = (filled_down(sheet.cells(at)) for at in self.grouping)
        gaps = (row.number - at for at, row in enumerate(self.rows))
        self.groups = [*zip(gaps, *filled, strict=True)]

    def says_only_total(self, at: int, run: Sequence[int] = ()) -> bool:
        """True of 'Subtotal', and of 'Total North' under rows of North; not of 'Total Gas'."""
        own = set(words(self.named.get(at, "")))
        others = own.difference(known.SUMMARIES, known.BESIDE_TOTALS, *map(self.words, run[-50:]))
        is_bare = all(len(word) == 1 or not word.isalpha() for word in others)
        return bool(own & known.SUBTOTALS or (own & known.TOTALS and is_bare))

    def _words(self, at: int) -> set[str]:
        """A blank counts as a word, except under a group's label, which it may continue."""
        own = {column: as_text(cells[at]) for column, cells in self.columns.items()}
        blanks = {f" {column}" for column in own if not own[column] and column not in self.grouping}
        return blanks | {w for w in words(" ".join(own.values())) if len(w) > 2 and w.isalpha()}

    def shared(self, rows: Iterable[int], others: Iterable[int]) -> set[str]:
        """The words that all of `rows` have, and none of the `others`."""
        return set.intersection(*map(self.words, rows)).difference(*map(self.words, others))

    def extends(self, at: int, run: list[int]) -> bool:
        """Whether the row adds a word to the label of `run`, or is the second of only two."""
        ours, theirs = self.words(at), set().union(*map(self.words, run))
        return ours > theirs or (len(self.rows) == 2 and at == 1 and not ours <= theirs)

    def may_be_twin(self, at: int) -> bool:
        """A unit names its group, and its own name does not start with the group's number."""
        return not self.odd[at][0].isdigit() and all(c[at] != "" for c in self.columns.values())

    def may_be_name(self, at: int) -> bool:
        text = self.unusual.get(at, "")
        is_key = text and text in map(self.rows[at].at, self.keys)
        return not is_key and {*known.SUBTOTALS, "grand"}.isdisjoint(words(text))

    def runs(self, steps: list[int]) -> dict[str, list[list[int]]]:
        """What a distant total may sum: under '', all rows; under a word, those of that label."""
        members, runs = defaultdict(list), defaultdict[str, list[list[int]]](list)
        for at in steps:
            for column, cells in self.columns.items():
                members[column, as_text(cells[at])].append(at)
        members[-1, ""], members[-2, ""] = steps, [at for at in steps if not self.rows[at].hidden]
        for (_, text), run in members.items():
            runs["".join(words(text)[-1:])] += [run] * (len(run) > 1)
        return runs


def _odd_words(column: list[Cell]) -> set[Cell]:
    """The one or two words in a column of numbers, of letters, or of codes such as 'Unit 1'."""
    counts, shapes = Counter(cell for cell in column if cell != ""), defaultdict(set)
    for cell in counts:
        shapes[_shape(cell)].add(cell)
    for shape, cells in shapes.items() if 1 < len(shapes) <= 4 else ():
        is_code, odd = "9" in shape or "word" not in shape, counts.keys() - cells
        recurs = shape == "9" or len(counts) == 2 or sum(counts[cell] for cell in cells) > 1
        spellings = {letters(as_text(cell)) for cell in odd}
        if is_code and recurs and len(spellings) <= 2 and min(map(len, spellings)) > 1:
            return odd
    return set()


def _shape(cell: Cell) -> str:
    """'Unit 12' and 'Block 3' are both 'word 9', and 'A1' is 'a9'."""
    text = cell if isinstance(cell, str) else "9"
    shape = re.sub(r"[^\W\d_]+", lambda found: "word" if len(found[0]) > 1 else "a", text)
    return re.sub(r"word( word)+", "word", re.sub(r"\d+", "9", shape))
