"""Numbers as people write them: either decimal mark, thousands separators, currency signs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from mml_opt.files.names import CURRENCIES

Cell = str | float

_CURRENCY = re.compile(
    r"(?:\b(?:US|AU|NZ|A|C|R))?[$¢£¤¥\u20a0-\u20c0]"
    rf"|(?<![a-z])(?:{CURRENCIES.replace(' ', '|')})(?![a-z])",
    re.IGNORECASE,
)
_SIGNED = re.compile(
    r"([-+]?) ?([\d.,][\d.,' ]*?)((?:[eE][-+]?\d+)?)|\(([\d.,' ]+)\)|([\d.,' ]+)-", re.ASCII
)
_TIDY = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2013\u2012\u2010\u2011", "-"),
        "\u2019": "'",
        **dict.fromkeys("\u200b\u200e\u200f\ufeff"),
    }
)


def _digits_pattern(mark: str, other: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way: 1,20,000.
    grouped = rf"[1-9]\d{{0,2}}([{other}' ])(?:(?:\d{{3}}\1)*|(?:\d{{2}}\1)+)\d{{3}}"
    return re.compile(rf"(?:\d+|{grouped})(?:[{mark}]\d+)?|[{mark}]\d+", re.ASCII)


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
# The two commonest forms skip the general path. Three decimals might be a thousand.
_PLAIN_DECIMAL = re.compile(r"-?\d{1,50}\.(\d{1,2}|\d{4,50})", re.ASCII)
_WHOLE = re.compile(r"-?\d{1,50}", re.ASCII)


class Readings(NamedTuple):
    """What a cell means with a decimal point and with a decimal comma; None if nothing."""

    point: float | None
    comma: float | None
    currency: str = ""

    @property
    def is_number(self) -> bool:
        return self.point is not None or self.comma is not None

    @property
    def is_ambiguous(self) -> bool:
        return None not in (self.point, self.comma) and self.point != self.comma


def readings(cell: Cell) -> Readings:
    if isinstance(cell, float) or _WHOLE.fullmatch(cell):
        return Readings(float(cell), float(cell))
    if _PLAIN_DECIMAL.fullmatch(cell):
        return Readings(float(cell), None)
    if len(cell) > 100:
        return Readings(None, None)
    # NFKC would also turn a footnote's raised digit into a plain one, so only spaces are unified.
    text = "".join(" " if unicodedata.category(char) == "Zs" else char for char in cell)
    text, currency = text.translate(_TIDY).lstrip("'"), ""
    if found := _CURRENCY.search(text):
        before, after = text[: found.start()].strip(), text[found.end() :].strip()
        if any(map(str.isdigit, before)) and any(map(str.isdigit, after)):
            return Readings(None, None)
        text, currency = before + after, found.group().upper()
    if not (match := _SIGNED.fullmatch(text.strip())):
        return Readings(None, None)
    sign, digits, exponent, bracketed, trailing = match.groups()
    if digits is None:
        sign, digits, exponent = "-", (bracketed or trailing).strip(), ""
    point, comma = (_value(sign, digits, exponent, mark) for mark in ".,")
    return Readings(point, comma, currency)


def _value(sign: str, digits: str, exponent: str, mark: str) -> float | None:
    match = _DIGITS[mark].fullmatch(digits)
    if not match or (exponent and match.group(1)):
        return None
    bare = digits.replace(match.group(1), "") if match.group(1) else digits
    number = float(sign + bare.replace(mark, ".") + exponent)
    return number if math.isfinite(number) else None


def is_number(cell: Cell) -> bool:
    return readings(cell).is_number


def mark_shown_by(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for point, comma, _ in map(readings, cells):
        if (point is None) != (comma is None):
            return "." if comma is None else ","
    return None


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
