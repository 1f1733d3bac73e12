"""Closed-form and recursive solvers, which need no solver library."""

import importlib
from typing import Any


def solve_recursively(form: Any, restrictions: Any = None, *, binds: bool = False) -> Any:
    """Use `stages.recursion_for`."""
    request = importlib.import_module("mml_opt.route.request").Request
    given = {} if restrictions is None else {"share": restrictions}
    return request(form, "recursive", {}, **given).recursion
