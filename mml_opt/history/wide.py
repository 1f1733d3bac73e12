"""A table with a row for each day and a column for each time of day."""

from dataclasses import replace

from mml_opt.history.times_of_day import plain_time, says_end, time_of_day
from mml_opt.tables.columns import holds_amounts
from mml_opt.tables.numbers import is_missing
from mml_opt.tables.sheet import Row, Sheet
from mml_opt.tables.text import counted, listed

# Fewer numbered columns are more likely to be zones or bidders than the hours of a day.
_FEWEST_NUMBERED = 23


def one_time_a_row(sheet: Sheet, dates: list[int]) -> Sheet:
    """Such a table with columns 'period' and 'price' added, and any other table as it is."""
    titles = sheet.titles
    times = [at for at, title in enumerate(titles) if at not in dates and time_of_day(title)]
    if len(times) < _FEWEST_NUMBERED:
        times = [at for at in times if plain_time(titles[at])]
    if len(times) < 2 or not dates or sheet.options.value_column is not None:
        return sheet
    # The other columns keep their numbers. Those that hold a day's figures hold no prices.
    rest = [
        at not in times and (at in dates or at < times[0] or not holds_amounts(sheet, at))
        for at in range(len(titles))
    ]
    width = max(at for at, stays in enumerate(rest) if stays) + 1
    rows: list[Row] = []
    for row in sheet.rows:
        if len(row.cells) > len(titles):
            raise sheet.fault(row, len(row.cells) - 1, "the cell has no header. Name its column.")
        lead = [row.at(at) if rest[at] else "" for at in range(width)]
        # The columns for the hours that a day lacks are empty, and are no failed auctions.
        filled = [at for at in times if not is_missing(row.at(at))] or times[:1]
        rows += [Row(row.number, [*lead, titles[at], row.at(at)], row.hidden) for at in filled]
    kept = [title if stays else "" for title, stays in zip(titles[:width], rest, strict=False)]
    period = "period ending" if says_end(titles[times[0]]) else "period"
    note = (
        f"a time of day in each of the columns {sheet.label(times[0])} to {sheet.label(times[-1])}"
    )
    if empty := len(times) * len(sheet.rows) - len(rows):
        note += f"; {counted(empty, 'cell')} without a price skipped"
    if unused := [
        sheet.label(at) for at, stays in enumerate(rest) if not stays and at not in times
    ]:
        note += f"; numbers not used in column {listed(unused, 3)}"
    wide = replace(sheet, titles=[*kept, period, "price"], rows=rows, hidden_columns=frozenset())
    return wide.noting(note)
