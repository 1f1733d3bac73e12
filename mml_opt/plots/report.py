"""A day's bids as one HTML page, which needs no other file and no network."""

import base64
import html
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.dates import DateFormatter
from matplotlib.figure import Figure

from mml_opt.basics.display import Table, cell_text, printable
from mml_opt.files.atomic import checked_output, replacing
from mml_opt.plots import canvas
from mml_opt.plots.day import band_shades, draw_round
from mml_opt.trading.job.auction import Auction
from mml_opt.trading.job.day import Day
from mml_opt.trading.job.day_table import day_columns

# The browser itself then refuses to run a script or to fetch anything.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NAMES = {"from": "bands from", "profit": "expected profit"}
_HOW_TO_READ = (
    "The green bands are equally likely to hold the cut-off. The profit is expected within them. "
    "The loss is the most that the bid is expected to earn less than hindsight would. A step's "
    "chance is that of being accepted."
)


def write_report(day: Day, path: str | Path) -> None:
    """The warnings, then the day's table and picture, and then a panel for each product."""
    table, (heading, _, rules) = day.table(), day.title.partition(": ")
    figure, (axes,) = canvas.panels(1, 1, (10, 4.2))
    draw_round(axes, day.prediction, {period.product: bid for period, bid in day.bids_by_period()})
    warnings = "".join(f"<li>{_text(warning)}</li>" for warning in day.warnings)
    page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_text(heading)}</title>
<style>{Path(__file__).with_suffix(".css").read_text("utf-8")}</style></head><body>
<h1>{_text(heading)}</h1><p>{_text(rules)}</p>
{warnings and f'<section class="warnings"><h2>Warnings</h2><ul>{warnings}</ul></section>'}
{_figures(table.facts)}
<div class="day">{_table(table.columns)}</div>
{_image(figure, "The bands and the steps of every product")}
{"".join(f"<p><small>{_text(note)}</small></p>" for note in [*table.notes, _HOW_TO_READ])}
<h2>Products</h2>
{"".join(_panel(auction, day.prediction.measure) for auction in day.auctions.values())}
</body></html>
"""
    with replacing(checked_output(path, (".html",))) as scratch:
        scratch.write_text(page, "utf-8")


def _panel(auction: Auction, measure: str) -> str:
    (_, start, end), solution = auction.period, auction.solution
    columns = day_columns([auction], measure, solution.problem.tick if solution else None)
    steps = {title: columns.pop(title) for title in [*columns][-2:]}
    figures = {_NAMES.get(title, title): cells[0] for title, cells in [*columns.items()][1:]}
    delivery = f"{start:%d %b %H:%M} to {end:%H:%M} {start:%Z}" if start and end else ""
    picture = _image(_draw(auction, measure), f"The bid and recent {measure}s of {auction.name}")
    return (
        f'<section class="product"><header><h3>{_text(auction.name)} <small>{delivery}</small></h3>'
        f"{_figures(figures)}</header><div>{picture}<div>{_table(steps)}</div></div></section>\n"
    )


def _draw(auction: Auction, measure: str) -> Figure:
    """The recent prices on the left and the bid on the right, with the bands behind both."""
    # A fixed layout lines the panels up down the page, and is quicker.
    margins = {"left": 0.09, "bottom": 0.19, "right": 0.99, "top": 0.87, "wspace": 0.14}
    figure, (past, own) = canvas.panels(1, 2, (8, 2.4), sharey=True, gridspec_kw=margins)
    bid, recent, edges = auction.bid, auction.recent, auction.belief.edges
    shown = [*edges, *bid.prices]
    if auction.solution:
        # A bid is often the curve itself, which must still show.
        canvas.draw_curve(own, curve := auction.solution.problem.values, linestyle="--", zorder=3)
        shown.append(curve(0))
    # A spike or a far-off cost must not squeeze the rest, so it stays at the edge of the view.
    shown += [*recent.prices[abs(recent.prices - auction.middle_price) <= 2 * np.ptp(shown)]]
    margin = 0.08 * np.ptp(shown) or 0.1 * abs(shown[0]) or 1
    bottom, top = min(shown) - margin, max(shown) + margin
    if len(bid):
        beyond = top + margin if bid.sell else bottom - margin
        canvas.draw_bid(own, bid, "offer" if bid.sell else "bid", canvas.BLUE, beyond)
    along: Any = np.arange(-len(recent), 0) if recent.days is None else recent.days
    past.plot(along, recent.prices, ".-", color=canvas.INK, lw=0.8, label=f"recent {measure}s")
    for edge, is_out, marker in (
        (top, recent.prices > top, "^"),
        (bottom, recent.prices < bottom, "v"),
    ):
        past.plot(along[is_out], [edge] * is_out.sum(), marker, color=canvas.ORANGE, clip_on=False)
    if recent.days is not None and len(recent):
        canvas.draw_dates(past)
        past.xaxis.set_major_formatter(DateFormatter("%d %b" if np.ptp(along) < 300 else "%b %Y"))
    for axes in (past, own):
        for low, high, shade in band_shades(auction.belief):
            axes.axhspan(low, high, fc=(canvas.GREEN, 0.8 * shade), lw=0)
        if axes.lines:
            axes.legend(loc=(0, 1.02), ncols=2, frameon=False, fontsize=9)
    past.set(ylabel=measure, ylim=(bottom, top), xlabel="rounds ago" * (recent.days is None))
    own.set(xlabel="quantity", xlim=(0, None))
    return figure


def _image(figure: Figure, description: str) -> str:
    """Text stays text in the SVG, so the browser finds a font for any script."""
    drawing = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "mml_opt"}):
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    encoded = base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{_text(description)}" src="data:image/svg+xml;base64,{encoded}">'


def _table(columns: Mapping[str, Any]) -> str:
    """The header is marked as one, so that it is repeated on each printed page."""
    rows = Table("", columns).html(None)
    return re.sub("^.*?(<table>)(<tr>.*?</tr>)", r"\1<thead>\2</thead>", rows)


def _figures(figures: Mapping[str, Any]) -> str:
    pairs = (
        f"<dt>{_text(name)}</dt><dd>{_text(cell_text(own))}</dd>" for name, own in figures.items()
    )
    return f"<dl>{''.join(f'<div>{pair}</div>' for pair in pairs)}</dl>"


def _text(text: str) -> str:
    return html.escape(printable(text))
