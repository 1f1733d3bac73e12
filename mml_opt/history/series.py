"""Lists, dicts and pandas Series with an entry for each auction. None of this loads pandas."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.history.date_shapes import is_date


def aligned(items: Any, prices: Any, noun: str) -> list[Any]:
    """An item for each price: matched by label if both have labels, and else by position."""
    cells, labels, wanted = entries(items, noun), _index(items), _index(prices)
    if labels is None or wanted is None or labels == wanted:
        if len(cells) != (count := len(entries(prices, "price"))):
            raise InputError(f"Got {len(cells)} {noun}s for {count} prices: give one for each.")
        return cells
    by_label = dict(zip(labels, cells, strict=True))
    if len(by_label) < len(cells) or by_label.keys().isdisjoint(wanted):
        raise InputError(
            f"The {noun}s cannot be matched to the prices by their index: give both the same "
            f"index, or the {noun}s as a plain list in the order of the prices."
        )
    return [by_label.get(label) for label in wanted]


def entries(items: Any, noun: str) -> list[Any]:
    if isinstance(items, Mapping):
        return list(items.values())
    if isinstance(items, str) or not hasattr(items, "__len__") or getattr(items, "ndim", 1) != 1:
        raise InputError(
            f"Expected a list or a Series with a {noun} for each auction, not this "
            f"{type(items).__name__}: of a table, give one column."
        )
    return items.tolist() if np.ma.isMaskedArray(items) else list(items)


def _index(items: Any) -> list[Any] | None:
    """The keys of a dict or the index of a Series."""
    return list(items.keys()) if hasattr(items, "keys") else None


def index_dates(prices: Any) -> list[Any] | None:
    """The first level of the index that holds dates. Whole numbers are only row labels."""
    labels = [label if isinstance(label, tuple) else (label,) for label in _index(prices) or ()]
    for level in zip(*labels, strict=False):
        if any(not isinstance(label, int | np.integer) and is_date(label) for label in level):
            return list(level)
    return None
