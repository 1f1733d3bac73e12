"""Three ways to state v(q), the marginal value at the end of a step whose end is chosen."""

from typing import Any

import numpy as np

from mml_opt.basics.arrays import Indices
from mml_opt.basics.tolerances import LIMIT_TOLERANCE
from mml_opt.formulations.formulation import Formulation, Terms

MOST_BLOCK_BINARIES = 400


def has_few_blocks(formulation: Formulation) -> bool:
    curve = formulation.form.curve
    return formulation.complete or formulation.steps * len(curve) <= MOST_BLOCK_BINARIES


def by_top_value(bid: Terms) -> Any:
    """A relaxation. The recheck, which gives it its true value, has the last word."""
    curve, steps = bid.form.curve, bid.formulation.steps
    # Rounding error must not push a step that ends on an edge into the next block.
    return bid.model.variable(
        "last_value",
        steps,
        0,
        1,
        lambda draft: curve.marginal(draft.quantities * (1 - LIMIT_TOLERANCE)),
    )


def by_block_binaries(bid: Terms) -> Any:
    """Exact for blocks, and a relaxation for slopes: binaries say where each step ends."""
    model, curve, steps, last = bid.model, bid.form.curve, bid.formulation.steps, by_top_value(bid)
    level: Any = np.ones(steps)
    for block in np.flatnonzero(np.diff(curve.highs) < 0).tolist():
        edge, drop = curve.edges[block + 1], curve.highs[block] - curve.highs[block + 1]
        past = model.variable(f"past_block_{block}", steps, 0, 1, integer=True)
        model.require(f"ends_in_block_{block}", bid.quantity <= edge + (curve.total - edge) * past)
        level = level - drop * past
    model.require("value_of_block", last <= level)
    return last


def by_given_pieces(bid: Terms, pieces: Indices) -> Any:
    """A restriction without binaries: each step ends no later than its piece of the curve."""
    model, curve, last = bid.model, bid.form.curve, by_top_value(bid)
    model.require("ends_by_piece", bid.quantity <= curve.edges[pieces + 1])
    model.require("below_piece", last <= curve.highs[pieces])
    if curve.is_sloped:
        fall = model.times(curve.value.curvatures[pieces], bid.quantity - curve.edges[pieces])
        model.require("below_slope", last <= curve.highs[pieces] + fall)
    return last
