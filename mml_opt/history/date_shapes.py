"""The numbers in written dates and times.

Cells that differ only in their digits have one shape. A pattern is matched once for each shape, and
NumPy reads the digits of all its cells.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, tzinfo
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.history import zones
from mml_opt.history.timeline import coded
from mml_opt.history.zones import DAY, HOUR
from mml_opt.tables.numbers import as_text

# How the names of the months begin in English, German, French, Spanish, Italian and Dutch.
_MONTH_STEMS = (
    "jan|jän|ene|gen feb|fév|fev mar|mär|mrz|maa|mrt apr|avr|abr may|mai|mag|mei jun|juin|giu "
    "jul|juil|lug aug|aoû|aou|ago sep|set oct|okt|ott nov dec|dez|déc|dic"
).split()
_STAMP = re.compile(
    r"\s*(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?|[^\W\d]{2}\.?,)\s+)?(?P<day>.+?)"
    r"(?:[\st,_]+(?P<hour>00?)(?P<twin>[ab])?:(?P<minute>00)"
    r"(?::(?P<second>00)(?:\.(?P<fraction>0+))?)?\s*(?P<half>[ap]m)?"
    r"\s*\(?(?P<name>[a-z]{1,5}(?![a-z/]))?(?:(?P<sign>[-+])(?P<hours>00?)(?::?(?P<minutes>00))?)?\)?"
    rf"\s*\[?(?P<place>{zones.PLACE})?\]?)?"
    r"(?:\s+(?:-|\u2013|to)\s(?:.*?(?P<end>00?):(?P<end_minute>00)(?!.*[ap]m))?.*)?\s*",
    re.IGNORECASE,
)
_DATE_PARTS = re.compile(r"(0+)(?:st|nd|rd|th)?|([^\W\d_]+)")
_ZEROS = str.maketrans("123456789", "0" * 9)

Span = tuple[int, int]


def is_date(cell: Any) -> bool:
    """Whether a cell can be read as a date. A year on its own is not taken for one."""
    if not looks_dated([cell])[0] or re.fullmatch(r"\d{4}(\.0)?", str(cell).strip()):
        return False
    return not np.isnan(fields_of([_text(cell)], None)[0][:3]).all()


def looks_dated(cells: Sequence[Any]) -> Any:
    """Whether each cell has the shape of a date, whatever its digits are."""
    shapes, codes = _shapes(texts_of(cells))
    return np.array([_layout(shape) is not None for shape in shapes], bool)[codes]


def texts_of(cells: Sequence[Any]) -> list[str]:
    with suppress(TypeError):
        "".join(cells)  # This is the quickest way to learn that all are text.
        return list(cells)
    return [*map(_text, cells)]


def _text(cell: Any) -> str:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    cell = getattr(cell, "start_time", cell)  # A period of pandas counts from its start.
    return cell.isoformat() if isinstance(cell, date) else as_text(cell)


def _shapes(texts: list[str]) -> tuple[list[str], Indices]:
    joined, first = "\0".join([*texts, ""]).translate(_ZEROS), "".join(texts[:1]).translate(_ZEROS)
    if texts and joined == f"{first}\0" * len(texts):
        return [first], np.zeros(len(texts), np.intp)
    shapes = joined.split("\0")[:-1]
    return coded(shapes if len(shapes) == len(texts) else [t.translate(_ZEROS) for t in texts])


@lru_cache(maxsize=2**12)
def _layout(shape: str) -> tuple[re.Match[str], list[Span], int] | None:
    """The parts of a shape, where the numbers of its date stand, and the month that it names."""
    if len(shape) > 100 or not (stamp := _STAMP.fullmatch(shape)):
        return None
    text, start = stamp["day"].lower(), stamp.start("day")
    if text in ("0000", "00000000"):
        cuts = [(a, b) for a, b in ((0, 4), (4, 6), (6, 8)) if b <= len(text)]
        return stamp, [(start + a, start + b) for a, b in cuts], 0
    parts = [*_DATE_PARTS.finditer(text)]
    spans = [(start + part.start(1), start + part.end(1)) for part in parts if part[1]]
    if re.fullmatch(r"0000[- ]?q0|q0[-/ ]0000", text):
        return stamp, spans, 0
    is_number = re.fullmatch(r"-?0*\.?0*|-?[0. ]*,[0.,]*", text)
    words = [part[2] for part in parts if part[2] not in (None, "de", "of")]
    months = [n for n, stems in enumerate(_MONTH_STEMS, 1) if words and re.match(stems, words[0])]
    if (
        is_number
        or re.sub(r"[-/.,\s]", "", _DATE_PARTS.sub("", text))
        or len(words) > len(months[:1])
    ):
        return None
    widths = [end - begin for begin, end in spans]
    count = len(widths) + len(words)
    has_year = (
        4 in widths if count == 2 else count == 3 and (widths[0] == 4 or widths[-1] in (2, 4))
    )
    return (stamp, spans, months[0] if words else 0) if has_year else None


def fields_of(texts: list[str], zone: tzinfo | None) -> tuple[Array, tzinfo | None]:
    """A column for each text, and the zone that the texts name.

    The rows are the day in each of the orders, and then those of `_clock`. NaN is for none.
    """
    shapes, codes = _shapes(texts)
    fields, named = np.full((8, len(texts)), np.nan), set()
    members = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum())
    for shape, own in zip(shapes, members, strict=False):
        if not (layout := _layout(shape)):
            continue
        stamp, spans, month = layout
        cells = [texts[at] for at in own.tolist()] if shapes[1:] else texts
        digits = np.frombuffer("".join(cells).encode("ascii", "replace"), np.uint8)
        number = partial(_number, digits.reshape(len(own), -1))
        name = stamp["place"] or stamp["name"]
        its_zone, offset = zones.named(name, zone) if name else (None, np.nan)
        named.add(None if stamp["sign"] and not stamp["place"] else its_zone)
        clock = _clock(stamp, number, np.inf if name and not its_zone else offset)
        for row, field in enumerate([*_days(stamp, spans, month, number), *clock]):
            fields[row, own if shapes[1:] else slice(None)] = field
    fields[:3, np.isnan(fields[3])] = np.nan
    named.discard(None)
    return fields, named.pop() if len(named) == 1 else None


def _number(digits: Any, span: Span) -> Array:
    return reduce(lambda total, at: 10 * total + (digits[:, at] - 48), range(*span), np.zeros(1))


def _days(
    stamp: re.Match[str], spans: list[Span], month: int, number: Callable[[Span], Array]
) -> list[Array]:
    """The day in each of the orders. A longer period counts from its first day."""
    text = stamp["day"].lower()
    if len(spans) + bool(month) < 3:
        spans = sorted(spans, key=lambda span: span[0] - span[1])
    numbers, widths = [*map(number, spans)], [end - start for start, end in spans]
    one = np.ones(len(numbers[0]))
    if month:
        numbers.insert(1, month * one)
    first, second, third = [*numbers, one, one][:3]
    if not text.strip("0"):
        first = np.where((first >= 1900) & (first < 2100), first, 0)
    if widths[0] == 4:
        return [_day(first, 3 * second - 2 if "q" in text else second, third)] * 3
    forwards = _day(_full_year(third), second, first)
    may_turn = widths[0] == widths[-1] and text[0] == "0"
    backwards = _day(_full_year(first), second, third) if may_turn else one * np.nan
    return [forwards, forwards if month else _day(_full_year(third), first, second), backwards]


def _full_year(year: Array) -> Array:
    return np.where(year > 99, year, year + np.where(year < 69, 2000, 1900))


def _day(year: Array, month: Array, day: Array) -> Array:
    months = ((year - 1970) * 12 + month - 1).clip(-1e6, 1e6).astype(int).astype("datetime64[M]")
    start, end = (each.astype("datetime64[D]").astype(int) for each in (months, months + 1))
    is_real = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    return np.where(is_real & (day <= end - start), start + day - 1, np.nan)


def _clock(stamp: re.Match[str], number: Callable[[Span], Array], offset: Any) -> list[Any]:
    """The time, the end, the offset, whether that may be an end, and whether the hour repeats."""

    def part(name: str) -> Any:
        return number(stamp.span(name)) if stamp[name] else 0

    hour, minute, second = map(part, ("hour", "minute", "second"))
    is_real = (hour <= (12 if stamp["half"] else 24)) & (minute < 60) & (second < 60)
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].lower() == "pm")
    clock = (
        hour * HOUR + minute * 60 + second + part("fraction") / 10 ** len(stamp["fraction"] or "")
    )
    is_bare = stamp["sign"] == "-" and stamp.end("minute") == stamp.start("sign")
    is_bare &= stamp.string[stamp.start("hour") - 1] != "T"
    end = part("end") * HOUR + part("end_minute") * 60 if stamp["end"] else np.nan
    tail = part("hours") * HOUR + part("minutes") * 60
    if is_bare and not stamp["day"].startswith("0000"):
        # Only a date that starts with its year takes an offset so.
        end, is_bare = tail, False
    elif stamp["sign"]:
        is_real &= tail < DAY + is_bare
        offset = tail if stamp["sign"] == "+" else -tail
    return [np.where(is_real, clock, np.nan), end, offset, is_bare, stamp["twin"] in ("b", "B")]
