"""The look that all plots share. No pyplot, so no global state and no window."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mml_opt.basics.arrays import from_zero
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Curve
from mml_opt.files.atomic import PICTURE_SUFFIXES, checked_output, replacing

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, INK = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#222222"
FORMAT_COLOURS = {"pab": BLUE, "lab": ORANGE, "frb": GREEN}


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def panels(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Picture(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options).ravel().tolist()
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        axes.ticklabel_format(useOffset=False)
    return figure, grid


def save(figure: Figure, path: str | Path) -> None:
    with replacing(checked_output(path, PICTURE_SUFFIXES)) as scratch:
        figure.savefig(scratch, dpi=130)


def draw_curve(axes: Axes, curve: Curve) -> None:
    edges = np.repeat(from_zero(curve.quantities), 2)[1:-1]
    prices = np.column_stack((curve.starts, curve.ends)).ravel()
    axes.plot(edges, prices, color=INK, linewidth=1.5, label=f"marginal {curve.noun}")


def draw_bid(axes: Axes, bid: Bid, label: str, colour: str, reserve: float = 0.0) -> None:
    """A stepped bid ends with a drop to the reserve."""
    style: dict[str, Any] = {"color": colour, "linewidth": 2.2, "label": label}
    if bid.sloped:
        axes.plot(bid.quantities, bid.prices, **style)
    else:
        axes.step(from_zero(bid.quantities), np.append(bid.prices, reserve), where="post", **style)
