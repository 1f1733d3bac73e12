"""Rows that are named like totals, but are no sums of their neighbours."""

from collections import Counter, defaultdict

import numpy as np

from mml_opt.core.tables import vocabulary
from mml_opt.core.tables.arithmetic import Price, close, price_kind
from mml_opt.core.tables.labels import letters, total_words
from mml_opt.core.tables.numbers import as_text, is_number
from mml_opt.core.tables.sheet import Row, Sheet
from mml_opt.core.tables.text import words
from mml_opt.core.tables.totals import Totals, Verdict


def is_complete(sheet: Sheet, row: Row) -> bool:
    """Whether the row has the numbers of a step."""
    return all(is_number(row.at(column)) for column in sheet.numeric_columns[:2])


def judge_summaries(totals: Totals, verdicts: dict[int, Verdict]) -> set[int]:
    """Add to `verdicts`, and give the rows that do not add up."""
    sheet, named, stale = totals.sheet, totals.labels.named, set[int]()
    left = [at for at in named if at not in verdicts]
    steps = [at for at in range(len(totals.sizes)) if at not in verdicts and at not in named]
    if not (left and steps):
        return stale
    runs, counts = _runs(sheet, steps), Counter(named[at] for at in left)
    for at in left:
        row, is_alone = sheet.rows[at], counts[named[at]] == 1
        mentioned = {"", *(word for cell in row.cells for word in words(as_text(cell)))}
        tried = (
            _judge(totals, at, run) for word in sorted(mentioned) for run in runs.get(word, [])
        )
        if not is_complete(sheet, row) and _is_no_step(totals, at, is_alone):
            verdicts[at] = Verdict.TOTAL
        elif verdict := next(filter(None, tried), Verdict.STEP):
            verdicts[at] = verdict
        elif totals.sizes[at] and (verdict := _judge_stale(totals, at, steps, is_alone)):
            verdicts[at] = verdict
            stale.add(at)
    return stale


def _is_no_step(totals: Totals, at: int, is_alone: bool) -> bool:
    """A row that lacks a number may still be that of a bidder called Total."""
    cells = [totals.sheet.rows[at].at(column) for column in totals.sheet.numeric_columns]
    is_total = totals.labels.says_only_total(at) and (is_alone or not totals.book)
    return is_total or totals.labels.named[at] in cells


def _judge_stale(totals: Totals, at: int, steps: list[int], is_alone: bool) -> Verdict:
    """A row that does not add up may be a total that was not brought up to date."""
    text, size, sizes = totals.labels.named[at], totals.sizes[at], totals.sizes[steps]
    if total_words(text) & vocabulary.SUBTOTALS:
        return Verdict.DOUBT
    is_total, is_largest = is_alone and totals.labels.says_only_total(at), size > sizes.max()
    may_be_name = totals.book or text in map(totals.sheet.rows[at].at, totals.keys)
    is_near = len(steps) > 1 and abs(size - sizes.sum()) < 0.1 * size
    if is_alone and is_near and not steps[0] < at < steps[-1]:
        return Verdict.DOUBT
    if is_total and not may_be_name and (is_largest or text.casefold() != "total"):
        return Verdict.DOUBT
    return Verdict.SUSPECT if is_total and is_largest else Verdict.STEP


def _runs(sheet: Sheet, steps: list[int]) -> dict[str, list[list[int]]]:
    """What a distant total may sum: under '', all rows; under a word, the rows of that label."""
    labelled = defaultdict(list)
    for at in steps:
        for column in sheet.other_columns:
            labelled[column, as_text(sheet.rows[at].at(column))].append(at)
    runs = {"": [steps, [at for at in steps if not sheet.rows[at].hidden]]}
    for (_, text), run in labelled.items():
        if 1 < len(run) < len(steps) and words(text):
            runs.setdefault(words(text)[-1], []).append(run)
    return runs


def _judge(totals: Totals, at: int, run: list[int]) -> Verdict:
    size, sizes, prices = totals.sizes[at], totals.sizes[run], totals.prices[run]
    found = total_words(totals.labels.named[at])
    if len(run) < 2:
        return Verdict.STEP
    if found & vocabulary.MEANS and not totals.has_sizes:
        is_mean = price_kind(totals.prices[at], prices, np.ones(len(run))) is Price.MEAN
        return Verdict.TOTAL if is_mean else Verdict.STEP
    if size and close(size, sizes.sum()):
        verdict = totals.judge(at, run, closes=True)
        # A total stands above or below its rows, and a bidder anywhere.
        return Verdict.STEP if totals.book and run[0] < at < run[-1] else verdict
    if found & vocabulary.MEANS and close(size, sizes.mean()):
        return Verdict.TOTAL
    is_statistic = found & vocabulary.SUMMARIES and any(
        (of(sizes), of(prices)) == (size, totals.prices[at]) for of in (np.min, np.max, np.median)
    )
    return Verdict.DOUBT if is_statistic else Verdict.STEP


def doubt_namesakes(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """An unknown word that marks a total in one row may do so in another."""

    def name(at: int) -> tuple[str, ...]:
        return tuple(letters(text) for _, text in totals.labels.of(at))

    found = [at for at, verdict in verdicts.items() if verdict is Verdict.TOTAL]
    if marks := {name(at) for at in found if at not in totals.labels.named} - {()}:
        for at in range(len(totals.sizes)):
            if at not in verdicts and name(at) in marks:
                verdicts[at] = Verdict.DOUBT
