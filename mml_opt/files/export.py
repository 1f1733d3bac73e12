"""The complete model as an LP, MPS or NL file, for any other solver."""

from pathlib import Path

from mml_opt.api import build
from mml_opt.basics.errors import InputError
from mml_opt.core.named_constraints import Constraints
from mml_opt.core.portfolio import Portfolio
from mml_opt.core.problem import Problem
from mml_opt.files.atomic import checked_output, replacing

SUFFIXES = (".lp", ".mps", ".nl")


def export(
    problem: Problem | Portfolio, path: str | Path, *, constraints: Constraints | None = None
) -> None:
    """Write the Pyomo model in the format that the suffix names. Its objective is the loss."""
    target = checked_output(path, SUFFIXES)
    model, kind = build(problem, constraints=constraints), target.suffix.lower()[1:]
    # Names would take two more files beside an NL file, whose presolve would also drop variables.
    options = {"linear_presolve": False} if kind == "nl" else {"symbolic_solver_labels": True}
    with replacing(target) as scratch:
        try:
            model.write(str(scratch), io_options=options)
        except (ValueError, RuntimeError) as error:
            raise InputError(f"A {kind} file cannot hold this model ({error}): try .nl.") from error
