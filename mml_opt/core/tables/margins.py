"""Leave out what is not data: a row of units, totals, and remarks under the table."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mml_opt.core.tables import evidence, names, vocabulary
from mml_opt.core.tables.evidence import Label, Verdict
from mml_opt.core.tables.numbers import as_text, is_number, looks_like_data
from mml_opt.core.tables.sheet import Row, Sheet
from mml_opt.core.tables.text import counted, listed, words
from mml_opt.core.tables.totals import Totals

_ADDS_UP = "the row may be a step, or the total of the rows beside it, which add up to it"
_DOES_NOT_ADD_UP = "{!r} reads like a total, but does not add up"


def without_units_row(sheet: Sheet) -> Sheet:
    rows = [row for row in sheet.rows if row.cells != [""] or len(sheet.titles) == 1]
    own = [c for row in rows[:1] for at, c in enumerate(row.cells) if at not in row.merged]
    first = [as_text(cell) for cell in own if cell not in ("", "-")]
    return replace(sheet, rows=rows[1:] if first and all(map(names.is_unit, first)) else rows)


def without_totals(sheet: Sheet, keys: Sequence[int], book: bool) -> Sheet:
    """Totals and closing remarks are skipped with a note. A row in doubt is refused if used."""
    totals = Totals(replace(sheet, rows=sheet.rows[: _end_of_data(sheet, sheet.rows)]), keys, book)
    verdicts: dict[int, Verdict] = {}
    for upwards in (False, True):
        left = [at for at in range(len(totals.sizes)) if at not in verdicts]
        verdicts.update(totals.scan(left[::-1] if upwards else left, upwards))
    doubts = _judge_by_name(totals, verdicts)
    _doubt_namesakes(totals, verdicts)

    rows, skipped, setting = list(totals.sheet.rows), set(), sheet.options.setting
    suspects = []
    for at, verdict in sorted(verdicts.items()):
        row, choice = rows[at], sheet.options.totals
        if verdict is Verdict.TOTAL and not (choice == "keep" and _is_complete(sheet, row)):
            skipped.add(at)
        elif choice == "keep" or (verdict is Verdict.SUSPECT and not choice):
            suspects.append(str(row.number))
        elif choice == "skip":
            skipped.add(at)
        else:
            remedy = f"Give {setting('totals', 'skip')} or {setting('totals', 'keep')}."
            rows[at] = row._replace(doubt=f"{doubts.get(at, _ADDS_UP)}. {remedy}")
    if suspects and sheet.options.totals:
        sheet = sheet.noting(f"kept, though like a total: row {listed(suspects)}")
    elif suspects:
        sheet.warn(
            f"row {listed(suspects)} is read as a step, though it is like a total. If it is one, "
            f"give {setting('totals', 'skip')}."
        )
    return without_rows(sheet, rows, skipped)


def without_rows(sheet: Sheet, rows: list[Row], totals: set[int]) -> Sheet:
    """`rows` are the first of the sheet's. Those at `totals`, and remarks at the end, are noted."""
    kept = [row for at, row in enumerate(rows) if at not in totals]
    kept = kept[: _end_of_data(sheet, kept)]
    last = kept[-1].number if kept else 0
    if inner := [_mention(rows[at]) for at in sorted(totals) if rows[at].number < last]:
        sheet = sheet.noting(f"{counted(len(inner), 'total')} skipped: {listed(inner)}")
    if footer := next((row for row in sheet.rows if row.number > last), None):
        sheet = sheet.noting(f"skipped as a footer: from {_mention(footer)}")
    return replace(sheet, rows=kept)


def _mention(row: Row) -> str:
    texts = [as_text(cell) for cell in row.cells if cell != ""] or [""]
    opening = next((text for text in texts if not is_number(text)), texts[0])
    return f"row {row.number} ({opening[:30]!r})"


def _end_of_data(sheet: Sheet, rows: list[Row]) -> int:
    end = len(rows)
    while end and _is_remark(sheet, rows, end - 1):
        end -= 1
    return end


def _is_remark(sheet: Sheet, rows: list[Row], at: int) -> bool:
    # In a single column, one word right under the numbers is a bad number sooner than a remark.
    row, text = rows[at], as_text(rows[at].at(0))
    follows = len(sheet.titles) == 1 and at > 0 and rows[at - 1].number + 1 == row.number
    if follows and is_number(rows[at - 1].at(0)) and text.isalpha():
        return text.casefold() in ("end", "eof") or bool(evidence.total_words(text))
    return not any(looks_like_data(row.at(column)) for column in sheet.numeric_columns)


def _is_complete(sheet: Sheet, row: Row) -> bool:
    return all(is_number(row.at(column)) for column in sheet.numeric_columns[:2])


def _judge_by_name(totals: Totals, verdicts: dict[int, Verdict]) -> dict[int, str]:
    """Judge the rows that are named like totals and sum no neighbours. Gives reasons to doubt."""
    sheet, sizes, reasons = totals.sheet, totals.sizes, {}
    left = [at for at in totals.named if at not in verdicts]
    steps = [at for at in range(len(sizes)) if at not in verdicts and at not in totals.named]
    if not (left and steps):
        return {}
    runs, counts = _runs(sheet, steps), Counter(totals.named[at] for at in left)
    for at in left:
        row, text = sheet.rows[at], totals.named[at]
        found, is_total = (
            evidence.total_words(text),
            evidence.label_by_name(text, []) is Label.TOTAL,
        )
        if not _is_complete(sheet, row):
            has_no_price = text in [row.at(column) for column in sheet.numeric_columns]
            if has_no_price or (is_total and (counts[text] == 1 or not totals.book)):
                verdicts[at] = Verdict.TOTAL
                continue
        mentioned = {"", *(word for cell in row.cells for word in words(as_text(cell)))}
        for run in (run for word in sorted(mentioned) for run in runs.get(word, [])):
            if (verdict := _judge_against(totals, at, run)) is not Verdict.STEP:
                verdicts[at] = verdict
                break
        else:
            is_name = totals.book or any(row.at(column) == text for column in totals.keys)
            if is_total:
                is_stale = counts[text] == 1 and (not is_name or sizes[at] > sizes[steps].max())
            else:
                is_stale = len(steps) > 1 and abs(sizes[at] / (sizes[steps].sum() or 1) - 1) < 0.1
            if sizes[at] and (found & vocabulary.SUBTOTALS or (is_stale and counts[text] == 1)):
                verdicts[at], reasons[at] = Verdict.DOUBT, _DOES_NOT_ADD_UP.format(text)
    return reasons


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


def _judge_against(totals: Totals, at: int, run: list[int]) -> Verdict:
    size, sizes, prices = totals.sizes[at], totals.sizes[run], totals.prices[run]
    found = evidence.total_words(totals.named[at])
    if len(run) < 2 or not size:
        return Verdict.STEP
    if evidence.close(size, sizes.sum()):
        return totals.judge(at, run, closes=True)
    if found & vocabulary.MEANS and evidence.close(size, sizes.mean()):
        return Verdict.TOTAL
    is_statistic = found & vocabulary.SUMMARIES and any(
        (of(sizes), of(prices)) == (size, totals.prices[at]) for of in (np.min, np.max, np.median)
    )
    return Verdict.DOUBT if is_statistic else Verdict.STEP


def _doubt_namesakes(totals: Totals, verdicts: dict[int, Verdict]) -> None:
    """An unknown word that marks a total in one row may do so in another, as over a single step."""

    def name(at: int) -> tuple[str, ...]:
        return tuple(re.sub(r"[\W\d]", "", text) for _, text in totals.labels(at))

    found = [at for at, verdict in verdicts.items() if verdict is Verdict.TOTAL]
    if marks := {name(at) for at in found if at not in totals.named} - {()}:
        for at in range(len(totals.sizes)):
            if at not in verdicts and name(at) in marks:
                verdicts[at] = Verdict.DOUBT
