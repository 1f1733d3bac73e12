"""Where a multi-unit bid should stop, when each unit bid for uses up a budget at the reserve.

The binaries of the units are in order, so they amount to one number. Branching on that number
takes a few LPs, where a MILP solver spends minutes on a few thousand binaries.
"""

import heapq
import math
from collections.abc import Mapping
from dataclasses import replace

from mml_opt.core.constraints import Rule
from mml_opt.core.standard import Draft
from mml_opt.programs import linear
from mml_opt.programs.attempt import Attempt
from mml_opt.programs.layout import Layout
from mml_opt.programs.program import Program
from mml_opt.programs.settings import Request, Settings

_MOST_BRANCHINGS = 30


def optimise(
    kind: type[Program], layout: Layout, rules: Mapping[str, Rule], settings: Settings, floor: float
) -> Attempt:
    """Best-first branch and bound on the number of units. `floor` is a known lower bound."""
    near: Draft | None = None

    def solved(least: int, most: int) -> Attempt:
        nonlocal near
        program = kind(replace(layout, units_bid=(least, most)), rules)
        attempt = linear.optimise(program, settings, near)
        near = attempt.draft or near
        return attempt

    # Of bids that lose the same, the longest is the paper's selection, so it is tried first.
    longest = _most_units(kind(replace(layout, units_bid=(0, layout.steps)), rules), settings)
    best = solved(longest, longest)
    settled = best.bound  # the least bound among the counts ruled out
    ranges = [(floor, 0, longest - 1)] if longest else []
    for _ in range(_MOST_BRANCHINGS):
        target = best.loss * (1 - 1e-8)
        if not ranges or ranges[0][0] >= target or settings.expired:
            break
        bound, least, most = heapq.heappop(ranges)
        relaxed = solved(least, most)
        bound = max(bound, relaxed.bound)
        if bound >= target:
            settled = min(settled, bound)
            continue
        count = min(max(math.floor(relaxed.program.units_bid() + 1e-6), least), most)
        attempt = relaxed if least == most else solved(count, count)
        settled = min(settled, max(bound, attempt.bound))
        best = attempt if attempt.loss < target else best
        for part in ((least, count - 1), (count + 1, most)):
            if part[0] <= part[1]:
                heapq.heappush(ranges, (bound, *part))
    return replace(best, bound=min([settled, *(bound for bound, _, _ in ranges)]))


def _most_units(program: Program, settings: Settings) -> int:
    """No bid that meets the constraints has more units."""
    count = program.layout.steps
    request = Request(-program.terms.is_bid.sum(), settings.for_side_problems(), linear_only=True)
    return math.floor(min(max(-program.run(request).bound + 1e-6, 0), count))
