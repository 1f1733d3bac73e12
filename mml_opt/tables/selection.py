"""Pick the rows that were asked for, and lose none to a blank label or a hidden row."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.tables.numbers import NO_RESULT, Cell, as_text
from mml_opt.tables.sheet import NO_SAVED_RESULT, Row, Sheet
from mml_opt.tables.text import counted, label_key, listed

# In a column of ticks a blank means no.
_TICKS = {"x", "y", "yes", "true", "ja", "oui", "✓", "✔", "*"}


def filters_of(sheet: Sheet) -> dict[int, Any]:
    """The label that is wanted in each column."""
    flag, where = sheet.options.flag("where"), sheet.options.where
    filters = {sheet.column(name, flag): wanted for name, wanted in where.items()}
    if len(filters) < len(where):
        raise InputError(f"{sheet.name}: {flag} names one column twice. Give one label for each.")
    return filters


def selected(sheet: Sheet, filters: Mapping[int, Any], keys: Iterable[int]) -> Sheet:
    """The rows that pass `filters`, each with a label in the `keys` that will group them."""
    keys = list(keys)
    if sheet.options.blanks == "fill":
        sheet = _filled_down(sheet, [*filters, *keys])
    wanted = {column: label_key(_as_label(label)) for column, label in filters.items()}
    for column in dict.fromkeys([*filters, *keys]):
        _warn_of_padded_labels(sheet, column)
    passed = sheet
    for column, label in filters.items():
        sheet = _noting_blanks(sheet, column, wanted)
        passed = _filtered(passed, column, label)
    sheet = _without_hidden(replace(sheet, rows=passed.rows))
    for column in keys:
        sheet = _labelled(sheet, column)
    return sheet


def _warn_of_padded_labels(sheet: Sheet, column: int) -> None:
    labels = {label_key(as_text(cell)) for cell in set(sheet.cells(column))}
    for label in sorted(labels):
        if re.fullmatch(r"-?\d+\.\d*[1-9]0+", label) and label.rstrip("0") in labels:
            sheet.warn(
                f"{label.rstrip('0')} and {label} in column {sheet.label(column)} are read as two "
                "labels. If they are one, write them alike."
            )
            return


def _as_label(wanted: Any) -> str:
    return as_text(wanted) if isinstance(wanted, float) else str(wanted)


def _key(row: Row, column: int) -> str:
    return label_key(as_text(row.at(column)))


def _filled_down(sheet: Sheet, columns: list[int]) -> Sheet:
    above: dict[int, Cell] = {}
    rows, filled = [], 0
    for row in sheet.rows:
        above.update({at: row.at(at) for at in columns if row.at(at) != ""})
        gaps = {at: label for at, label in above.items() if row.at(at) == ""}
        rows.append(row.with_cells(gaps) if gaps else row)
        filled += len(gaps)
    return replace(sheet, rows=rows).noting(f"{counted(filled, 'blank label')} filled from above")


def _noting_blanks(sheet: Sheet, column: int, wanted: Mapping[int, str]) -> Sheet:
    """Refuse a blank that may stand for the wanted label above it, and count the other blanks."""
    above, blanks = "", 0
    others = {at: label for at, label in wanted.items() if at != column}
    for row in sheet.rows if wanted[column] else []:
        if row.at(column) not in ("", NO_RESULT):
            above = _key(row, column)
        elif all(_key(row, at) in (label, "") for at, label in others.items()):
            may_be_wanted = above == wanted[column] and above not in _TICKS
            if row.at(column) or (may_be_wanted and sheet.options.blanks is None):
                raise _blank_label(sheet, row, column)
            blanks += 1
    return _noting_skipped_blanks(sheet, blanks, column)


def _labelled(sheet: Sheet, column: int) -> Sheet:
    for row in sheet.rows:
        if row.at(column) == NO_RESULT or (row.at(column) == "" and sheet.options.blanks != "skip"):
            raise _blank_label(sheet, row, column)
    rows = [row for row in sheet.rows if row.at(column) != ""]
    return _noting_skipped_blanks(replace(sheet, rows=rows), len(sheet.rows) - len(rows), column)


def _noting_skipped_blanks(sheet: Sheet, count: int, column: int) -> Sheet:
    note = f"{counted(count, 'row')} skipped for a blank in column {sheet.label(column)}"
    return sheet.noting(note) if count else sheet


def _blank_label(sheet: Sheet, row: Row, column: int) -> InputError:
    if row.at(column) == NO_RESULT:
        return sheet.fault(row, column, NO_SAVED_RESULT)
    setting = sheet.options.setting
    problem = (
        f"the cell is empty. Fill it in, or give {setting('blanks', 'fill')} if a blank repeats "
        f"the label above, or {setting('blanks', 'skip')} to leave such rows out."
    )
    return sheet.fault(row, column, problem)


def _filtered(sheet: Sheet, column: int, label: Any) -> Sheet:
    present = [*dict.fromkeys(as_text(row.at(column)) for row in sheet.rows)]
    matches = {text for text in present if label_key(text) == label_key(_as_label(label))}
    if not matches:
        raise InputError(
            f"{sheet.name}: no row left has {label!r} in column {sheet.label(column)}. "
            f"Give {sheet.options.flag('where')} one of {listed([*map(repr, present)], 12)}."
        )
    return replace(sheet, rows=[row for row in sheet.rows if as_text(row.at(column)) in matches])


def _without_hidden(sheet: Sheet) -> Sheet:
    hidden, setting = [str(row.number) for row in sheet.rows if row.hidden], sheet.options.setting
    if not hidden:
        return sheet
    count = counted(len(hidden), "hidden row")
    if sheet.options.hidden is None:
        raise InputError(
            f"{sheet.name} has {count}, by a filter or by hand: row {listed(hidden)}. Give "
            f"{setting('hidden', 'skip')} to read what the sheet shows, or "
            f"{setting('hidden', 'keep')} to read every row."
        )
    if sheet.options.hidden == "keep":
        return sheet.noting(f"{count} kept")
    shown = [row for row in sheet.rows if not row.hidden]
    return replace(sheet, rows=shown).noting(f"{count} skipped")
