"""The one reader that every command uses: from a file to its rows of data."""

from dataclasses import replace

from mml_opt.tables import names
from mml_opt.tables.formats.delimited import plain_rows
from mml_opt.tables.formats.header import locate, value_columns
from mml_opt.tables.formats.source import Source
from mml_opt.tables.interpret import interpret
from mml_opt.tables.numbers import as_text
from mml_opt.tables.options import Purpose, Reading
from mml_opt.tables.sheet import Row, Sheet
from mml_opt.tables.text import listed


def read_sheet(source: Source, options: Reading, purpose: Purpose) -> Sheet:
    """The rows of a curve, a bid or a book of bids."""
    return interpret(open_sheet(source, options), purpose)


def open_sheet(source: Source, options: Reading, by_column: bool = False) -> Sheet:
    """The header and all that is below it, before any column has a meaning.

    `by_column` suits a long table of which only whole columns are read.
    """
    (grid, top), at, notes = locate(source, options)
    above, below = top[: max(at, 0)], top[at + 1 :]
    titles = [""] * max((len(r.cells) for r in below if r.has_number()), default=1)
    if at >= 0:
        upper = next((row for row in above if row.number + 1 == top[at].number), Row(0, []))
        header = _filled_from_above(top[at], upper, len(titles))
        # A line that is too short and names no values is a title, not a header.
        if len(header.cells) >= len(titles) or value_columns(header, options):
            titles = [_title(as_text(c), as_text(upper.at(i))) for i, c in enumerate(header.cells)]
    plain = plain_rows(grid, below[0].number, len(titles)) if by_column and below else None
    rows = plain or [*below, *grid.rows]
    if skipped := [str(row.number) for row in above if row.has_number()]:
        notes += (f"numbers above the header skipped in row {listed(skipped)}",)
    hidden = frozenset(i for i in range(len(titles)) if any(i in s for s in grid.hidden_columns))
    caption = " ".join(as_text(cell) for row in above for cell in row.cells)
    sheet = Sheet(grid.name, options, titles, rows, delimiter=grid.delimiter, notes=notes)
    return replace(sheet, hidden_columns=hidden, caption=caption)


def _filled_from_above(lower: Row, upper: Row, width: int) -> Row:
    """In a header of two rows, a column that needs only one has its name in the upper row."""
    gaps = [at for at in range(width) if lower.at(at) == ""]
    is_header = sum(cell != "" for cell in upper.cells) > 1 and not upper.has_number()
    if gaps and is_header and all(upper.at(at) != "" for at in gaps):
        return lower.with_cells({at: upper.at(at) for at in gaps})
    return lower


def _title(own: str, above: str) -> str:
    """In a header of two rows, the upper one may say that the sizes are running totals."""
    roles = [named and named.role for named in map(names.meaning, (above, own))]
    is_running = roles == ["cumulative", "size"] and len(above.split()) == 1
    return f"{own} ({above})" if is_running else own
