"""The one path from a header and its rows to the rows of data.

Every number is used, reported as skipped, or the cause of a refusal.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from mml_opt.basics.notes import inform
from mml_opt.tables import columns, margins, misreadings, names, pairs, schedules, selection
from mml_opt.tables.numbers import is_number, mark_shown_by
from mml_opt.tables.options import Purpose
from mml_opt.tables.sheet import Sheet
from mml_opt.tables.text import counted, listed


def interpret(sheet: Sheet, purpose: Purpose) -> Sheet:
    """The sheet with its columns known, and with a row for each step that was asked for."""
    filters = selection.filters_of(sheet)
    by = by_columns(sheet, purpose.by)
    bidders = bidder_columns(sheet, purpose.bidder_column) if purpose.book else []
    taken = {*by, *bidders}
    if purpose.supply_column:
        taken.add(sheet.column(purpose.supply_column, "--supply-column"))
    sheet = columns.with_columns(sheet, taken, filters.keys())
    sheet = with_decimal_mark(margins.without_units_row(sheet), sheet.numeric_columns)
    sheet = margins.without_totals(sheet, [*dict.fromkeys([*by, *filters])], purpose.book)
    columns.require_headers_over_all_cells(sheet)
    columns.require_one_number_a_cell(sheet)
    columns.require_no_unknown_quantities(sheet, {*taken, *filters})

    available = len(sheet.rows)
    sheet, unlabelled = _without_unlabelled_zeros(sheet, [*by, *bidders, *filters])
    sheet = selection.selected(sheet, filters, [*by, *bidders])
    misreadings.require_one_side(sheet, purpose, bidders, by)
    use = [rows_used(sheet, available), *_columns_used(sheet), *gaps(sheet)]
    unused = unused_columns(sheet, {*taken, *filters})

    sheet = pairs.one_step_a_row(sheet, may_join=bool(by or purpose.book or sheet.options.sort))
    curves = list(sheet.groups([*by, *bidders]).values()) if by or bidders else [sheet]
    if empty := unlabelled + _count_empty_steps(sheet, curves):
        use.append(f"{counted(empty, 'row')} of size 0 skipped")
    log_use(sheet, use, unused)
    misreadings.warn_of_rates(sheet.name, sheet.measure, purpose.sign)
    misreadings.warn_of_further_steps(sheet, unused)
    misreadings.warn_of_running_totals(sheet, curves)
    if by or filters:
        misreadings.warn_of_shared_labels(sheet, sheet.groups(by or [*filters]), purpose)
    return sheet


def by_columns(sheet: Sheet, by: Sequence[str]) -> list[int]:
    return [*dict.fromkeys(sheet.column(name, sheet.options.flag("by")) for name in by)]


def bidder_columns(sheet: Sheet, wanted: str | None) -> list[int]:
    """The column that names the bidders of a book, if there is one."""
    if wanted is None:
        wanted = "bidder" if names.matching(sheet.titles, "bidder") else "none"
    return [] if wanted.lower() == "none" else [sheet.column(wanted, "--bidder-column")]


def with_decimal_mark(sheet: Sheet, numeric: Sequence[int]) -> Sheet:
    # Only the columns in use show the decimal mark: elsewhere 1.2 may be a version or a section.
    cells = chain.from_iterable(zip(*map(sheet.cells, numeric), strict=True))
    sheet = replace(sheet, decimal=sheet.options.decimal or mark_shown_by(cells))
    return replace(sheet, notes=("decimal comma", *sheet.notes)) if sheet.decimal == "," else sheet


def _without_unlabelled_zeros(sheet: Sheet, keys: list[int]) -> tuple[Sheet, int]:
    """A row of size 0 needs no label. The others stay for now, so that their groups are known."""
    if sheet.more_steps or not keys:
        return sheet, 0
    # A label that the next rows repeat must stay.
    test = any if sheet.options.blanks == "fill" else all
    rows = zip(sheet.rows, schedules.is_filled(sheet), strict=True)
    kept = sheet.keeping(filled or test(row.at(at) != "" for at in keys) for row, filled in rows)
    return kept, len(sheet.rows) - len(kept.rows)


def _count_empty_steps(sheet: Sheet, curves: list[Sheet]) -> int:
    if schedules.is_sloped(sheet):
        return 0
    if sheet.size is not None or sheet.cumulative is None:
        return sum(int((~schedules.is_filled(curve)).sum()) for curve in curves)
    totals = (np.sort(curve.estimates(sheet.cumulative)) for curve in curves)
    return sum(int((np.diff(each, prepend=0) <= 1e-14 * each).sum()) for each in totals)


def rows_used(sheet: Sheet, available: int) -> str:
    return counted(len(sheet.rows), "row") + f" of {available:,}" * (len(sheet.rows) != available)


def _columns_used(sheet: Sheet) -> list[str]:
    parts = [f"prices from column {sheet.label(sheet.value)}", "one unit a row"]
    if sheet.cumulative is not None:
        parts[1] = f"cumulative quantities from column {sheet.label(sheet.cumulative)}"
    elif sheet.size is not None:
        parts[1] = f"sizes from column {sheet.label(sheet.size)}"
    if more := [sheet.label(at) for pair in sheet.more_steps for at in pair]:
        parts.append(f"more steps from columns {listed(more)}")
    return parts


def gaps(sheet: Sheet) -> list[str]:
    """In a single column an empty row may be a missing value."""
    numbers = pairwise(row.number for row in sheet.marked_rows if len(sheet.titles) == 1)
    gap = next((above + 1 for above, below in numbers if below > above + 1), None)
    return [f"empty rows skipped, the first being row {gap}"] if gap else []


def unused_columns(sheet: Sheet, taken: Iterable[int]) -> list[int]:
    """The columns with numbers that serve no purpose."""
    left, rows = set(sheet.other_columns).difference(taken), sheet.rows[: columns.SAMPLE]
    return [at for at in sorted(left) if any(is_number(row.at(at)) for row in rows)]


def log_use(sheet: Sheet, parts: list[str], unused: list[int]) -> None:
    if unused:
        parts = [*parts, f"numbers not used in column {listed([*map(sheet.label, unused)], 3)}"]
    inform("reading", f"{sheet.name}: {'; '.join([*parts, *sheet.notes])}")
    margins.warn_of_suspects(sheet)
    if hidden := [sheet.label(at) for at in sheet.numeric_columns if at in sheet.hidden_columns]:
        sheet.warn(f"column {listed(hidden)} is read, though it is hidden.")
