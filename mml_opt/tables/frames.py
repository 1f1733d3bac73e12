"""A pandas DataFrame as a table, under the same rules as a file. pandas is never imported."""

import math
import numbers
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from mml_opt.basics.arrays import as_written
from mml_opt.basics.errors import InputError
from mml_opt.tables.interpret import interpret
from mml_opt.tables.numbers import Cell
from mml_opt.tables.options import Purpose, reading
from mml_opt.tables.sheet import Row, Sheet, trimmed


def sheet_if_frame(
    given: Any, sign: int | None, options: Mapping[str, Any], *others: Any
) -> Sheet | None:
    """The rows of data if `given` is a DataFrame. `others` are arguments that it replaces."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(given, pandas.DataFrame):
        if options:
            raise InputError(f"The option {next(iter(options))} is for a DataFrame: leave it out.")
        return None
    if any(other is not None for other in others):
        raise InputError("A DataFrame holds its own quantities: name them with quantity_column.")
    if unused := sorted({"encoding", "sheet", "hidden"}.intersection(options)):
        raise InputError(f"The option {unused[0]} is for a file, not a DataFrame: leave it out.")
    chosen = reading({**options, "flag_prefix": ""})
    titles, columns = _columns(given)
    # A row of NaN is a missing step where it is all there is, and an empty row elsewhere.
    lines = enumerate(zip(*columns, strict=True), start=1)
    rows = [Row(at, trimmed(list(cells)) or [""]) for at, cells in lines]
    return interpret(Sheet("The DataFrame", chosen, titles, rows), Purpose(sign))


def _columns(frame: Any) -> tuple[list[str], list[list[Cell]]]:
    """The index counts as columns, after the others, unless it only numbers the rows."""
    series = [frame.iloc[:, at] for at in range(frame.shape[1])]
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    series += [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    return [_title(each.name) for each in series], [_cells(each) for each in series]


def _title(name: Any) -> str:
    parts = name if isinstance(name, tuple) else [name]
    return " ".join(part for part in parts if isinstance(part, str)).strip()


def _cells(series: Any) -> list[Cell]:
    is_short_float = str(series.dtype).lower() in ("float16", "float32")
    items = as_written(series.to_numpy(np.float32, na_value=np.nan)) if is_short_float else series
    return ["" if gap else _cell(item) for item, gap in zip(items, series.isna(), strict=True)]


def _cell(item: Any) -> Cell:
    is_number = isinstance(item, numbers.Real | Decimal) and not isinstance(item, bool)
    return float(item) if is_number and math.isfinite(item) else str(item).strip()
