"""The modelling libraries by name."""

from mml_opt.formulations.model import Model


def library(backend: str) -> type[Model]:
    """Imported here, so that a library loads only when it is used."""
    if backend == "pyomo":
        from mml_opt.formulations.pyomo.model import PyomoModel

        return PyomoModel
    from mml_opt.formulations.cvxpy.model import CvxpyModel

    return CvxpyModel
