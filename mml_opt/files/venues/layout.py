"""What the writers of the venues' files have in common."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

from mml_opt.basics.errors import InputError
from mml_opt.core.bid import Bid
from mml_opt.files.venues.venue import Venue
from mml_opt.history.periods import Period
from mml_opt.history.zones import as_zone


class Field(NamedTuple):
    """An identifier, with the `pattern` that the venue asks of it, and that in words."""

    pattern: str
    meaning: str
    required: bool = True


class Upload(NamedTuple):
    """A day's bids, which keep to the venue's rules."""

    venue: Venue
    day: date
    bids: Sequence[tuple[Period, Bid]]

    def whole_day(self) -> tuple[int, int]:
        """The start and end of the venue's day, in seconds, as clocks may change within it."""
        zone = as_zone(self.venue.timezone or "UTC")
        start, end = (datetime.combine(self.day + timedelta(n), time(), zone) for n in (0, 1))
        return int(start.timestamp()), int(end.timestamp())

    def span(self, period: Period) -> tuple[int, int]:
        """The same for a period of that day."""
        if period.start is None or period.end is None or period.start.tzinfo is None:
            raise InputError(
                f"{self.venue.name} needs the time of each product, and {period.product!r} has "
                "none: give a history with times of day, and its zone (--timezone)."
            )
        start, end = int(period.start.timestamp()), int(period.end.timestamp())
        if start < self.whole_day()[0] or end > self.whole_day()[1]:
            raise InputError(
                f"{period.product!r} is not within {self.venue.name}'s day of {self.day}: read "
                f"the history in the venue's time, with --timezone {self.venue.timezone}."
            )
        return start, end


class Layout(NamedTuple):
    suffixes: tuple[str, ...]
    fields: Mapping[str, Field]
    write: Callable[[Upload, Path], None]


def eic(whose: str, *, required: bool = True) -> Field:
    return Field("[-A-Z0-9]{16}", f"the EIC of {whose}: 16 capitals, digits or dashes", required)
