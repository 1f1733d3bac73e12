"""The table that a day prints: a line for each step, led by the figures of its product."""

from collections.abc import Collection, Iterator
from typing import Any

from mml_opt.basics.display import cell_text
from mml_opt.basics.notes import Note
from mml_opt.files.records import NOTHING_TO_TRADE
from mml_opt.portfolios.result import PortfolioSolution
from mml_opt.tables.text import listed
from mml_opt.trading.job.auction import Auction
from mml_opt.trading.job.figures import rounded, to_the_tick

_MOST_STEPS_SHOWN = 10
# The kinds of notes that every solution has. The columns and one closing line say the same.
_STANDING = ("assumed", "bands_source", "tails", "no_reserve", "loss_outside")


def day_columns(
    auctions: Collection[Auction], measure: str, tick: float | None
) -> dict[str, list[Any]]:
    figures: dict[str, list[Any]] = {
        "product": [own.name for own in auctions],
        "last": to_the_tick([own.last_price for own in auctions], tick),
        "from": to_the_tick([own.belief.edges[0] for own in auctions], tick),
        "middle": to_the_tick([own.middle_price for own in auctions], tick),
        "to": to_the_tick([own.belief.edges[-1] for own in auctions], tick),
        "profit": rounded([own.expected_profit for own in auctions]),
        "loss": rounded([own.loss for own in auctions]),
    }
    if any(own.loss_outside is not None for own in auctions):
        figures["loss outside"] = rounded([own.loss_outside for own in auctions])
    rows = [
        (*(cell if line == 0 else "" for cell in leading), *step)
        for own, *leading in zip(auctions, *figures.values(), strict=True)
        for line, step in enumerate(_steps(own, tick))
    ]
    titles = [*figures, f"size @ {measure}", "chance"]
    return {title: [row[at] for row in rows] for at, title in enumerate(titles)}


def _steps(auction: Auction, tick: float | None) -> list[tuple[str, str]]:
    bid, chances = auction.bid, [f"{chance:4.0%}" for chance in auction.chances]
    prices = (
        to_the_tick(bid.prices.tolist(), tick) if tick else [cell_text(p, 9) for p in bid.prices]
    )
    if len(bid) > _MOST_STEPS_SHOWN:
        return [
            (f"{len(bid)} steps from {prices[0]}", chances[0]),
            (f"to {prices[-1]}", chances[-1]),
        ]
    steps = zip(bid.sizes, prices, chances, strict=True)
    return [(f"{cell_text(size, 9)} @ {at}", chance) for size, at, chance in steps] or [
        ("none", "")
    ]


def day_facts(auctions: Collection[Auction], together: PortfolioSolution | None) -> dict[str, Any]:
    solutions = [own.solution for own in auctions if own.solution]
    totals = {
        "expected profit": sum(own.expected_profit for own in auctions),
        "total loss": sum(own.loss for own in auctions),
        "lower bound": together.lower_bound
        if together
        else sum(own.lower_bound for own in solutions),
    }
    if together:
        totals["cost of the shared limits"] = together.constraint_cost
    facts: dict[str, Any] = dict(zip(totals, rounded([*totals.values()], 5), strict=True))
    if together:
        facts["status"] = f"{together.status} (gap {together.gap:.2%})"
        return facts | {f"constraint {report.name}": report for report in together.constraints}
    proved = sum(own.status == "optimal" for own in solutions)
    widest = max((own.gap for own in solutions), default=0)
    return facts | {"proved optimal": f"{proved} of {len(solutions)}, widest gap {widest:.2%}"}


def auction_notes(auctions: Collection[Auction]) -> Iterator[Note]:
    """Each note once, with its products unless it holds for all that were solved."""
    names: dict[str, list[str]] = {}
    for auction in auctions:
        notes: list[str] = [NOTHING_TO_TRADE]
        if own := auction.solution:
            binding = (Note(f"The constraint {rule!r} binds.", "binding") for rule in own.binding)
            notes = [*own.notes, *binding]
        for note in notes:
            names.setdefault(note, []).append(auction.name)
    solved = [own.name for own in auctions if own.solution]
    for note, own_names in names.items():
        if (kind := getattr(note, "kind", "note")) not in _STANDING:
            yield Note(note if own_names == solved else f"{listed(own_names, 8)}: {note}", kind)
