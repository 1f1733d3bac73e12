"""Numbers as people write them: either decimal mark, thousands separators, currency signs."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from mml_opt.tables.vocabulary import CURRENCIES

Cell = str | float


class Percent(float):
    """A spreadsheet's number in a percent format, as it is shown: 4.18 for 4.18%."""


# What stands in a cell whose formula was saved without its result.
NO_RESULT = "=(no result)"

_UNIT = re.compile(
    r"%|(?:\b(?:US|AU|NZ|A|C|R))?[$¢£¤¥\u20a0-\u20c0]"
    rf"|(?<![a-z])(?:{CURRENCIES.replace(' ', '|')}|zł|kč|kr|ft|lei)(?![a-z])",
    re.IGNORECASE,
)
_SIGNED = re.compile(
    r"([-+]?) ?([\d.,][\d.,' ]*?)((?:[eE][-+]?\d+)?)|\(([\d.,' ]+)\)|([\d.,' ]+)-", re.ASCII
)
_TIDY = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2013\u2012\u2010\u2011", "-"),
        "\u2019": "'",
        # East Asian keyboards type digits and signs at full width.
        **{chr(ord(char) + 0xFEE0): char for char in "0123456789.,+-%"},
        **dict.fromkeys("\u200b\u200e\u200f\ufeff"),
    }
)
# Groups of two before the last are the Indian way: 1,20,000.
_GROUPED = r"[1-9]\d{0,2}([%s' ])(?:(?:\d{3}\1)*|(?:\d{2}\1)+)\d{3}"
_DIGITS = {
    mark: re.compile(rf"(?:\d+|{_GROUPED % other})(?:[{mark}]\d+)?|[{mark}]\d+", re.ASCII)
    for mark, other in ((".", ","), (",", "."))
}
# The two commonest forms skip the general path. Three decimals might be a thousand.
_PLAIN_DECIMAL = re.compile(r"-?\d{1,50}\.(\d{1,2}|\d{4,50})", re.ASCII)
_WHOLE = re.compile(r"-?\d{1,50}", re.ASCII)


class Readings(NamedTuple):
    """What a cell means with a decimal point and with a decimal comma; None if nothing."""

    point: float | None
    comma: float | None
    unit: str = ""  # a currency or a percent sign

    @property
    def is_ambiguous(self) -> bool:
        return None not in (self.point, self.comma) and self.point != self.comma


def readings(cell: Cell) -> Readings:
    if isinstance(cell, float):
        return Readings(float(cell), float(cell), "%" if isinstance(cell, Percent) else "")
    if _WHOLE.fullmatch(cell):
        return Readings(float(cell), float(cell))
    if _PLAIN_DECIMAL.fullmatch(cell):
        return Readings(float(cell), None)
    return _text_readings(cell)


@lru_cache(maxsize=2**16)
def _text_readings(cell: str) -> Readings:
    if len(cell) > 100:
        return Readings(None, None)
    # NFKC would also turn a footnote's raised digit into a plain one, so only spaces are unified.
    text = "".join(" " if unicodedata.category(char) == "Zs" else char for char in cell)
    text, unit = text.translate(_TIDY).lstrip("'"), ""
    if found := _UNIT.search(text):
        before, after = text[: found.start()].strip(), text[found.end() :].strip()
        if any(map(str.isdigit, before)) and any(map(str.isdigit, after)):
            return Readings(None, None)
        text, unit = before + after, found.group().upper()
    if not (match := _SIGNED.fullmatch(text.strip())):
        return Readings(None, None)
    sign, digits, exponent, bracketed, trailing = match.groups()
    if digits is None:
        sign, digits, exponent = "-", (bracketed or trailing).strip(), ""
    return Readings(_value(sign, digits, exponent, "."), _value(sign, digits, exponent, ","), unit)


def _value(sign: str, digits: str, exponent: str, mark: str) -> float | None:
    match = _DIGITS[mark].fullmatch(digits)
    if not match or (exponent and match.group(1)):
        return None
    bare = digits.replace(match.group(1), "") if match.group(1) else digits
    number = float(sign + bare.replace(mark, ".") + exponent)
    return number if math.isfinite(number) else None


def is_number(cell: Cell) -> bool:
    return readings(cell)[:2] != (None, None)


def mark_shown_by(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for point, comma, _ in map(readings, cells):
        if (point is None) != (comma is None):
            return "." if comma is None else ","
    return None


def as_text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


_NO_NUMBERS = {*"n/a n.a. na nan null none - -- \u2013 \u2014 ? tbd tbc k.a. n.d. n/e".split()}
_NO_NUMBERS |= {"x", "inf", "-inf", "true", "false", NO_RESULT}
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}")
_ROUGHLY = "about|approx|around|circa|ca"


def looks_like_date(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_DATE.match(cell))


def looks_like_data(cell: Cell) -> bool:
    """A number, a garbled one such as '8O' or '50 MW', or a mark for a missing one."""
    text = as_text(cell)
    if is_number(cell) or text.casefold() in _NO_NUMBERS or re.fullmatch(r"#[A-Z/0]+[!?]?", text):
        return True
    is_count = re.search(r"\b(rows?|records?|lines?)\b", text, re.IGNORECASE)
    garbled = len(text.split()) <= 2 and re.match(rf"(?i)({_ROUGHLY})?\W{{0,2}}\w?\d", text)
    return bool(garbled and not looks_like_date(text) and not is_count)


def may_be_amount(cell: Cell) -> bool:
    """A number, even with words round it, as in '$100m' or 'about 5 MW'; not a date or a time."""
    if is_number(cell) or cell == NO_RESULT:
        return True
    text = _UNIT.sub("", as_text(cell)).strip()
    starts_so = re.match(rf"(?i)({_ROUGHLY}|up to)?[ .~<>≈+-]{{0,3}}\d", text)
    is_other = looks_like_date(text) or re.match(r"\d\d?:\d\d", text) or len(text.split()) > 4
    return bool(starts_so and not is_other)


_MISSING = {"", "na", "nan", "nat", "ne", "nd", "ka", "none", "null"}


def is_missing(cell: object) -> bool:
    """Whether a cell says that there is no result: it is empty, NaN, 'n.a.', '-' or the like."""
    if isinstance(cell, float):
        return math.isnan(cell)
    text = str(cell).lower()
    return not text[-1:].isdigit() and "".join(filter(str.isalnum, text)) in _MISSING
