"""From bytes to grids of cells: one for each sheet, or for each way to split a text."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from mml_opt.core.errors import InputError
from mml_opt.files.names import plain
from mml_opt.files.numbers import Cell
from mml_opt.files.options import Reading
from mml_opt.files.source import Source, decode, too_large

MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000
MOST_UNZIPPED_BYTES = 300_000_000
DELIMITERS = ("\t", ";", ",")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """`rows` can be read once. It leaves out empty rows, and empty cells at the end of a row."""

    name: str
    rows: Iterator[Row]
    delimiter: str | None = None  # None for a sheet
    encoding: str | None = None


def is_workbook(source: Source) -> bool:
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} is an old or encrypted Excel file: save it as plain xlsx.")
    return source.data.startswith(b"PK\x03\x04")


def text_grids(source: Source, options: Reading) -> list[Grid]:
    if options.sheet is not None:
        raise InputError(f"{source.name} is text and has no sheets: drop {options.flag('sheet')}.")
    text, encoding = decode(source, options.encoding, options.flag("encoding"))
    if text.count("\n") > MOST_ROWS + 100:
        raise too_large(source.name, f"has more than {MOST_ROWS:,} rows")
    if max(map(text.count, DELIMITERS)) > MOST_CELLS:
        raise too_large(source.name, f"has more than {MOST_CELLS:,} cells")
    delimiters: tuple[str, ...] = DELIMITERS
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiters = text[declared.end() - 1 :], (declared.group(1),)
    return [
        Grid(source.name, _split(source.name, text, mark), mark, encoding) for mark in delimiters
    ]


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    # A quote that is never closed would swallow the rest in silence; it swallows this line too.
    last_line = ""
    lines = (last_line := line.group() for line in re.finditer(r".*\n", text + "\n\uffff\n"))
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells == ["\uffff"]:
                return
            if cells and cells[-1].endswith("\uffff\n"):
                raise csv.Error("a quote is never closed")
            # A lone "" is how programs write an empty cell, not an empty row, in a single column.
            if (row := _row(number, [cell.strip() for cell in cells])).cells:
                yield row
            elif last_line == '""\n':
                yield Row(number, [""])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {number}: {error}. Check the quotes there.") from None


def _row(number: int, cells: list[Cell]) -> Row:
    while cells and cells[-1] == "":
        cells.pop()
    return Row(number, cells)


def sheet_grids(source: Source, options: Reading) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            unzipped = sum(member.file_size for member in archive.infolist())
        if unzipped <= MOST_UNZIPPED_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions that are not read
                book = openpyxl.load_workbook(
                    io.BytesIO(source.data), read_only=True, data_only=True
                )
    except Exception as error:
        raise _damaged(source.name) from error
    if unzipped > MOST_UNZIPPED_BYTES:
        raise too_large(source.name, f"unpacks to more than {MOST_UNZIPPED_BYTES // 10**6} MB")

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
    names = [f"{source.name}, sheet {sheet.title!r}" for sheet in sheets]
    return [Grid(name, _sheet_rows(name, sheet)) for name, sheet in zip(names, sheets, strict=True)]


def _sheet_rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong extent, which would cut rows off
    cells = 0
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            cells += len(values)
            if cells > MOST_CELLS or number > MOST_ROWS:
                raise too_large(name, f"has more than {MOST_CELLS:,} cells or {MOST_ROWS:,} rows")
            if (row := _row(number, [_sheet_cell(value) for value in values])).cells:
                yield row
    except InputError:
        raise
    except Exception as error:
        raise _damaged(name) from error


def _sheet_cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip().removesuffix(" 00:00:00")


def _damaged(name: str) -> InputError:
    return InputError(f"{name} is no readable xlsx workbook: save it again, as xlsx or CSV.")
