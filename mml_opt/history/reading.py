"""Past cut-off prices from a table, in the order in which they happened."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import time, tzinfo
from pathlib import Path
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, as_vector
from mml_opt.basics.errors import InputError
from mml_opt.history import price_columns as find
from mml_opt.history import time_columns
from mml_opt.history.assembly import assembled, usable
from mml_opt.history.auctions import LONGEST_HISTORY, History
from mml_opt.history.date_shapes import is_date, looks_dated
from mml_opt.history.grouping import groups_of, warn_of_pooled_products
from mml_opt.history.times_of_day import Calendar, as_day_start
from mml_opt.history.wide import one_time_a_row
from mml_opt.history.zones import as_zone
from mml_opt.tables import columns, interpret, margins, selection
from mml_opt.tables.formats.source import Source, load
from mml_opt.tables.formats.workbook import is_workbook
from mml_opt.tables.numbers import is_missing
from mml_opt.tables.options import Reading, reading
from mml_opt.tables.reader import open_sheet
from mml_opt.tables.sheet import PlainRows, Sheet
from mml_opt.tables.text import listed
from mml_opt.tables.totals.labels import total_words

CALENDAR_OPTIONS = ("day_first", "timezone", "one_by_one", "day_start", "stamps", "stamps_zone")
STAMPS = ("start", "end")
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
    timezone: str | tzinfo | None = None,
    one_by_one: bool = False,
    day_start: str | time | None = None,
    stamps: str | None = None,
    stamps_zone: str | tzinfo | None = None,
    measure: str | None = None,
    need_forecasts: bool = True,
    usual_column: str | None = None,
    **options: Any,
) -> History:
    """Read the cut-off prices of past auctions from a table, and put them in time order.

    The columns of prices, dates and forecasts are found by their names and cells. A column can be
    given by its number from 1, by its name, or by a few words of its name. Auctions without a price
    are skipped, and the notes count them.

    Parameters
    ----------
    path : str or pathlib.Path
        A CSV, TSV or xlsx file, or "-" for standard input.
    date_column : str or int, optional
        The column of dates. With "none", the first row is taken to be the oldest.
    forecast_column : str or int, optional
        The column of past forecasts, or "none" to leave them out.
    by : str or sequence of str, optional
        The columns whose labels tell the products apart. "time", "hour", "weekday" and "month"
        come from the dates, here and in `where`, unless a column has that name.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February. By default, the other dates must settle it.
    timezone : str or datetime.tzinfo, optional
        The market's zone, such as "Europe/Berlin". Times in another zone are converted to it.
    one_by_one : bool, default False
        Whether each time of day is sold on its own. Otherwise a day's times are one round.
    day_start : str or datetime.time, optional
        When the market's day starts, such as "23:00". A time after noon is on the evening before.
        By default it is midnight, unless a block runs across midnight.
    stamps : {"start", "end"}, optional
        Whether the times are the starts or the ends of their periods. By default, that is judged
        from the header and from where the days begin and end.
    stamps_zone : str or datetime.tzinfo, optional
        The zone of the times that name none, such as "UTC". By default it is the zone in their
        header, or else `timezone`.
    measure : {"price", "yield", "rate"}, optional
        What is bid. It picks among several columns that could hold the cut-off.
    need_forecasts : bool, default True
        Whether to skip an auction that lacks its forecast, in a table that has forecasts.
    usual_column : str, optional
        The column of prices, but only if the table has one of that name. A venue gives this.
    **options
        `value_column`, `where`, `decimal`, `encoding`, `sheet`, `totals`, `hidden` and `blanks`,
        as for `read_values`.

    Returns
    -------
    History
        The auctions, oldest first. Its `warnings` say what may have been misread.

    Raises
    ------
    InputError
        If the file cannot be read, a cell is faulty, or a column or the order of the dates would
        have to be guessed. The message names the row, the column and the remedy.

    Examples
    --------
    >>> import mml_opt as mml
    >>> from pathlib import Path
    >>> rows = ["HourUTC,PriceEUR", "2025-07-01 16:00,92.5", "2025-07-01 17:00,104"]
    >>> _ = Path("prices.csv").write_text("\\n".join(rows))
    >>> history = mml.read_history("prices.csv", timezone="Europe/Copenhagen")
    >>> history.products, history.prices.tolist()
    (('18:00', '19:00'), [92.5, 104.0])
    """
    if unknown := sorted(set(options) - {*TABLE_OPTIONS, "flag_prefix"}):
        own = ["date_column", "forecast_column", "by", *CALENDAR_OPTIONS, "measure"]
        known = ", ".join([*own, *TABLE_OPTIONS])
        raise InputError(f"Unknown option {unknown[0]!r} for a history: choose from {known}.")
    for name, switch in (("day_first", day_first), ("one_by_one", one_by_one)):
        if switch is not None and not isinstance(switch, bool):
            raise InputError(f"The option {name} is {switch!r}: give true or false.")
    if measure not in (None, "price", "yield", "rate"):
        raise InputError(f"The measure is {measure!r}: choose price, yield or rate.")
    if stamps not in (None, *STAMPS):
        raise InputError(f"The option stamps is {stamps!r}: choose start or end.")
    calendar = Calendar(
        day_first, as_zone(timezone), stamps, as_zone(stamps_zone), as_day_start(day_start)
    )
    by = [by] if isinstance(by, str) else by
    sheet = _opened(load(path), reading({"flag_prefix": "--history-", **options}))
    dates = _chosen(sheet, date_column, "date-column", time_columns.date_columns(sheet))
    sheet = one_time_a_row(sheet, dates)
    forecasts = _chosen(sheet, forecast_column, "forecast-column", find.forecast_columns(sheet))
    if len(forecasts) > 1:
        sheet.only(forecasts, "of forecasts", sheet.options.flag("forecast-column"))
    where = sheet.options.where
    moments = {name: time_columns.part_of_time(sheet, name, dates) for name in where}
    in_columns = {name: where[name] for name, part in moments.items() if not part}
    filters = selection.filters_of(replace(sheet, options=replace(sheet.options, where=in_columns)))
    groupings = [
        time_columns.part_of_time(sheet, name, dates)
        or sheet.column(name, sheet.options.flag("by"))
        for name in by
    ]
    keys = [column for column in groupings if isinstance(column, int)]
    hours = time_columns.time_columns(sheet, dates) if dates else []
    price = find.price_column(
        sheet, {*dates, *hours, *forecasts, *keys, *filters}, measure, usual_column
    )
    dates, hours, forecasts = (
        [at for at in own if at != price] for own in (dates, hours, forecasts)
    )

    whole = _without_margins(replace(sheet, value=price), dates, forecasts)
    # The length of a day's periods shows only in all of them, so these filters wait.
    late = {at: filters[at] for at in hours if at in filters}
    early = {at: label for at, label in filters.items() if at not in late}
    sheet = selection.selected(whole, early, [*keys, *dates[:1] * bool(sheet.options.blanks)])
    _require_few_rows(sheet.name, len(sheet.rows), sheet.options)
    line = None
    if dates and sheet.rows:
        series = groups_of(sheet, [at for at in keys if at not in hours], None, [])
        line, hours = time_columns.timeline_of(sheet, whole, dates, hours, calendar, series)
        for column, label in late.items():
            sheet, line = time_columns.at_label(sheet, line, column, label)
        for name, part in moments.items():
            if part:
                sheet, line = time_columns.at_moment(sheet, line, part, str(where[name]))
    timed = {"day-start": day_start, "stamps": stamps, "stamps-zone": stamps_zone}
    unused = [flag for flag, given in timed.items() if given is not None]
    if unused and sheet.rows and not (line and line.is_timed):
        raise InputError(f"{sheet.name} has no times of day: leave out --{unused[0]}.")
    used = {"prices": [price], "forecasts": forecasts, "dates": dates}
    _log_use(sheet, len(whole.rows), used, {*keys, *filters, *hours})
    prices = _numbers(sheet, price)
    expected = _numbers(sheet, forecasts[0]) if forecasts else None
    try:
        rows = usable(prices, expected, need_forecasts, keep_unpriced=bool(line))
        groups = groups_of(sheet, groupings, line, hours)
    except InputError as error:
        raise InputError(f"{sheet.name}: {error}") from None
    pooled = warn_of_pooled_products(sheet, line.ranks(), groups) if line else []
    if len(rows) < len(prices):
        groups, line = groups and [groups[row] for row in rows.tolist()], line and line.take(rows)
    measure = sheet.measure or "price"
    history = assembled(prices, expected, rows, line, groups, one_by_one, measure)
    lines, warnings = sheet.row_numbers[history.rows], (*pooled, *history.warnings)
    return replace(history, source=sheet.name, lines=lines, warnings=warnings)


def _opened(source: Source, options: Reading) -> Sheet:
    is_counted = not (options.where or is_workbook(source))
    if is_counted and source.data.count(b"\n") > LONGEST_HISTORY:
        blank = len(re.findall(rb"\n[\s\0,;]*?(?=\n)", source.data))
        _require_few_rows(source.name, source.data.rstrip().count(b"\n") - blank, options)
    sheet = open_sheet(source, options, by_column=True)
    if not sheet.rows:
        raise InputError(f"{sheet.name} has no rows of prices under its header: add some.")
    return time_columns.with_counts_as_dates(sheet)


def _require_few_rows(name: str, count: int, options: Reading) -> None:
    if count > LONGEST_HISTORY:
        raise InputError(
            f"{name} has {count:,} rows, and the limit for a history is {LONGEST_HISTORY:,}: keep "
            f"the newest, or pick some with {options.flag('where')}."
        )


def _chosen(sheet: Sheet, wanted: str | int | None, flag: str, found: list[int]) -> list[int]:
    if wanted is None:
        return found
    return [] if str(wanted).lower() == "none" else [find.named_column(sheet, wanted, flag)]


def _without_margins(sheet: Sheet, dates: list[int], forecasts: list[int]) -> Sheet:
    if dates and isinstance(sheet.rows, PlainRows) and looks_dated(sheet.cells(dates[0])).all():
        return interpret.with_decimal_mark(sheet, [sheet.value, *forecasts])
    sheet = interpret.with_decimal_mark(margins.without_units_row(sheet), [sheet.value, *forecasts])
    if not dates:
        sheet = margins.without_totals(sheet, [], book=False)
    else:
        sheet = _without_headings(sheet, dates[0])
        rows, is_dated = list(sheet.rows), looks_dated(sheet.cells(dates[0]))
        totals = {
            at
            for at in np.flatnonzero(~is_dated).tolist()
            if any(total_words(cell) for cell in rows[at].cells if isinstance(cell, str))
        }
        for at in np.flatnonzero(is_dated)[-1:]:
            # This is a failed auction, even at the end of the table, and no remark.
            if is_missing(rows[at].at(sheet.value)) and is_date(rows[at].at(dates[0])):
                rows[at] = rows[at].with_cells({sheet.value: "n/a"})
        sheet = margins.without_rows(sheet, rows, totals)
    columns.require_headers_over_all_cells(sheet)
    columns.require_one_number_a_cell(sheet)
    return sheet


def _without_headings(sheet: Sheet, dates: int) -> Sheet:
    """Skip what stands between the header and the first date and holds no price.

    That is the rest of a header of several rows, a row that numbers the columns, or a year's name.
    """
    first = next((at for at, row in enumerate(sheet.rows) if is_date(row.at(dates))), 0)
    above = sheet.rows[:first]
    if not above or not all(is_missing(r.at(sheet.value)) or r.numbers_columns() for r in above):
        return sheet
    note = f"skipped as part of the header: row {listed([str(row.number) for row in above])}"
    return replace(sheet, rows=sheet.rows[first:]).noting(note)


def _numbers(sheet: Sheet, column: int) -> Array:
    """NaN marks an auction without a result."""
    cells = sheet.cells(column)
    missing = {cell for cell in set(cells) if is_missing(cell)}
    given = ~np.fromiter(map(missing.__contains__, cells), bool, len(cells))
    results = replace(sheet.keeping(given.tolist()) if missing else sheet, value=column)
    numbers = np.full(len(cells), math.nan)
    numbers[given] = as_vector(results.numbers(column), "price")
    return numbers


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
