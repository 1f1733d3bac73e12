"""The group of each row of a history."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.basics.notes import Note
from mml_opt.history.timeline import Timeline, coded, ranks_of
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


def warn_of_pooled_products(
    sheet: Sheet, ranks: Indices, groups: Sequence[str] | None
) -> list[Note]:
    """Rows that share their time and group, and that labels tell apart, are several series."""
    cells = ranks_of(ranks * len(ranks) + coded(groups)[1]) if groups else ranks
    found: dict[int, int] = {}
    most = 3 * np.bincount(cells).max()
    for column in sheet.other_columns:
        # A few rows share their times in any case, as when the clocks go back.
        if cells.max() + 1 > 0.9 * len(cells):
            break
        labels, codes = coded(sheet.cells(column))
        parted = ranks_of(cells * len(labels) + codes)
        # A product comes back at most times, where a volume or a serial number does not.
        if len(labels) <= min(len(codes) / 2, most) and parted.max() + 1 > 1.1 * (cells.max() + 1):
            cells, found[column] = parted, len(labels)
    if not found or cells.max() + 1 <= 0.9 * len(cells):
        return []
    which = " and ".join(f"all {n:,} labels in column {sheet.label(at)}" for at, n in found.items())
    one = " ".join(map(sheet.example_filter, found))
    each = " ".join(sheet.options.setting("by", sheet.titles[at] or str(at + 1)) for at in found)
    remedy = f"Choose one, as in {one}, or take each on its own with {each}."
    return [sheet.warn(f"the prices of {which} are pooled. {remedy}", "pooled")]
