"""The bands and the bids of a whole round in one picture."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mml_opt.basics.arrays import from_zero
from mml_opt.basics.display import printable
from mml_opt.core.belief import Belief
from mml_opt.core.bid import Bid
from mml_opt.plots import canvas
from mml_opt.trading.prediction.result import Prediction

_MOST_LABELS = 25
_WIDTH = 0.86
_ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 3}


def plot_day(
    prediction: Prediction,
    bids: Mapping[Hashable, Bid],
    path: str | Path | None = None,
    *,
    ax: Axes | None = None,
) -> Figure:
    """A column of bands for each product, darkest in the middle, with the bid as a staircase."""
    axes = canvas.one_panel((10, 5), ax)
    draw_round(axes, prediction, bids)
    axes.set_title(prediction.table().title, loc="left", fontsize=10, pad=24)
    return canvas.finished(axes, path)


def draw_round(axes: Axes, prediction: Prediction, bids: Mapping[Hashable, Bid]) -> None:
    draw_bands(axes, [*prediction.values()], prediction.measure)
    own = [bids.get(product) or Bid([]) for product in prediction]
    largest = max(bid.total for bid in own)
    label = f"steps, as wide as their sizes: a full column is {largest:,.7g}"
    draw_steps(axes, own, largest, color=canvas.INK, lw=1.8, label=label)
    name_columns(axes, [*prediction])
    axes.legend(**_ABOVE, frameon=False, fontsize=9, borderaxespad=0)


def band_shades(belief: Belief) -> list[tuple[float, float, float]]:
    """The ends of each finite band, and its opacity, which is greatest in the middle."""
    return [
        (low, high, 0.5 - 0.4 * abs(2 * at + 1 - len(belief)) / len(belief))
        for at, (low, high) in enumerate(pairwise(belief.edges))
        if np.isfinite([low, high]).all()
    ]


def draw_bands(axes: Axes, beliefs: Sequence[Belief | None], measure: str) -> None:
    bands = [(at, *band) for at, own in enumerate(beliefs) if own for band in band_shades(own)]
    axes.use_sticky_edges = False
    axes.set_ylabel(measure)
    if bands:
        places, lows, highs, shades = np.array(bands).T
        colours = [(canvas.GREEN, shade) for shade in shades]
        bars = axes.bar(places, highs - lows, _WIDTH, lows, color=colours)
        bars[shades.argmax()].set_label(f"{measure} bands")


def draw_steps(axes: Axes, bids: Sequence[Bid], largest: float, **style: Any) -> None:
    """Each step has a stretch of its column to itself, so none can hide another."""
    along, prices = [], []
    for place, bid in enumerate(bids):
        if len(bid):
            ends = bid.quantities if bid.sloped else np.repeat(from_zero(bid.quantities), 2)[1:-1]
            # NaN lifts the pen between two columns.
            along += [*(place + _WIDTH * (ends / largest - 0.5)), np.nan]
            prices += [*np.repeat(bid.prices, 1 if bid.sloped else 2), np.nan]
    if along:
        axes.plot(along, prices, solid_capstyle="butt", solid_joinstyle="miter", **style)


def name_columns(axes: Axes, products: Sequence[Hashable]) -> None:
    every = -(-len(products) // _MOST_LABELS)
    names = [printable(str(product))[:30] for product in products][::every]
    # A $ in a product's name is not mathematics.
    places = range(0, len(products), every)
    axes.set_xticks(
        places, names, rotation=45, ha="right", rotation_mode="anchor", parse_math=False
    )
    axes.set_xlim(-0.6, len(products) - 0.4)
    axes.xaxis.grid(False)
