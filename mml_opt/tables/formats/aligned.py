"""Text whose columns are set apart by spaces, as programs print tables."""

import re
from collections.abc import Iterator
from itertools import islice

from mml_opt.basics.errors import InputError
from mml_opt.tables import names
from mml_opt.tables.formats.delimited import ROWS_SEARCHED, Grid, is_rule
from mml_opt.tables.numbers import Cell, is_number
from mml_opt.tables.options import Reading
from mml_opt.tables.sheet import Row, trimmed

# A cell is either words joined by single spaces, or one word with its units in brackets.
_PHRASE = re.compile(r"\S+(?: \S+)*")
_WORD = re.compile(r"\S+(?: +(?:\([^\d)]*\)|\[.*?\]))*")

Line = tuple[int, str]
Piece = re.Match[str]


def aligned_grid(name: str, text: str, options: Reading) -> Grid | None:
    """None unless a header of several words stands over lines that fall into as many cells."""
    top = list(islice(_lines(text), ROWS_SEARCHED))
    has_sizes = str(options.quantity_column).lower() != "none"
    best: tuple[tuple[bool, bool], int, list[Piece]] | None = None
    for at, (number, line) in enumerate(top):
        below = [other for _, other in top[at + 1 : at + 21]]
        for titles in _ways_to_split(line):
            is_header = not any(is_number(title[0]) for title in titles)
            roles = {named.role for title in titles if (named := names.meaning(title[0]))}
            # Without a header, the columns are given by number.
            is_bare = all(is_number(title[0]) for title in titles) and not is_number(line.strip())
            by_number = at == 0 and (is_bare or str(options.quantity_column).isdecimal())
            is_sure = by_number or "  " in line.strip() or len(roles) > 1
            if (is_header or by_number) and _fits(titles, below, is_sure or has_sizes):
                merit = ("value" in roles, is_header)
                if best is None or merit >= best[0]:
                    best = merit, number, titles
    return best and Grid(name, _rows(name, text, best[1], best[2]), " ")


def _ways_to_split(header: str) -> list[list[Piece]]:
    """The likeliest comes last. pandas and R print row labels under an empty title."""
    ways = [list(pattern.finditer(header)) for pattern in (_WORD, _PHRASE)]
    indent = re.match(r" +(?= )", header)
    return [[indent, *titles] for titles in ways if indent and len(titles) > 1] + ways


def _lines(text: str) -> Iterator[Line]:
    numbered = enumerate((found[0] for found in re.finditer(r".*\n", text + "\n")), start=1)
    return ((at, line.rstrip()) for at, line in numbered if line.strip() and not is_rule([line]))


def _fits(titles: list[Piece], below: list[str], is_sure: bool) -> bool:
    """Unless the header leaves no doubt, '1 250' is one number."""
    if len(titles) < 2 or re.search(r"[\t;|]|,\S", titles[0].string):
        return False
    fitting = [
        line
        for line in below
        if not re.search(r"[\t;|]|, ", line) and (is_sure or not is_number(line.strip()))
        if any(map(is_number, _in_order(line, len(titles)) or []))
    ]
    return 2 * len(fitting) >= len(below) > 0 and bool(fitting)


def _in_order(line: str, count: int) -> list[Cell] | None:
    splits: Iterator[list[Cell]] = (pattern.findall(line) for pattern in (_PHRASE, _WORD))
    return next((cells for cells in splits if len(cells) == count), None)


def _rows(name: str, text: str, header: int, titles: list[Piece]) -> Iterator[Row]:
    for number, line in _lines(text):
        if number < header:
            yield Row(number, [line.strip()])
        elif number == header:
            yield Row(number, [title[0].strip() for title in titles])
        elif cells := _cells(line, titles):
            yield Row(number, cells)
        elif not any(map(is_number, line.split()[:1] + line.split()[-1:])):
            yield Row(number, [line.strip()])
        else:
            raise InputError(
                f"{name}, row {number}: the cells do not line up with the {len(titles)} headers. "
                "Align them, or separate the columns with commas or tabs."
            )


def _cells(line: str, titles: list[Piece]) -> list[Cell] | None:
    """Only their places tell which cells a line leaves empty."""
    placed = _by_position(line, titles) if "  " in line else None
    return placed if placed and "" in placed else _in_order(line, len(titles)) or placed


def _by_position(line: str, titles: list[Piece]) -> list[Cell] | None:
    """Each phrase under the one header that it overlaps; None if that is not so."""
    cells: list[Cell] = [""] * len(titles)
    for piece in _PHRASE.finditer(line):
        start, end = piece.span()
        over = [at for at, t in enumerate(titles) if t.start() < end and start < t.end()]
        if len(over) != 1 or cells[over[0]]:
            return None
        cells[over[0]] = piece[0]
    return trimmed(cells)
