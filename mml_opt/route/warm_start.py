"""The bid from which the programs start, unless the solve is cold."""

import math

from mml_opt.basics.tolerances import LEAST_GAIN
from mml_opt.core.restrictions import Restrictions
from mml_opt.recursive import fixed_ends
from mml_opt.recursive.bracket import least_loss
from mml_opt.recursive.step_limits import limits_from
from mml_opt.regret.standard import Draft
from mml_opt.route.request import Request


def warm_start(request: Request, draft: Draft | None) -> Draft | None:
    """The recursion's bid, capped if it is a pay-as-bid one for each unit that breaks a long row.

    No recursion takes a row on thousands of prices, and the LP is only quick from a start that
    meets it. The bid under the highest price cap that does so is close to the best.
    """
    form, (terms, rows, _) = request.form, request.ranges
    if draft is None or form.steps or form.belief or form.format != "pab":
        return draft
    if (row := next((row for row in rows if terms.excess(row, draft) > LEAST_GAIN), None)) is None:
        return draft

    def capped(cut: float) -> Draft | None:
        limits = limits_from(form, request.restrictions & Restrictions(cap=1 - cut))
        return fixed_ends.best_bid(limits).draft if limits.has_given_ends else None

    _, cut = least_loss(lambda cut: terms.excess(row, bid) if (bid := capped(cut)) else -1, 0, 1)
    return (cut < math.inf and capped(cut)) or draft
