"""Cumulative profit of each strategy in a backtest."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mml_opt.basics.display import printable
from mml_opt.plots import canvas
from mml_opt.plots.canvas import BLUE, GREEN, INK, ORANGE, PINK
from mml_opt.trading.backtesting.result import Backtest, Percent

_COLOURS = (BLUE, ORANGE, GREEN, PINK, "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.")


def plot_backtest(
    result: Backtest, path: str | Path | None = None, *, ax: Axes | None = None
) -> Figure:
    axes = canvas.one_panel((8.5, 4.8), ax)
    times = result.auctions.times
    along: Any = times or np.arange(1, len(result.auctions) + 1)
    lines = axes.plot(along, result.hindsight.cumsum(), color=INK, linestyle=":")
    labels = ["hindsight"]
    for place, (name, share) in enumerate(result.shares.items()):
        dashes, colour = divmod(place, len(_COLOURS))
        style: dict[str, Any] = {
            "color": _COLOURS[colour],
            "linestyle": _DASHES[dashes % len(_DASHES)],
        }
        # Strategies often tie, so the first is drawn wider and shows from under the others.
        lines += axes.plot(along, result.profits[name].cumsum(), lw=1.4 if place else 3, **style)
        labels.append(f"{printable(name)}, {Percent(share)}")
    # Matplotlib 3.8 leaves out a label that starts with "_", so the texts are set afterwards.
    legend = axes.legend(lines, [""] * len(lines), frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    if times:
        canvas.draw_dates(axes, times[0].tzinfo)
    axes.yaxis.set_major_formatter("{x:,.12g}")
    axes.set(xlabel="" if times else "auction", ylabel="cumulative profit")
    axes.set_title(result.title, fontsize="medium", wrap=True, parse_math=False)
    return canvas.finished(axes, path)
