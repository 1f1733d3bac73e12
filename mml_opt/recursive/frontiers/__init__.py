"""Recursions that find an auction's whole trade-off between loss, total and payment at once.

They are for a bidder without a belief, and take no constraints. Under a belief, the sweep in
`recursive/belief` gives the loss of each total.
"""

from mml_opt.recursive.frontiers.frontier import MOST_LOTS, Frontier
from mml_opt.recursive.frontiers.pay_as_bid import PayAsBidFrontier
from mml_opt.recursive.frontiers.uniform import UniformFrontier
from mml_opt.regret.standard import StandardForm

__all__ = ["MOST_LOTS", "Frontier", "frontier_of"]

# Beyond this many steps, a pass for many losses is slower than the solves that it would save.
_MOST_STEPS = 20


def frontier_of(form: StandardForm) -> Frontier | None:
    """The recursion for this problem's format, or None if there is none that pays."""
    is_small = form.lots <= MOST_LOTS if form.steps is None else form.steps <= _MOST_STEPS
    if form.belief or not is_small:
        return None
    return PayAsBidFrontier(form) if form.format == "pab" else UniformFrontier(form)
