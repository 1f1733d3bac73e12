"""Check a day's bids against a venue's rules, and write the file that it takes. Nothing is sent."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Protocol

from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.files.atomic import checked_output, replacing
from mml_opt.files.venues import fingrid, nord_pool, regelleistung
from mml_opt.files.venues.layout import Layout, Upload
from mml_opt.files.venues.venue import Venue
from mml_opt.history.periods import Period

LAYOUTS = {
    "regelleistung": regelleistung.LAYOUT,
    "fingrid": fingrid.LAYOUT,
    "nord-pool": nord_pool.LAYOUT,
}
SUFFIXES = [suffix for layout in LAYOUTS.values() for suffix in layout.suffixes]


class Round(Protocol):
    """What an upload needs of a `Prediction`: the day, its periods and the products."""

    @property
    def date(self) -> date | None: ...

    @property
    def periods(self) -> Sequence[Period]: ...

    def __iter__(self) -> Iterator[Hashable]: ...


def write_upload(
    venue: Venue, bids: Mapping[Hashable, Bid], prediction: Round, path: str | Path
) -> None:
    """Check a day's bids against a venue's rules, and write the file that it takes.

    Nothing is sent. If anything is refused, nothing is written and an older file stays as it was.

    Parameters
    ----------
    venue : Venue
        The venue, with the fields that its upload needs.
    bids : mapping
        A `Bid` for each product of `prediction`. An empty bid stays out of its auction.
    prediction : Prediction
        The result of `predict`, which knows the day and its periods.
    path : str or pathlib.Path
        The file to write, with the suffix that the venue takes.

    Raises
    ------
    InputError
        If a product has no bid, a bid breaks a rule, or a field is missing or malformed.

    Examples
    --------
    >>> import mml_opt as mml
    >>> import json, pathlib
    >>> days = [f"2025-03-0{day}" for day in range(1, 7)]
    >>> prediction = mml.predict([9, 11, 10, 12, 9, 10], times=days, by=["POS_00_04"] * 6)
    >>> venue = mml.read_venue("german-afrr", {"zone": "10YDE-EXAMPLE--1"})
    >>> mml.write_upload(venue, {"POS_00_04": mml.Bid([9.5], [20])}, prediction, "bids.json")
    >>> (bid,) = json.loads(pathlib.Path("bids.json").read_text())
    >>> bid["deliveryDate"], bid["offeredQuantity"]["quantity"]
    ('2025-03-07', 20)
    """
    if unmatched := sorted(map(repr, set(bids) ^ set(prediction))):
        raise InputError(
            f"The bids and the prediction differ in the products {', '.join(unmatched)}: give a "
            "bid for each product, and Bid([]) to stay out."
        )
    write(venue, prediction.date, [(each, bids[each.product]) for each in prediction.periods], path)


def write(
    venue: Venue, day: date | None, bids: Sequence[tuple[Period, Bid]], path: str | Path
) -> None:
    layout = layout_for(venue, path)
    if day is None:
        raise InputError("An upload names its delivery day: give a history with dates.")
    for period, bid in bids:
        require_allowed(venue, period.product, bid)
    bids = [(period, venue.without_noise(bid)) for period, bid in bids]
    texts = {name: str(text) for name, text in venue.fields.items()}
    with replacing(Path(path)) as scratch:
        layout.write(Upload(replace(venue, fields=texts), day, bids), scratch)


def require_allowed(venue: Venue, product: Hashable, bid: Bid) -> None:
    if not isinstance(bid, Bid):
        raise InputError(f"Expected a Bid for {product!r}, not {type(bid).__name__}: use its .bid.")
    if fault := next(venue.faults(bid), None):
        raise InputError(
            f"The bid for {product!r} breaks the rules of {venue.name}: {fault}. Drop the setting "
            "that overrides the rule, or describe the new rule in a venue file of your own."
        )


def layout_for(venue: Venue, path: str | Path) -> Layout:
    """Refuse now what would fail after all the bids are made."""
    if venue.upload is None:
        raise InputError(f"{venue.name} has no file to upload: save the bids with --output.")
    layout = LAYOUTS[venue.upload]
    checked_output(path, layout.suffixes)
    for name, (pattern, meaning, required) in layout.fields.items():
        text = venue.fields.get(name)
        if required if text is None else not re.fullmatch(pattern, str(text)):
            raise InputError(
                f"The field {name} of {venue.name} is {'missing' if text is None else repr(text)}"
                f": give {meaning}, with --venue-field {name}=VALUE."
            )
    return layout
