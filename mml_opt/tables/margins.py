"""Leave out what is not data: a row of units, totals, and remarks under the table."""

from collections.abc import Sequence
from dataclasses import replace

from mml_opt.tables import names
from mml_opt.tables.numbers import as_text, is_number, looks_like_data
from mml_opt.tables.sheet import Row, Sheet
from mml_opt.tables.text import counted, listed
from mml_opt.tables.totals.labels import total_words
from mml_opt.tables.totals.rules import SUSPECT, TOTAL, Totals


def without_units_row(sheet: Sheet) -> Sheet:
    rows = [row for row in sheet.rows if row.cells != [""] or len(sheet.titles) == 1]
    own = [c for row in rows[:1] for at, c in enumerate(row.cells) if at not in row.merged]
    first = [as_text(cell) for cell in own if cell not in ("", "-")]
    is_units = all(map(names.is_unit, first)) if first else own.count("-") > 1
    return replace(sheet, rows=rows[1:] if is_units else rows)


def without_totals(sheet: Sheet, keys: Sequence[int], book: bool) -> Sheet:
    """Totals and closing remarks are skipped with a note. A row in doubt is refused if used."""
    totals = Totals(replace(sheet, rows=sheet.rows[: _end_of_data(sheet, sheet.rows)]), keys, book)
    rows, skipped, kept, choice = list(totals.sheet.rows), set(), [], sheet.options.totals
    remedy = " or ".join(sheet.options.setting("totals", each) for each in ("skip", "keep"))
    for at, verdict in totals.verdicts().items():
        if choice == "keep" and (verdict != TOTAL or totals.is_complete(at)):
            kept.append(str(rows[at].number))
        elif choice or verdict == TOTAL:
            skipped.add(at)
        elif verdict == SUSPECT:
            rows[at] = rows[at]._replace(suspect=True)
        else:
            why = "is marked like a total, but is not plainly" if at in totals.marked else "may be"
            doubt = f"the row {why} the sum of the rows beside it. Give {remedy}."
            rows[at] = rows[at]._replace(doubt=doubt)
    if kept:
        sheet = sheet.noting(f"kept, though like a total: row {listed(kept)}")
    return without_rows(sheet, rows, skipped)


def warn_of_suspects(sheet: Sheet) -> None:
    """Called once the rows are chosen, as those that are left out need no warning."""
    if rows := [*dict.fromkeys(str(row.number) for row in sheet.marked_rows if row.suspect)]:
        subject = f"each of the rows {listed(rows)}" if rows[1:] else f"row {rows[0]}"
        sheet.warn(
            f"{subject} is read as a step, though it is like a total. If it is one, give "
            f"{sheet.options.setting('totals', 'skip')}."
        )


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


def _end_of_data(sheet: Sheet, rows: Sequence[Row]) -> int:
    return next((at + 1 for at in reversed(range(len(rows))) if not _is_remark(sheet, rows, at)), 0)


def _is_remark(sheet: Sheet, rows: Sequence[Row], at: int) -> bool:
    # In a single column, one word right under the numbers is a bad number sooner than a remark.
    row, text = rows[at], as_text(rows[at].at(0))
    follows = len(sheet.titles) == 1 and at > 0 and rows[at - 1].number + 1 == row.number
    if follows and is_number(rows[at - 1].at(0)) and text.isalpha():
        return text.casefold() in ("end", "eof") or bool(total_words(text))
    has_data = any(looks_like_data(row.at(column)) for column in sheet.numeric_columns)
    return not has_data and row.cells != [""]
