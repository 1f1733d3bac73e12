"""Nord Pool's curve orders: prices across the top, and a row of total volumes for each period."""

import math
from pathlib import Path

import numpy as np

from mml_opt.basics.arrays import Array
from mml_opt.basics.errors import InputError
from mml_opt.basics.grids import exact_multiples
from mml_opt.basics.notes import warn
from mml_opt.files.saved import write_rows
from mml_opt.files.venues.layout import Field, Layout, Upload


def _write(upload: Upload, path: Path) -> None:
    prices, (midnight, end_of_day) = _prices(upload), upload.whole_day()
    spans = [upload.span(period) for period, _ in upload.bids]
    length = spans[0][1] - spans[0][0]
    # The rows are numbered through the day, so a change of the clocks needs no special label.
    rows = {
        (start, start + length): row
        for row, start in enumerate(range(midnight, end_of_day, length))
    }
    if length not in (900, 1800, 3600) or len(rows.keys() & spans) < len(spans):
        raise InputError(
            f"{upload.venue.name} takes one bid for each quarter hour, half hour or hour: make "
            "those the products of the history (--history-by time)."
        )
    volumes = np.zeros((len(rows), len(prices)))
    for span, (_, bid) in zip(spans, upload.bids, strict=True):
        volumes[rows[span]] += bid.quantity_at(prices) * (-1 if bid.sell else 1)
    if idle := len(rows) - len(spans):
        warn("upload", f"{idle} periods of the day have no product, and get volumes of 0.")
    header = [upload.venue.fields.get("portfolio", "Period"), *prices.tolist()]
    write_rows(path, [header, *([at, *row] for at, row in enumerate(volumes.tolist(), 1))])


def _prices(upload: Upload) -> Array:
    """The venue draws straight lines between prices, so a step needs two, a tick apart."""
    venue = upload.venue
    if not venue.tick or venue.lowest_price is None or venue.highest_price is None:
        raise InputError(f"Give {venue.name} a tick, a lowest_price and a highest_price.")
    limits = np.rint(np.array([venue.lowest_price, venue.highest_price]) / venue.tick)
    ticks = [limits]
    for _, bid in upload.bids:
        steps = np.rint(bid.prices / venue.tick)
        ticks += [steps, steps + (-1 if bid.sell else 1)]
    prices = exact_multiples(np.unique(np.concatenate(ticks).clip(*limits)), venue.tick)
    if len(prices) > (venue.most_prices or math.inf):
        raise InputError(
            f"The sheet needs {len(prices):,} prices, and {venue.name} takes {venue.most_prices:g}"
            ": let the periods share prices, with a coarser tick such as --tick 1."
        )
    return prices


_FIELDS = {"portfolio": Field(".{1,100}", "a name of up to 100 characters", required=False)}
LAYOUT = Layout((".xlsx", ".csv"), _FIELDS, _write)
