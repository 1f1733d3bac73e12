"""The modelling libraries by name, and a formulation stated in one."""

from collections.abc import Mapping

from mml_opt.core.named_constraints import Rule
from mml_opt.formulations.formulation import Formulation
from mml_opt.formulations.ladder.formulation import PriceLadder
from mml_opt.formulations.ladder.program import LadderProgram
from mml_opt.formulations.model import Model
from mml_opt.formulations.program import Program


def library(backend: str) -> type[Model]:
    """Imported here, so that a library loads only when it is used."""
    if backend == "pyomo":
        from mml_opt.formulations.pyomo.model import PyomoModel

        return PyomoModel
    from mml_opt.formulations.cvxpy.model import CvxpyModel

    return CvxpyModel


def program_in(kind: type[Model], formulation: Formulation, rules: Mapping[str, Rule]) -> Program:
    stated = LadderProgram if isinstance(formulation, PriceLadder) else Program
    return stated(kind, formulation, rules)
