"""Find the least loss that some bid stays within, given a test of whether a loss is within reach.

The test is monotone, so a root finder that keeps a bracket applies. The lower end of the bracket
is a proven bound, and the upper end is the loss of a real bid.
"""

import math
from collections.abc import Callable

from mml_opt.basics import clock
from mml_opt.basics.tolerances import ROUNDING

# The time limit ends a search only once its bracket is this narrow.
_ROUGHLY = 0.05
# The bracket halves at least every fourth trial. It can only fail to close within this many if the
# least loss is next to 0, where no share of it is a float any more.
_MOST_TRIALS = 400


def least_loss(
    excess: Callable[[float], float], low: float, high: float, precision: float = ROUNDING
) -> tuple[float, float]:
    """A narrow bracket around the least loss from `low` to `high` whose `excess` is at most 0.

    A positive excess must prove its loss out of reach, so that the lower end is a bound. If even
    `high` is out of reach, the bracket is `high` and infinity. The size of the excess only guides
    the search: false position with the Illinois rule, and bisection where that is slow.
    """
    if (at_high := excess(high)) > 0:
        return high, math.inf
    if (at_low := excess(low)) <= 0:
        return low, low
    spans, last_was_high = [math.inf] * 3, None
    with clock.stoppable(lambda: high - low <= _ROUGHLY * high):
        for _ in range(_MOST_TRIALS):
            if (span := high - low) <= precision * high:
                break
            clock.check()
            slow = span > spans[-3] / 2 or at_low == math.inf
            share = 0.5 if slow else at_low / (at_low - at_high)
            margin = precision * high / 2
            loss = min(max(low + share * span, low + margin), high - margin)
            found = excess(loss)
            damping = 0.5 if (found <= 0) == last_was_high else 1.0
            if last_was_high := found <= 0:
                high, at_high, at_low = loss, found, at_low * damping
            else:
                low, at_low, at_high = loss, found, at_high * damping
            spans.append(span)
    return low, high
