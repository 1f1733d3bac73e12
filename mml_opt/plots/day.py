"""The bands and the bids of a whole round in one picture."""

from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from mml_opt.basics.display import printable
from mml_opt.core.bid import Bid
from mml_opt.plots import canvas
from mml_opt.trading.prediction.result import Prediction

_MOST_LABELS = 25


def plot_day(
    prediction: Prediction, bids: Mapping[Hashable, Bid], path: str | Path | None = None
) -> Figure:
    """A column of bands for each product, darkest in the middle, with a dot for each step."""
    figure, (axes,) = canvas.panels(1, 1, (10, 5.5))
    axes.use_sticky_edges = False
    edges = np.array([belief.edges for belief in prediction.values()]).T
    places, count = np.arange(len(prediction)), len(edges) - 1
    for band in range(count):
        shade = 0.55 - 0.4 * abs(2 * band + 1 - count) / count
        label = f"{prediction.measure} bands" if band == count // 2 else None
        heights = edges[band + 1] - edges[band]
        axes.bar(places, heights, 0.9, edges[band], color=(canvas.GREEN, shade), label=label)
    steps = [
        (place, price, size)
        for place, product in enumerate(prediction)
        if (bid := bids.get(product))
        for price, size in zip(bid.prices, bid.sizes, strict=True)
    ]
    if steps:
        along, prices, sizes = np.array(steps).T
        areas = min(150, 4000 / len(places)) * sizes / sizes.max()
        label = "steps, with areas in proportion to their sizes"
        axes.scatter(along, prices, areas, canvas.BLUE, edgecolors="white", label=label, zorder=3)
    every = -(-len(places) // _MOST_LABELS)
    # A $ in a product's name is not mathematics.
    names = [printable(str(product))[:30] for product in prediction][::every]
    axes.set_xticks(places[::every], names, rotation=45, ha="right", parse_math=False)
    axes.set_ylabel(prediction.measure)
    axes.set_title(prediction.table().title, loc="left", fontsize=10)
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize=9)
    if path is not None:
        canvas.save(figure, path)
    return figure
