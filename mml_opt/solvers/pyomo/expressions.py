"""Vectors of Pyomo's expressions, and what a row is made of."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
from pyomo.core import Constraint, value
from pyomo.core.expr.numeric_expr import SumExpression
from pyomo.core.expr.relational_expr import EqualityExpression, RelationalExpression
from pyomo.core.expr.visitor import ExpressionReplacementVisitor, identify_variables
from pyomo.repn import generate_standard_repn

from mml_opt.solvers.bridge import may_be_swapped


class Vector(np.ndarray):  # type: ignore[type-arg, unused-ignore]
    """An array of Pyomo expressions whose comparisons give rows, not truth values."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)
        objects = (np.asarray(item).astype(object) for item in inputs)
        result = getattr(ufunc, method)(*objects, **{**options, "dtype": object})
        return result.view(Vector) if isinstance(result, np.ndarray) else result


def vector(items: Iterable[Any]) -> Any:
    return np.fromiter(items, dtype=object).view(Vector)


def keeping_its_side(expression: Any) -> Any:
    """The same expression, in a form that stays on the side of `==` where it is written.

    Python swaps the sides if the right one's class derives from the left one's, as that of
    Pyomo's linear sums does from its general sums. Arithmetic on a general sum stays general.
    """
    is_number = isinstance(expression, float | int)
    return expression if is_number else SumExpression([expression])


def indexed(rows: list[Any]) -> Any:
    """A constraint of these rows, numbered from 0."""
    for row in rows:
        if not isinstance(row, RelationalExpression):
            raise TypeError(f"it returned {type(row).__name__}")
    return Constraint(range(len(rows)), rule=lambda _, index: rows[index])


def normalise(constraint: Any) -> float:
    """Divide a row by its scale, which is returned. An equation keeps its sides."""
    scale = scale_of(constraint)
    relation = constraint.expr
    if type(relation) is EqualityExpression and may_be_swapped(*relation.args):
        return 1.0  # dividing would hide that
    sides = tuple(keeping_its_side(side / scale) for side in relation.args)
    constraint.set_value(relation.create_node_with_local_data(sides))
    return scale


def room_and_scale(constraint: Any) -> tuple[float, float]:
    try:
        # Asked for its slack, Pyomo would log an error for a variable that has no value yet.
        if value(constraint.expr, exception=False) is None:
            return -math.inf, 1.0
        return float(min(constraint.lslack(), constraint.uslack())), scale_of(constraint)
    except (ValueError, TypeError, ArithmeticError):  # outside the domain of a function
        return -math.inf, 1.0


def sides_of_equation(constraint: Any) -> tuple[Any, Any] | None:
    relation = constraint.expr
    return relation.args if type(relation) is EqualityExpression else None


def entries(part: Any) -> list[Any]:
    """The entries of a vector, or a scalar as the only entry."""
    return part.tolist() if isinstance(part, np.ndarray) else [part]


def is_linear(expression: Any) -> bool:
    return bool(generate_standard_repn(expression, quadratic=False).is_linear())


def largest_weight(expression: Any) -> float:
    terms = generate_standard_repn(expression, quadratic=False)
    return float(max(map(abs, terms.linear_coefs), default=0)) or 1.0


def variables_in(expression: Any) -> list[Any]:
    return list(identify_variables(expression))


def scale_of(constraint: Any) -> float:
    """The largest weight in a row, where the variables are of order 1.

    Whole numbers count only if there is nothing else: a big M would swallow any violation.
    """
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    terms = generate_standard_repn(body)
    weights = [*terms.linear_coefs, *terms.quadratic_coefs]
    has_nan_bound = any(bound is not None and math.isnan(bound) for bound in (lower, upper))
    if has_nan_bound or not all(map(math.isfinite, [terms.constant, *weights])):
        raise ValueError("it holds a number that is not finite")
    pairs = zip(terms.linear_vars, terms.linear_coefs, strict=True)
    continuous = [weight for variable, weight in pairs if variable.is_continuous()]
    return float(max(map(abs, [*continuous, *terms.quadratic_coefs] or weights), default=0)) or 1.0


def replaced(items: list[Any], parts: Mapping[Any, Any], new: Callable[[Any], Any]) -> list[Any]:
    """Copies of rows or expressions, with the entries of `new(key)` for those of `parts[key]`."""
    # A sum takes over the one term of an entry from `keeping_its_side`, and drops the wrapper.
    places = {
        id(entry.arg(0) if entry.is_expression_type() else entry): (key, place)
        for key, part in parts.items()
        for place, entry in enumerate(entries(part))
    }
    new_entries = cache(lambda key: entries(new(key)))

    class Replacing(ExpressionReplacementVisitor):  # type: ignore[misc]
        def beforeChild(self, node: Any, child: Any, index: int) -> Any:
            if id(child) not in places:
                return super().beforeChild(node, child, index)
            key, place = places[id(child)]
            return False, new_entries(key)[place]

    return list(map(Replacing().walk_expression, items))
