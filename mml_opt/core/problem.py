"""A bidder's problem: a curve, a pricing rule and the rules of the auction."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from mml_opt.basics.arrays import as_count, as_number
from mml_opt.basics.display import Table, Tabular, cell_text
from mml_opt.basics.errors import InputError
from mml_opt.core.belief import Belief
from mml_opt.core.curves import Curve, Values

Format = Literal["pab", "lab", "frb"]
FORMATS: dict[Format, str] = {
    "pab": "pay-as-bid",
    "lab": "last-accepted-bid",
    "frb": "first-rejected-bid",
}


def as_format(name: Any) -> Format:
    if isinstance(name, str) and name.lower() in FORMATS:
        return cast(Format, name.lower())
    known = ", ".join(f"{short!r} ({long})" for short, long in FORMATS.items())
    raise InputError(f"Unknown format {name!r}: choose {known}.")


@dataclass(frozen=True, init=False, repr=False)
class Problem(Tabular):
    """One bidder in one auction: her values or costs, the auction's rules, and what she knows.

    Parameters
    ----------
    values : Values, Costs or array_like
        `Values` make the bidder a buyer, and `Costs` a seller. A list is a buyer's value for each
        unit.
    format : {'pab', 'lab', 'frb'}
        What winners pay: their own bids, the last accepted bid, or the first rejected bid.
    steps : int or math.inf, optional
        The most bid points allowed. By default the bid has a price for each unit, or for each lot.
        `math.inf` asks for a curve over a divisible good.
    lot : float, optional
        Every quantity must be a multiple of this.
    tick : float, optional
        Every price must be a multiple of this.
    reserve : float, optional
        For a buyer, the lowest price that is possible, which is 0 by default. For a seller, the
        price cap, which is required. With a belief neither is needed or assumed, unless an infinite
        edge or impact calls for one.
    max_quantity : float, optional
        The most that one bidder can be awarded.
    belief : Belief, optional
        What is known of the clearing price. Without one, any price within the reserve is possible.

    Raises
    ------
    InputError
        If the format is unknown, a number is out of range, or a reserve is needed and missing.

    Examples
    --------
    >>> import mml_opt as mml
    >>> costs = mml.Costs([4, 8, 14], sizes=[20, 20, 10])
    >>> mml.Problem(costs, "pab", steps=3, tick=0.01, reserve=40).describe()
    'pay-as-bid, selling, at most 3 bid points, price cap 40, tick 0.01'
    """

    values: Curve
    format: Format
    steps: int | float | None
    _: KW_ONLY
    lot: float | None
    tick: float | None
    reserve: float | None
    max_quantity: float | None
    belief: Belief | None

    def __init__(
        self,
        values: Curve | ArrayLike,
        format: Format,
        steps: float | None = None,
        *,
        lot: float | None = None,
        tick: float | None = None,
        reserve: float | None = None,
        max_quantity: float | None = None,
        belief: Belief | None = None,
    ) -> None:
        curve = values if isinstance(values, Curve) else Values(values)
        if belief is not None and not isinstance(belief, Belief):
            raise InputError(
                f"belief is a {type(belief).__name__}: give a Belief, such as "
                "Belief.between(55, 90) or Belief.from_history(prices)."
            )
        if reserve is None:
            reserve = _default_reserve(curve.sign, belief)
        vars(self).update(
            values=curve,
            format=as_format(format),
            steps=steps if steps is None or steps == math.inf else as_count(steps, "steps"),
            reserve=None if reserve is None else as_number(reserve, "reserve"),
            belief=belief,
        )
        for name, rule in {"lot": lot, "tick": tick, "max_quantity": max_quantity}.items():
            vars(self)[name] = None if rule is None else as_number(rule, name, positive=True)

    @property
    def sign(self) -> int:
        """1 for a buyer, -1 for a seller."""
        return self.values.sign

    @property
    def unit(self) -> float | None:
        """The indivisible quantity, or None for a divisible good."""
        return self.lot or (1.0 if self.steps is None else None)

    def describe(self) -> str:
        """Put the problem into one line.

        Returns
        -------
        str
            The format, the side and the rules, as in the title of a printed solution.
        """
        if self.steps is None:
            shape = f"a price for each {'lot' if self.lot else 'unit'}"
        elif self.steps == math.inf:
            shape = "any number of bid points"
        else:
            shape = f"at most {self.steps} bid point{'s' * (self.steps != 1)}"
        buying = self.sign > 0
        rules = {
            "reserve" if buying else "price cap": None
            if buying and not self.reserve and self.belief is None
            else self.reserve,
            "lot": self.lot,
            "tick": self.tick,
            "max quantity": self.max_quantity,
        }
        stated = [f"{name} {cell_text(rule)}" for name, rule in rules.items() if rule is not None]
        if self.belief is not None:
            stated.append(self.belief.describe())
        return ", ".join([FORMATS[self.format], "buying" if buying else "selling", shape, *stated])

    def table(self) -> Table:
        return Table(f"Problem: {self.describe()}", self.values.table().columns)


def _default_reserve(sign: int, belief: Belief | None) -> float | None:
    """None if the belief bounds what the bidder can regret. Otherwise a buyer's is 0."""
    if belief is None:
        if sign < 0:
            raise InputError(
                "A seller's problem needs the price cap: set reserve (--reserve), or give a "
                "belief about the price."
            )
        return 0.0
    if belief.impact < math.inf and math.isfinite(belief.edges[0 if sign > 0 else -1]):
        return None
    if sign > 0 and not any(-math.inf < edge < 0 for edge in belief.edges):
        return 0.0
    cause = "impact" if belief.impact == math.inf else "edge"
    limit = "lowest possible price" if sign > 0 else "price cap"
    raise InputError(
        f"A belief with an infinite {cause} needs the {limit}: set reserve (--reserve)."
    )


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not {type(problem).__name__}: use Problem(values, 'pab')."
        )


def refuse_belief(problem: Problem, analysis: str) -> None:
    """For an `analysis` that holds only in the paper's model."""
    if problem.belief is not None:
        raise InputError(
            f"{analysis} is for a bidder who knows nothing of the price, and this problem has a "
            "belief: leave the belief out, or use solve and evaluate."
        )
