"""What column headers mean."""

import re
import unicodedata
from typing import Literal

Role = Literal["value", "size", "cumulative"]

CURRENCIES = "eur usd gbp chf aud cad jpy cny inr sek nok dkk pln czk huf nzd brl mxn zar rub"
_UNITS = {
    *CURRENCIES.split(),
    *"mw mwh kw kwh gw gwh kg t tonne tonnes ton tons lot lots unit units pcs".split(),
    *"euro euros dollar dollars cent cents ct c m mn bn k percent pct per in".split(),
}
_FILLERS = _UNITS | set("marginal bid offer offered block step limit of the my our".split())
_VALUES = set(
    "value values valuation valuations price prices cost costs rate yield wtp mv mc "
    "preis wert kosten prix valeur cout precio valor coste costo prezzo preco prijs".split()
)
_SIZES = set(
    "quantity quantities qty size sizes volume volumes vol capacity menge volumen quantite "
    "cantidad quantita quantidade hoeveelheid".split()
)
# These name the size on their own, and its unit after another word.
_SIZES_ALONE = {"mw", "mwh", "kwh", "units", "lots", "tonnes"}
_CUMULATIVE = {"cumulative", "cumulated", "cum", "cumul", "running", "accumulated"}
_COUNTERS = {
    "",
    "id",
    "no",
    "nr",
    "n",
    "index",
    "row",
    "rank",
    "step",
    "block",
    "unit",
    "unnamed 0",
}
_TOTALS = re.compile(
    r"((grand|sub) ?)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|average|mean|count|rows)"
    r"( \w+){0,2}"
)


def plain(text: str) -> str:
    """Without case, accents or stray spaces, for comparing names."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    kept = "".join(char for char in letters if unicodedata.category(char) not in ("Mn", "Cf"))
    return " ".join(kept.split())


def label_key(text: str) -> str:
    """Labels that differ only in case or in how letters are encoded are the same label."""
    # The apostrophe is how a saved CSV keeps text from running as a formula.
    return unicodedata.normalize("NFKC", text).strip().removeprefix("'").casefold()


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", text)))


def without_units(header: str) -> str:
    return re.sub(r"\(.*?\)|\[.*?\]", " ", header)


def role(header: str) -> Role | None:
    """Only a whole name counts: 'Total value' and 'Price list' are no columns of values."""
    if len(header) > 80:
        return None
    everything, named = set(words(header)), words(without_units(header))
    core = [word for word in named if word not in _FILLERS | _CUMULATIVE]
    is_size = core[0] in _SIZES if len(core) == 1 else not core and bool(_SIZES_ALONE & set(named))
    if "total" in everything or (not core and set(CURRENCIES.split()) & everything):
        return None
    if everything & _CUMULATIVE:
        return "cumulative" if is_size or not core else None
    if core == ["willingness", "to", "pay"] or (len(core) == 1 and core[0] in _VALUES):
        return "value"
    # '$/MWh' has only a size's word in it, but is a price.
    return "size" if is_size and (core or "/" not in header) else None


def says_cumulative(header: str) -> bool:
    return bool(_CUMULATIVE & set(words(header)))


def is_unit(text: str) -> bool:
    named = any(char.isalpha() or unicodedata.category(char) == "Sc" for char in text)
    return named and set(words(text)) <= _UNITS


def is_counter(header: str) -> bool:
    return " ".join(words(header)) in _COUNTERS


def is_total(text: str) -> bool:
    return bool(_TOTALS.fullmatch(" ".join(words(text))))
