"""Pick the rows that were asked for, and lose none to a blank label or a hidden row."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from mml_opt.basics.errors import InputError
from mml_opt.tables.numbers import NO_RESULT, as_text
from mml_opt.tables.sheet import NO_SAVED_RESULT, Row, Sheet, filled_down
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
        sheet = _filled_down(sheet, {*filters, *keys})
    for column in dict.fromkeys([*filters, *keys]):
        _warn_of_padded_labels(sheet, column)
    wanted, passed = {at: label_key(as_text(label)) for at, label in filters.items()}, sheet
    for column, label in filters.items():
        sheet = _noting_blanks(sheet, column, _count_blanks(sheet, column, wanted))
        passed = _filtered(passed, column, label)
    sheet = _without_hidden(replace(sheet, rows=passed.rows))
    for column in keys:
        for row in _rows_if_blank(sheet, column):
            if row.at(column) in (NO_RESULT, None if sheet.options.blanks == "skip" else ""):
                raise _blank_label(sheet, row, column)
        cells = sheet.cells(column)
        sheet = _noting_blanks(sheet.keeping(cell != "" for cell in cells), column, cells.count(""))
    return sheet


def _warn_of_padded_labels(sheet: Sheet, column: int) -> None:
    labels = {label_key(as_text(cell)) for cell in set(sheet.cells(column))}
    padded = (label for label in labels if re.fullmatch(r"-?\d+\.\d*[1-9]0+", label))
    if label := min((label for label in padded if label.rstrip("0") in labels), default=""):
        sheet.warn(
            f"{label.rstrip('0')} and {label} in column {sheet.label(column)} are read as two "
            "labels. If they are one, write them alike."
        )


def _filled_down(sheet: Sheet, columns: set[int]) -> Sheet:
    full, rows, count = {at: filled_down(sheet.cells(at)) for at in columns}, [], 0
    for place, row in enumerate(sheet.rows):
        gaps = {at: cells[place] for at, cells in full.items() if cells[place] != row.at(at)}
        rows.append(row.with_cells(gaps) if gaps else row)
        count += len(gaps)
    return replace(sheet, rows=rows).noting(f"{counted(count, 'blank label')} filled from above")


def _rows_if_blank(sheet: Sheet, column: int) -> Iterable[Row]:
    return () if {"", NO_RESULT}.isdisjoint(sheet.cells(column)) else sheet.rows


def _count_blanks(sheet: Sheet, column: int, wanted: Mapping[int, str]) -> int:
    """Refuse a blank that may stand for the wanted label above it, and count the other blanks."""
    above, blanks = "", 0
    for row in _rows_if_blank(sheet, column) if wanted[column] else []:
        if row.at(column) not in ("", NO_RESULT):
            above = row.key(column)
        elif all(row.key(at) in (label, "") for at, label in wanted.items() if at != column):
            may_be_wanted = above == wanted[column] and above not in _TICKS
            if row.at(column) or (may_be_wanted and sheet.options.blanks is None):
                raise _blank_label(sheet, row, column)
            blanks += 1
    return blanks


def _noting_blanks(sheet: Sheet, column: int, count: int) -> Sheet:
    note = f"{counted(count, 'row')} skipped for a blank in column {sheet.label(column)}"
    return sheet.noting(note) if count else sheet


def _blank_label(sheet: Sheet, row: Row, column: int) -> InputError:
    setting = sheet.options.setting
    problem = (
        f"the cell is empty. Fill it in, or give {setting('blanks', 'fill')} if a blank repeats "
        f"the label above, or {setting('blanks', 'skip')} to leave such rows out."
    )
    return sheet.fault(row, column, NO_SAVED_RESULT if row.at(column) else problem)


def _filtered(sheet: Sheet, column: int, label: Any) -> Sheet:
    texts, goal = [*map(as_text, sheet.cells(column))], label_key(as_text(label))
    if not (matches := {text for text in set(texts) if label_key(text) == goal}):
        present = [*map(repr, dict.fromkeys(texts))]
        raise InputError(
            f"{sheet.name}: no row left has {label!r} in column {sheet.label(column)}. "
            f"Give {sheet.options.flag('where')} one of {listed(present, 12)}."
        )
    return sheet.keeping(text in matches for text in texts)


def _without_hidden(sheet: Sheet) -> Sheet:
    hidden = [str(row.number) for row in sheet.marked_rows if row.hidden]
    setting = sheet.options.setting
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
    return sheet.keeping(not row.hidden for row in sheet.rows).noting(f"{count} skipped")
