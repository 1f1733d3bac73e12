"""The largest problems each route accepts. Past these, a refusal beats a full memory."""

import math

from mml_opt.basics.errors import InputError
from mml_opt.regret.standard import StandardForm

MOST_UNITS = {"recursive": 10_000_000, "pyomo": 200_000, "cvxpy": 200_000}
MOST_STEPS = {"recursive": 1_000, "pyomo": 200, "cvxpy": 200}
# `build` and `export` state every piece of the curve for every step.
MOST_MODEL_ROWS = 500_000


def require_within_limits(form: StandardForm, backend: str) -> None:
    if form.belief is not None:
        backend = "recursive"  # a ladder does not grow with the units or the steps
    if form.steps is None:
        count, noun, limits = form.lots, "units", MOST_UNITS
        remedy = "Use a larger lot (--lot), or limit the bid points (--steps)"
    else:
        count, noun, limits = int(min(form.steps, 1e18)), "steps", MOST_STEPS
        remedy = "Use fewer steps (--steps), or steps=math.inf and no tick (--steps inf)"
    if form.steps == math.inf or count <= limits[backend]:
        return
    if count <= limits["recursive"]:
        remedy += ", or use backend='recursive' (--backend recursive)"
    raise InputError(
        f"The problem has {count:,} {noun}, and the {backend} back end takes at most "
        f"{limits[backend]:,}. {remedy}."
    )
