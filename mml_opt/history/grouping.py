"""The group of each row of a history."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.history.timeline import Timeline, coded
from mml_opt.tables.numbers import as_text
from mml_opt.tables.sheet import GROUP_SEPARATOR, Sheet
from mml_opt.tables.text import label_key


def groups_of(
    sheet: Sheet, groupings: Sequence[int | str], line: Timeline | None, hours: list[int]
) -> list[str] | None:
    if not groupings:
        return None
    parts: list[list[Any]] = [
        line.labels(part) if line and isinstance(part, str) else sheet.cells(int(part))
        for part in groupings
    ]
    if line and hours and hours[0] in groupings:
        at = groupings.index(hours[0])
        parts[at] = _usual_labels(parts[at], line)
    distinct, codes = coded([*zip(*parts, strict=True)] if parts[1:] else parts[0])
    spellings: dict[tuple[str, ...], str] = {}
    texts = ([*map(as_text, cells if parts[1:] else [cells])] for cells in distinct)
    labels = [spellings.setdefault((*map(label_key, t),), GROUP_SEPARATOR.join(t)) for t in texts]
    return np.array(labels, object)[codes].tolist()


def _usual_labels(labels: list[Any], line: Timeline) -> list[Any]:
    """Each time of day keeps its number on the days when the clocks change."""
    slots = [*zip(line.clocks.tolist(), line.lengths.tolist(), strict=True)]
    counts = Counter(zip(slots, labels, strict=True))
    usual = dict(pair for pair, _ in reversed(counts.most_common()))
    return [usual[slot] for slot in slots]


def warn_of_pooled_products(sheet: Sheet, ranks: Indices) -> None:
    """Rows that share their times, and that a column of labels tells apart, are several series."""
    distinct = ranks.max(initial=0) + 1
    for column in sheet.other_columns if 3 * distinct <= 2 * len(ranks) else []:
        labels, codes = coded(sheet.cells(column))
        # A product comes back at most times, where a volume or a serial number does not.
        recurs = 1 < len(labels) <= min(len(codes) / 2, 3 * np.bincount(ranks).max())
        if recurs and len(np.unique(ranks * len(labels) + codes)) > 0.9 * len(ranks):
            sheet.warn(
                f"the prices of all {len(labels):,} labels in column {sheet.label(column)} "
                f"are pooled. Choose one, as in {sheet.example_filter(column)}, or take each on "
                f"its own with {sheet.options.setting('by', sheet.titles[column])}."
            )
            return
