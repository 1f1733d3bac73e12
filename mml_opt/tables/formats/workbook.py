"""The cells of an xlsx workbook, as the spreadsheet shows them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal
from typing import Any
from xml.etree import ElementTree

from mml_opt.basics.errors import InputError
from mml_opt.tables.formats import delimited
from mml_opt.tables.formats.source import Source, too_large
from mml_opt.tables.numbers import NO_RESULT, Cell, Percent
from mml_opt.tables.options import Reading
from mml_opt.tables.sheet import Row, trimmed
from mml_opt.tables.text import plain


def is_workbook(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04")


def sheet_grids(source: Source, options: Reading) -> list[delimited.Grid]:
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        unzipped = sum(member.file_size for member in archive.infolist())
        if unzipped <= delimited.MOST_UNZIPPED_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that are not read
                book = openpyxl.load_workbook(
                    io.BytesIO(source.data), read_only=True, data_only=True
                )
    except Exception as error:
        raise _damaged(source.name) from error
    if unzipped > delimited.MOST_UNZIPPED_BYTES:
        limit = delimited.MOST_UNZIPPED_BYTES // 10**6
        raise too_large(source.name, f"unpacks to more than {limit} MB")

    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if options.sheet is not None:
        wanted, every = plain(str(options.sheet)), book.worksheets
        sheets = [sheet for sheet in every if plain(sheet.title) == wanted] or [
            sheet for number, sheet in enumerate(every, start=1) if str(number) == wanted
        ]
    if not sheets:
        raise InputError(
            f"{source.name} has no sheet {options.sheet!r}: give {options.flag('sheet')} one of "
            f"{', '.join(map(repr, book.sheetnames))}."
        )
    return [_grid(f"{source.name}, sheet {sheet.title!r}", sheet, archive) for sheet in sheets]


@dataclass
class _Layout:
    """What openpyxl leaves out when it streams a sheet. Rows count from 1, and columns from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    # By first row: the column and the last row of each cell that is merged downwards.
    merges: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    without_result: dict[int, list[int]] = field(default_factory=dict)


def _grid(name: str, sheet: Any, archive: zipfile.ZipFile) -> delimited.Grid:
    try:
        uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        layout = _layout(archive.read(sheet._worksheet_path), uncalculated)
    except Exception as error:
        raise _damaged(name) from error
    return delimited.Grid(name, _rows(name, sheet, layout), hidden_columns=layout.hidden_columns)


def _layout(xml: bytes, uncalculated: bool) -> _Layout:
    from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

    layout, row = _Layout(), 0
    if not re.search(rb"hidden=.(1|true)|ht=.0\b|mergeCell|[<:]f[ />]", xml):
        return layout
    zeros, has_results = [], False
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        tag, hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
        if tag == "col" and hidden:
            layout.hidden_columns.append(
                range(int(element.attrib["min"]) - 1, int(element.attrib["max"]))
            )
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
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut rows off
    count, merges = 0, dict[int, tuple[Cell, int]]()
    try:
        for number, own in enumerate(sheet.iter_rows(), start=1):
            count += len(own)
            if count > delimited.MOST_CELLS or number > delimited.MOST_ROWS:
                limits = f"{delimited.MOST_CELLS:,} cells or {delimited.MOST_ROWS:,} rows"
                raise too_large(name, f"has more than {limits}")
            row = Row(number, trimmed([*map(_shown, own)]), number in layout.hidden_rows)
            if missing := layout.without_result.get(number):
                row = row.with_cells(dict.fromkeys(missing, NO_RESULT))
            above = {
                at: cell for at, (cell, last) in merges.items() if number <= last and cell != ""
            }
            merges.update({at: (row.at(at), last) for at, last in layout.merges.get(number, [])})
            if row.cells:
                yield row.with_cells(above)._replace(merged=tuple(above)) if above else row
    except InputError:
        raise
    except Exception as error:
        raise _damaged(name) from error


def _shown(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A percent sign in quotes, or after a backslash, is only a label.
        style = cell.number_format
        if "%" in style and "%" in re.sub(r'"[^"]*"|[\\_*].|\[.*?\]', "", style):
            return Percent(Decimal(f"{value:.15g}") * 100)
        return float(value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip().removesuffix(" 00:00:00")


def _damaged(name: str) -> InputError:
    return InputError(
        f"{name} is no readable xlsx workbook: save it again as xlsx or CSV, or unpack it if it "
        "is a zip archive."
    )
