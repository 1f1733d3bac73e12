"""Past cut-off prices from a table, in the order in which they happened."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.history import price_columns as find
from mml_opt.history import time_columns
from mml_opt.history.auctions import History, as_history, is_missing
from mml_opt.history.dates import is_date
from mml_opt.tables import columns, interpret, margins, selection
from mml_opt.tables.formats.source import load
from mml_opt.tables.numbers import as_text
from mml_opt.tables.options import reading
from mml_opt.tables.reader import open_sheet
from mml_opt.tables.sheet import GROUP_SEPARATOR, Sheet
from mml_opt.tables.text import label_key
from mml_opt.tables.totals.labels import total_words

TABLE_OPTIONS = (
    "value_column",
    "where",
    "decimal",
    "encoding",
    "sheet",
    "totals",
    "hidden",
    "blanks",
)


def read_history(
    path: str | Path,
    *,
    date_column: str | int | None = None,
    forecast_column: str | int | None = None,
    by: str | Sequence[str] = (),
    day_first: bool | None = None,
    **options: Any,
) -> History:
    """Cut-off prices, with their dates and forecasts if the table has them, oldest first.

    Failed auctions are skipped, and the notes count them. A column given as 'none' is not looked
    for. `by` names the columns of the groups. In `by` and `where`, 'hour', 'weekday' and 'month'
    may come from the date.
    Options: value_column, where, decimal, encoding, sheet, totals, hidden, blanks.
    """
    if unknown := sorted(set(options) - {*TABLE_OPTIONS, "flag_prefix"}):
        known = ", ".join(["date_column", "forecast_column", "by", "day_first", *TABLE_OPTIONS])
        raise InputError(f"Unknown option {unknown[0]!r} for a history: choose from {known}.")
    if day_first is not None and not isinstance(day_first, bool):
        raise InputError(f"The option day_first is {day_first!r}: give true or false.")
    sheet = open_sheet(load(path), reading({"flag_prefix": "--history-", **options}))
    if not sheet.rows:
        raise InputError(f"{sheet.name} has no rows of prices under its header: add some.")
    sheet = time_columns.with_counts_as_dates(sheet)
    dates = _chosen(sheet, date_column, "date-column", time_columns.date_columns(sheet))
    sheet, moments = time_columns.without_time_filters(sheet) if dates else (sheet, {})
    filters = selection.filters_of(sheet)
    forecasts = _chosen(sheet, forecast_column, "forecast-column", find.forecast_columns(sheet))
    if len(forecasts) > 1:
        sheet.only(forecasts, "of forecasts", sheet.options.flag("forecast-column"))
    groupings = _groupings(sheet, [by] if isinstance(by, str) else by, bool(dates))
    keys = [column for column in groupings if isinstance(column, int)]
    sheet = replace(sheet, value=find.price_column(sheet, {*dates, *forecasts, *keys, *filters}))
    dates = [column for column in dates if column != sheet.value]
    if sheet.value in forecasts:
        forecasts = []

    whole = _without_margins(sheet, dates, forecasts)
    filled_dates = dates[:1] if sheet.options.blanks else []
    sheet = selection.selected(whole, filters, [*keys, *filled_dates])
    times, notes = (
        time_columns.times_of(sheet, whole.rows, dates, day_first) if dates else (None, ())
    )
    if times and moments:
        sheet, times = time_columns.at_moments(sheet, times, moments)
    used = {"prices": [sheet.value], "forecasts": forecasts, "dates": dates}
    _log_use(sheet, len(whole.rows), used, {*keys, *filters})
    if times and not keys:
        _warn_of_pooled_products(sheet, times)
    prices = _numbers(sheet, sheet.value)
    expected = _numbers(sheet, forecasts[0]) if forecasts else None
    try:
        groups = _groups(sheet, groupings, times or []) if groupings else None
        history = as_history(prices, times=times, forecasts=expected, groups=groups)
    except InputError as error:
        raise InputError(f"{sheet.name}: {error}") from None
    return replace(history, notes=(*notes, *history.notes))


def _chosen(sheet: Sheet, wanted: str | int | None, flag: str, found: list[int]) -> list[int]:
    if wanted is None:
        return found
    return [] if str(wanted).lower() == "none" else [find.named_column(sheet, wanted, flag)]


def _groupings(sheet: Sheet, by: Sequence[str], has_dates: bool) -> list[int | str]:
    """For each name its column, or else the format of that part of the date."""
    return [
        (has_dates and time_columns.part_of_time(sheet, name))
        or sheet.column(name, sheet.options.flag("by"))
        for name in by
    ]


def _without_margins(sheet: Sheet, dates: list[int], forecasts: list[int]) -> Sheet:
    sheet = interpret.with_decimal_mark(margins.without_units_row(sheet), [sheet.value, *forecasts])
    if not dates:
        sheet = margins.without_totals(sheet, [], book=False)
    else:
        rows, totals = list(sheet.rows), set()
        for at, row in enumerate(rows):
            date, has_price = row.at(dates[0]), not is_missing(row.at(sheet.value))
            is_total = any(total_words(cell) for cell in row.cells if isinstance(cell, str))
            if is_total and not is_date(date):
                totals.add(at)
            elif not has_price and is_date(date):
                # This is a failed auction, even at the end of the table, and no remark.
                rows[at] = row.with_cells({sheet.value: "n/a"})
        sheet = margins.without_rows(sheet, rows, totals)
    columns.require_headers_over_all_cells(sheet)
    columns.require_one_number_a_cell(sheet)
    return sheet


def _numbers(sheet: Sheet, column: int) -> Array:
    """NaN marks an auction without a result."""
    given = [at for at, row in enumerate(sheet.rows) if not is_missing(row.at(column))]
    numbers = np.full(len(sheet.rows), math.nan)
    results = replace(sheet, value=column, rows=[sheet.rows[at] for at in given])
    numbers[given] = results.numbers(column)
    return numbers


def _groups(sheet: Sheet, groupings: list[int | str], times: list[datetime]) -> list[str]:
    spellings: dict[tuple[str, ...], str] = {}
    groups = []
    for at, row in enumerate(sheet.rows):
        labels = [
            as_text(row.at(part)) if isinstance(part, int) else times[at].strftime(part)
            for part in groupings
        ]
        key = tuple(map(label_key, labels))
        groups.append(spellings.setdefault(key, GROUP_SEPARATOR.join(labels)))
    return groups


def _warn_of_pooled_products(sheet: Sheet, times: list[datetime]) -> None:
    """Rows that share their times, and that a column of labels tells apart, are several series."""
    distinct = len(set(times))
    for column in sheet.other_columns if 3 * distinct <= 2 * len(times) else []:
        labels = sheet.cells(column)
        recurs = 1 < len(set(labels)) <= len(labels) / 2
        if recurs and len(set(zip(times, labels, strict=True))) > 0.9 * len(times):
            sheet.warn(
                f"the prices of all {len(set(labels)):,} labels in column {sheet.label(column)} "
                f"are pooled. Choose one, as in {sheet.example_filter(column)}, or take each on "
                f"its own with {sheet.options.setting('by', sheet.titles[column])}."
            )
            return


def _log_use(sheet: Sheet, available: int, used: dict[str, list[int]], keys: set[int]) -> None:
    parts = [f"{noun} from column {sheet.label(at[0])}" for noun, at in used.items() if at]
    if not used["dates"]:
        parts.append("no dates, so the first row is taken to be the oldest")
    taken = keys.union(*used.values())
    unused = interpret.unused_columns(sheet, taken)
    interpret.log_use(
        sheet, [interpret.rows_used(sheet, available), *parts, *interpret.gaps(sheet)], unused
    )
    for column in [] if used["dates"] else sheet.other_columns:
        if (
            columns.is_index(sheet, column)
            and len(sheet.rows) > 1
            and (np.diff(sheet.estimates(column)) < 0).all()
        ):
            sheet.warn(f"column {sheet.label(column)} counts down. List the oldest auction first.")
