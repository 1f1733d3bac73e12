"""Saved results, as CSV, TSV, xlsx or JSON, and the way back from JSON."""

import csv
import json
import math
from collections.abc import Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from mml_opt.basics.display import cell_text, printable
from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.files.atomic import checked_output, replacing
from mml_opt.tables.formats.source import Source, decode
from mml_opt.tables.numbers import is_number
from mml_opt.tables.options import Reading
from mml_opt.tables.schedules import SLOPED_COLUMN
from mml_opt.tables.sheet import GROUP_SEPARATOR, group_key

FORMAT_VERSION = 1
SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
_FIRST_SHEET = "result"
_MOST_SHEET_ROWS = 1_048_575
_ROWS_MEASURED, _WIDEST_COLUMN = 200, 50

Columns = Mapping[str, Any]


def write_bid(bid: Bid, path: str | Path) -> None:
    """Save a bid in full precision, so that `read_bid` gives it back.

    Parameters
    ----------
    bid : Bid
        The bid to save, such as ``solution.bid``.
    path : str or Path
        A file that ends in .csv, .tsv, .xlsx or .json. It is written whole or not at all.

    Raises
    ------
    InputError
        If `bid` is no `Bid`, or the file has another ending or cannot be written.

    Examples
    --------
    >>> import mml_opt as mml
    >>> bid = mml.Bid([55.5, 40], [30, 50])
    >>> mml.write_bid(bid, "bid.csv")
    >>> mml.read_bid("bid.csv") == bid
    True
    """
    if not isinstance(bid, Bid):
        raise InputError(f"Expected a Bid, not {type(bid).__name__}: pass solution.bid.")
    save(path, bid_columns(bid), bid_record(bid))


def bid_columns(bid: Bid) -> dict[str, Any]:
    columns: dict[str, Any] = {"price": bid.prices, "size": bid.sizes, "cumulative": bid.quantities}
    return {**columns, SLOPED_COLUMN: ["yes"] * len(bid)} if bid.sloped else columns


def bid_record(bid: Bid) -> dict[str, Any]:
    steps = {"prices": bid.prices, "quantities": bid.quantities, "sizes": bid.sizes}
    return {"format_version": FORMAT_VERSION, **steps, "sloped": bid.sloped, "sell": bid.sell}


def save(
    path: str | Path,
    columns: Columns,
    record: Mapping[str, Any],
    dates: Collection[str] = (),
    more_sheets: Mapping[str, Columns] | None = None,
) -> None:
    """Write `record` to a JSON file, or `columns` to any other.

    Only a workbook gets the `more_sheets`, and real dates for the ISO text in the columns `dates`.
    """
    target = checked_output(path, SUFFIXES)
    with replacing(target) as scratch:
        if scratch.suffix == ".json":
            scratch.write_text(to_json(record) + "\n", encoding="utf-8")
        elif scratch.suffix == ".xlsx":
            sheets = {_FIRST_SHEET: columns, **(more_sheets or {})}
            _write_workbook(scratch, {name: _rows(own, dates) for name, own in sheets.items()})
        else:
            write_rows(scratch, _rows(columns))


def _rows(columns: Columns, dates: Collection[str] = ()) -> list[Any]:
    cells = [
        [*map(_as_date, own)] if name in dates else _plain(own) for name, own in columns.items()
    ]
    return [list(columns), *zip(*cells, strict=True)]


def _as_date(text: str | None) -> Any:
    """A spreadsheet knows no time zones, so a time is kept as the local clock showed it."""
    if not text:
        return None
    moment = datetime.fromisoformat(text).replace(tzinfo=None)
    return moment if ":" in text else moment.date()


def write_rows(path: Path, rows: list[Any]) -> None:
    if path.suffix == ".xlsx":
        _write_workbook(path, {_FIRST_SHEET: rows})
        return
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter="," if path.suffix == ".csv" else "\t")
        writer.writerows([_inert(cell) for cell in row] for row in rows)


def to_json(record: Mapping[str, Any]) -> str:
    return json.dumps(_plain(record), allow_nan=False)


def _plain(item: Any) -> Any:
    """Built-in types only, and null for what JSON has no number for."""
    if isinstance(item, np.ndarray | np.generic):
        finite = item.dtype.kind != "f" or np.isfinite(item).all()
        return item.tolist() if finite else _plain(item.tolist())
    if isinstance(item, Mapping):
        return {str(key): _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple | range):
        return [_plain(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe leads it."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip()[:1] in set("=+-@") and not is_number(text) else text


def _write_workbook(path: Path, sheets: Mapping[str, list[Any]]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    if max(map(len, sheets.values())) > _MOST_SHEET_ROWS + 1:
        raise InputError(f"A sheet holds at most {_MOST_SHEET_ROWS:,} rows: save as CSV instead.")
    book = openpyxl.Workbook(write_only=True)

    def typed(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, printable(value))
        cell.data_type = "s"  # never a formula
        return cell

    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for at, column in enumerate(zip(*rows[:_ROWS_MEASURED], strict=False), 1):
            width = min(max(len(cell_text(cell, 9)) for cell in column) + 3, _WIDEST_COLUMN)
            sheet.column_dimensions[get_column_letter(at)].width = width
        for row in rows:
            sheet.append([typed(sheet, value) for value in row])
    book.save(path)


def is_json(source: Source) -> bool:
    return source.data[:200].translate(None, b"\0\xff\xfe\xef\xbb\xbf").lstrip().startswith(b"{")


def record_from_json(source: Source, options: Reading) -> dict[str, Any]:
    text, _ = decode(source, options.encoding, options.flag("encoding"))
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not valid JSON: {error}. Save the bid again.") from None
    if record.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{source.name} has format version {record['format_version']!r}, and this release "
            f"reads version {FORMAT_VERSION}: upgrade mml-opt."
        )
    return record


def bid_from_json(source: Source, options: Reading, sell: bool | None) -> Bid:
    record: Any = record_from_json(source, options)
    if isinstance(groups := record.get("groups"), dict):
        wanted = group_key(GROUP_SEPARATOR.join(map(str, options.where.values())))
        record = next((each for name, each in groups.items() if group_key(name) == wanted), None)
        if not isinstance(record, dict):
            raise InputError(
                f"{source.name} holds a bid for each group: choose one with "
                f"{options.flag('where')} group=NAME."
            )
    return bid_from_record(record, source.name, sell)


def bid_from_record(record: Any, file: str, sell: bool | None) -> Bid:
    if not isinstance(record, dict) or not {"prices", "quantities"} <= record.keys():
        raise InputError(f"{file} holds no bid: it needs 'prices' and 'quantities'.")
    if sell is None and isinstance(record.get("sell"), bool):
        sell = record["sell"]
    try:
        sloped = record.get("sloped") is True
        return Bid(record["prices"], record["quantities"], sloped=sloped, sell=sell)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
