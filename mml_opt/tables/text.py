"""Compare names and labels as people do."""

import re
import unicodedata
from functools import lru_cache

# Where a word starts in HourUTC, UpCapPrice, UTCTime or Minutes5UTC, but not in kWh or aFRR.
_CHANGE_OF_CASE = re.compile(
    r"(?<=[A-Za-z][a-z\d])(?=[A-Z][A-Za-z])|(?:(?<=[a-z])|(?<=[A-Z]{2}))(?=[A-Z][a-z]{2})"
)


def plain(text: str) -> str:
    """Without case, accents or stray spaces, for comparing names."""
    text = text.casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)
        text = "".join(char for char in text if unicodedata.category(char) not in ("Mn", "Cf"))
    return " ".join(text.split())


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(_CHANGE_OF_CASE.sub(" ", text)))


def letters(text: str) -> str:
    return re.sub(r"[\W\d]", "", text)


def without_units(header: str) -> str:
    return re.sub(r"\(.*?\)|\[.*?\]", " ", header)


@lru_cache(maxsize=2**16)
def label_key(text: str) -> str:
    """The same for labels that differ only in case, or in how a number or a time is written."""
    # The apostrophe is how a saved CSV keeps text from running as a formula.
    key = " ".join(unicodedata.normalize("NFKC", text).split()).removeprefix("'").casefold()
    if number := re.fullmatch(r"\+?(-?)0*(\d+)(?:[.,](\d+))?", key):
        sign, whole, decimals = number.groups("")
        # 1.0 is 1. But 1.000 may be a thousand, and lot 1.10 is not lot 1.1.
        is_whole = not decimals.strip("0") and len(decimals) != 3
        return sign + whole if is_whole else f"{sign}{whole}.{decimals}"
    if re.fullmatch(r"\d[-\d/.: t]+\d", key):
        key = re.sub(r"(?<!\d)0+(?=\d)", "", key.replace("t", " "))
        return re.sub(r"(\d+:\d+):0\b", r"\1", key).removesuffix(" 0:0")
    return key


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: list[str], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
