"""Subtotals tend to share a mark: a word or a blank that the steps do not have."""

import numpy as np

from mml_opt.tables.numbers import as_text
from mml_opt.tables.text import words
from mml_opt.tables.totals.arithmetic import Price, close
from mml_opt.tables.totals.verdicts import Totals, Verdict


def add_marked_subtotals(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """Where only some groups have subtotals, those that were found lead to the others.

    Rows that share a word or a blank with one are in doubt, provided that all of them add up.
    """
    found = {at for at, verdict in verdicts.items() if verdict >= Verdict.DOUBT}
    for column in totals.sheet.other_columns if found and totals.has_sizes else []:
        cells = totals.sheet.cells(column)
        marks = {cell: _words_of(as_text(cell)) for cell in set(cells)}
        marked: dict[str, set[int]] = {word: set() for at in found for word in marks[cells[at]]}
        for at in np.flatnonzero(totals.sizes).tolist():
            for word in marks[cells[at]] & marked.keys():
                marked[word].add(at)
        for rows in marked.values():
            if all(sums_neighbours(totals, at, rows, found) for at in rows - found):
                verdicts.update(dict.fromkeys(rows - found, Verdict.DOUBT))


def sums_neighbours(totals: Totals, at: int, *others: set[int]) -> bool:
    """Whether the row totals some rows above or below it, with none of the `others` among them."""
    for side in (range(at - 1, -1, -1), range(at + 1, len(totals.sizes))):
        run, covered = [], 0.0
        for row in side:
            if covered > totals.sizes[at] or any(row in rows for rows in others):
                break
            run.append(row)
            covered += totals.sizes[row]
            if close(covered, totals.sizes[at]) and totals.price(at, run) is not Price.OWN:
                return True
    return False


def share_mark(totals: Totals, subtotals: list[int], steps: list[int]) -> bool:
    """Whether the subtotals share a blank or a word that no step has, and not the reverse."""
    if len(subtotals) == 1 < len(steps):
        return False
    for column in totals.sheet.other_columns:
        ours, theirs = (
            [_words_of(as_text(totals.sheet.rows[at].at(column))) for at in rows]
            for rows in (subtotals, steps)
        )
        mark = set.intersection(*ours).difference(*theirs)
        if "" in mark or (mark and not set.intersection(*theirs).difference(*ours)):
            return True
    return False


def _words_of(label: str) -> set[str]:
    return {word for word in words(label) if len(word) > 2 and word.isalpha()} if label else {""}
