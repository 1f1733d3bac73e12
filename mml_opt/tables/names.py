"""What column headers mean."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache
from typing import Literal, NamedTuple

from mml_opt.tables import vocabulary as known
from mml_opt.tables.text import plain, without_units, words

Role = Literal["value", "size", "cumulative"]


class Rank(IntEnum):
    """How surely a header names its role. Of several columns, the surest is read."""

    USUAL = 0
    KNOWN = 1
    GUESSED = 2  # from its unit, or from one word among unknown ones


class Meaning(NamedTuple):
    role: Role
    rank: Rank


@lru_cache(maxsize=2**12)
def meaning(header: str) -> Meaning | None:
    """'Total value' and 'Price list' are no columns of values."""
    everything, named = set(words(header)), words(without_units(header))
    if is_cumulative := says_cumulative(header):
        named = [word for word in named if word != "total"]
    if len(header) > 80 or ("total" in everything and not is_cumulative):
        return None
    rank, role = Rank.USUAL, _whole_name(header, named, known.FILLERS, known.VALUES, known.SIZES)
    if role is None:
        named = [part for word in named for part in _parts(word)]
        wider = known.MORE_FILLERS, known.MORE_VALUES, known.MORE_SIZES
        rank, role = Rank.KNOWN, _whole_name(header, named, *wider)
    if role is None:
        rank, role = Rank.GUESSED, _guess(header, named)
    if role == "size" and re.search(r"/\s*[kmg]?(wh?|t)\b", plain(header)) and has_money(header):
        # 'Energy (EUR/MWh)' is a price.
        rank, role = Rank.GUESSED, "value"
    if not is_cumulative:
        return Meaning(role, rank) if role else None
    is_bare = all(word in known.FILLERS or _is_cumulative(word) for word in named)
    if role != "size" and (has_money(header) or not is_bare):
        return None
    is_usual = everything & known.CUMULATIVE and "total" not in everything
    rank = Rank.USUAL if is_bare else rank
    return Meaning("cumulative", rank if is_usual else max(rank, Rank.KNOWN))


def _whole_name(header: str, named: list[str], *word_sets: frozenset[str]) -> Role | None:
    fillers, values, sizes = word_sets
    core = [word for word in named if word not in fillers and not _is_cumulative(word)]
    if core == ["willingness", "to", "pay"] or (len(core) == 1 and core[0] in values):
        return "value"
    if core:
        return "size" if len(core) == 1 and core[0] in sizes else None
    # '$/MWh' has only a size's word in it, but is a price.
    is_price = "/" in header or has_money(header)
    return "size" if known.SIZES_ALONE.intersection(named) and not is_price else None


def _parts(word: str) -> list[str]:
    """A compound such as 'Gebotspreis' or 'BIDVOLUME' as its qualifier and its last word."""
    for cut in range(len(word) - 2):
        if (last := word[cut:]) in known.MORE_VALUES or last in known.MORE_SIZES:
            # A short ending is often chance, as 'rate' is in 'separate'.
            if cut and (len(last) > 4 or word[:cut] in known.QUALIFIERS):
                return [word[:cut], last]
            break
    return [word]


def _all_parts(header: str) -> list[str]:
    return [part for word in words(header) for part in _parts(word)]


def _guess(header: str, named: list[str]) -> Role | None:
    if any({word, word.removesuffix("s")} & known.OTHER_FIGURES for word in named):
        return None
    measured = known.MEASURES.intersection(words(header)) - {"t", "unit"}
    if known.MORE_VALUES.intersection(named) or (has_money(header) and "/" in header):
        return "value"
    if known.MORE_SIZES.intersection(named) or (measured and not has_money(header)):
        return "size"
    return None


def has_money(header: str) -> bool:
    signs = any(unicodedata.category(char) == "Sc" for char in header)
    return signs or bool(known.MONEY.intersection(words(header)))


def _is_cumulative(word: str) -> bool:
    has_stem = any(stem in word for stem in known.CUMULATIVE_STEMS)
    is_short = word in known.CUMULATIVE or word in known.CUMULATIVE_SHORT
    return is_short or (has_stem and not word.startswith(("non", "un", "nicht")))


def says_value(header: str) -> bool:
    """Whether a cell names prices surely enough to mark its row as the header."""
    if step := numbered(header):
        return step[0] == "value"
    return meaning(header) in (("value", Rank.USUAL), ("value", Rank.KNOWN))


def says_cumulative(header: str) -> bool:
    named = _all_parts(header)
    return any(map(_is_cumulative, named)) and known.NEGATIONS.isdisjoint(named)


def says_cost(header: str) -> bool:
    return not known.COSTS.isdisjoint(_all_parts(header))


def measure_of(header: str) -> str | None:
    """'price', 'yield' or 'rate'. A header such as 'Value' does not tell."""
    named = set(_all_parts(header))
    if has_money(header) or says_cost(header) or named & {"price", "prices", "preis", "prix"}:
        return "price"
    return "yield" if named & known.YIELDS else "rate" if named & known.RATES else None


def says_date(header: str) -> bool:
    return any(word in known.DATES or word.endswith("datum") for word in words(header))


def is_date_title(header: str) -> bool:
    """Surer than `says_date`, which also holds for 'Price per day'."""
    return bool(re.search(r"(\bdates?|datum|\bfecha)$", " ".join(words(header))))


def is_understood(header: str) -> bool:
    """Whether no word of a header, in brackets or not, could change what its numbers mean."""
    parts = [part for part in _all_parts(header) if part.isalpha()]
    usual = known.MORE_FILLERS | known.MORE_VALUES | known.MORE_SIZES
    return bool(parts) and usual.issuperset(parts)


def is_english(header: str) -> bool:
    return known.ENGLISH.issuperset(words(re.sub(r"\d", " ", without_units(header))))


def is_unit(text: str) -> bool:
    named = any(map(str.isalpha, text)) or has_money(text)
    return (named or text.strip("()[]") == "%") and known.UNITS.issuperset(words(text))


def is_counter(header: str) -> bool:
    return " ".join(words(header)) in known.COUNTERS


def numbered(header: str) -> tuple[Role, int] | None:
    """The role and the number of a header such as 'Price2', 'Q 3' or 'Menge_1 (MW)'."""
    without_unit = re.sub(r"\([^)]*[^\d)][^)]*\)|\[.*?\]", " ", header)
    found = re.fullmatch(r"(\D*?)\(?(\d{1,3})(?:st|nd|rd|th)?\)?(\D*)", without_unit)
    if not found:
        return None
    stem = re.sub(r"(?i)band", " ", f"{found[1]} {found[3]}")
    short: dict[str, Role] = {"p": "value", "q": "size", "v": "size", "avail": "size"}
    if role := short.get("".join(words(stem))):
        return role, int(found[2])
    named = meaning(stem)
    return (named.role, int(found[2])) if named and named.rank < Rank.GUESSED else None


def matching(titles: list[str], wanted: str | int) -> list[int]:
    """The columns called `wanted`, with or without their units, or else the one of that number."""
    goal = plain(str(wanted))
    for spelling in (titles, map(without_units, titles)):
        if found := [at for at, title in enumerate(spelling) if plain(title) == goal]:
            return found
    return [int(goal) - 1] if goal.isdecimal() and 1 <= int(goal) <= len(titles) else []
