"""The user's rows and objective alone, without the rows that define a bid and its loss.

Each part of a bid that they name, such as its total or its loss, becomes a free variable. What is
left is a small linear program, which has three uses. With each part held within its natural range
it is a relaxation, whose bound holds even for the bids that a model leaves out. With each part
fixed it gives the best values of the user's own variables for a given bid. And the signs of a
part's weights show whether anything gains from a rise in that part.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

import numpy as np

from mml_opt.basics.arrays import Array, Indices
from mml_opt.basics.errors import InputError
from mml_opt.formulations.model import Model
from mml_opt.regret.standard import StandardForm
from mml_opt.solvers.matrices import Matrices, Result
from mml_opt.solvers.settings import Settings

Range = tuple[Array | float, Array | float]


def unit_of(form: StandardForm, key: Any) -> float:
    """The size of a part in the user's units. `quantity_at` has its price as its key."""
    units = {"prices": form.price_scale, "payment": form.payment_scale, "loss": form.loss_scale}
    return 1.0 if key in ("is_bid", "price", "quantity") else units.get(key, form.quantity_scale)


def natural_range(form: StandardForm, key: Any, least_loss: float) -> Range:
    """The values that a part can take on any bid at all, in the user's units."""
    reserve, most = form.problem.reserve, form.user_quantities(form.curve.total)
    if key == "loss":
        return least_loss, math.inf
    if key == "payment" and form.sign > 0:
        return 0.0, math.inf
    if key not in ("prices", "price", "payment"):
        return 0.0, 1.0 if key in ("is_bid", "quantity") else most
    if reserve is None or key == "price":
        return -math.inf, math.inf
    if key == "payment":
        return -math.inf, max(reserve, 0.0) * most
    return (reserve, math.inf) if form.sign > 0 else (-math.inf, reserve)


class Outline:
    """The constraints `names` of `source`, with `cost` to minimise.

    `parts` has the expression and the unit of each part, by any key. The keys that the rows or the
    cost use are `named`, and the value of each is its unit times the value in its `columns`.
    Rows that are not linear are left out, and variables among the `inner` ones are left free, so
    `matrices` is a relaxation unless it `is_whole`. `scale` times its objective is the cost.
    """

    def __init__(
        self,
        source: Model,
        parts: Mapping[Any, tuple[Any, float]],
        inner: Collection[int],
        names: Collection[str],
        cost: Any = 0.0,
    ) -> None:
        self._source, self._names, self._inner = source, names, inner
        self._parts, self.units = parts, {key: unit for key, (_, unit) in parts.items()}
        self._model = model = type(source)()
        self._variables: dict[Any, Any] = {}
        written = [source.written(name) for name in names]
        items = [cost, *(row for rows in written for row in rows)]
        expressions = {key: part for key, (part, _) in parts.items()}
        copies = source.replaced(items, expressions, self._stand_in)
        rest = iter(copies[1:])
        for name, rows in zip(names, written, strict=True):
            model.impose(name, list(islice(rest, len(rows))).copy)
        self._objective = model.aim_at(copies[0])
        self.scale, self.named = self._objective.scale, set(self._variables)
        self.is_on_parts = model.variables_in(copies).isdisjoint(inner)

    @property
    def is_linear(self) -> bool:
        return self._model.bridge().is_linear

    @property
    def is_whole(self) -> bool:
        return self.is_on_parts and self.is_linear

    @cached_property
    def columns(self) -> dict[Any, Indices]:
        return {key: self._model.bridge().columns(x) for key, x in self._variables.items()}

    @cached_property
    def matrices(self) -> Matrices:
        return self._model.bridge().minimising(self._objective.level)

    def _stand_in(self, key: Any) -> Any:
        part, unit = self._parts[key]
        count = part.shape[0] if getattr(part, "shape", ()) else 0
        # Like the parts that they stand for, these count as following from the bid.
        self._variables[key] = variable = self._model.variable(
            "part", count or 1, -math.inf, math.inf, lambda _: np.zeros(count or 1)
        )
        return self._model.for_users(unit * (variable if count else variable[0]))

    def rows_on_parts(self) -> Iterator[tuple[dict[tuple[Any, int], float], float]]:
        """The linear rows that hold only parts, as weights by (key, entry) and an upper limit."""
        terms = {
            c: (key, k) for key, its in self.columns.items() for k, c in enumerate(its.tolist())
        }
        rows, lower, upper = self.matrices.linear, self.matrices.row_lower, self.matrices.row_upper
        for row, (start, end) in enumerate(pairwise(rows.indptr)):
            pairs = zip(
                rows.indices[start:end].tolist(), rows.data[start:end].tolist(), strict=True
            )
            if not (weights := {c: w for c, w in pairs if w}).keys() <= terms.keys():
                continue
            for sign, limit in ((1, upper[row]), (-1, -lower[row])):
                if limit < math.inf:
                    scaled = {
                        terms[c]: sign * w / self.units[terms[c][0]] for c, w in weights.items()
                    }
                    yield scaled, float(limit)

    def load(self, result: Result) -> None:
        """Put a result for `matrices`, or for more rows and columns, into the user's variables."""
        self._model.bridge().load(result)

    def savings(self) -> dict[str, float | None]:
        """Each constraint's shadow price in the result last loaded, in the user's units."""
        rates = {name: self._model.saving(name) for name in self._names}
        return {name: rate and rate * self.scale for name, rate in rates.items()}

    def least_cost(self, range_of: Callable[[Any], Range], settings: Settings) -> Result:
        """Solve with each part in a range, in the user's units. So is the result's bound."""
        from mml_opt.solvers import highs  # loads HiGHS

        lower, upper = self.matrices.lower.copy(), self.matrices.upper.copy()
        for key, columns in self.columns.items():
            lower[columns], upper[columns] = (end / self.units[key] for end in range_of(key))
        matrices = replace(self.matrices, lower=lower, upper=upper)
        result = highs.find_optimum(matrices, settings.for_side_problems())
        return replace(result, bound=self.scale * result.bound)

    def settle(self, settings: Settings) -> None:
        """Give the user's own variables their best values for the bids that the model holds."""
        values: Any = {key: self._source.value_of(self._parts[key][0]) for key in self.named}
        if self.is_whole and all(value is not None for value in values.values()):
            result = self.least_cost(lambda key: (values[key], values[key]), settings)
            if result.status == "solved":
                self.load(result)

    def gains_from_more(self, key: Any, sign: int = 1, *, in_equations: bool = True) -> bool:
        """Whether a rise in `sign` times a part can help a linear row or the cost."""
        if key not in self.named:
            return False
        entries = (sign * self.matrices.linear[:, self.columns[key]]).tocoo()
        lower, upper = self.matrices.row_lower[entries.row], self.matrices.row_upper[entries.row]
        helps = np.isfinite(np.where(entries.data > 0, lower, upper)) & (entries.data != 0)
        return bool((helps & (in_equations | (lower < upper))).any())

    def refuse_gains_from_a_higher_loss(self, losses: Collection[Any]) -> None:
        """A model only keeps its loss from being too low, so it would overstate the loss there.

        An equation passes, since it often just defines a variable, as in cost == loss + interest.
        """

        def gains(outline: Outline) -> bool:
            return any(outline.gains_from_more(key, in_equations=False) for key in losses)

        if gains(self):
            alone = (
                (name, Outline(self._source, self._parts, self._inner, [name]))
                for name in self._names
            )
            raise gains_from_a_higher_loss(next((n for n, its in alone if gains(its)), None))


def gains_from_a_higher_loss(name: str | None) -> InputError:
    """The error for a constraint, or without a name for the objective."""
    subject = "The objective was changed, and" if name is None else f"Constraint {name!r}"
    return InputError(
        f"{subject} gains from a higher loss, which a model cannot state: use bid.loss only under "
        "an upper limit, or where the objective is better with less of it."
    )
