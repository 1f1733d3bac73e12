"""Readable tables for the terminal and for notebooks, and progress bars."""

import html
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

SHOWN_ROWS = 60
_ROUNDED = 10  # significant digits

Item = TypeVar("Item")


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in text
    )


def with_progress(items: Sequence[Item], shown: bool, unit: str) -> Iterable[Item]:
    """The items, with a progress bar on standard error if `shown`."""
    if not shown:
        return items
    from tqdm import tqdm

    return tqdm(items, unit=unit, leave=False, delay=0.5)


def cell_text(cell: Any, digits: int = 14) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, numbers.Real) and not isinstance(cell, numbers.Integral):
        return f"{float(cell) + 0.0:.{digits}g}"
    return printable(str(cell))


def _column_text(cells: list[Any]) -> list[str]:
    """Numbers in full if none has over 14 digits, as in a submitted bid; else all to 10."""
    exact = all(float(cell_text(cell)) == cell for cell in cells if isinstance(cell, float))
    return [cell_text(cell, 14 if exact else _ROUNDED) for cell in cells]


@dataclass(frozen=True)
class Table:
    """A title, columns of equal length, labelled facts and closing sentences."""

    title: str
    columns: Mapping[str, Any] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def text(self, most_rows: int | None = SHOWN_ROWS) -> str:
        blocks = [[printable(self.title)]]
        if rows := self._rows(most_rows):
            blocks.append(self._aligned([[printable(name) for name in self.columns], *rows]))
        facts = [
            (printable(label), cell_text(fact, _ROUNDED)) for label, fact in self.facts.items()
        ]
        width = max((len(label) for label, _ in facts), default=0)
        blocks.append([f"{label:<{width}}  {fact}" for label, fact in facts])
        blocks.append([printable(note) for note in self.notes])
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str = "td") -> str:
            return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

        parts = [f"<p><b>{html.escape(self.title)}</b></p>"]
        if rows := self._rows(SHOWN_ROWS):
            parts += ["<table>", row(list(self.columns), "th"), *map(row, rows), "</table>"]
        if facts := [row([label, cell_text(fact, _ROUNDED)]) for label, fact in self.facts.items()]:
            parts += ["<table>", *facts, "</table>"]
        return "".join([*parts, *(f"<p>{html.escape(note)}</p>" for note in self.notes)])

    def _rows(self, most: int | None) -> list[list[str]]:
        columns = list(self.columns.values())
        count = len(columns[0]) if columns else 0

        shown: Sequence[int] = range(count)
        if most is not None and count > most:
            shown = [*shown[: most // 2], *shown[-most // 2 :]]
        texts = [_column_text([column[row] for row in shown]) for column in columns]
        rows = [list(row) for row in zip(*texts, strict=True)]
        if len(shown) < count:
            rows.insert(len(shown) // 2, ["..."] * len(columns))
        return rows

    def _aligned(self, rows: list[list[str]]) -> list[str]:
        sides = ["<" if isinstance(column[0], str) else ">" for column in self.columns.values()]
        spans = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        formats = [f"{side}{span}" for side, span in zip(sides, spans, strict=True)]
        return ["  ".join(map(format, row, formats)).rstrip() for row in rows]


class Tabular:
    """Prints as the `Table` that `table` returns. Dataclasses need `repr=False` to keep this."""

    def table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.table().text()

    def _repr_html_(self) -> str:
        return self.table().html()
