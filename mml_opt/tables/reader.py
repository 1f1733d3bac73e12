"""The one reader that every command uses: from a file to its rows of data."""

from mml_opt.tables import names
from mml_opt.tables.formats.delimited import ROWS_SEARCHED
from mml_opt.tables.formats.header import Located, locate, value_columns
from mml_opt.tables.formats.source import Source
from mml_opt.tables.interpret import interpret
from mml_opt.tables.numbers import as_text, is_number
from mml_opt.tables.options import Purpose, Reading
from mml_opt.tables.sheet import Row, Sheet
from mml_opt.tables.text import listed


def read_sheet(source: Source, options: Reading, purpose: Purpose) -> Sheet:
    """The rows of a curve, a bid or a book of bids."""
    return interpret(open_sheet(source, options), purpose)


def open_sheet(source: Source, options: Reading) -> Sheet:
    """The header and all that is below it, before any column has a meaning."""
    located = locate(source, options)
    grid, notes = located.grid, list(located.notes)
    titles = _titles(located, options)
    if skipped := [str(row.number) for row in located.above if any(map(is_number, row.cells))]:
        notes.append(f"numbers above the header skipped in row {listed(skipped)}")
    hidden = [at for at in range(len(titles)) if any(at in span for span in grid.hidden_columns)]
    return Sheet(
        grid.name,
        options,
        titles,
        located.rows,
        delimiter=grid.delimiter,
        hidden_columns=frozenset(hidden),
        caption=" ".join(as_text(cell) for row in located.above for cell in row.cells),
        notes=tuple(notes),
    )


def _titles(located: Located, options: Reading) -> list[str]:
    data = (row for row in located.rows[:ROWS_SEARCHED] if any(map(is_number, row.cells)))
    width, header = max((len(row.cells) for row in data), default=1), located.header
    # A line that is too short and names no values is a title, not a header.
    if header and (len(header.cells) >= width or value_columns(header, options)):
        above = next((r for r in located.above if r.number + 1 == header.number), Row(0, []))
        return [_title(as_text(c), as_text(above.at(at))) for at, c in enumerate(header.cells)]
    return [""] * width


def _title(own: str, above: str) -> str:
    """In a header of two rows, the upper one may say that the sizes are running totals."""
    roles = [named and named.role for named in map(names.meaning, (above, own))]
    return (
        f"{own} ({above})" if roles == ["cumulative", "size"] and len(above.split()) == 1 else own
    )
