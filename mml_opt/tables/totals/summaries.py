"""What only the whole table tells about totals: distant sums, stale ones, and chance."""

from collections import Counter, defaultdict

import numpy as np

from mml_opt.tables import vocabulary
from mml_opt.tables.numbers import as_text, is_number
from mml_opt.tables.sheet import Row, Sheet, key_of
from mml_opt.tables.text import words
from mml_opt.tables.totals.arithmetic import Price, close, price_kind
from mml_opt.tables.totals.labels import letters, total_words
from mml_opt.tables.totals.subtotal_labels import sums_neighbours
from mml_opt.tables.totals.verdicts import Totals, Verdict

# A label in more rows than this, none of which sums its neighbours, is a name.
_MOST_SUMMARIES = 100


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
        if counts[named[at]] > _MOST_SUMMARIES:
            mentioned.clear()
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
    text, size = totals.labels.named[at], totals.sizes[at]
    if total_words(text) & vocabulary.SUBTOTALS:
        return Verdict.DOUBT
    if not is_alone:
        return Verdict.STEP
    sizes = totals.sizes[steps]
    is_total, is_largest = totals.labels.says_only_total(at), size > sizes.max()
    may_be_name = totals.book or text in map(totals.sheet.rows[at].at, totals.keys)
    is_near = len(steps) > 1 and abs(size - sizes.sum()) < 0.1 * size
    if is_near and not steps[0] < at < steps[-1]:
        is_bidder = totals.book and totals.price(at, steps) is Price.OWN
        return Verdict.SUSPECT if is_bidder else Verdict.DOUBT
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


def compare_namesakes(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """Rows of one label are all totals or all steps, so most of them decide for the rest."""
    labels = totals.labels

    def name(at: int) -> tuple[str, ...]:
        texts = [labels.named[at]] if at in labels.named else [text for _, text in labels.of(at)]
        return tuple(map(letters, texts))

    marks = {name(at) for at, verdict in verdicts.items() if verdict is Verdict.TOTAL} - {()}
    namesakes = defaultdict(list)
    for at in np.flatnonzero(totals.sizes).tolist() if marks else []:
        if name(at) in marks:
            namesakes[name(at)].append(at)
    for rows in namesakes.values():
        others = [at for at in rows if verdicts.get(at) is not Verdict.TOTAL]
        if len(others) > 2 * (len(rows) - len(others)):
            for at in rows:
                verdicts.pop(at, None)
        elif others:
            steps = [at for at in rows if is_complete(totals.sheet, totals.sheet.rows[at])]
            verdicts.update(dict.fromkeys(steps, Verdict.DOUBT))


def allow_for_twins(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """A copy of its neighbour is no subtotal if the other rows of its group have none."""
    flagged = [at for at, verdict in verdicts.items() if verdict >= Verdict.DOUBT]
    if not flagged:
        return
    steps = [*zip(totals.prices.tolist(), totals.sizes.tolist(), strict=True)]
    keys = [key_of(row, totals.keys) for row in totals.sheet.rows]
    lengths = Counter(key for key, size in zip(keys, totals.sizes, strict=True) if size)

    def is_twin(at: int) -> bool:
        copies = [row for row in (at - 1, at + 1) if steps[row : row + 1] == [steps[at]]]
        is_copy = any(totals.labels.may_be_twin(at, row) for row in copies)
        is_named = total_words(totals.labels.named.get(at, "")) & vocabulary.SUBTOTALS
        if sums_neighbours(totals, at, set(copies)):
            # It may copy the row on one side by chance, and total those on the other.
            return False
        return is_copy and verdicts[at] is Verdict.DOUBT and lengths[keys[at]] > 2 and not is_named

    if all(map(is_twin, flagged)):
        verdicts.update(dict.fromkeys(flagged, Verdict.SUSPECT))


def allow_for_chance(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """Among many groups a few add up by chance, whereas subtotals would stand in most."""
    labels = totals.labels
    if not verdicts or 20 * len(verdicts) > len(
        {key_of(row, totals.keys) for row in totals.sheet.rows}
    ):
        return
    for at, verdict in verdicts.items():
        is_marked = at in labels.outsiders or (at in labels.named and labels.says_only_total(at))
        if verdict is Verdict.DOUBT and not is_marked:
            verdicts[at] = Verdict.SUSPECT


def trust_running_totals(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """A row that the cumulative column counts is a step, as is every row of a saved bid."""
    sheet = totals.sheet
    if not verdicts or sheet.size is None or sheet.cumulative is None:
        return
    cumulative = sheet.estimates(sheet.cumulative)
    continues = np.isclose(np.diff(cumulative, prepend=np.nan), totals.sizes)
    starts = np.isclose(cumulative, totals.sizes) & np.append(continues[1:], False)
    for at in verdicts.keys() - totals.labels.named.keys():
        if continues[at] or starts[at]:
            del verdicts[at]
