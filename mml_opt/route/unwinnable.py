"""The warning that a constraint is met only thanks to a step that cannot win.

A constraint holds for what is bid, and not for what is won. Under a belief, a step beyond the last
band adds nothing to the loss, so a search is glad to use one to meet a rule on the total.
"""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from mml_opt.basics.display import cell_text
from mml_opt.basics.notes import Note, warn
from mml_opt.core.bid import Bid
from mml_opt.core.constraints import FixedPoints
from mml_opt.route.request import Request
from mml_opt.route.solution import Solution

_MOST_LISTED = 5


def unwinnable_warnings(
    solutions: Mapping[Any, Solution], broken_by: Callable[[dict[Any, Bid]], Collection[str]]
) -> list[Note]:
    """A warning if some constraints are broken once the steps that cannot win are taken away.

    `solutions` are by the auction's name, which is None for a single auction. `broken_by` names the
    constraints that some bids break. It is called last on the real bids, which a model then holds.
    """
    bids = {name: solution.bid for name, solution in solutions.items()}
    winnable = {name: winnable_part(solution) for name, solution in solutions.items()}
    steps = [
        f"{cell_text(bid.total - kept.total, 7)} at {cell_text(bid.prices[len(kept)])}"
        + (f" in {name!r}" if name is not None else "")
        for name, bid in bids.items()
        if (kept := winnable[name]) is not bid
    ]
    if not steps:
        return []
    without, as_bid = broken_by(winnable), broken_by(bids)
    names = [repr(name) for name in without if name not in as_bid]
    text = (
        f"To meet {_listed(names)}, steps were bid that win at no price within the bands: "
        f"{_listed(steps)}. A total is what is bid, not what is won. For a rule on what is won, "
        "use quantity_at(price)."
    )
    return [warn("step_cannot_win", text)] if names else []


def warnings_on_one(request: Request, solution: Solution) -> list[Note]:
    """The same for a single auction. Fixed points ask for every step, whatever its price."""

    def broken_by(bids: dict[Any, Bid]) -> list[str]:
        names = request.broken_by(bids[None])
        return [name for name in names if type(request.rules.get(name)) is not FixedPoints]

    return unwinnable_warnings({None: solution}, broken_by)


def winnable_part(solution: Solution) -> Bid:
    """The steps that win at some price within the bands. If all do, it is the bid itself."""
    bid, belief, sign = solution.bid, solution.problem.belief, solution.problem.sign
    if belief is None or bid.sloped:
        return bid
    # In each band, a buyer wins most at the bottom and a seller at the top.
    best_prices = (belief.edges[:-1] if sign > 0 else belief.edges[1:])[belief.weights > 0]
    if (can_win := sign * bid.prices >= (sign * best_prices).min()).all():
        return bid
    return Bid(bid.prices[can_win], bid.quantities[can_win], sell=sign < 0)


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
