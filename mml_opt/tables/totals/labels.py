"""How the labels of a row compare with those of the other rows: do they mark it as a total?"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from mml_opt.basics.arrays import Array, from_zero
from mml_opt.tables import vocabulary as known
from mml_opt.tables.numbers import Cell, as_text, is_number, looks_like_data
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import words
from mml_opt.tables.totals.arithmetic import TOLERANCE

_COMPARED_ROWS = 50
_HAS_WORD = re.compile(r"[a-zA-Z]{3}|[^ -~]")


class Look(IntEnum):
    """How far the labels of a row stand out from those of its neighbours."""

    USUAL = 0  # C under A and B, a bidder who has other rows, or no label at all
    NEW = 1  # a word under other words, or a gap under labels
    ODD = 2  # a word under A1, A2, A3


def total_words(text: str) -> frozenset[str]:
    """The words of a short label that speak of a total or another summary."""
    named = words(text) if len(text) < 60 and _HAS_WORD.search(text) else []
    found = frozenset(word for word in named if word in known.TOTALS or word in known.SUMMARIES)
    return found if len(named) <= 5 else frozenset()


class Labels:
    """The text in a sheet's rows, which it knows by position."""

    def __init__(self, sheet: Sheet, sizes: Array) -> None:
        self.sheet, self.sizes = sheet, sizes

    def of(self, at: int) -> list[tuple[int, str]]:
        """The cells of a row that are text, with their columns."""
        numeric = self.sheet.numeric_columns
        return [
            (column, cell)
            for column, cell in enumerate(self.sheet.rows[at].cells)
            if isinstance(cell, str) and cell and not is_number(cell)
            if column not in numeric or not looks_like_data(cell) or total_words(cell)
        ]

    @cached_property
    def named(self) -> dict[int, str]:
        """The rows with a label that speaks of a total."""
        cells = set(chain.from_iterable(row.cells for row in self.sheet.rows))
        found = {cell for cell in cells if isinstance(cell, str) and total_words(cell)}
        rows = enumerate(self.sheet.rows if found else [])
        return {at: str(cell) for at, row in rows for cell in row.cells if cell in found}

    def says_only_total(self, at: int, run: Sequence[int] = ()) -> bool:
        """True of 'Subtotal', and of 'Total North' under rows of North; not of 'Total Gas'."""
        found = total_words(self.named[at])
        cells = {cell for other in run[-_COMPARED_ROWS:] for cell in self.sheet.rows[other].cells}
        repeated = {word for cell in cells if isinstance(cell, str) for word in words(cell)}
        others = set(words(self.named[at])) - found - known.BESIDE_TOTALS - repeated
        is_bare = all(len(word) == 1 or not word.isalpha() for word in others)
        return bool(found & known.SUBTOTALS or (found & known.TOTALS and is_bare))

    @cached_property
    def counts(self) -> Counter[tuple[int, str]]:
        return Counter(label for at in range(len(self.sizes)) for label in self.of(at))

    @cached_property
    def of_steps(self) -> set[tuple[int, str]]:
        """The labels that recur, at least once in a row that is no sum of its neighbours."""
        sums, sizes = from_zero(np.cumsum(self.sizes)), self.sizes
        margin, adds_up = TOLERANCE * sizes, sizes == 0
        # With their subtotals, the rows of a grand total add up to twice its size.
        for span in (sizes, 2 * sizes):
            for end in (sums[:-1] - span, sums[1:] + span):
                adds_up |= sums.searchsorted(end + margin) > sums.searchsorted(end - margin)
        labels = (label for at in np.flatnonzero(~adds_up).tolist() for label in self.of(at))
        return {label for label in labels if self.counts[label] > 1}

    @cached_property
    def outsiders(self) -> set[int]:
        """The rows with a word that breaks the pattern of a whole column."""
        found: set[int] = set()
        for column in self.sheet.other_columns:
            cells = self.sheet.cells(column)
            odd = {cell for cell in _odd_words(cells) if (column, cell) not in self.of_steps}
            found.update(at for at, cell in enumerate(cells) if cell in odd)
        return found

    @cached_property
    def unusual(self) -> set[int]:
        return self.outsiders.union(self.named)

    def heads_group(self, at: int, run: Sequence[int], before: int) -> bool:
        """Whether `run` has a label of its own, which the row repeats or leaves out."""
        rows = self.sheet.rows
        for column in self.sheet.other_columns:
            shared = {as_text(rows[other].at(column)) for other in run} - {""}
            if len(shared) == 1 and as_text(rows[before].at(column)) not in shared:
                own = as_text(rows[at].at(column))
                if not own or f" {min(shared)} " in f" {own} ":
                    return True
        return False

    def look(self, at: int, run: Sequence[int]) -> Look:
        """How far a row stands out from those in `run`."""
        rows = self.sheet.rows
        others, looks = [rows[other] for other in run[-_COMPARED_ROWS:]], [Look.USUAL]
        for column, text in self.of(at):
            cells = {row.at(column) for row in others}
            if text in cells or (column, text) in self.of_steps:
                continue
            shape = _shape(text)
            if shape not in map(_shape, cells) or ("word" in shape and "9" not in shape):
                looks.append(Look.ODD if at in self.outsiders else Look.NEW)
        return max(*looks, Look.NEW if self._has_gap(at, run) else Look.USUAL)

    def may_be_twin(self, at: int, other: int) -> bool:
        """A twin unit names its group, and has a blank or a number only where the other has one."""
        ours, theirs = (
            [(cell == "", is_number(cell)) for cell in map(row.at, self.sheet.other_columns)]
            for row in (self.sheet.rows[at], self.sheet.rows[other])
        )
        return ours == theirs and not self._blanks(at) & self._repeating

    def may_continue(self, at: int) -> bool:
        """Whether the row stands out only by blanks under labels, such as hours, that repeat."""
        blanks = self._blanks(at)
        return bool(at and blanks) and at not in self.unusual and blanks <= self._repeating

    def _blanks(self, at: int) -> set[int]:
        row = self.sheet.rows[at]
        return {column for column in self.sheet.other_columns if row.at(column) == ""}

    @cached_property
    def _repeating(self) -> set[int]:
        """The columns that may name groups of rows: of numbers, or with a label twice running."""
        return {
            column
            for column in self.sheet.other_columns
            for above, cell in pairwise(self.sheet.cells(column))
            if above != "" and (above == cell or is_number(above))
        }

    def swaps_label(self, at: int, run: Sequence[int]) -> bool:
        """Whether the row lacks a label that those in `run` have, and has a word instead."""
        own = {text for _, text in self.of(at) if "9" not in _shape(text) and len(text) > 1}
        theirs = {text for other in run for _, text in self.of(other)}
        return bool(own - theirs) and self._has_gap(at, run)

    def extends_label(self, at: int, run: Sequence[int]) -> bool:
        """Whether the row leaves out a label of those in `run`, or adds a word to it."""
        own = [text for _, text in self.of(at)]
        theirs = {text for other in run for _, text in self.of(other)}.difference(own)
        return self._has_gap(at, run) or any(f" {t} " in f" {o} " for t in theirs for o in own)

    def _has_gap(self, at: int, run: Sequence[int]) -> bool:
        rows = self.sheet.rows
        return any(
            rows[at].at(column) == "" and all(rows[other].at(column) != "" for other in run)
            for column in self.sheet.other_columns
        )


def letters(cell: Cell) -> str:
    return re.sub(r"[\W\d]", "", as_text(cell))


def _odd_words(column: list[Cell]) -> set[Cell]:
    """The one or two words in a column of numbers, of letters, or of codes such as 'Unit 1'."""
    counts = Counter(cell for cell in column if cell != "")
    shapes: dict[str, list[Cell]] = {}
    for cell in counts:
        shapes.setdefault(_shape(cell), []).append(cell)
    for shape, cells in shapes.items() if 1 < len(shapes) <= 4 else ():
        is_code = "9" in shape or "word" not in shape
        odd = counts.keys() - set(cells)
        is_pattern = shape == "9" or (is_code and sum(counts[cell] for cell in cells) > 1)
        spellings = {letters(cell) for cell in odd}
        if is_pattern and len(spellings) <= 2 and min(map(len, spellings)) > 1:
            return odd
    return set()


def _shape(cell: Cell) -> str:
    """'Unit 12' and 'Block 3' are both 'word 9', and 'A1' is 'a9'."""
    if not isinstance(cell, str):
        return "9"
    shape = re.sub(r"[^\W\d_]+", lambda found: "word" if len(found[0]) > 1 else "a", cell)
    return re.sub(r"word( word)+", "word", re.sub(r"\d+", "9", shape))
