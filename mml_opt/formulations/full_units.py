"""Functions that need the sizes of a multi-unit bid as plain numbers.

A multi-unit bid may leave its last units out, so its sizes and quantities are variables. A function
that tests one in an `if`, or multiplies one by a price, could then not be stated as linear rows.
Such a function sees every unit at its full size instead, whether or not it is bid.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mml_opt.basics.errors import InputError
from mml_opt.basics.notes import Note
from mml_opt.core.named_constraints import Rule
from mml_opt.formulations.fixed_quantities import optional_units
from mml_opt.formulations.program import Program
from mml_opt.regret.standard import StandardForm
from mml_opt.regret.submission import user_quantities


def needs_numbers(fixed: Program, name: str) -> bool:
    """Whether a function that has linear rows where every unit is bid has none otherwise."""
    optional, rules = optional_units(fixed.form).continuous(), {name: fixed.rules[name]}
    try:
        is_linear = Program(type(fixed.model), optional, rules).outline([name]).is_linear
    except InputError:
        return True
    return not is_linear and fixed.outline([name]).is_linear


def on_full_units(form: StandardForm, rule: Rule) -> Rule:
    return lambda bid: rule(FullUnits(form, bid))  # type: ignore[arg-type]


def full_units_note(name: str, forms: Iterable[StandardForm]) -> Note:
    """It is a warning only where a unit at the reserve costs or earns something."""
    return Note(
        f"Constraint {name!r} needs the sizes as plain numbers, so it counts a unit that is "
        "left out as a full one at the reserve. bid.payment and bid.total do not.",
        "full_units",
        is_warning=any(form.reserve for form in forms),
    )


class FullUnits:
    def __init__(self, form: StandardForm, bid: Any) -> None:
        self.quantities, self._bid = user_quantities(form, form.lot_ends()), bid
        self.sizes = np.full(form.lots, self.quantities[0])

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bid, name)
