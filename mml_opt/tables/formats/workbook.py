"""The cells of an xlsx workbook, as the spreadsheet shows them."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from typing import Any
from xml.etree import ElementTree

from mml_opt.basics.errors import InputError
from mml_opt.tables.formats import delimited
from mml_opt.tables.formats.source import Source, too_large
from mml_opt.tables.numbers import NO_RESULT, Cell, Percent
from mml_opt.tables.options import Reading
from mml_opt.tables.sheet import Row, trimmed
from mml_opt.tables.text import plain

_LAST_SECOND = datetime.max.replace(microsecond=0)


def is_workbook(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


@contextmanager
def _opening(name: str) -> Iterator[None]:
    """openpyxl warns of styles and extensions that are not read, and fails in many ways."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is no readable xlsx workbook: save it again as xlsx or CSV, or unpack it if "
            "it is a zip archive."
        ) from error


def sheet_grids(source: Source, options: Reading) -> list[delimited.Grid]:
    from openpyxl.reader.excel import ExcelReader

    with _opening(source.name):
        reader = ExcelReader(io.BytesIO(source.data), read_only=True, data_only=True)
        archive, limit = reader.archive, delimited.MOST_UNZIPPED_BYTES
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise too_large(source.name, f"unpacks to more than {limit // 10**6} MB")
        reader.read()
        book, main = reader.wb, archive.read(reader.parser.workbook_part_name)
    if not book.sheetnames and b"purl.oclc.org/ooxml" in main:
        raise InputError(
            f"{source.name} is a Strict Open XML workbook, which is not read: save it as an "
            "ordinary Excel Workbook (xlsx), or as CSV."
        )
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if options.sheet is not None:
        wanted, every = plain(str(options.sheet)), book.worksheets
        sheets = [sheet for sheet in every if plain(sheet.title) == wanted] or [
            sheet for number, sheet in enumerate(every, start=1) if str(number) == wanted
        ]
    if not sheets:
        wanted = "that is visible" if options.sheet is None else repr(options.sheet)
        raise InputError(
            f"{source.name} has no sheet {wanted}: give {options.flag('sheet')} one of "
            f"{', '.join(map(repr, book.sheetnames))}."
        )
    uncalculated, grids = bool(re.search(rb"fullCalcOnLoad\s*=\s*.(1|true)", main)), []
    for sheet in sheets:
        with _opening(name := f"{source.name}, sheet {sheet.title!r}"):
            layout = _layout(archive.read(sheet._worksheet_path), uncalculated)
        grids.append(delimited.Grid(name, _rows(name, sheet, layout), None, layout.hidden_columns))
    return grids


@dataclass
class _Layout:
    """What openpyxl leaves out when it streams a sheet. Rows count from 1, and columns from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    # By first row: the column and the last row of each cell that is merged downwards.
    merges: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    without_result: dict[int, list[int]] = field(default_factory=dict)


def _layout(xml: bytes, uncalculated: bool) -> _Layout:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    layout, row = _Layout(), 0
    if not re.search(rb"hidden=.(1|true)|ht=.0\b|mergeCell|[<:]f[ />]", xml):
        return layout
    zeros, has_results = [], False
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and hidden:
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            layout.hidden_columns.append(range(first - 1, last))
        elif tag == "mergeCell":
            left, top, _, bottom = range_boundaries(element.get("ref"))
            layout.merges.setdefault(top, []).append((left - 1, bottom))
        elif tag == "row":
            row, column = int(element.get("r", row + 1)), -1
            if hidden or float(element.get("ht", 1)) == 0:
                layout.hidden_rows.add(row)
            for cell in element.iterfind("{*}c"):
                column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
                if cell.find("{*}f") is None:
                    continue
                # A formula whose result is empty text is marked as text.
                result, is_text = cell.findtext("{*}v"), cell.get("t") in ("str", "inlineStr")
                if not (result or is_text):
                    layout.without_result.setdefault(row, []).append(column)
                elif result == "0":
                    zeros.append((row, column))
                else:
                    has_results = True
            element.clear()
    # Some programs write 0 for every result, and ask the spreadsheet to calculate on opening.
    for row, column in zeros if uncalculated and not has_results else []:
        layout.without_result.setdefault(row, []).append(column)
    return layout


def _rows(name: str, sheet: Any, layout: _Layout) -> Iterator[Row]:
    count, merges = 0, dict[int, tuple[Cell, int]]()
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut rows off
    batches = iter(partial(_batch, name, iter(sheet.iter_rows())), [])
    for number, cells in enumerate(chain.from_iterable(batches), start=1):
        count += len(cells)
        if count > delimited.MOST_CELLS or number > delimited.MOST_ROWS:
            limits = f"{delimited.MOST_CELLS:,} cells or {delimited.MOST_ROWS:,} rows"
            raise too_large(name, f"has more than {limits}")
        row = Row(number, trimmed(cells), number in layout.hidden_rows)
        if missing := layout.without_result.get(number):
            row = row.with_cells(dict.fromkeys(missing, NO_RESULT))
        above = {at: cell for at, (cell, last) in merges.items() if number <= last and cell != ""}
        merges.update({at: (row.at(at), last) for at, last in layout.merges.get(number, [])})
        if row.cells:
            yield row.with_cells(above)._replace(merged=tuple(above)) if above else row


def _batch(name: str, rows: Iterator[Any]) -> list[list[Cell]]:
    """A few rows at a time, so that warnings are never silenced while the caller runs."""
    with _opening(name):
        return [[*map(_shown, row)] for row in islice(rows, 100)]


def _shown(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in cell.number_format and "%" in _format_of(cell):
            return Percent(Decimal(f"{value:.15g}") * 100)
        return float(value)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    elif isinstance(value, datetime):
        # Times that were made by adding 1/24 again and again fall just short of the hour.
        value = (min(value, _LAST_SECOND) + timedelta(seconds=0.5)).replace(microsecond=0)
        # A time of day from 24:00 on comes as a date, the first of the workbook's calendar.
        if value.date().isoformat() in ("1900-01-01", "1904-01-02") and "h" in _format_of(cell):
            value = timedelta(1, hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}".replace("24:00:00", "24:00")
    return "" if value is None else str(value).strip().removesuffix(" 00:00:00")


def _format_of(cell: Any) -> str:
    """Without what stands in quotes or after a backslash, which is only a label."""
    return re.sub(r'"[^"]*"|[\\_*].|\[.*?\]', "", cell.number_format).lower()
