"""Read back the bids that `mml-opt bid` saved, for one day or for many."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.files import saved
from mml_opt.files.curves import bid_from
from mml_opt.files.toml import naming
from mml_opt.history.dates import read_dates
from mml_opt.tables import names
from mml_opt.tables.formats.source import Source, load
from mml_opt.tables.interpret import by_columns, interpret
from mml_opt.tables.options import Purpose, Reading, reading
from mml_opt.tables.reader import open_sheet

_LABELS = ("date", "product")
_REMEDY = "give a file that mml-opt bid saved with --output"


class SavedBid(NamedTuple):
    """Only JSON keeps the belief on which a bid was made."""

    bid: Bid
    belief: Belief | None = None


class SavedDay(NamedTuple):
    """`source` names the file in messages, and `bids` are by the name of their auction."""

    source: str
    date: datetime.date
    bids: Mapping[str, SavedBid]


def read_saved_days(
    path: str | Path, sign: int, day_first: bool | None, options: Mapping[str, Any]
) -> list[SavedDay]:
    source, chosen = load(path), reading({"flag_prefix": "", **options})
    if saved.is_json(source):
        return [_from_json(source, sign, chosen)]
    if Path(path).suffix.lower() == ".json":
        raise InputError(f"{source.name} may be an upload, which is not read back: {_REMEDY}.")
    table = open_sheet(source, chosen)
    if missing := [label for label in _LABELS if not names.matching(table.titles, label)]:
        raise InputError(f"{source.name} has no column {missing[0]!r}: {_REMEDY}.")
    sheet = interpret(table, Purpose(sign, _LABELS))
    if not sheet.rows:
        raise InputError(f"{source.name} has no steps, and so names no day: {_REMEDY}.")
    date_column, product_column = by_columns(sheet, _LABELS)
    line = read_dates(
        sheet.cells(date_column),
        day_first,
        lambda at: f"{source.name}, row {sheet.rows[at].number}: the date",
    )
    if line.doubt:
        raise InputError(f"{source.name}: {line.doubt}")
    days = []
    for day in np.unique(line.days):
        groups = sheet.keeping(line.days == day).groups([product_column])
        bids = {name: SavedBid(bid_from(rows, sign < 0)) for name, rows in groups.items()}
        days.append(SavedDay(source.name, np.datetime64(int(day), "D").item(), bids))
    return days


def _from_json(source: Source, sign: int, options: Reading) -> SavedDay:
    record, bids = saved.record_from_json(source, options), {}
    if record.get("errors"):
        raise InputError(f"{source.name} is from a run that failed: {_REMEDY}.")
    try:
        date = datetime.date.fromisoformat(record["date"])
        for name, own in record["groups"].items():
            bid, stated = saved.bid_from_record(own, source.name, None), own.get("belief")
            with naming(f"{source.name}, product {name!r}"):
                bid.require_side(sign)
                belief = stated and Belief(
                    stated["edges"], stated["weights"], impact=float(stated["impact"])
                )
            bids[name] = SavedBid(bid, belief or None)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{source.name} does not hold a day's dated bids: {_REMEDY}.") from None
    return SavedDay(source.name, date, bids)
