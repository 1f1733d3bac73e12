"""Random problems with a belief, and the reference cases."""

import json
import math

from hypothesis import strategies as st
from support import ROOT

import mml_opt as mml
from mml_opt.core.belief import Belief


def reference_cases(name):
    """(problem, case) for the answers that were computed apart from the package."""
    for case in json.loads((ROOT / "tests" / "reference_beliefs.json").read_text()):
        if case["name"] == name:
            problem = mml.Problem(
                mml.Values(case["values"], case["sizes"]),
                case["format"],
                case.get("steps", 3),
                lot=case.get("lot"),
                tick=case.get("tick"),
                reserve=case["reserve"],
                belief=Belief(case["edges"], case["weights"], impact=float(case["impact"])),
            )
            yield problem, case


@st.composite
def small_problems(draw, format):
    """A few lots and ticks, on either side, with edges on and off the ticks and the reserve."""
    sign, base = draw(st.sampled_from([1, -1])), draw(st.sampled_from([0, 3, 2.25, -6]))
    gains = sorted(draw(st.lists(st.integers(1, 9), min_size=2, max_size=4)), reverse=True)
    lot = draw(st.sampled_from([1, 0.1, 500]))
    curve = (mml.Values if sign > 0 else mml.Costs)(
        [base + sign * gain for gain in gains], [lot] * len(gains)
    )
    offsets = draw(
        st.lists(st.sampled_from([-1, 0, 1.5, 2, 3, 4.2, 6, 11]), min_size=2, max_size=5)
    )
    shares = draw(st.lists(st.integers(0, 3), min_size=len(offsets) - 1, max_size=len(offsets) - 1))
    shares[0] += not any(shares)
    impact = draw(st.sampled_from([0, 0, 0.4, 3, math.inf]))
    belief = Belief(
        sorted(base + sign * offset for offset in offsets),
        [share / sum(shares) for share in shares],
        impact=impact / lot,
    )
    return mml.Problem(
        curve,
        format,
        draw(st.sampled_from([None, 1, 2, 3])),
        lot=lot,
        tick=draw(st.sampled_from([1.5, 2, 3])),
        reserve=base if impact == math.inf or draw(st.booleans()) else None,
        belief=belief,
    )
