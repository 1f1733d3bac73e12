"""The look that all plots share. No pyplot, so no global state and no window."""

import io
import warnings
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

from mml_opt.basics.arrays import from_zero
from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import inform
from mml_opt.core.bid import Bid
from mml_opt.core.curves import Curve
from mml_opt.files.atomic import PICTURE_SUFFIXES, checked_output, replacing

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, INK = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#222222"
FORMAT_COLOURS = {"pab": BLUE, "lab": ORANGE, "frb": GREEN}


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def savefig(self, *where: Any, **options: Any) -> None:
        # matplotlib warns of each letter that no font has, where `finished` has said it once.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|.* does not support .* natively")
            super().savefig(*where, **options)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def panels(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Picture(figsize=size, layout=None if "gridspec_kw" in options else "constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options).ravel().tolist()
    for axes in grid:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.2)
        axes.ticklabel_format(useOffset=False)
    return figure, grid


def one_panel(size: tuple[float, float], ax: Axes | None) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax is a {type(ax).__name__}: give one Axes of matplotlib.")
    return ax or panels(1, 1, size)[1][0]


def finished(axes: Axes, path: str | Path | None) -> Figure:
    """The figure of these axes, with fonts for the user's labels, and saved if there is a path."""
    figure = axes.figure.figure
    texts = [text for text in axes.findobj(Text) if not text.get_text().isascii()]
    families = _fonts_for(frozenset("".join(text.get_text() for text in texts)) - {"\n"})
    for text in texts:
        text.set_fontfamily([*text.get_fontfamily(), *families])
    if path is not None:
        with replacing(checked_output(path, PICTURE_SUFFIXES)) as scratch:
            figure.savefig(scratch, dpi=130)
    return figure


def _fonts_for(letters: frozenset[str]) -> list[str]:
    """The installed fonts that have the letters which matplotlib's own lacks, such as Japanese."""
    families: list[str] = []
    usual = findfont(FontProperties())
    lacking = {char for char in letters if not get_font(usual).get_char_index(ord(char))}
    for font in sorted(fontManager.ttflist, key=lambda font: font.name) if lacking else ():
        with suppress(OSError, RuntimeError):  # A listed font may be gone, or hold only bitmaps.
            has = {char for char in lacking if get_font(font.fname).get_char_index(ord(char))}
            # The font of last resort has a box for every letter.
            if has and not font.name.startswith("Last"):
                families, lacking = [*families, font.name], lacking - has
    if lacking:
        example = "".join(sorted(lacking)[:5])
        inform(
            "font", f"The plot shows boxes for {example!r}: install a font such as Noto Sans CJK."
        )
    return families


def draw_dates(axes: Axes, zone: tzinfo | None = None) -> None:
    locator = AutoDateLocator(tz=zone, minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, tz=zone))


def draw_curve(axes: Axes, curve: Curve, **style: Any) -> None:
    edges = np.repeat(from_zero(curve.quantities), 2)[1:-1]
    prices = np.column_stack((curve.starts, curve.ends)).ravel()
    axes.plot(edges, prices, color=INK, linewidth=1.5, label=f"marginal {curve.noun}", **style)


def draw_bid(axes: Axes, bid: Bid, label: str, colour: str, reserve: float = 0.0) -> None:
    """A stepped bid ends with a drop to the reserve."""
    style: dict[str, Any] = {"color": colour, "linewidth": 2.2, "label": label}
    if bid.sloped:
        axes.plot(bid.quantities, bid.prices, **style)
    else:
        axes.step(from_zero(bid.quantities), np.append(bid.prices, reserve), where="post", **style)
