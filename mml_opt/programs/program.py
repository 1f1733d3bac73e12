"""One epigraph program in a modelling library: all that does not depend on the library."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mml_opt.core.arrays import Array, widths
from mml_opt.core.constraints import Constraint, Rule
from mml_opt.core.errors import InputError, MmlError
from mml_opt.core.regret import maximal_loss, step_regrets
from mml_opt.core.standard import Draft
from mml_opt.programs.layout import Layout
from mml_opt.programs.pieces import Pieces
from mml_opt.programs.settings import Outcome, Request
from mml_opt.programs.terms import Terms
from mml_opt.programs.view import BidExpressions

# A row counts as met, or as binding, within this share of its scale.
ROW_TOLERANCE = 1e-8

Bound = float | Array
ValuesAt = Callable[[Draft], Array]


class Slacks(NamedTuple):
    """The room left in each row of a user's constraint, and the size of a typical change in it."""

    room: Array
    scale: Array

    @property
    def least_share(self) -> float:
        return float((self.room / self.scale).min(initial=math.inf))


class Program(ABC):
    """The model for a layout, with users' `rules` imposed on it."""

    backend: ClassVar[str]
    loss: Any
    regret: Any = None  # each step's greater regret, where a second stage needs it
    paid: Any = None  # cumulative payment above the reserve, in pay-as-bid

    def __init__(self, layout: Layout, rules: Mapping[str, Rule]) -> None:
        self.layout, self.rules = layout, rules
        self.payment: Any = None
        self.quantity_bid: Any = None
        self.constraint_names: list[str] = []
        self._values_at: list[tuple[Any, ValuesAt]] = []
        self.terms = Terms(self)
        self._state_epigraph()
        self._register_epigraph()

        curve, exact = layout.form.curve, layout.is_smooth or layout.complete
        self.pieces: dict[str, Pieces] = {}
        if layout.bands is None:
            self.pieces["surplus"] = Pieces(curve.surplus, layout.steps, exact_arcs=exact)
        if layout.points is None:
            self.pieces["value"] = Pieces(-curve.value, layout.steps, exact_arcs=exact)

        self.bid = BidExpressions(self, layout.shown_steps)
        real_steps = BidExpressions(self, layout.steps)
        for name, rule in rules.items():
            self._impose(name, rule, real_steps if isinstance(rule, Constraint) else self.bid)

    def restated(self, layout: Layout) -> "Program":
        """The same constraints in the same library, on another layout."""
        return type(self)(layout, self.rules)

    def variable(
        self,
        name: str,
        count: int,
        lower: Bound,
        upper: Bound,
        values_at: ValuesAt | None = None,
        *,
        integer: bool = False,
    ) -> Any:
        """A vector of variables. `values_at` gives what it holds for a given bid."""
        vector = self._new_variable(name, count, lower, upper, integer)
        if values_at:
            self._values_at.append((vector, values_at))
        return vector

    def piece_arguments(self, draft: Draft) -> Iterator[tuple[Pieces, Array]]:
        """W with the prices and -V with the quantities, for those that are not constants."""
        for name, pieces in self.pieces.items():
            yield pieces, draft.prices if name == "surplus" else draft.quantities

    def assign(self, draft: Draft) -> None:
        """Put a bid with one entry a step into the variables, and all that follows from it."""
        for vector, values_at in self._values_at:
            self._write(vector, values_at(draft))

    def draft(self) -> Draft:
        """The bid in the variables. A unit left out is a step of no width."""
        layout, terms = self.layout, self.terms
        prices = self._read(terms.price) if layout.bands is None else layout.bands
        points = self._read(terms.quantity) if layout.points is None else layout.points
        if terms.is_bid is not None:
            points = np.cumsum(np.rint(self._read(terms.is_bid))) * layout.form.lot
        points = np.maximum.accumulate(np.clip(points, 0.0, layout.form.curve.total))
        if layout.points is None and not layout.least_size:
            points = _without_hairs(points)
        return Draft(np.minimum.accumulate(np.where(prices > 1e-13, prices, 0.0)), points)

    @property
    def ceiling_is_safe(self) -> bool:
        """Whether the price ceiling cuts off no better bid, so that a solver's bound is a proof.

        Without lots a first step can be so thin that a user's function may want any price for it.
        """
        ready_made = (
            isinstance(self.rules.get(name), Constraint) for name in self.constraint_names
        )
        free_points = self.layout.points is None and self.layout.ceiling < math.inf
        return bool(self.layout.form.lot) or not free_points or all(ready_made)

    def snapshot(self) -> Callable[[], None]:
        """A function that puts the variables, users' own too, back to their present values."""
        return self._keep_all_values() if self.constraint_names else lambda: None

    def units_bid(self) -> float:
        return float(self._read(self.terms.is_bid).sum())

    def objective_value(self) -> float:
        """The loss as the program sees it, which lacking pieces can understate."""
        return float(self.loss.value)

    def violations(self, draft: Draft) -> dict[str, float]:
        """For each of the users' constraints, by what share of its scale `draft` breaks it."""
        if self.constraint_names:
            self.assign(draft)
        return {name: max(-self.slacks(name).least_share, 0.0) for name in self.constraint_names}

    def broken_by(self, draft: Draft) -> tuple[str, ...]:
        violations = self.violations(draft)
        return tuple(name for name, share in violations.items() if share > ROW_TOLERANCE)

    def admits(self, draft: Draft) -> bool:
        return not self.broken_by(draft)

    def _register_epigraph(self) -> None:
        form = self.layout.form
        self._values_at.append((self.loss, lambda bid: np.array(maximal_loss(form, bid))))
        if self.regret is not None:
            self._values_at.append((self.regret, lambda bid: step_regrets(form, bid)))
        if self.paid is not None:
            self._values_at.append((self.paid, Draft.paid))

    def _impose(self, name: str, rule: Rule, bid: BidExpressions) -> None:
        try:
            rows = list(_flatten(self._call(rule, bid)))
            # Rows on fixed quantities or prices are decided already: a false one can never hold.
            decided = [row for row in rows if isinstance(row, bool | np.bool_)]
            rows = [row for row in rows if not isinstance(row, bool | np.bool_)]
            self._add_user_rows(name, rows if all(decided) else [*rows, self.loss <= -1])
        except MmlError:
            raise
        except Exception as error:
            raise InputError(
                f"Constraint {name!r} cannot be stated: {type(error).__name__}: {error}. It must "
                "return a comparison (<=, >= or ==), or a list of them, on bid.prices, "
                f"bid.quantities, bid.sizes ({len(bid.prices)} entries each) or bid.payment, "
                "with no if, and, or, min or max."
            ) from error
        self.constraint_names.append(name)

    def _call(self, rule: Rule, bid: BidExpressions) -> Any:
        return rule(bid)

    @abstractmethod
    def _state_epigraph(self) -> None:
        """State the regret rows, and set `loss`, `regret` and `paid`."""

    @abstractmethod
    def _new_variable(
        self, name: str, count: int, lower: Bound, upper: Bound, integer: bool
    ) -> Any:
        """A vector that slices, adds and compares elementwise."""

    @abstractmethod
    def _read(self, vector: Any) -> Array: ...

    @abstractmethod
    def _write(self, vector: Any, values: Array) -> None: ...

    @abstractmethod
    def _add_user_rows(self, name: str, rows: list[Any]) -> None:
        """Add rows in the user's units, each divided by its scale."""

    @abstractmethod
    def require(self, name: str, rows: Any) -> None:
        """Add a vector of rows in standard units."""

    @abstractmethod
    def times(self, left: Any, right: Any) -> Any:
        """The elementwise product."""

    @abstractmethod
    def join(self, *vectors: Any) -> Any: ...

    @abstractmethod
    def as_sequence(self, vector: Any) -> Any:
        """The vector as users' functions get it: with `len`, and with `*` elementwise."""

    @abstractmethod
    def run(self, request: Request) -> Outcome:
        """Solve with the pieces stated so far, and leave the point in the variables."""

    @abstractmethod
    def is_linear(self) -> bool: ...

    @abstractmethod
    def slacks(self, name: str) -> Slacks:
        """A user's constraint at the values in the variables."""

    @abstractmethod
    def multiplier(self, name: str) -> float | None:
        """The objective saved in the last run per user's unit of loosening, if duals are known."""

    @abstractmethod
    def _keep_all_values(self) -> Callable[[], None]: ...

    @abstractmethod
    def native(self) -> Any:
        """The library's own model, with the loss in the user's units as its objective."""

    @abstractmethod
    def adopt(self, native: Any) -> None:
        """Take in the rows that a user added to `native`, as constraints of theirs."""


def choose_solver(asked: str | None, *, linear: bool, integer: bool) -> str:
    """'highs' or 'ipopt', or an error if the one asked for, or both, cannot take the program."""
    chosen = (asked or ("highs" if linear else "ipopt")).lower()
    if integer and not linear:
        raise InputError(
            "The program has both whole numbers (ticks, lots or binaries) and nonlinear rows, "
            "which neither HiGHS nor Ipopt solves: make the constraints linear, drop the tick "
            "or lot, or name a solver for such programs (solver=...)."
        )
    if (chosen == "highs" and not linear) or (chosen == "ipopt" and integer):
        kind = "nonlinear" if chosen == "highs" else "mixed-integer"
        raise InputError(f"Solver {asked!r} cannot solve this {kind} program: name no solver.")
    return chosen


def changed_objective() -> InputError:
    return InputError(
        "The model's objective was changed, and solve minimises the loss only: add constraints "
        "instead, or solve the model yourself and pass its bid to evaluate."
    )


def _without_hairs(points: Array) -> Array:
    """Ipopt leaves an empty step a hair wide. The hair goes to the step before it."""
    real = np.flatnonzero(widths(points) > 1e-8 * points[-1] + 1e-10)
    ends = np.append(real, len(points))[np.searchsorted(real, np.arange(len(points)), "right")]
    return np.where(ends > real[0], points[ends - 1], 0.0) if len(real) else 0 * points


def _flatten(rows: Any) -> Iterator[Any]:
    if isinstance(rows, np.ndarray):
        yield from rows.ravel().tolist()
    elif isinstance(rows, list | tuple | Iterator):
        for row in rows:
            yield from _flatten(row)
    else:
        yield rows
